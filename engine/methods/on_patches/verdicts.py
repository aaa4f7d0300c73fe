"""Weigh what the patches said of each value against what the picture's corruptions are like."""

import numpy as np
from scipy import ndimage

LEAST_DEVIATION = 1e-4  # At the standard scale: below the rounding of 8 bits.
_MAD = 1.4826  # From the median absolute value of Gaussian noise to its deviation.
_SAMPLE = 2000  # Values, whose median is within 3% of that of them all.
_LEVELS = 256  # Of the histogram of corrupted values.
_UNSEEN = 0.02  # The count that is added to each level.
_STEPS = 8  # Of expectation and maximisation.
_AROUND = 5  # The side of the square in which the fit's local error is measured.
_DETAIL_FROM = 2.0  # Robust deviations. A sound value that is further from the fit holds detail, and not only noise.


def deviation_of(sizes: np.ndarray, counted: np.ndarray) -> float:
    """The robust deviation of the counted ones among these absolute values."""
    step = sizes.size // _SAMPLE * 2 + 1
    sample = sizes.reshape(-1)[::step][counted.reshape(-1)[::step]]
    sample = sample if len(sample) else sizes[counted]
    middle = float(np.partition(sample, len(sample) // 2)[len(sample) // 2]) if len(sample) else 0.0
    return max(_MAD * middle, LEAST_DEVIATION)


def confirmed(values: np.ndarray, residual: np.ndarray, known: np.ndarray, voted: np.ndarray) -> np.ndarray:
    """Of the values that were voted corrupted, those that are more likely that than detail which the fit missed.

    Detail leaves a residual with Student's distribution of 3 degrees, as wide as the residuals around it. Corruptions
    have the histogram that they show here: salt and pepper is black or white, so a grey highlight is neither.
    """
    if not voted.any():
        return voted
    sound = known & ~voted
    squares, counts = (ndimage.uniform_filter(each.mean(2), _AROUND) for each in (residual**2 * sound, sound))
    local = (np.maximum(squares, 0) / np.maximum(counts, 1 / _AROUND**2))[np.nonzero(voted)[:2]]
    spread = np.sqrt(local + deviation_of(np.abs(residual), sound) ** 2 / 4)
    as_detail = 6 * np.sqrt(3) / np.pi / (3 + (residual[voted] / spread) ** 2) ** 2 / spread

    low, high = values.min(where=sound, initial=0), values.max(where=sound, initial=LEAST_DEVIATION)
    levels = (np.clip((values[voted] - low) / (high - low), 0, 1) * (_LEVELS - 1)).astype(np.intp)
    chance = np.ones(len(levels))
    for _ in range(_STEPS):
        density = (np.bincount(levels, chance, _LEVELS) + _UNSEEN) * _LEVELS / (high - low) / np.count_nonzero(known)
        chance = density[levels] / (density[levels] + as_detail)
    corrupted = voted.copy()
    corrupted[voted] = chance > 0.5
    return corrupted


def detail_beyond_noise(residual: np.ndarray, sound: np.ndarray) -> np.ndarray:
    """What the sound values hold that the fit does not, by the non-negative garrote (Breiman, 1995)."""
    limit = np.float32(_DETAIL_FROM * deviation_of(np.abs(residual), sound))
    return residual * sound * (1 - np.square(limit / np.maximum(np.abs(residual), limit)))
