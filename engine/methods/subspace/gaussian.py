"""The Gaussian over the bands: a signal of low rank, over noise that differs from band to band."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from rankfill.engine.arrays.statistics import sample_rows
from rankfill.engine.methods.subspace.bands import F

_FIRST_RANK = 6  # Low, so that corruptions find no room in the rough model.
_CLIP = 3  # Spreads.
_FIRST_NOISE = 0.01  # A variance added to every band, since the rough model must not be sure of anything.
_MANY_PIXELS = 0.25  # Bands for each pixel, below which the median variance is the noise's.
_FEW_BANDS = 24
_THIN = 0.3  # Of the bands. With more axes than that, one product with the whole precision is quicker than two.
EDGE_MARGIN = 1.1  # On Marchenko and Pastur's upper edge, which a finite sample overshoots.
_LEAST_LEVEL, _LEAST_VARIANCE = 0.5, 0.2  # Whitened noise has a variance near 1; these stop a fit from collapsing.


@dataclass(frozen=True, eq=False)
class Gaussian:
    """The covariance is diag(noise) axes diag(variances) axes' diag(noise), with the largest variances first."""

    mean: np.ndarray
    noise: np.ndarray
    axes: np.ndarray
    variances: np.ndarray
    rank: int  # How many of them stand above what noise alone would give.

    @cached_property
    def precision(self) -> np.ndarray:
        root = self.axes / self.noise[:, None] / np.sqrt(self.variances)
        return (root @ root.T).astype(F)

    def apply_precision(self, x: np.ndarray, out: np.ndarray) -> None:
        """`x @ precision`. Most variances are equal, so it is two thin products if the others are few."""
        if (thin := self._thin_precision) is None:
            np.matmul(x, self.precision, out=out)
        else:
            np.matmul(x @ thin[1], thin[2], out=out)
            out += x * thin[0]

    @cached_property
    def _bulk(self) -> float:
        return float(np.sort(self.variances)[len(self.variances) // 2])

    @cached_property
    def factors(self) -> tuple[np.ndarray, np.ndarray] | None:
        """As (rank, bands) factors of unit variance, and the noise under them; if a few can express it."""
        own = self.variances != self._bulk
        if not own.any() or self._thin_precision is None or self.variances.min() < self._bulk:
            return None
        factors = self.axes[:, own] * np.sqrt(self.variances[own] / self._bulk - 1)
        return np.ascontiguousarray(factors.T, F), (self.noise * self._bulk**0.5).astype(F)

    @cached_property
    def _thin_precision(self) -> tuple[np.ndarray, np.ndarray, np.ndarray] | None:
        """A diagonal, and the two factors of the rest."""
        bulk, own = self._bulk, self.variances != self._bulk
        if np.count_nonzero(own) > _THIN * len(own):
            return None
        axes = self.axes[:, own] / self.noise[:, None]
        parts = 1 / (bulk * self.noise**2), axes, (axes * (1 / self.variances[own] - 1 / bulk)).T
        diagonal, left, right = (np.ascontiguousarray(part, F) for part in parts)
        return diagonal, left, right

    @classmethod
    def rough(cls, y: np.ndarray, known: np.ndarray) -> "Gaussian":
        """From clipped values, pair by pair. Corruptions make it vague, but leave its leading axes nearly right."""
        rows = sample_rows(len(y))
        x, seen = np.clip(y[rows], -_CLIP, _CLIP), known[rows].astype(F)
        mean = x.sum(0) / np.maximum(seen.sum(0), 1)
        x = (x - mean) * seen
        covariance = (x.T @ x / np.maximum(seen.T @ seen, 1)).astype(float)
        rank = max(1, min(_FIRST_RANK, len(mean) // 4))
        variances, axes = (each[..., -rank:] for each in np.linalg.eigh(covariance))
        signal = axes * np.maximum(variances, 0) @ axes.T
        noise = np.sqrt(np.maximum(np.diag(covariance - signal), 0) + _FIRST_NOISE)
        return cls.of(mean, signal + np.diag(noise**2), noise, len(x))

    @classmethod
    def of(cls, mean: np.ndarray, covariance: np.ndarray, noise: np.ndarray, pixels: int) -> "Gaussian":
        """From a sample covariance. Variances that chance explains (Marchenko and Pastur, 1967) are made equal."""
        variances, axes = (each[..., ::-1] for each in np.linalg.eigh(covariance / np.outer(noise, noise)))
        ratio = len(mean) / max(pixels, 1)
        room = min(len(mean) - 1, pixels // 4)
        # Of as many variances as the pixels allow, the median of Marchenko and Pastur's law is very nearly this.
        median = max(1, ratio) * (1 - min(ratio, 1 / ratio) / 3)
        level = max(float(np.median(variances[:pixels])) / (1 if ratio < _MANY_PIXELS else median), _LEAST_LEVEL)
        if len(mean) < _FEW_BANDS:  # Most of so few can be signal.
            level = min(level, 1.0)
        rank = min(int(np.count_nonzero(variances > EDGE_MARGIN * level * (1 + ratio**0.5) ** 2)), room)
        bulk = (np.arange(len(mean)) >= rank) & (
            variances >= level * (1 - ratio**0.5) ** 2 * (ratio < _MANY_PIXELS) - 1e-6
        )
        variances = np.maximum(np.where(bulk, variances[bulk].mean() if bulk.any() else 0, variances), _LEAST_VARIANCE)
        return cls(mean.astype(F), noise, axes, variances, max(rank, 1))
