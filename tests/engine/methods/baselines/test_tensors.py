import numpy as np
import pytest
from skimage import data
from support.data import relative_error

import rankfill
from rankfill.engine.arrays import memory
from rankfill.engine.driver.plan import plan
from rankfill.engine.driver.settings import Settings
from rankfill.engine.methods.baselines.tubal import shrink

BOTH = pytest.mark.parametrize("method", ["tnn", "tctv"])


def low_tubal_rank(bands, rank=2):
    rng = np.random.default_rng(0)
    left, right = (np.fft.rfft(rng.normal(size=(bands, *shape)), axis=0) for shape in ((30, rank), (rank, 36)))
    return np.fft.irfft(left @ right, bands, axis=0).transpose(1, 2, 0)


def scattered(shape, missing):
    return np.random.default_rng(1).random(shape) < missing


def tensor_nuclear_norm(x):
    return np.linalg.svd(np.fft.fft(x).transpose(2, 0, 1), compute_uv=False).sum() / x.shape[2]


def correlated_variation(x):
    return np.mean([tensor_nuclear_norm(np.roll(x, -1, axis) - x) for axis in range(3 if x.shape[2] > 4 else 2)])


@pytest.mark.parametrize("shape", [(9, 6), (6, 9)])
def test_shrinkage_is_that_of_a_full_svd(shape):
    matrix = np.random.default_rng(0).normal(size=(*shape, 2)) @ [1, 1j]
    left, sizes, right = np.linalg.svd(matrix, full_matrices=False)
    assert np.allclose(shrink(matrix, 3).matrix, left * np.maximum(sizes - 3, 0) @ right)


@BOTH
@pytest.mark.parametrize("bands", [1, 5, 6])
def test_a_tensor_of_low_tubal_rank_is_recovered(method, bands):
    truth = low_tubal_rank(bands)
    result = rankfill.repair(truth, scattered(truth.shape, 0.3), method=method, tolerance=1e-7)
    assert relative_error(result.repaired, truth) < 1e-5


@pytest.mark.parametrize(("method", "cost"), [("tnn", tensor_nuclear_norm), ("tctv", correlated_variation)])
@pytest.mark.parametrize("bands", [3, 6])
def test_no_small_change_of_the_fill_lowers_the_papers_cost(method, cost, bands):
    truth = np.random.default_rng(0).random((8, 7, bands))
    mask = scattered(truth.shape, 0.3)
    fill = rankfill.repair(truth, mask, method=method, tolerance=1e-6, rho=1.02).repaired
    nudges = (step * (np.arange(mask.size) == at) for at in np.flatnonzero(mask) for step in (-0.01, 0.01))
    assert min(cost(fill + nudge.reshape(mask.shape)) for nudge in nudges) > cost(fill)


@pytest.mark.parametrize("picture", [data.camera()[100:164, 200:280], data.astronaut()[80:144, 180:260]])
def test_smoothness_helps_on_grey_and_colour_pictures(picture):
    mask = scattered(picture.shape[:2], 0.6)
    tnn, tctv = (rankfill.repair(picture, mask, method=method).repaired for method in ("tnn", "tctv"))
    assert rankfill.metrics.psnr(picture, tctv) > rankfill.metrics.psnr(picture, tnn) + 2


@BOTH
def test_a_dead_column_is_filled_at_its_neighbours_level(method):
    cube = 1000 + np.random.default_rng(0).normal(size=(20, 24, 6))
    mask = np.zeros((20, 24), bool)
    mask[:, 7] = True
    assert np.abs(rankfill.repair(cube, mask, method=method).repaired - 1000).max() < 6


@BOTH
@pytest.mark.parametrize("level", [0.0, 7.0])
@pytest.mark.parametrize("shape", [(1, 9), (8, 1, 3), (6, 7, 2)])
def test_flat_and_thin_data_is_filled_with_its_level(method, level, shape):
    flat = np.full(shape, level)
    flat.flat[4] = np.nan
    assert np.allclose(rankfill.repair(flat, method=method).repaired, level, atol=0.01)


@BOTH
def test_the_memory_of_every_band_counts_towards_a_refusal(method, monkeypatch):
    monkeypatch.setattr(memory, "available", lambda: 1e9)
    with pytest.raises(rankfill.RankfillError, match="of memory"):
        plan(np.zeros((500, 500, 200), np.uint8), None, Settings(method, fix="holes"))
