"""Sums along parallel lines, by which the angle of stripes is found."""

import math

import numpy as np

from rankfill.engine.kernels.compiler import kernel


@kernel
def energy_along(detail: np.ndarray, top: int, left: int, slope: float, spacing: float, phase: float) -> float:
    """The square of each line's sum over one more than its length, added up over the lines and the bands.

    (H, W, C) detail starts at row `top` and column `left`. A pixel's line is (column - slope row) / spacing + phase.
    """
    height, width, bands = detail.shape
    drifts = slope * top, slope * (top + height - 1)
    first = math.floor((left - max(drifts)) / spacing + phase) - 1
    count = math.floor((left + width - min(drifts)) / spacing + phase) - first + 2
    sums, lengths, lines = np.zeros((bands, count), np.float32), np.ones(count), np.empty(width, np.uint32)
    for i in range(height):
        drift = slope * (top + i)
        for j in range(np.uintp(width)):
            lines[j] = np.int32(np.floor((left + np.float64(j) - drift) / spacing + phase) - first)
        for j in range(np.uintp(width)):
            lengths[lines[j]] += 1
        for band in range(np.uintp(bands)):
            for j in range(np.uintp(width)):
                sums[band, lines[j]] += detail[i, j, band]
    energy = 0.0
    for line in range(count):
        for band in range(bands):
            energy += sums[band, line] ** 2 / lengths[line]
    return energy
