"""Look at a sample of the picture before any repair: its span, its impulses and its noise."""

from dataclasses import dataclass

import numpy as np

from rankfill.engine.arrays.boxes import Box, Tile, cores, widen, with_margin
from rankfill.engine.detection.marks.tone import Tone
from rankfill.engine.methods.groups import tiles
from rankfill.engine.methods.patch.impulses import Impulses, Neighbourhood
from rankfill.engine.methods.patch.noise.measuring import NoiseReading
from rankfill.engine.methods.patch.noise.white import estimate_noise
from rankfill.engine.threads import Pool

COMMON_IMPULSES = 0.002  # From this share of the values, impulses are kept out of a fill, and out of the noise.
_TONE_SAMPLE = 100_000  # Values.
_LEAST_STEP = 1e-5  # In spans: a hundred times the precision of float32.
_SIDE = 64  # Of a surveyed square, in pixels.
_FURTHEST = 1e4  # In spans. Beyond it, float32 would lose the picture next to the value.
_ROUGH_ENDS = 0.02, 0.5, 0.98  # Quantiles of the values, for a first scale.
_ENDS = 0.001, 0.999  # Quantiles of the local medians, which impulses do not reach.
_FLAT, _FLAT_CONTRAST = 1e-3, 0.05  # A picture this flat has no contrast, so this share of its brightness stands in.
_FEWEST_STEPS = 40  # Counts in a span. In a flat frame of integers, a step of one count is no impulse.
_ONLY_NOISE = 4.5  # Local spreads. The medians of pure noise span three to four of them.
_LIKELY_INLIER = 0.2  # The probability from which a value counts in the noise. Higher would cut the noise's tails.


@dataclass(frozen=True)
class Contrast:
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
    units: Contrast
    tone: Tone
    impulses: Impulses | None
    noise: float  # In spans.
    step: float  # Between the nearest two values: no noise below it can be told from rounding.
    windows: list[Box]  # The sample.
    noise_reading: NoiseReading | None = None  # Once holes and impulses are out of the way.


def survey(
    values: np.ndarray, known: np.ndarray, boxes: list[Box], samples: int, sensitivity: float, pool: Pool
) -> Survey:
    """Judged from at most `samples` small squares, spread over the boxes."""
    windows = _sample(known, boxes, samples)
    pooled = np.concatenate([values[window][known[window]] for window in windows])
    low, middle, high = np.quantile(pooled[:: len(pooled) // 20_000 + 1], _ROUGH_ENDS).tolist()
    rough = Contrast(middle, max(high - low, 1e-6))

    def look(tile: Tile, pool: Pool) -> Neighbourhood:
        return Neighbourhood.of(rough.convert(values[tile.window]), known[tile.window], pool)

    looks = tiles.each(look, with_margin(windows, 0, values.shape), pool)
    seen = Neighbourhood.pooled([(each, known[window]) for each, window in zip(looks, windows, strict=True)])
    low, high = np.quantile(seen.median[:: len(seen.median) // 50_000 + 1], _ENDS).tolist()
    span = high - low
    if span < _FLAT:
        span = max(_FLAT_CONTRAST * min(abs(middle), 0.5) / rough.span, _FLAT)
    noise = float(np.median(seen.spread[:: len(seen.spread) // 50_000 + 1]))
    if span < _ONLY_NOISE * noise:
        span = _FEWEST_STEPS * noise
    levels = np.unique(pooled[:: len(pooled) // _TONE_SAMPLE + 1])
    if len(levels) > 3:  # With fewer, it is a drawing.
        span = max(span, _FEWEST_STEPS * float(np.diff(levels).min()) / rough.span)
    units = Contrast(middle + low * rough.span, span * rough.span)

    # The values are converted afresh, since an extreme is later recognised by its exact value.
    seen = seen.in_units(low, span, units.convert(pooled))
    impulses = Impulses.count(seen, sensitivity) if sensitivity else None
    inliers = [known[window].copy() for window in windows]
    if impulses:
        is_likely = impulses.first_inlier_probability(seen, _LIKELY_INLIER) > _LIKELY_INLIER
        ends = np.cumsum([np.count_nonzero(each) for each in inliers])
        for each, likely in zip(inliers, np.split(is_likely, ends[:-1]), strict=True):
            each[each] = likely
    noise = estimate_noise([(units.convert(values[box]), each) for box, each in zip(windows, inliers, strict=True)])
    pooled = pooled[:: len(pooled) // _TONE_SAMPLE + 1]
    step = max(float(np.diff(np.unique(pooled)).min(initial=units.span)) / units.span, _LEAST_STEP)
    return Survey(units, Tone.of(pooled), impulses, noise, step, windows)


def _sample(known: np.ndarray, boxes: list[Box], samples: int) -> list[Box]:
    boxes = [widen(box, _SIDE // 4, known.shape) for box in boxes]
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
    return [box for box in boxes if known[box].any()] or cores(known)[:samples]
