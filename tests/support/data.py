"""Seeded problems whose answers are known."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage


class Case(NamedTuple):
    truth: np.ndarray
    data: np.ndarray
    mask: np.ndarray
    corrupted: np.ndarray


def low_rank(shape=(60, 50), rank=3, observed=0.7, outliers=0.0, size=10.0, mixture_db=None, seed=0):
    """The papers' set-up: Gaussian factors, with uniform outliers or the Gaussian mixture. A cube is pixels x bands."""
    rng = np.random.default_rng(seed)
    truth = (rng.normal(size=(int(np.prod(shape[:-1])), rank)) @ rng.normal(size=(rank, shape[-1]))).reshape(shape)
    mask = rng.random(shape) >= observed
    if mixture_db is None:
        corrupted = rng.random(shape) < outliers
        data = truth + corrupted * rng.uniform(-size, size, shape)
    else:
        corrupted = rng.random(shape) < 0.1
        sigma = np.sqrt(np.mean(truth**2) / 10.9 / 10 ** (mixture_db / 10))
        data = truth + rng.normal(size=shape) * np.where(corrupted, 10 * sigma, sigma)
    return Case(truth, np.where(mask, 0, data), mask, corrupted & ~mask)


def smooth_picture(shape=(48, 64, 3), seed=0):
    """An 8-bit picture of low rank in each channel, with a little grain."""
    rng = np.random.default_rng(seed)
    y, x = np.linspace(0, 1, shape[0])[:, None, None], np.linspace(0, 1, shape[1])[None, :, None]
    shift = np.linspace(0, 2, shape[2] if len(shape) == 3 else 1)
    picture = 120 + 60 * np.sin(5 * y + shift) * np.cos(7 * x) + 30 * x * np.cos(shift) + 20 * y
    return (picture.reshape(shape) + rng.normal(0, 1, shape)).round().astype(np.uint8)


def rmse(a, b):
    return float(np.sqrt(np.mean((np.asarray(a, float) - b) ** 2)))


def relative_error(estimate, truth):
    return rmse(estimate, truth) / rmse(0, truth)


def parsumi_case(missing, corrupted, seed):
    """PARSuMi's 40 x 60 set-up, and its oracle bound on the RMSE (equation 61)."""
    rng = np.random.default_rng(seed)
    truth = rng.uniform(-1, 1, (40, 4)) @ rng.uniform(-1, 1, (4, 60))
    mask = rng.random(truth.shape) < missing
    wrong = (rng.random(truth.shape) < corrupted) & ~mask
    data = truth + rng.normal(0, 0.01, truth.shape) + wrong * rng.uniform(-2, 2, truth.shape)
    return Case(truth, data, mask, wrong), 0.01 * np.sqrt((40 + 60 - 4) * 4 / ((~mask).sum() - wrong.sum()))


def spoilt_columns(size, rank, observed, count, seed=0):
    """ORMC's set-up: `count` columns are replaced by N(0, 2) noise. `corrupted` is True for each of them."""
    case, rng = low_rank((size, size), rank, observed, seed=seed), np.random.default_rng([seed, 1])
    spoilt = rng.permutation(size) < count
    return Case(case.truth, np.where(spoilt, rng.normal(0, 2**0.5, (size, size)), case.truth), case.mask, spoilt)


def lit_surface(side=64, lights=40, seed=0):
    """A bumpy, glossy surface under many lights, in 0..1. The truth is its matte shading, which has rank 3.

    The mask is the shadows and the brightest highlights, by threshold; `corrupted` is what is left of the highlights.
    """
    rng = np.random.default_rng(seed)
    y, x = np.mgrid[-1 : 1 : side * 1j, -1 : 1 : side * 1j]
    height = 0.9 * np.exp(-3 * (x**2 + y**2)) + 0.08 * np.sin(7 * x) * np.cos(6 * y)
    normals = np.dstack([*(-slope for slope in np.gradient(height, 2 / side)), np.ones_like(x)])
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    tilt, turn = np.radians(rng.uniform(15, 70, lights)), rng.uniform(0, 2 * np.pi, lights)
    light = np.stack([np.sin(tilt) * np.cos(turn), np.sin(tilt) * np.sin(turn), np.cos(tilt)])
    halfway = light + np.array([[0], [0], [1]])
    gloss = 0.8 * np.maximum(normals @ (halfway / np.linalg.norm(halfway, axis=0)), 0) ** 300
    matte = (0.55 + 0.1 * np.sign(np.sin(5 * x + 3 * y)))[..., None] * (normals @ light)
    data = np.clip(np.maximum(matte, 0) + gloss + rng.normal(0, 0.002, matte.shape), 0, 1)
    mask = (data < 0.02) | (data > 0.95)
    return Case(matte, data, mask, (gloss > 0.03) & ~mask)


def landscape(shape=(96, 96), bands=6, seed=0, noise=0.003, spectra_seed=0):
    """Fields of five materials with some texture, as reflectances. Another `spectra_seed` is another season."""
    rng = np.random.default_rng(seed)
    fields = ndimage.gaussian_filter(rng.normal(size=(*shape, 5)), (5, 5, 0))
    shares = np.exp(
        2.5 * fields / fields.std() + 0.8 * ndimage.gaussian_filter(rng.normal(size=fields.shape), (1, 1, 0))
    )
    spectra = np.random.default_rng(spectra_seed).normal(size=(5, bands))
    spectra = ndimage.gaussian_filter1d(spectra, max(0.3, bands / 20), 1)
    scene = shares / shares.sum(2, keepdims=True) @ (0.35 + 0.08 * spectra / spectra.std())
    return scene + np.random.default_rng([seed, spectra_seed]).normal(0, noise, scene.shape)
