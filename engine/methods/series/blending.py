"""Weights for several guesses, fitted on hidden values. They change smoothly with the distance from what is known."""

from dataclasses import dataclass

import numpy as np

_ROUNDS = 0.01, 1.0  # Shares of the doubt. The first fit is nearly free, and shows how much is noise.
_SMOOTHNESS = 3.0  # How much more firmly neighbouring knots are tied to each other than to the expected weights.


@dataclass(frozen=True, eq=False)
class Blend:
    knots: np.ndarray  # Distances.
    weights: np.ndarray  # (knots, terms). They are linear in the distance's logarithm between the knots.

    def __call__(self, terms: np.ndarray, distances: np.ndarray) -> np.ndarray:
        """The weighted sum of (terms, values)."""
        return ((self.weights.astype(terms.dtype) @ terms) * self._shares(distances)).sum(0)

    def fitted(
        self, terms: np.ndarray, distances: np.ndarray, target: np.ndarray, doubt: float, groups: np.ndarray
    ) -> "Blend":
        """By ridge regression towards these weights, which count as a share `doubt` of the evidence.

        Values of one group, which is a channel, err together. A group counts less the worse it is fitted, so that one
        hazy date does not set the weights for all.
        """
        if not len(target):
            return self
        blend, sizes = self, np.maximum(np.bincount(groups), 1)
        for share in _ROUNDS:
            missed = target - blend(terms, distances)
            squares = (np.bincount(groups, missed**2) / sizes)[groups]
            roots = ((squares + np.median(squares) + 1e-12) ** -0.5).astype(terms.dtype)
            noise = float(np.sum((missed * roots) ** 2))
            blend = self._ridge(terms * roots, distances, target * roots, share * doubt, noise)
        return blend

    def _ridge(
        self, terms: np.ndarray, distances: np.ndarray, target: np.ndarray, doubt: float, noise: float
    ) -> "Blend":
        count, size = self.weights.shape
        design = (self._shares(distances)[:, None] * terms).reshape(count * size, -1).astype(float)
        left = target - self(terms, distances)
        # A term that is large beside the noise is not held more firmly for it.
        firmness = np.diag(np.minimum(np.sum(terms**2, 1, dtype=float), noise) + 1e-12)
        steps = np.diff(np.eye(count), axis=0)
        penalty = doubt * np.kron(np.eye(count) / count + _SMOOTHNESS * steps.T @ steps, firmness)
        change = np.linalg.lstsq(design @ design.T + penalty, design @ left)[0]
        return Blend(self.knots, self.weights + change.reshape(count, size))

    def _shares(self, distances: np.ndarray) -> np.ndarray:
        """The knots are evenly spaced in the logarithm."""
        first, ratio = float(self.knots[0]), float(self.knots[1] / self.knots[0])
        place = np.log(np.clip(distances, first, float(self.knots[-1])) / first) / float(np.log(ratio))
        return np.maximum(1 - np.abs(place - np.arange(len(self.knots), dtype=place.dtype)[:, None]), 0)
