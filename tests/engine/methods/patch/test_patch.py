import numpy as np
import pytest
from scipy import ndimage
from skimage import data
from skimage.restoration import inpaint_biharmonic
from support.data import rmse
from support.lookalikes import dusted, page, stars

from rankfill import RankfillError, damage, repair
from rankfill.engine.methods.groups import rounds

GREY, COLOUR = data.camera()[100:228, 180:308], data.astronaut()[60:188, 160:288]
BOTH = pytest.mark.parametrize("truth", [GREY, COLOUR], ids=["grey", "colour"])


def pixels(mask):
    return np.atleast_3d(mask).any(2)


def smooth(picture, mask):
    return inpaint_biharmonic(picture.astype(float), mask, channel_axis=-1 if picture.ndim == 3 else None)


def lead(truth, ours, theirs):
    return 20 * np.log10(rmse(truth, theirs) / rmse(truth, ours))


def test_auto_is_patch_unless_a_setting_of_homt_is_given():
    small = GREY[:24, :24]
    assert repair(small).method == repair(small, sensitivity=2).method == "patch"
    assert {repair(small, **each).method for each in ({"rank": 2}, {"xi": 4}, {"layout": "stacked"})} == {"homt"}
    with pytest.raises(RankfillError, match="at most 16 channels"):
        repair(np.ones((8, 8, 17)), method="patch")


@BOTH
@pytest.mark.parametrize("kind", [{"missing": 0.5}, {"text": 4}, {"scratches": 6}], ids=str)
def test_holes_are_filled_better_than_biharmonically(truth, kind):
    damaged = damage.apply(truth, **kind)
    mask = pixels(damaged.mask)
    repaired = repair(damaged.data, mask).repaired
    assert np.array_equal(repaired[~mask], truth[~mask])
    assert lead(truth, repaired, smooth(damaged.data, mask)) > 1


def test_a_dark_linear_scan_is_mended_as_well():
    truth, mask = np.rint((GREY / 255) ** 2.2 * 2000).astype(np.uint16), damage.apply(GREY, text=4).mask
    assert lead(truth, repair(truth * ~mask, mask).repaired, smooth(truth, mask)) > 1


@BOTH
def test_holes_on_the_border_are_filled(truth):
    mask = np.pad(np.zeros((122, 122), bool), 3, constant_values=True)
    assert lead(truth, repair(truth, mask).repaired, smooth(truth, mask)) > 0


def test_a_hole_in_one_channel_follows_the_others():
    mask = np.zeros(COLOUR.shape, bool)
    mask[40:80, 40:80, 1] = True
    repaired = repair(COLOUR * ~mask, mask).repaired
    assert lead(COLOUR[..., 1], repaired[..., 1], smooth(COLOUR[..., 1], mask[..., 1].copy())) > 10


@pytest.mark.parametrize("side", [24, 70])
def test_lines_and_texture_carry_on_through_a_wide_hole(side):
    y, x = np.mgrid[:200, :200]
    truth = 0.3 + 0.4 * ((x + 0.3 * y) % 16 < 6) + np.random.default_rng(0).normal(0, 0.02, x.shape)
    mask = (np.abs(y - 100) < side / 2) & (np.abs(x - 100) < side / 2)
    mask[20, 20] = True
    repaired = repair(truth * ~mask, mask).repaired
    assert rmse(repaired[mask], truth[mask]) < 0.3 * truth.std()
    if side > 50:
        assert np.median(np.abs(np.diff(repaired[80:120, 80:120], axis=0))) > 0.01  # The noise's own is 0.019.


@BOTH
@pytest.mark.parametrize(("kind", "low", "high"), [("salt", 0, 255), ("salt", 4, 247), ("random", 0, 255)])
def test_impulses_are_counted_found_and_replaced(truth, kind, low, high):
    rng, damaged = np.random.default_rng(0), truth.copy()
    hit = rng.random(truth.shape) < 0.1
    damaged[hit] = rng.choice([low, high] if kind == "salt" else np.arange(256), hit.sum())
    result = repair(damaged)
    assert result.details["impulse_share"] == pytest.approx(0.1, abs=0.025)
    assert result.outliers[np.abs(damaged - truth.astype(int)) > 80].mean() > 0.96
    assert result.outliers[~hit].mean() < 0.015
    assert np.array_equal(result.repaired[~result.outliers], damaged[~result.outliers])
    assert lead(truth, result.repaired, ndimage.median_filter(damaged, 3, axes=(0, 1))) > 5
    assert not repair(damaged, sensitivity=0).outliers.any()


