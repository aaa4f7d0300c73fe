"""Seeded problems whose answers are known."""

from typing import NamedTuple

import numpy as np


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
