"""The steps that are matrix products, against what the plain formulas give."""

import numpy as np
import pytest
from scipy import ndimage
from support.data import landscape, rmse

from rankfill.engine.methods.subspace.fitting import SpectralFit
from rankfill.engine.methods.subspace.gaussian import Gaussian
from rankfill.engine.methods.subspace.neighbours.clusters import denoised
from rankfill.engine.threads import Pool


@pytest.mark.parametrize("rank", [4, 25])
def test_the_precision_is_the_inverse_of_the_covariance_whether_or_not_it_is_thin(rank):
    rng = np.random.default_rng(0)
    axes, noise = np.linalg.qr(rng.normal(size=(60, 60))).Q, rng.uniform(0.05, 0.2, 60)
    variances = np.r_[np.geomspace(1e4, 3, rank), np.full(59 - rank, 1.1), 0.3]
    x, out = rng.normal(size=(2, 50, 60)).astype(np.float32)
    Gaussian(np.zeros(60), noise, axes, variances, rank).apply_precision(x, out)
    assert np.allclose(out, x @ np.linalg.inv(np.outer(noise, noise) * (axes * variances @ axes.T)), atol=0.01)


def test_clusters_remove_noise_better_than_the_best_blur_and_leave_no_seam_between_blocks():
    rng = np.random.default_rng(0)
    fields = ndimage.gaussian_filter(rng.normal(size=(40, 200, 1)), (4, 4, 0)) > 0
    truth = np.where(fields, [6, -3, 1], 0).astype(np.float32)
    noisy, seen = truth + rng.standard_normal(truth.shape, np.float32), np.ones(truth.shape[:2], bool)
    ours = denoised(noisy, denoised(noisy, None, seen, 1, 1000, 0, Pool(1)), seen, 1, 250, 1, Pool(2))
    blurs = (ndimage.gaussian_filter(noisy, (width, width, 0)) for width in (0.5, 0.7, 1, 1.5))
    assert rmse(ours, truth) < 0.8 * min(rmse(blur, truth) for blur in blurs)
    assert rmse(ours[:, 99:101], truth[:, 99:101]) < 1.3 * rmse(ours, truth)


def test_many_holes_get_their_conditional_means_through_the_factors():
    y = (landscape((20, 20), 120, noise=0.005).reshape(-1, 120) * 20).astype(np.float32)
    known = np.random.default_rng(0).random(y.shape) < 0.5
    fit = SpectralFit((y - y.mean(0)) * known, known, np.full(120, 1e-3), 4, Pool(1))
    model, holes = fit.model, ~known[7]
    list(fit.predict())
    pull = model.precision[holes][:, ~holes] @ (fit.y[7] - model.mean)[~holes]
    expected = model.mean[holes] - np.linalg.solve(model.precision[holes][:, holes], pull)
    assert model.factors is not None and np.allclose(fit.x[7, holes], expected, atol=0.01)
