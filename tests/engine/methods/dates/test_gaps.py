"""Gaps in one date of a stack."""

import numpy as np
import pytest
from scipy import ndimage
from support.data import landscape, rmse

import rankfill

ROWS, COLUMNS = np.indices((96, 96))
CLOUD = np.hypot(ROWS - 48, COLUMNS - 48) < 25


def dates(count, bands=4):
    """Later ones are a little out of register, as real ones are."""
    scenes = (landscape(bands=bands, spectra_seed=date) for date in range(count))
    return [ndimage.shift(scene, (0.4 * date, 0, 0), order=1, mode="nearest") for date, scene in enumerate(scenes)]


def filled(scenes, hole=CLOUD):
    stack, mask = np.dstack(scenes), np.zeros((96, 96, sum(each.shape[2] for each in scenes)), bool)
    mask[hole, : scenes[0].shape[2]] = True
    result = rankfill.repair(stack * ~mask, mask)
    assert np.array_equal(result.repaired[~mask], stack[~mask])
    return result.repaired[..., : scenes[0].shape[2]], result.warnings


@pytest.mark.parametrize(("count", "bands"), [(2, 2), (2, 4), (3, 6)])
@pytest.mark.parametrize("hole", [CLOUD, (ROWS + 0.15 * COLUMNS) % 32 < 10], ids=["cloud", "wedges"])
def test_a_gap_is_filled_better_than_by_regression(count, bands, hole):
    scenes = dates(count, bands)
    terms = np.dstack([*scenes[1:], np.ones(hole.shape)])
    plain = terms[hole] @ np.linalg.lstsq(terms[~hole], scenes[0][~hole])[0]
    assert rmse(filled(scenes, hole)[0][hole], scenes[0][hole]) < 0.95 * rmse(plain, scenes[0][hole])


@pytest.mark.parametrize("count", [2, 3])
@pytest.mark.parametrize("column", [48, 70], ids=["inside", "across the edge"])
def test_an_unmasked_cloud_in_another_date_does_not_leak_in(count, column):
    scenes, under = dates(count), np.hypot(ROWS - 48, COLUMNS - column) < 12
    scenes[1][under] = 0.95
    repaired, warnings = filled(scenes)
    error = rmse(repaired[CLOUD & under], scenes[0][CLOUD & under])
    assert error < (1.5 if count == 2 else 0.5) * scenes[0].std((0, 1)).mean()
    assert bool(warnings) == (count == 2)


def test_a_missing_date_comes_from_the_same_bands_of_its_neighbours(tmp_path):
    scenes = [each.astype(np.float32) for each in dates(3)]
    for number, scene in enumerate(scenes):
        np.save(tmp_path / f"{number}.npy", scene * (np.nan if number == 1 else 1))
    repaired = rankfill.repair(rankfill.read(tmp_path)).repaired
    assert np.allclose(repaired[..., 4:8], (scenes[0] + scenes[2]) / 2, atol=0.02)
