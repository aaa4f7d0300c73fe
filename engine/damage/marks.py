"""Draw the marks that prints and film pick up. Test damage uses them, and the damage detector learns from them.

Each function adds one mark to a layer of opacities, (H, W) float32 from 0 to 1. Lengths are in pixels, times `size`.
The ranges were set by eye, with drawn crops beside crops of real prints and scans.
"""

from functools import cache

import numpy as np
import scipy

Rng = np.random.Generator
_SEGMENTS_AT_ONCE = 16
_GRIT_SIDE = 256


def crack(layer: np.ndarray, rng: Rng, size: float = 1.0) -> None:
    """A break in a print's emulsion: ragged, uneven in width, broken in places, with branches and chips."""
    start, heading = anywhere(layer, rng), rng.uniform(0, 2 * np.pi)
    if rng.random() < 0.25:  # A fold runs along the print's sides.
        heading = rng.integers(2) * np.pi / 2 + rng.normal(0, 0.05)
    width, steps, centred = size * log_uniform(rng, 0.6, 5.0), int(rng.integers(30, 220)), True
    wander, jitter = rng.uniform(0.05, 0.6), rng.uniform(0.1, 0.6)
    for _ in range(rng.integers(1, 6)):
        headings = heading + wander * smooth_noise(rng, steps, rng.uniform(4, 25)) + rng.normal(0, jitter, steps)
        points = walk(start, headings, 1.5 * size, centred)
        swell = np.exp(rng.uniform(0.1, 0.45) * (smooth_noise(rng, steps, 1.5) + smooth_noise(rng, steps, 14)))
        widths = width * np.minimum(swell, 2.5) * taper(steps, 0.25)
        gaps = rng.uniform(0, 0.35) * smooth_noise(rng, steps, rng.uniform(0.7, 5))
        opacities = np.clip(rng.uniform(0.45, 1.0) + 0.08 * width / size + gaps, 0.05, 1)
        stroke(layer, points, widths, opacities, rng.uniform(0.05, 0.3) * min(width, 4 * size))
        if width > 1.5 * size and rng.random() < 0.4:  # A second strand, which parts from the first and rejoins it.
            apart = width * np.c_[smooth_noise(rng, steps, 6), smooth_noise(rng, steps, 6)]
            stroke(layer, points + apart, 0.4 * widths, 0.8 * opacities, 0.2 * size)
        for _ in range(rng.poisson(1.5)):
            speck(layer, rng, size, points[rng.integers(steps)] + rng.normal(0, 1.5 * width, 2))
        start, heading = points[rng.integers(steps)], heading + rng.choice([-1, 1]) * rng.uniform(0.3, 1.6)
        width, steps, centred = max(width * rng.uniform(0.35, 0.9), 0.5 * size), int(rng.integers(10, 90)), False


def flake(layer: np.ndarray, rng: Rng, size: float = 1.0) -> None:
    """A patch where the emulsion has come away, with crumbs around it."""
    centre, width, steps = anywhere(layer, rng), size * log_uniform(rng, 3, 12), int(rng.integers(3, 12))
    points = walk(centre, rng.uniform(0, 2 * np.pi) + rng.normal(0, 0.8, steps), width / 3)
    stroke(layer, points, width * rng.uniform(0.4, 1.1, steps), np.ones(steps), rng.uniform(0.12, 0.3) * width)
    for _ in range(rng.integers(8)):
        speck(layer, rng, size, centre + rng.normal(0, 1.2 * width, 2))


def hair(layer: np.ndarray, rng: Rng, size: float = 1.0) -> None:
    """A hair or a fibre: smooth, of nearly even width, and often curled."""
    steps = int(log_uniform(rng, 6, 170))
    bends = log_uniform(rng, 0.02, 0.4) * smooth_noise(rng, steps, rng.uniform(1.5, 10))
    points = walk(anywhere(layer, rng), rng.uniform(0, 2 * np.pi) + bends.cumsum(), 1.2 * size)
    widths = size * log_uniform(rng, 0.5, 2.4) * np.exp(rng.uniform(0, 0.25) * smooth_noise(rng, steps, 2))
    opacities = rng.uniform(0.45, 1.1) + rng.uniform(0, 0.2) * smooth_noise(rng, steps, 1.5)
    stroke(layer, points, widths * taper(steps, 0.1), opacities.clip(0.1, 1))


