import numpy as np
import pytest
from skimage import data
from support.prints import roughly, share_removed

import rankfill
from rankfill.engine.retouch.stains import lifted

PHOTOS = {name: getattr(data, name)()[:300, 100:400] for name in ("astronaut", "camera", "chelsea", "coffee", "rocket")}


def stained(clean, seed=0):
    damaged = rankfill.damage.apply(clean, stains=1, seed=seed)
    return damaged.data, roughly(np.atleast_3d(damaged.corrupted).any(2), seed)


@pytest.mark.parametrize(("seed", "name"), list(enumerate(PHOTOS)))
def test_three_quarters_of_a_stains_error_go_which_is_more_than_a_fill_takes(seed, name):
    clean = np.atleast_3d(PHOTOS[name])
    given, mask = stained(clean, seed)
    result = lifted(given, mask, 255)
    assert share_removed(clean, given, result) > 0.75
    assert share_removed(clean, given, result) > share_removed(clean, given, rankfill.repair(given, mask).repaired)
    assert np.array_equal(result[~mask], given[~mask])


def test_the_soft_shadow_of_a_fold_across_the_whole_picture_is_lessened():
    clean = PHOTOS["chelsea"][:160, :200]
    y, x = np.mgrid[:160, :200]
    across = y - 60 - 0.2 * x
    given = np.rint(clean * np.exp(-0.4 * np.exp(-0.5 * (across / 5) ** 2))[..., None]).astype(np.uint8)
    assert share_removed(clean, given, lifted(given, np.abs(across) < 17, 255)) > 0.75


def test_blotchy_rust_leaves_a_print_of_one_tone():
    clean = np.rint((40 + 0.8 * PHOTOS["camera"][100:260, :160, None]) * (1, 0.95, 0.85)).astype(np.uint8)
    y, x = np.mgrid[-80:80, -80:80]
    rust = np.exp(-((np.hypot(y, x) / 30) ** 2)) * (1 + np.sin(x / 4) * np.cos(y / 5))
    given = np.rint(clean * np.exp(-rust[..., None] * (0.1, 0.4, 0.9))).astype(np.uint8)
    assert share_removed(clean, given, lifted(given, np.hypot(y, x) < 62, 255, one_tone=True)) > 0.75


def test_values_that_are_not_numbers_stay_and_do_not_spread():
    given, mask = stained(PHOTOS["chelsea"][:150, :150] / 255)
    given[tuple(np.argwhere(mask)[500])] = np.nan
    assert np.array_equal(np.isnan(lifted(given, mask, 1, one_tone=True)), np.isnan(given))


@pytest.mark.parametrize("shape", [(1, 9), (9, 1), (3, 3), (30, 30)])
def test_a_dab_on_a_flat_picture_changes_nothing(shape):
    flat, mask = np.full((*shape, 3), 90, np.uint8), np.zeros(shape, bool)
    mask[:2, :2] = True
    assert np.array_equal(lifted(flat, mask, 255, one_tone=True), flat)


def test_a_mask_over_everything_is_refused():
    with pytest.raises(rankfill.RankfillError, match="Leave some"):
        lifted(PHOTOS["coffee"], np.ones((300, 300), bool), 255)