def test_impulses_next_to_a_hole_stay_out_of_its_fill_and_stay_as_they_are():
    damaged = damage.apply(GREY, salt_pepper=0.1, scratches=5)
    result, mask = repair(damaged.data, damaged.mask), damaged.mask
    assert np.array_equal(result.repaired[~mask], damaged.data[~mask]) and result.outliers.any()
    assert lead(GREY[mask], result.repaired[mask], repair(damaged.data, mask, sensitivity=0).repaired[mask]) > 2


@BOTH
def test_noise_is_measured_and_removed(truth):
    noisy = truth + np.random.default_rng(0).normal(0, 12, truth.shape)
    result = repair(noisy, fix="all")
    assert result.details["noise"] == pytest.approx(12, rel=0.15)
    assert lead(truth, result.repaired, noisy) > 5
    assert rmse(repair(noisy, fix="all", noise=0).repaired, noisy) < 0.5


def test_dust_is_found_up_to_its_size_on_a_slide_or_a_negative(scene_model):
    dusty, specks = dusted(data.chelsea(), 0)

    def found(picture, **options):
        flagged = repair(picture, **options).outliers.all(2)
        return np.mean([flagged[speck].mean() >= 0.5 for speck in specks])

    assert found(dusty) > 0.5 > found(dusty, dust_size=1) and found(dusty, dust_size=0) < 0.1
    assert found(255 - dusty, bright_dust=True) > 0.5 and found(255 - dusty) > 0.5


@pytest.mark.parametrize(
    "make", [data.astronaut, data.page, lambda: page(16), lambda: page(11, mode="1"), lambda: stars(0.8)]
)
def test_clean_pictures_are_left_alone(make):
    assert np.mean(repair(make(), fix="defects").repaired != make()) <= 0.0005


def test_grain_matches_the_surroundings():
    grain = ndimage.gaussian_filter(np.random.default_rng(0).normal(0, 0.08, (128, 128)), 0.7)
    truth, mask = 0.5 + grain, np.zeros((128, 128), bool)
    mask[48:80, 48:80] = True
    plain, grainy = (repair(truth, mask, grain=on).repaired for on in (False, True))
    assert np.array_equal(grainy[~mask], truth[~mask]) and plain[52:76, 52:76].std() < 0.3 * grain.std()
    fill = grainy[52:76, 52:76]
    assert fill.std() == pytest.approx(grain.std(), rel=0.25)
    assert np.diff(fill).std() == pytest.approx(np.diff(grain).std(), rel=0.25)


def test_the_work_follows_the_holes_and_each_round_is_shown(monkeypatch):
    def work(copies):
        picture, seen, previews = np.tile(GREY, (copies, copies)), [], []
        mask = np.zeros(picture.shape, bool)
        mask[60:62, 40:90] = mask[-60, -60] = True
        monkeypatch.setattr(rounds, "match", lambda *given: (seen.append(given[-1] - given[-2]), real(*given)))
        repair(picture, mask, on_step=lambda step: previews.append(rmse(step.estimate()[mask], picture[mask])))
        assert len(set(previews)) > 5 and previews[-1] < previews[0]
        return sum(seen)

    real = rounds.match
    assert work(12) < 1.3 * work(2)


def test_tiles_leave_no_seam_and_threads_no_trace():
    truth = data.camera()[:520, :300]
    damaged = damage.apply(truth, missing=0.3, gaussian=0.02)
    one, two = (repair(damaged.data, damaged.mask, fix="all", threads=n).repaired for n in (1, 2))
    errors = np.abs(one - truth.astype(float)).mean(0)
    assert np.array_equal(one, two) and errors[149:151].mean() < 1.15 * errors[144:156].mean()


@pytest.mark.parametrize("shape", [(1, 2), (1, 30), (30, 1, 3), (3, 3), (7, 6, 4)])
@pytest.mark.parametrize("fix", ["holes", "defects", "all"])
def test_a_picture_smaller_than_a_patch_is_filled_within_its_range(shape, fix):
    picture, mask = np.random.default_rng(0).uniform(5, 6, shape), np.zeros(shape[:2], bool)
    mask[0, 0] = True
    repaired = repair(picture, mask, fix=fix, grain=True).repaired
    assert repaired.min() >= 5 and repaired.max() <= 6
