"""Hard but ordinary inputs: a fill is never wild, and follows what it is told."""

import numpy as np
import pytest
from scipy import ndimage
from skimage import data
from support.data import landscape, rmse

import rankfill
from rankfill.engine.driver import plan, tiled
from rankfill.engine.driver.settings import Settings
from rankfill.engine.driver.steering import Hints
from rankfill.engine.repair import carry_out

CAMERA = data.camera()


@pytest.mark.parametrize("seed", range(12))
def test_no_fill_leaves_its_surroundings_range_or_is_much_worse_than_biharmonic(seed):
    rng = np.random.default_rng(seed)
    top, left = rng.integers(0, 384, 2)
    picture = CAMERA[top : top + 128, left : left + 128] * 1.0
    picture = 10 ** (picture / 25 - 5) if seed % 4 == 3 else picture
    mask = rng.random(picture.shape) < (0, 0.9, 0.99, 0.3)[seed % 4]
    mask[:50, :50] |= seed % 4 == 0
    ours, plain = (rankfill.repair(picture * ~mask, mask, method=name).repaired for name in ("auto", "biharmonic"))
    assert picture.min() * 0.999 <= ours.min() and ours.max() <= picture.max() * 1.001
    assert rmse(np.log1p(ours), np.log1p(picture)) < 1.5 * rmse(np.log1p(np.abs(plain)), np.log1p(picture)) + 0.01


@pytest.mark.parametrize("rounded", [False, True])
def test_a_flat_frame_has_no_impulses(rounded):
    frame = np.random.default_rng(0).normal(200, 1, (96, 96))
    assert rankfill.repair(frame.round() if rounded else frame).outliers.mean() < 0.001


def test_a_cube_with_next_to_nothing_known_beats_its_bands_means():
    cube = landscape((50, 50), 100)
    mask = np.random.default_rng(0).random(cube.shape) < 0.97
    result = rankfill.repair(cube * ~mask, mask)
    assert rmse(result.repaired, cube) < 0.4 * rmse(cube.mean((0, 1)), cube) and not result.warnings


def test_a_cube_with_too_little_known_to_learn_from_says_so():
    cube = landscape((24, 24), 100)
    mask = np.random.default_rng(0).random(cube.shape) < 0.993
    result = rankfill.repair(cube * ~mask, mask)
    known_means = np.ma.array(cube, mask=mask).mean((0, 1)).filled(cube.mean())
    assert rmse(result.repaired, cube) < 1.1 * rmse(known_means, cube) and "Too few" in " ".join(result.warnings)


def test_an_undeclared_border_stays_and_poisons_nothing():
    cube = landscape((48, 48), 20).astype(np.float32)
    cube[:, :12] = np.finfo(np.float32).min
    mask = np.zeros(cube.shape, bool)
    mask[:, 30, 5:9] = True
    repaired = rankfill.repair(np.where(mask, 0, cube), mask).repaired
    assert np.array_equal(repaired[~mask], cube[~mask]) and rmse(repaired[mask], cube[mask]) < 0.01


@pytest.fixture
def small_tiles(monkeypatch):
    monkeypatch.setattr(plan, "_TILED_FROM", 0)
    monkeypatch.setattr(tiled, "_SIDE", 100)


def test_a_hole_wider_than_a_tile_shows_no_blocks(small_tiles):
    ramp = np.add.outer(*[np.linspace(20, 100, 400)] * 2)
    mask = np.zeros(ramp.shape, bool)
    mask[90:310, 90:310] = True
    assert rmse(rankfill.repair(ramp * ~mask, mask).repaired[mask], ramp[mask]) < 3


def test_an_island_in_nodata_is_filled_with_a_warning(small_tiles):
    picture, mask = np.zeros((700, 700), np.uint8), np.zeros((700, 700), bool)
    picture[:100, :100], mask[620:640, 620:640] = CAMERA[:100, :100], True
    result = rankfill.repair(picture + mask, mask, nodata=0)
    assert 190 < result.repaired[mask].mean() < 220 and "far from anything" in result.warnings[-1]


@pytest.mark.parametrize("bands", [12, 80])
def test_a_band_that_a_whole_tile_lacks_is_learnt_elsewhere(small_tiles, bands):
    cube = landscape((100, 300), bands)
    mask = np.zeros(cube.shape, bool)
    mask[:, :130, 6] = True
    assert rmse(rankfill.repair(cube * ~mask, mask).repaired[mask], cube[mask]) < 0.01


def barred(slope):
    rows, columns = np.indices((200, 240))
    rng, bar = np.random.default_rng(0), np.abs(rows - 100 - slope(columns - 120)) < 4
    picture = 100 + 90 * ndimage.gaussian_filter(1.0 * bar, 0.7) + rng.normal(0, 3, bar.shape)
    return picture, bar, np.hypot(rows - 100, columns - 120) < 50


def test_a_thin_straight_bar_crosses_a_wide_hole():
    picture, bar, hole = barred(lambda x: 0.3 * x)
    assert np.quantile(rankfill.repair(picture * ~hole, hole).repaired[bar & hole], 0.2) > 150


def test_a_guide_line_takes_a_bar_round_a_corner():
    picture, bar, hole = barred(lambda x: 0.5 * np.abs(x))
    hints = Hints(guides=(np.array([[130.0, 60], [100, 120], [130, 180]]),))
    guided = carry_out(plan.plan(picture * ~hole, hole, Settings(), hints=hints)).repaired
    assert np.quantile(guided[bar & hole], 0.2) > 150


def test_texture_comes_from_the_source():
    picture, hole, source = np.full((160, 400), 100.0), *np.zeros((2, 160, 400), bool)
    picture[:, 300:] += 30 * np.sin(np.arange(100))
    hole[50:110, 50:110] = source[:, 310:] = True
    free, steered = (rankfill.repair(picture, hole, source=each).repaired[60:100, 60:100] for each in (None, source))
    assert free.std() < 1 and steered.std() > 10


@pytest.mark.parametrize(("hole", "far"), [(np.s_[:163, :163], np.s_[:60, :90]), (np.s_[:150, 330:], np.s_[:90, 400:])])
def test_a_corner_of_the_sky_is_filled_with_sky(hole, far):
    mask = np.zeros(CAMERA.shape, bool)
    mask[hole] = True
    assert rmse(rankfill.repair(CAMERA * ~mask, mask).repaired[far], CAMERA[far]) < 15
