"""How the components' images vary in space: one covariance between them for each ring of spatial frequency."""

from typing import NamedTuple

import numpy as np
import scipy
from numpy.linalg import inv

from rankfill.engine.methods.subspace.bands import F

_EDGES = 1.2 * 0.75 ** np.arange(16, 0, -1)  # Of the rings, in Nyquist frequencies: about five to two octaves.
_INNERMOST = 12  # Coefficients in the first ring, at least.
_IN_A_SECTOR, _MOST_SECTORS = 300, 4  # A ring is split by direction if each part then has this many coefficients.
_BORROWED = 30  # Each covariance is drawn towards the shape that all share, as if by this many coefficients.
_STEPS = 3  # Of expectation and maximisation for each message. They need only its second moments, so they cost nothing.
_FLAT_BELOW = 0.03  # The first guess is that power falls as the square of the frequency, from this one on.


class PixelEvidence(NamedTuple):
    """What the pixels' own values say about their components, in a Gaussian's natural parameters."""

    weighted: np.ndarray  # (pixels, rank): each pixel's measurement times `precision`.
    precision: np.ndarray  # (rank, rank), for a typical pixel.


class Belief(NamedTuple):
    """What all the other pixels say about a pixel's components."""

    means: np.ndarray  # (pixels, rank)
    covariance: np.ndarray  # (rank, rank)


class RingPrior:
    def __init__(self, size: tuple[int, ...], rank: int) -> None:
        down, across = (each.ravel() for each in np.meshgrid(*(np.arange(n) / n for n in size), indexing="ij"))
        radius, turn = np.hypot(down, across), np.arctan2(down, across) / (np.pi / 2)
        ring = np.digitize(radius, _EDGES)
        ring = np.maximum(ring, np.searchsorted(np.cumsum(np.bincount(ring)), min(_INNERMOST, len(ring))))
        sectors = np.clip(np.bincount(ring) // _IN_A_SECTOR, 1, _MOST_SECTORS)[ring]
        labels = ring * _MOST_SECTORS + np.minimum((turn * sectors).astype(int), sectors - 1)
        self._shape, self._parts = (*size, rank), [np.flatnonzero(labels == label) for label in np.unique(labels)]
        self._counts = np.array([len(part) for part in self._parts])
        power = np.array([np.mean((radius[part] + _FLAT_BELOW) ** -2) for part in self._parts])
        self._covariances = (power / np.average(power, weights=self._counts))[:, None, None] * np.eye(rank)

    def belief(self, evidence: PixelEvidence, loadings: np.ndarray) -> Belief:
        """Learn from the evidence, and say what it implies for each pixel when that pixel's own is left out."""
        precision, identity = evidence.precision, np.eye(self._shape[2])
        coefficients = scipy.fft.dctn(evidence.weighted.reshape(self._shape), axes=(0, 1), norm="ortho")
        coefficients = coefficients.reshape(evidence.weighted.shape)
        parts = [coefficients[part].astype(float) for part in self._parts]
        self._learn(np.array([part.T @ part / len(part) for part in parts]), precision, loadings.T @ loadings)
        posteriors = inv(inv(self._covariances) + precision)
        in_a_pixel = inv(np.average(posteriors, 0, self._counts))
        covariance = inv(in_a_pixel - precision)
        for places, part, gain in zip(
            self._parts, parts, (posteriors @ in_a_pixel - identity) @ covariance, strict=True
        ):
            coefficients[places] = part @ gain
        means = scipy.fft.idctn(coefficients.reshape(self._shape), axes=(0, 1), norm="ortho", overwrite_x=True)
        return Belief(means.reshape(coefficients.shape).astype(F, copy=False), (covariance + covariance.T) / 2)

    def _learn(self, moments: np.ndarray, precision: np.ndarray, metric: np.ndarray) -> None:
        counts = self._counts[:, None, None]
        for _ in range(_STEPS):
            posteriors = inv(inv(self._covariances) + precision)
            own = posteriors @ moments @ posteriors + posteriors
            power = np.einsum("jab,ba->j", own, metric + 1e-9 * np.eye(len(metric)))[:, None, None]
            shared = np.average(own / power, 0, np.sqrt(self._counts))
            learnt = (counts * own + _BORROWED * power * shared) / (counts + _BORROWED)
            self._covariances = (learnt + learnt.swapaxes(1, 2)) / 2
