"""What real cubes have: narrow absorptions, shot noise, faint plumes and blank bands."""

import numpy as np
from scipy import ndimage
from support.data import landscape, rmse

import rankfill
from rankfill.engine.detection.sensor_defects import find_defects


def test_bright_targets_keep_the_narrow_dips_that_the_whole_scene_has():
    air, rng = np.ones(90), np.random.default_rng(0)
    air[[30, 55, 61]] = 0.3
    scene = landscape((64, 64), 90, noise=0)
    targets = rng.random((64, 64)) < 0.01
    scene[targets] = 2.5 + 6 * ndimage.gaussian_filter1d(rng.normal(0, 0.3, (targets.sum(), 90)), 6, 1)
    cube = scene * air + rng.normal(0, 0.002, scene.shape)
    assert np.allclose(rankfill.repair(cube).repaired[targets], cube[targets], rtol=0.1)


def test_shot_noise_in_few_pixels_and_many_bands_is_not_taken_for_signal():
    light = 50 + 3000 * np.exp(-((np.hypot(*(np.indices((30, 40)) - 17)) / 12) ** 4))
    scene = landscape((30, 40), 500, noise=0) * light[..., None]
    cube = np.random.default_rng(0).poisson(scene)
    result = rankfill.repair(cube * 1.0, fix="all")
    assert result.rank < 15 and rmse(result.repaired, scene) < 0.2 * rmse(cube, scene)


def test_a_faint_plume_survives_denoising():
    scene, plume = landscape(bands=120, noise=0.008), np.hypot(*(np.indices((96, 96)) - 40)) < 7
    absorbing = scene.copy()
    absorbing[plume, 70:77] *= 0.97
    kept, without = (rankfill.repair(each, fix="all").repaired[plume, 70:77] for each in (absorbing, scene))
    assert (without - kept).mean() > 0.8 * (scene - absorbing)[plume, 70:77].mean()


def test_a_long_run_of_blank_bands_is_proposed_as_bad_and_not_masked():
    cube = landscape((32, 32), 60)
    cube[..., 20:28] = cube[..., 40] = 0
    found = find_defects(rankfill.Raster(cube))
    assert np.flatnonzero(found.mask).tolist() == [40] and "Bands 21-28 hold nothing" in found.describe()


def test_nodata_is_filled_inside_the_scene_and_the_collar_is_left():
    scene = ndimage.rotate(landscape(bands=5), 15, order=0, cval=-1)
    collar, gaps = scene[..., 0] == -1, np.indices(scene.shape[:2])[0] % 30 == 14
    repaired = rankfill.repair(np.where(gaps[..., None], -1, scene), nodata=-1, fill_nodata="inside").repaired
    assert (repaired[collar] == -1).all() and (repaired[ndimage.binary_erosion(~collar, iterations=4)] > 0).all()
