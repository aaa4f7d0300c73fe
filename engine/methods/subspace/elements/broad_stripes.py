"""Stripes that one line has in many bands. They predict each other, so the Gaussian would learn them as a material.

They are found before it does, from each line's mean spectrum. That is a mixture of what varies along the lines, which
no offset touches. What is left over is a stripe if it starts and ends abruptly between bands, unlike a material.
"""

from itertools import pairwise

import numpy as np
from scipy import ndimage

from rankfill.engine.methods.subspace.bands import F

FEWEST_BANDS = 64  # With wider bands, a material's features are abrupt too.
_COMPONENTS = 8  # Of what varies along the lines. More would fit the stripes too.
_FAINTEST = 0.08  # In spreads.
_ODD = 8.0  # In what is usually left over in that band.
_SAMPLE = 3000  # Pixels.
_FEWEST_STRIPED = 4  # Bands of a line. With fewer, the Gaussian finds them itself.
_BESIDE = (7, 1)  # The lines whose median stands for the scene.
_CONCENTRATED = 0.3  # An axis with this share of its energy in one band is that band's noise.
_CAUCHY_ROUNDS = 8

# What tells a stripe from a road or an object. Each was tuned on planted ones: raising it spares more of those.
_FOLLOWING, _SCENE_HAS_ORDER = 0.6, 0.3  # Of the usual slope against the lines beside; and the least such slope.
_STEADY_SHARE, _SHORTFALL = 0.15, 0.4  # Only this share of a line's pixels may fall short of the stripe by that much.
_STEP = 0.6  # Of a run's height, at each of its ends.
_LONGEST_RUN = 0.6  # Of the bands.
_ABRUPT_SHARE = 0.8  # Of the energy that stands out.


def broad_offsets(x: np.ndarray, means: np.ndarray, live: np.ndarray, sensitivity: float) -> np.ndarray:
    """The offset of each line in each band, mostly zero. `x` is (length, lines, bands), and free of spikes."""
    if np.count_nonzero(seen := live.any(1)) < 8:
        return np.zeros_like(means)
    sample = x[:: x[..., 0].size // _SAMPLE + 1]
    sample = sample if len(sample) >= 16 else x[:: len(x) // 16]
    varying = sample - sample.mean(0)
    flat = varying.reshape(-1, x.shape[2])
    axes = np.linalg.eigh(flat.T @ flat).eigenvectors[:, ::-1]
    spread_out = (axes**2).max(0) < _CONCENTRATED  # A robust fit cannot hold the others still.
    axes = axes[:, np.argsort(~spread_out, kind="stable")[:_COMPONENTS]]
    centre = means[seen][np.abs(means[seen] - np.median(means[seen], 0)).sum(1).argsort()[: seen.sum() // 2]].mean(0)
    left = _left_over(means - centre, axes)
    left -= ndimage.median_filter(left, _BESIDE, mode="mirror")
    least = np.maximum(_FAINTEST, _ODD * np.median(np.abs(left[seen]), 0)) / sensitivity
    offsets, follows = np.zeros_like(means), _follows_neighbours(varying @ axes[:, 0])
    for line in np.flatnonzero(np.count_nonzero(live & (np.abs(left) > least), axis=1) >= _FEWEST_STRIPED).tolist():
        found = left[line] * (_abrupt(left[line], least) & live[line])
        if np.count_nonzero(found) >= _FEWEST_STRIPED and follows[line] and _steady(x[:, line], axes, found):
            offsets[line] = found
    return offsets


def _left_over(spectra: np.ndarray, axes: np.ndarray) -> np.ndarray:
    """Of a robust fit. A long run would draw it off, so start from the steps between bands, or from nearby lines."""
    steps = _robust(np.diff(spectra), np.diff(axes, axis=0), np.zeros((len(spectra), axes.shape[1]), F))
    beside = ndimage.median_filter(spectra @ axes, _BESIDE, mode="mirror")
    first, second = (spectra - _robust(spectra, axes, start) @ axes.T for start in (steps, beside))
    costs = [np.minimum(np.abs(left), _FAINTEST / 5).sum(1, keepdims=True) for left in (first, second)]
    return np.where(costs[0] < costs[1], first, second)


def _robust(values: np.ndarray, design: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Each row's scores under Cauchy's loss, by reweighting."""
    rank = design.shape[1]
    products = (design[:, :, None] * design[:, None]).reshape(len(design), -1)
    for _ in range(_CAUCHY_ROUNDS):
        gaps = np.abs(values - scores @ design.T)
        weights = 1 / (1 + (gaps / (np.sort(gaps)[:, len(design) // 3, None] + F(1e-3))) ** 2)
        gram = (weights @ products).reshape(-1, rank, rank) + F(1e-6) * np.eye(rank, dtype=F)
        scores = np.linalg.solve(gram, ((weights * values) @ design)[..., None])[..., 0]
    return scores


def _follows_neighbours(brightness: np.ndarray) -> np.ndarray:
    """Whether each line rises and falls with those beside it, about as others do. A road hides what is there."""
    padded = np.pad(brightness, ((0, 0), (1, 1)), mode="reflect")
    beside = (padded[:, :-2] + padded[:, 2:]) / 2
    slopes = (brightness * beside).sum(0) / ((beside**2).sum(0) + 1e-9)
    usual = np.median(slopes)
    return (usual < _SCENE_HAS_ORDER) | (slopes > _FOLLOWING * usual)


def _steady(spectra: np.ndarray, axes: np.ndarray, offsets: np.ndarray) -> bool:
    """Whether nearly every pixel of the line has them. An object raises the mean of a line that it only crosses."""
    pattern = offsets - axes @ (offsets @ axes)
    return bool(np.quantile((spectra - spectra.mean(0)) @ pattern, _STEADY_SHARE) > -_SHORTFALL * (pattern @ pattern))


def _abrupt(left: np.ndarray, least: np.ndarray) -> np.ndarray:
    """The runs of bands that stand out with a step at each end; none, unless those are most of what stands out."""
    signs = np.sign(left) * (np.abs(left) > least)
    edges, padded = np.flatnonzero(np.diff(signs, prepend=0, append=0)), np.pad(left, 1)
    found = np.zeros(len(left), bool)
    for first, stop in pairwise(edges):
        ends, outside = left[[first, stop - 1]], padded[[first, stop + 1]]
        abrupt = (signs[first] * (ends - outside) > _STEP * np.median(np.abs(left[first:stop]))).all()
        found[first:stop] = abrupt and stop - first < _LONGEST_RUN * len(left)
    energy = (left * signs) ** 2
    return found & (energy[found].sum() > _ABRUPT_SHARE * energy.sum())
