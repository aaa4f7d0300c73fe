"""Raman and luminescence maps: sharp lines that belong to the sample, and cosmic rays that do not."""

import numpy as np
import pytest
from scipy import ndimage
from support.data import landscape

import rankfill

BANDS = np.arange(160)
ROWS, COLUMNS = np.indices((36, 36))
FIBRE = np.exp(-(((ROWS - 14 - 0.2 * COLUMNS) / 1.4) ** 2) - ((COLUMNS - 14) / 9) ** 2)


def line(centre, width=1.6):
    return np.exp(-0.5 * ((BANDS - np.asarray(centre)[..., None]) / width) ** 2)


def raman_map():
    """A fibre on a glowing ground, with shot noise. Its line shifts across it, and varies against its others."""
    rng = np.random.default_rng(0)
    glow = 600 + 1500 * ndimage.gaussian_filter(rng.random(FIBRE.shape), 3)[..., None] * np.exp(-BANDS / 200)
    peak = line(40 + 0.5 * (ROWS - 14 - 0.2 * COLUMNS)) * (1 + 0.4 * np.sin(COLUMNS / 3))[..., None]
    return rng.poisson(glow + FIBRE[..., None] * (2500 * peak + 400 * line(110))).astype(np.float32)


def test_a_sharp_line_that_runs_along_a_fibre_is_kept():
    cube = raman_map()
    assert np.array_equal(rankfill.repair(cube).repaired[FIBRE > 0.3, 36:45], cube[FIBRE > 0.3, 36:45])


@pytest.mark.parametrize("ray", [[2000, 900], [200, 2000, 2100, 1600, 900], [700, 1500, 1800, 1500, 1200, 600]])
def test_cosmic_rays_of_several_bands_are_replaced_whole(ray):
    cube = raman_map()
    struck = cube.copy()
    for row, column, band in (5, 8, 70), (0, 35, 1), (17, 14, 130), (30, 3, 153):
        struck[row, column, band : band + len(ray)] += ray
    assert np.abs(rankfill.repair(struck).repaired - cube).max() < 0.1 * max(ray)


def test_a_particle_in_one_pixel_keeps_its_lines():
    cube = raman_map()
    cube[30, 30] += 1500 * line([20, 65, 90, 140], 1.5).sum(0)
    assert np.allclose(rankfill.repair(cube).repaired[30, 30], cube[30, 30], rtol=0.1)


def test_a_cluster_of_dropouts_in_two_bands_is_still_repaired():
    cube = raman_map()
    dropped = cube.copy()
    dropped[26:30, 5:9, 80:82] -= 768
    assert np.abs(rankfill.repair(dropped).repaired - cube).max() < 200


def test_spikes_that_are_neighbours_by_chance_are_still_found():
    cube, rng = landscape((40, 40), 80), np.random.default_rng(0)
    spiked = rng.random(cube.shape) < 0.08
    found = rankfill.repair(cube + spiked * rng.uniform(0.2, 0.5, cube.shape)).outliers
    assert min(rankfill.metrics.precision_recall(spiked, found)) > 0.99
