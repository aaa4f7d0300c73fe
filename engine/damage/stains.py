"""Seeded stains, as optical densities: the natural logarithm of how much each darkens a channel."""

import numpy as np
from scipy import ndimage

_LOBES = np.arange(2, 12)  # The harmonics of a stain's outline.


def densities(shape: tuple[int, ...], count: int, rng: np.random.Generator) -> np.ndarray:
    """(H, W, C). Each stain is a mottled patch, yellow to brown, with a darker tide line where its edge dried."""
    height, width, channels = shape
    total = np.zeros(shape, np.float32)
    for _ in range(count):
        radius = max(min(height, width) * rng.uniform(0.08, 0.18), 1.0)
        row, column = rng.uniform(0.2, 0.8, 2) * (height, width)
        rows, columns = (
            slice(max(int(centre - 2 * radius), 0), min(int(centre + 2 * radius) + 1, side))
            for centre, side in ((row, height), (column, width))
        )
        y, x = np.mgrid[rows, columns]
        density = _patch(y - row, x - column, radius, max(1.0, min(height, width) / 600), rng)
        green = rng.uniform(0.55, 0.85)  # Of the density in blue. Red is absorbed less still.
        absorption = np.array([green * rng.uniform(0.45, 0.85), green, 1.0])
        total[rows, columns] += density[..., None] * (absorption if channels == 3 else green)
    return total


def _patch(y: np.ndarray, x: np.ndarray, radius: float, fineness: float, rng: np.random.Generator) -> np.ndarray:
    """One stain's density in blue. Its edge and tide line are `fineness` times wider than in a small picture."""
    angle, outline = np.arctan2(y, x), np.ones(y.shape)
    for lobes in _LOBES:
        outline += rng.uniform(0, 0.45) / lobes**1.3 * np.cos(lobes * angle + rng.uniform(0, 2 * np.pi))
    level = radius * outline - np.hypot(y, x)
    turning = np.gradient(level) if min(level.shape) > 1 else (1.0, 0.0)
    depth = level / np.maximum(np.hypot(*turning), 1)  # Near the edge, this is the distance from it.

    def mottle(cell: float) -> np.ndarray:
        coarse = rng.standard_normal((24, 24))
        return np.tanh(ndimage.map_coordinates(coarse, [y / cell + 12, x / cell + 12], mode="mirror"))

    body = 1 + rng.uniform(0.05, 0.3) * mottle(radius * rng.uniform(0.3, 1))
    tide = rng.uniform(0.4, 1.6) * (1 + 0.4 * mottle(radius / 2))
    tide *= np.exp(-np.maximum(depth, 0) / (fineness * rng.uniform(1.5, 5)))
    inside = np.clip(depth + 0.5, 0, 1)
    return rng.uniform(0.2, 0.6) * ndimage.gaussian_filter(inside * (body + tide), fineness * rng.uniform(0.5, 1.5))