def scratch(layer: np.ndarray, rng: Rng, heading: float, size: float = 1.0) -> None:
    """A straight, thin line that fades in and out. Those that a camera or a scanner makes share one heading."""
    steps = int(log_uniform(rng, 3, 30) if rng.random() < 0.85 else rng.uniform(30, 250))
    bend = rng.normal(0, 0.006) if rng.random() < 0.25 else 0.0
    points = walk(anywhere(layer, rng), heading + rng.normal(0, 0.01) + bend * np.arange(steps), 1.5 * size)
    flicker = np.exp(rng.uniform(0.1, 0.6) * smooth_noise(rng, steps, log_uniform(rng, 0.7, 10)))
    opacities = log_uniform(rng, 0.2, 1.0) * flicker * taper(steps, 0.4)
    stroke(layer, points, np.full(steps, size * log_uniform(rng, 0.5, 1.8)), opacities.clip(0, 1))


def speck(layer: np.ndarray, rng: Rng, size: float = 1.0, at: np.ndarray | None = None) -> None:
    """A grain of dust. Most are about a pixel wide, and few are round."""
    width, steps = size * min(0.7 + rng.lognormal(-0.5, 0.9), 8), int(rng.integers(2, 6))
    headings = rng.uniform(0, 2 * np.pi) + rng.normal(0, 0.7, steps).cumsum()
    points = walk(anywhere(layer, rng) if at is None else at, headings, width * rng.uniform(0.1, 0.6))
    opacity = min(rng.uniform(0.3, 1.2), 1)
    stroke(layer, points, width * rng.uniform(0.6, 1.1, steps), np.full(steps, opacity), rng.uniform(0, 0.15) * width)


def stroke(
    layer: np.ndarray, points: np.ndarray, widths: np.ndarray, opacities: np.ndarray, ragged: float = 0.0
) -> None:
    """An antialiased line through (x, y) points, whose edge is off by about `ragged` pixels."""
    for first in range(0, len(points) - 1, _SEGMENTS_AT_ONCE):
        part = slice(first, min(first + _SEGMENTS_AT_ONCE, len(points) - 1))
        starts, ends = points[part], points[part.start + 1 : part.stop + 1]
        reach = widths[part].max() / 2 + 2 * ragged + 1
        left, top = np.maximum(np.minimum(starts, ends).min(0) - reach, 0).astype(int)
        right, bottom = np.minimum(np.maximum(starts, ends).max(0) + reach + 1, layer.shape[::-1]).astype(int)
        if right <= left or bottom <= top:
            continue
        rows, columns = np.ogrid[top:bottom, left:right]
        (x0, y0), (dx, dy) = starts.T[..., None, None], (ends - starts).T[..., None, None]
        along = np.clip(((columns - x0) * dx + (rows - y0) * dy) / (dx * dx + dy * dy + 1e-9), 0, 1)
        distance = np.sqrt((columns - x0 - along * dx) ** 2 + (rows - y0 - along * dy) ** 2)
        distance += ragged * _grit()[rows % _GRIT_SIDE, columns % _GRIT_SIDE]
        width = widths[part, None, None]
        covered = np.clip(width / 2 + 0.5 - distance, 0, np.minimum(width, 1)) * opacities[part, None, None]
        np.maximum(layer[top:bottom, left:right], covered.max(0), out=layer[top:bottom, left:right], casting="unsafe")


@cache
def _grit() -> np.ndarray:
    """A tile of noise with unit deviation, at the scale of paper's fibres."""
    white = np.random.default_rng(0).standard_normal((_GRIT_SIDE, _GRIT_SIDE))
    noise = scipy.ndimage.gaussian_filter(white, 0.7, mode="wrap") + 2 * scipy.ndimage.gaussian_filter(
        white, 2, mode="wrap"
    )
    return np.clip(noise / noise.std(), -2, 2)


def walk(start: np.ndarray, headings: np.ndarray, step: float, centred: bool = True) -> np.ndarray:
    points = np.cumsum(step * np.c_[np.cos(headings), np.sin(headings)], axis=0)
    return points - points[len(points) // 2 if centred else 0] + start


def smooth_noise(rng: Rng, count: int, length: float) -> np.ndarray:
    """Noise of unit deviation that changes over about `length` samples."""
    spare = int(3 * length) + 1
    noise = scipy.ndimage.gaussian_filter1d(rng.standard_normal(count + 2 * spare), length)
    return noise[spare:-spare] * np.sqrt(2 * np.sqrt(np.pi) * length)


def taper(count: int, share: float) -> np.ndarray:
    """1 in the middle, falling over this share of the length to 0.4 at each end."""
    return np.interp(np.linspace(0, 1, count), (0, share, 1 - share, 1), (0.4, 1, 1, 0.4))


def anywhere(layer: np.ndarray, rng: Rng) -> np.ndarray:
    return rng.random(2) * layer.shape[::-1]


def log_uniform(rng: Rng, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))
