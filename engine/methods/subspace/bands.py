"""Put every band on one scale, and measure bands from the values that count."""

from dataclasses import dataclass

import numpy as np

F = np.float32
_SAMPLE = 4000
_FURTHEST = 1e4  # In spreads.


def sample_rows(count: int, most: int = _SAMPLE) -> np.ndarray | slice:
    return slice(None) if count <= most else np.sort(np.random.default_rng(0).choice(count, most, replace=False))


def quantiles(values: np.ndarray, used: np.ndarray, shares: list[float], axis: int = 0) -> np.ndarray:
    """Of the used values along an axis, stacked along a new first one. With none used it is zero."""
    ordered = np.sort(np.ascontiguousarray(np.moveaxis(np.where(used, values, np.inf), axis, -1)))
    counts = np.count_nonzero(used, axis)[..., None]
    places = np.maximum(counts - 1, 0) * np.array(shares)
    ends = [np.take_along_axis(ordered, rounded(places).astype(np.intp), -1) for rounded in (np.floor, np.ceil)]
    return np.moveaxis(np.where(counts > 0, (ends[0] + ends[1]) / 2, 0), -1, 0)


@dataclass(frozen=True, eq=False)
class Bands:
    centres: np.ndarray
    spreads: np.ndarray
    finest: np.ndarray  # In spreads: no noise is taken to be less. It covers rounding to whole counts.

    @classmethod
    def of(cls, values: np.ndarray, known: np.ndarray) -> "Bands":
        """From (pixels, bands) arrays."""
        rows = sample_rows(len(values))
        if not known[rows].any(0).all():
            rows = np.union1d(np.arange(len(values))[rows], known.argmax(0))
        values, known = values[rows], known[rows]
        least, low, centres, high, most = quantiles(values, known, [0.02, 0.15, 0.5, 0.85, 0.98])
        spreads = np.maximum((high - low) / 2, np.where(high > low, 0, most - least) / 4)
        usual = float(np.median(spreads[spreads > 0])) if spreads.any() else 1e-3
        spreads = np.where(spreads > 1e-6 * usual, spreads, 1e-2 * usual)
        with np.errstate(invalid="ignore"):
            steps = np.diff(np.sort(np.where(known, values, np.inf).T.copy()))
        step = np.where(steps > 0, steps, np.inf).min(1, initial=np.inf)
        return cls(centres, spreads, np.clip(0.3 * np.where(high > low, step, 0) / spreads, 1e-3, 0.5))

    def convert(self, values: np.ndarray, known: np.ndarray) -> np.ndarray:
        converted = np.subtract(values, self.centres, out=np.empty(values.shape, F), casting="unsafe")
        converted /= self.spreads.astype(F)
        converted *= known
        return np.clip(converted, -_FURTHEST, _FURTHEST, out=converted)

    def restore(self, converted: np.ndarray, dtype: np.dtype) -> np.ndarray:
        restored = np.multiply(converted, self.spreads, dtype=dtype)
        restored += self.centres
        return restored
