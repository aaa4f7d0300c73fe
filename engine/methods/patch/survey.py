"""Look at a sample of the picture before any repair: its span, its impulses and its noise."""

from dataclasses import dataclass

import numpy as np

from rankfill.engine.kernels.pool import Pool
from rankfill.engine.methods.patch import tiles
from rankfill.engine.methods.patch.impulses import Impulses, Neighbourhood
from rankfill.engine.methods.patch.noise import estimate_noise

_SIDE = 64
_FURTHEST = 1e4  # In spans. Beyond it, float32 would lose the picture next to the value.


@dataclass(frozen=True)
class Units:
    """The picture's own black and contrast, so that neither exposure nor a few wild values matter."""

    black: float
    span: float

    def convert(self, values: np.ndarray) -> np.ndarray:
        converted = np.subtract(values, self.black, out=np.empty(values.shape, np.float32), casting="unsafe")
        converted /= np.float32(self.span)
        return np.clip(converted, -_FURTHEST, _FURTHEST, out=converted)

    def restore(self, converted: np.ndarray, dtype: np.dtype) -> np.ndarray:
        return converted.astype(dtype) * self.span + self.black


@dataclass(frozen=True)
class Survey:
    units: Units
    impulses: Impulses | None
    noise: float  # In spans.
    windows: list[tiles.Box]  # The sample.


def survey(
    values: np.ndarray, known: np.ndarray, boxes: list[tiles.Box], samples: int, sensitivity: float, pool: Pool
) -> Survey:
    """Judged from at most `samples` small squares, spread over the boxes."""
    windows = _sample(known, boxes, samples)
    pooled = np.concatenate([values[window][known[window]] for window in windows])
    low, middle, high = np.quantile(pooled[:: len(pooled) // 20_000 + 1], [0.02, 0.5, 0.98]).tolist()
    rough = Units(middle, max(high - low, 1e-6))

    def look(tile: tiles.Tile, pool: Pool) -> Neighbourhood:
        return Neighbourhood.of(rough.convert(values[tile.window]), known[tile.window], pool)

    looks = tiles.each(look, tiles.with_margin(windows, 0, values.shape), pool)
    medians = np.concatenate([each.median[known[window]] for each, window in zip(looks, windows, strict=True)])
    low, high = np.quantile(medians[:: len(medians) // 50_000 + 1], [0.001, 0.999]).tolist()
    # A flat picture has no contrast of its own: a twentieth of its brightness stands in.
    span = max(high - low, 0.05 * min(abs(middle), 0.5) / rough.span * (high - low < 1e-3), 1e-3)
    units = Units(middle + low * rough.span, span * rough.span)

    # The values are converted afresh, since an extreme is later recognised by its exact value.
    looks = [each.in_units(low, span, units.convert(values[box])) for each, box in zip(looks, windows, strict=True)]
    seen = Neighbourhood.pooled([(each, known[window]) for each, window in zip(looks, windows, strict=True)])
    impulses = Impulses.count(seen, sensitivity) if sensitivity else None
    sound = [
        known[window] & (impulses.first_soundness(each) > 0.2) if impulses else known[window]
        for each, window in zip(looks, windows, strict=True)
    ]
    noise = estimate_noise([(each.values, part) for each, part in zip(looks, sound, strict=True)])
    return Survey(units, impulses, noise, windows)


def _sample(known: np.ndarray, boxes: list[tiles.Box], samples: int) -> list[tiles.Box]:
    boxes = [tiles.widen(box, _SIDE // 4, known.shape) for box in boxes]
    if sum(known[box][..., 0].size for box in boxes) > samples * _SIDE**2:
        boxes = [
            (slice(top, min(top + _SIDE, rows.stop)), slice(left, min(left + _SIDE, columns.stop)))
            for rows, columns in boxes
            for top in range(rows.start, rows.stop, _SIDE)
            for left in range(columns.start, columns.stop, _SIDE)
        ]
        boxes = [boxes[index] for index in np.random.default_rng(0).permutation(len(boxes))]
        enough = (box for box in boxes if known[box].any())
        boxes = [box for _, box in zip(range(samples), enough, strict=False)]
    return [box for box in boxes if known[box].any()] or tiles.cores(known)[:samples]
