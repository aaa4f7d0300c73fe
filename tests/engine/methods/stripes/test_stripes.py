"""Stripes in every line, through both default methods."""

import numpy as np
import pytest
from scipy import ndimage
from skimage import data
from support.data import landscape, rmse

import rankfill
from rankfill.engine.driver import plan

KINDS = {
    "offsets": {"line_offsets": 0.04},
    "gains": {"line_gains": 0.04},
    "periodic rows": {"line_offsets": 0.04, "line_period": 16, "line_angle": 0},
    "odd and even": {"line_offsets": 0.03, "line_period": 2},
    "correlated": {"line_offsets": 0.05, "line_blur": 0.8},
    "drifting": {"line_offsets": 0.03, "line_drift": 3},
    "tilted": {"line_offsets": 0.05, "line_angle": 112},
}
# The share of the error that may stay. It is slow change across the lines, which no method can tell from the scene,
# and of which stripes that repeat have next to none.
MAY_STAY = {
    "offsets": 0.25,
    "gains": 0.32,
    "periodic rows": 0.1,
    "odd and even": 0.05,
    "correlated": 0.27,
    "drifting": 0.42,
    "tilted": 0.23,
}


def left(scene, striped, **settings):
    return rmse(rankfill.repair(striped, fix="defects", **settings).repaired, scene) / rmse(striped, scene)


@pytest.mark.parametrize("bands", [1, 6, 40])
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_is_found_and_mostly_removed(kind, bands):
    scene = landscape((128, 128), bands)
    assert left(scene, rankfill.damage.apply(scene, **KINDS[kind]).data) < MAY_STAY[kind]


@pytest.mark.parametrize("angle", [-21, 8, 64])
def test_the_angle_is_found_and_the_collar_stays(angle):
    scene = landscape(bands=5)
    striped = rankfill.damage.apply(scene, line_offsets=0.05).data
    scene, striped = (ndimage.rotate(each, angle, order=0, cval=-9999) for each in (scene, striped))
    result = rankfill.repair(striped, nodata=-9999)
    assert result.details["stripe_angle"] == pytest.approx(90 + angle, abs=0.2)
    assert np.array_equal(result.repaired == -9999, scene == -9999)
    assert rmse(result.repaired, scene) < 0.5 * rmse(striped, scene)


def test_pixels_of_a_wandering_line_choose_their_own():
    scene, rng = landscape(bands=30), np.random.default_rng(0)
    rows, columns = np.indices(scene.shape[:2])
    lines = np.rint(rows - 0.4 * columns + 0.3 * np.sin(columns / 9) + 50).astype(int)
    assert left(scene, scene + rng.normal(0, 0.03, (200, 30))[lines]) < 0.3


def test_only_the_striped_bands_change_and_are_flagged_as_destriped():
    scene = landscape(bands=8)
    striped = scene.copy()
    striped[..., 2:4] = rankfill.damage.apply(scene[..., 2:4], line_offsets=0.06).data
    flags = rankfill.repair(striped).changes.flags()
    assert (flags[..., 2:4] == 3).mean() > 0.99 and (np.delete(flags, [2, 3], 2) > 0).mean() < 0.001


def test_tiles_are_destriped_too(monkeypatch):
    monkeypatch.setattr(plan, "_TILED_FROM", 1000)
    scene = landscape((64, 1100), 1)
    striped = rankfill.damage.apply(scene, line_offsets=0.05).data
    result = rankfill.repair(striped)
    assert result.details["tiles"] > 0 and result.details["stripe_angle"] == 90
    assert rmse(result.repaired, scene) < 0.5 * rmse(striped, scene)


def test_saturated_values_get_no_stripes():
    scene = np.minimum(landscape(bands=1) * 640, 255)
    striped = np.minimum(landscape(bands=1) * 640 + np.random.default_rng(0).normal(0, 12, (96, 1)), 255)
    glare = ndimage.minimum_filter(striped == 255, (5, 5, 1))
    repaired = rankfill.repair(striped).repaired
    assert glare.any() and (repaired[glare] == 255).all() and rmse(repaired, scene) < 0.5 * rmse(striped, scene)


