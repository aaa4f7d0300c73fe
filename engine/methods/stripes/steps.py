"""The step from each line to the next: a mean along the line that trusts calm places, where the scene adds least."""

from typing import NamedTuple

import numpy as np
import scipy
from scipy import ndimage

from rankfill.engine.arrays.statistics import quantiles

F = np.float32
PARTS = 6  # Of a line. What they agree on is stripe, and what they disagree on is scene.
_SWEEPS = 4
_CLIP = 30  # Times a band's mean difference. Beyond it a difference is a spike or an edge.
# A place's roughness is taken over a square of this side, with this share its own, and a floor of the median's.
_AROUND, _OWN, _CALMEST = 7, 0.02, 0.15
_RIDGE = 0.05  # Of the usual weight. Along a short or an even line, a term hardly varies, and cannot be measured.
_ZONES = 15  # The mixture of means is learnt over one in this many of the frequencies.
_TOGETHER = 12  # Bands that explain each other. More would explain each other's stripes too.


class Steps(NamedTuple):
    sizes: np.ndarray  # (lines less one, bands).
    errors: np.ndarray  # (PARTS, the same): their squares add up to the variance of `sizes`.


def measure_steps(differences: np.ndarray, used: np.ndarray, term: np.ndarray | None = None) -> Steps:
    """Arrays are shaped like Pairs. With a `term`, it is the step in that term's factor, besides any in the offset."""
    step = quantiles(differences, used, [0.5])[0]
    for sweep in range(_SWEEPS if term is None else 1):
        left = (differences - step) * used
        if not sweep:
            limit = _CLIP * np.abs(left).sum((0, 1)) / np.maximum(used.sum((0, 1)), 1) + 1e-12
        np.clip(left, -limit, limit, out=left)
        roughness = _roughness(left / limit.astype(F))
        weights = used / roughness[..., None]
        total = np.maximum(weights.sum(0), 1e-20)
        step = step + np.einsum("ijk,ijk->jk", weights, left) / total
    left = np.clip(differences - step, -limit, limit).astype(F)
    if term is not None:
        term = term - (weights * term).sum(0) / total
        return _fitted(left, weights * term, weights * term**2, _RIDGE)
    means = [_fitted(left, each, each, 0) for each in (weights, used.astype(F), np.sqrt(weights))]
    sizes, errors = _combined(means)
    return Steps(step + sizes, errors)


def _fitted(left: np.ndarray, weights: np.ndarray, mass: np.ndarray, ridge: float) -> Steps:
    """By weighted least squares, where `mass` is the weights times the term."""
    edges = np.linspace(0, len(left), PARTS + 1).astype(int)[:-1]
    pulls, masses = (np.add.reduceat(each, edges) for each in (weights * left, mass))
    total = masses.sum(0) + ridge * np.quantile(masses.sum(0), 0.75, 0) + 1e-20
    sizes = pulls.sum(0) / total
    # Each part's pull, made good for its own share in the mean.
    return Steps(sizes, (pulls - sizes * masses) / total / np.sqrt(np.maximum(1 - masses / total, 0.05)))


def _combined(means: list[Steps]) -> Steps:
    """The mixture of several means that has the least variance, at each frequency across the lines.

    Weights serve fast change best. But added up over many lines, the scene's share of plain means cancels.
    """
    sizes, errors = (
        scipy.fft.dst(np.stack(each).astype(float), 1, axis=-2, norm="ortho") for each in zip(*means, strict=True)
    )
    flat = errors[0].reshape(-1, errors.shape[-1])
    unit = np.sqrt((flat**2).mean(0)) + 1e-20
    precision = np.linalg.inv(flat.T @ flat / len(flat) / np.outer(unit, unit) + 0.01 * np.eye(len(unit)))
    products = np.einsum("apfb,cpfb->fac", errors @ (precision / np.outer(unit, unit)), errors)
    products /= np.trace(products, axis1=1, axis2=2)[:, None, None] + 1e-20
    covariances = ndimage.gaussian_filter1d(products, len(products) / _ZONES, 0) + 1e-3 * np.eye(len(means))
    shares = np.linalg.inv(covariances).sum(2)
    shares /= shares.sum(1, keepdims=True)
    mixed = (np.einsum("fa,a...fb->...fb", shares, each) for each in (sizes, errors))
    return Steps(*(scipy.fft.dst(each, 1, axis=-2, norm="ortho").astype(F) for each in mixed))


def _roughness(left: np.ndarray) -> np.ndarray:
    """Of each place, by all its bands together, so that a change of light counts as little as it disturbs."""
    flat = left.reshape(-1, left.shape[2])
    covariance = (flat.T @ flat).astype(float)
    precision = np.linalg.inv(covariance + (1e-5 * covariance.diagonal().mean() + 1e-20) * np.eye(len(covariance)))
    distance = np.einsum("ij,ij->i", flat @ (precision * len(flat)).astype(F), flat).reshape(left.shape[:2])
    around = np.maximum(ndimage.uniform_filter(distance, _AROUND), 0)
    return (
        (1 - _OWN) * around
        + _OWN * distance
        + F(_CALMEST * np.median(distance[distance > 0].ravel() if distance.any() else 1))
    )


def own_part(detail: np.ndarray, used: np.ndarray, apart: bool = True) -> np.ndarray:
    """What the other bands do not explain of each band's detail, in its own deviations. Little of the scene is left."""
    flat = (detail * used).reshape(-1, detail.shape[2])
    size = np.abs(flat[:: len(flat) // 5000 + 1]).mean(0) / max(used.mean(), 1e-3) + F(1e-20)
    flat = np.clip(flat / size.astype(F), -_CLIP, _CLIP)
    if not apart:
        return flat.reshape(detail.shape)
    sample, group = flat[:: len(flat) // 5000 + 1], np.arange(flat.shape[1]) % -(-flat.shape[1] // _TOGETHER)
    covariance = (sample.T @ sample).astype(float) / len(sample) * (group[:, None] == group)
    precision = np.linalg.inv(covariance + 1e-3 * np.eye(len(covariance)))
    return (flat @ (precision / np.sqrt(precision.diagonal())).astype(F)).reshape(detail.shape) * used
