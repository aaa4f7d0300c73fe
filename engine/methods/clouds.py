"""Hide clear values under the shapes of the series' own gaps, to learn how well such gaps are filled."""

import numpy as np

_TRIES = 6  # Shapes for each date.
_LEAST_HIDDEN, _LEAST_LEFT = 0.03, 0.02  # Of a date's clear values.


def hide_under_clouds(known: np.ndarray, gaps: np.ndarray, dates: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Arrays are (dates, bands, H, W). Each of `dates` gets the gaps of a partly clear date, as they lie or moved."""
    hidden, counts = np.zeros(known.shape, bool), np.count_nonzero(gaps, axis=(1, 2, 3))
    donors = np.flatnonzero((counts > 0) & known.any((1, 2, 3)))
    if not len(donors):
        return hidden
    chances = np.sqrt(counts[donors]) / np.sqrt(counts[donors]).sum()
    for date in dates:
        clear, most = np.count_nonzero(known[date]), 0
        for attempt, donor in enumerate(rng.choice(donors, _TRIES, p=chances)):
            shape = gaps[donor]
            if attempt >= _TRIES // 2 or donor == date:
                shape = np.roll(shape, tuple(rng.integers(shape.shape[1:])), (1, 2))
            count = int(np.count_nonzero(covered := shape & known[date]))
            if most < count <= (1 - _LEAST_LEFT) * clear:
                hidden[date], most = covered, count
            if most >= _LEAST_HIDDEN * clear:
                break
    return hidden
