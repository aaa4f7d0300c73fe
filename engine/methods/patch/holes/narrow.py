"""Holes narrower than a patch."""

from collections.abc import Iterator

import numpy as np

from rankfill.engine.arrays.boxes import cores, with_margin
from rankfill.engine.arrays.masks import in_all_channels
from rankfill.engine.methods.groups.filling import fill_rounds
from rankfill.engine.methods.patch import schedule
from rankfill.engine.methods.progress import Advance, staged
from rankfill.engine.threads import Pool

_FEWEST_KNOWN = 0.07  # Below this share, patch groups did worse than a smooth fill on scattered samples.


def is_too_sparse(known: np.ndarray, active: np.ndarray) -> bool:
    """Whether so few values are known, and those so scattered, that no patch has enough to be matched by."""
    count = np.count_nonzero(known)
    return bool(
        count < _FEWEST_KNOWN * np.count_nonzero(active) and 2 * np.count_nonzero(known[1:] & known[:-1]) < count
    )


def fill_narrow(x: np.ndarray, unobserved: np.ndarray, active: np.ndarray, pool: Pool) -> Iterator[Advance]:
    """Refine the active values in place. Parts that hold a square of 3 x 3 pixels get a head start."""
    thick, thin, boxes = np.zeros(x.shape, bool), np.zeros(x.shape, bool), cores(active)
    for tile in with_margin(boxes, 4, x.shape):
        middles = _along(np.logical_and, in_all_channels(active[tile.window]))
        near = _along(np.logical_or, _along(np.logical_or, middles))[tile.inner][..., None]
        thick[tile.core], thin[tile.core] = active[tile.core] & near, active[tile.core] & ~near
    plans = schedule.thin(x.shape[2])
    # With the relative time that each takes for a value, for the progress bar.
    stages = ((8, thick, schedule.thick(x.shape[2])), (2, thin, plans[:2]), (4, active, plans[2:]))
    shares = [work * sum(int(np.count_nonzero(part[box])) for box in boxes) + 1 for work, part, _ in stages]
    return staged(
        *zip(shares, (fill_rounds(x, unobserved, part, rounds, pool) for _, part, rounds in stages), strict=True)
    )


def _along(join: np.ufunc, marks: np.ndarray) -> np.ndarray:
    """Join each mark with its eight neighbours."""
    padded = np.pad(marks, 1, mode="edge")
    rows = join(join(padded[:-2], padded[1:-1]), padded[2:])
    return join(join(rows[:, :-2], rows[:, 1:-1]), rows[:, 2:])