def test_the_option_forces_and_forbids():
    scene = landscape(bands=6)
    striped = rankfill.damage.apply(scene, line_offsets=0.04).data
    assert left(scene, striped, stripes="off") > 0.99
    assert left(scene, striped, stripes="columns") < 0.3
    assert left(scene, striped, stripes=90) == left(scene, striped, stripes="columns")
    with pytest.raises(rankfill.RankfillError, match="off, columns, rows, or auto"):
        rankfill.repair(striped, stripes="diagonal")


@pytest.mark.parametrize("setting", ["rows", "columns", 30])
def test_no_band_comes_out_more_striped_even_when_forced(setting):
    scene = landscape(bands=4)
    repaired = rankfill.repair(scene, stripes=setting, sensitivity=0).repaired
    axis = {"rows": 1, "columns": 0}.get(setting)
    if axis is not None:
        before, after = (each.mean(axis) for each in (scene, repaired))
        before, after = ((each - ndimage.gaussian_filter1d(each, 3, 0)).std(0) for each in (before, after))
        assert (after <= before * 1.001).all()
    assert rmse(repaired, scene) < 0.15 * scene.std()


def fenced():
    picture = data.camera()[:256, 128:384].copy()
    picture[:, np.arange(256) % 12 < 2] = 230
    return picture


@pytest.mark.parametrize("picture", [fenced, data.brick, data.page, data.text, data.checkerboard])
def test_fences_bricks_and_type_are_not_stripes(picture):
    assert "stripe_angle" not in rankfill.repair(picture()[:256, :256], dust_size=0).details


def test_stripes_that_could_be_the_scene_are_left_with_a_warning():
    picture = data.grass()[:256, :256] * 1.0
    striped = picture + np.random.default_rng(0).normal(0, 3.8, 256)
    result = rankfill.repair(striped, dust_size=0)
    assert "stripe_angle" not in result.details and "set the option stripes to columns" in result.warnings[0]


def through_a_lens(cover):
    """From eight samples for each pixel."""
    return ndimage.gaussian_filter1d(cover * 1.0, 5).reshape(-1, 8).mean(1)[:, None]


ACROSS = np.arange(8 * 160) / 8
LINES_OF_THE_SCENE = {
    "crop rows": through_a_lens((ACROSS % 4.3 < 2) & (ACROSS < 100)),
    "pinstripes": through_a_lens(ACROSS % 7 < 1.2),
    "ditches or spectral lines": through_a_lens(np.abs(ACROSS[:, None] - [17.3, 40, 77.8, 101.5, 139]).min(1) < 0.6),
    "a barcode": through_a_lens(
        np.repeat(np.arange(160) % 2, np.random.default_rng(0).integers(8, 32, 160))[: 8 * 160]
    ),
}


@pytest.mark.parametrize("bands", [1, 3, 10])
@pytest.mark.parametrize("kind", LINES_OF_THE_SCENE)
def test_lines_that_may_be_the_scene_are_not_removed_unasked(kind, bands):
    scene = landscape((128, 160), bands)
    ground, brightest = scene.mean((0, 1)) + (scene - scene.mean((0, 1))) / 4, scene.max((0, 1))
    picture = (
        ground
        + LINES_OF_THE_SCENE[kind] * (brightest - ground)
        + np.random.default_rng(0).normal(0, 0.002, scene.shape)
    )
    no_marks = {"dust_size": 0} if bands <= 3 else {}
    assert rmse(rankfill.repair(picture, **no_marks).repaired, picture) < 0.05 * picture.std((0, 1)).mean()


def test_lines_that_may_be_the_scene_are_offered_and_then_removed():
    scene, lines = landscape((128, 160), 1), LINES_OF_THE_SCENE["pinstripes"]
    striped = scene + 8 * scene.std() * (lines - lines.mean())
    result = rankfill.repair(striped)
    assert result.account[0].changed == 0
    assert "could be the scene" in result.warnings[0]
    assert left(scene, striped, **result.account[0].offer) < 0.2
