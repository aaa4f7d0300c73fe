"""Put every band on one scale, and measure bands from the values that count."""

from dataclasses import dataclass

import numpy as np

from rankfill.engine.arrays.statistics import quantiles, sample_rows

F = np.float32
_FURTHEST = 1e4  # In spreads.
_QUANTILES = [0.02, 0.15, 0.5, 0.85, 0.98]  # A Gaussian's are near -2, -1, 0, 1 and 2 deviations.
_ROUNDING = 12**-0.5  # The deviation of rounding to whole steps.
_FINEST = 1e-3, 0.5  # The limits on that, in spreads.


@dataclass(frozen=True, eq=False)
class BandScales:
    centres: np.ndarray
    spreads: np.ndarray
    finest: np.ndarray  # In spreads: no noise is taken to be less. It covers rounding to whole counts.

    @classmethod
    def of(cls, values: np.ndarray, known: np.ndarray) -> "BandScales":
        """From (pixels, bands) arrays."""
        rows = sample_rows(len(values))
        if not known[rows].any(0).all():
            rows = np.union1d(np.arange(len(values))[rows], known.argmax(0))
        values, known = values[rows], known[rows]
        least, low, centres, high, most = quantiles(values, known, _QUANTILES)
        spreads = np.maximum((high - low) / 2, np.where(high > low, 0, most - least) / 4)
        usual = float(np.median(spreads[spreads > 0])) if spreads.any() else 1e-3
        # A constant band gets a small spread, so that it can be divided by.
        spreads = np.where(spreads > 1e-6 * usual, spreads, 1e-2 * usual)
        with np.errstate(invalid="ignore"):
            steps = np.diff(np.sort(np.where(known, values, np.inf).T.copy()))
        step = np.where(steps > 0, steps, np.inf).min(1, initial=np.inf)
        return cls(centres, spreads, np.clip(_ROUNDING * np.where(high > low, step, 0) / spreads, *_FINEST))

    def convert(self, values: np.ndarray, known: np.ndarray) -> np.ndarray:
        converted = np.subtract(values, self.centres, out=np.empty(values.shape, F), casting="unsafe")
        converted /= self.spreads.astype(F)
        converted *= known
        return np.clip(converted, -_FURTHEST, _FURTHEST, out=converted)

    def restore(self, converted: np.ndarray, dtype: np.dtype, bands: slice | np.ndarray) -> np.ndarray:
        """`bands` gives the band of each value along the last axis."""
        restored = np.multiply(converted, self.spreads[bands], dtype=dtype)
        restored += self.centres[bands]
        return restored
