"""Find the wide gaps that other bands show, choose which dates to believe in each place, and fill them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from rankfill.engine.arrays.boxes import WHOLE, bounds, cores, widen
from rankfill.engine.methods.base import ArrayProblem
from rankfill.engine.methods.dates.regression import predict
from rankfill.engine.methods.findings import Finding
from rankfill.engine.methods.groups.smooth import smooth_fill
from rankfill.engine.methods.progress import Advance
from rankfill.engine.methods.stages import RepairState

_MOST_BANDS = (
    64  # Of data that is not known to be a stack of dates. More predict each other, unless one is mostly missing.
)
_WIDE = 5  # Pixels. A narrower gap is filled as well from its sides.
_SMALLEST, _MOST_PATTERNS = 25, 32  # The pixels that lack one set of bands, and the number of such sets.
_AROUND = 150  # Pixels around a gap to learn from.
_SHOWN = 0.2  # The share of those that must have the bands, or else it learns from everywhere.
_MOST_DATES = 4  # The nearest ones are the guides.
_CLOUD, _HAZE = 5, 7  # The least width of a cloud, as against a new roof; and the side that covers its thin edge.
_UNSEEN = (
    "In part of a gap, the other dates show something unlike the rest of the scene, such as a cloud. "
    "That part was filled smoothly from its edge."
)


def fill_gaps(state: RepairState) -> Iterator[Advance]:
    """The later stages get what is filled here as known."""
    problem = state.problem
    if not (gaps := list(_gaps(problem))):
        return
    values, filled, unseen = problem.values.copy(), np.zeros(problem.values.shape, bool), False
    for gap, lacking in gaps:
        for clouded in _fill(problem, gap, lacking, values, filled):
            unseen |= clouded
            yield Advance(0.0)
    state.go_on_with(replace(problem, values=values, known=problem.known | filled, holes=problem.to_fill & ~filled))
    state.claims["gaps"] = filled
    state.findings.append(Finding("gaps", "Filled wide gaps from the other bands or dates that show the same ground."))
    if unseen:
        state.warnings.append(_UNSEEN)


def _gaps(problem: ArrayProblem) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The pixels of each, and the bands that they lack."""
    known, bands = problem.known, problem.known.shape[2]
    if bands == 1 or problem.count == known.size:
        return
    if bands > _MOST_BANDS and problem.dates is None:
        counts = np.count_nonzero(known[::4].reshape(-1, bands), axis=0)
        if counts.min() > counts.max() / 2:
            return
    partly = np.any(known, 2) & np.any(problem.to_fill, 2)
    if not ndimage.minimum_filter(partly, _WIDE).any():
        return
    patterns = np.packbits(known[partly], 1)
    kinds, numbers, counts = np.unique(patterns.view(f"V{patterns.shape[1]}"), return_inverse=True, return_counts=True)
    labels = np.full(partly.shape, -1)
    labels[partly] = numbers.ravel()
    for kind in np.argsort(-counts, kind="stable")[: min(_MOST_PATTERNS, np.count_nonzero(counts >= _SMALLEST))]:
        gap, lacking = labels == kind, np.unpackbits(np.frombuffer(kinds[kind], np.uint8), count=bands) == 0
        if (gap & ndimage.maximum_filter(ndimage.minimum_filter(~known[..., lacking].any(2), _WIDE), _WIDE)).any():
            yield gap, lacking


def _fill(
    problem: ArrayProblem, gap: np.ndarray, lacking: np.ndarray, out: np.ndarray, filled: np.ndarray
) -> Iterator[bool]:
    """From all the guides; and where they show a cloud, from those that do not. What none shows is filled smoothly.

    It yields now and then, and True if there were such pixels.
    """
    around = bounds(gap[..., None])
    assert around is not None
    box = widen(around, _AROUND, gap.shape)
    if np.all(problem.known[box][..., lacking], 2).mean() < _SHOWN:
        box = WHOLE
    values, known, gap = problem.values[box], problem.known[box], gap[box].copy()
    for guides in _guides(problem, lacking):
        yield False
        shown = np.all(known[..., guides], 2)
        found = predict(values[..., lacking], values[..., guides], shown, shown & np.all(known[..., lacking], 2), gap)
        if found is None:
            continue
        strange = np.zeros(gap.shape, bool)
        strange[gap] = found.strange
        clouds = ndimage.minimum_filter(strange | ~gap, _CLOUD) & strange
        clouds = ndimage.binary_propagation(clouds, mask=strange)
        clouds = ndimage.maximum_filter(ndimage.binary_opening(clouds, np.ones((3, 3))), _HAZE) & gap
        rows, columns = np.nonzero(gap & ~clouds)
        at = rows[:, None], columns[:, None], np.flatnonzero(lacking)
        out[box][at], filled[box][at] = found.values[~clouds[gap]], True
        if not (gap := clouds).any():
            return
    if not filled[box][..., lacking].any():  # The guides say nothing of these bands, so the method gets the gap.
        return
    guess, missing = out[box][..., lacking].astype(np.float32), ~(known | filled[box])[..., lacking]
    smooth_fill(guess, missing, cores(gap), problem.pool)
    rows, columns = np.nonzero(gap)
    at = rows[:, None], columns[:, None], np.flatnonzero(lacking)
    out[box][at], filled[box][at] = guess[gap], True
    yield True


def _guides(problem: ArrayProblem, lacking: np.ndarray) -> Iterator[np.ndarray]:
    """Sets of bands, the best first: the nearest dates together, then all but one of them, then each alone."""
    dates, bands = problem.dates, np.flatnonzero(lacking)
    if dates is None:  # A run of bands that is missing together is likely a date.
        is_date = len(bands) > 1 and np.ptp(bands) + 1 == len(bands) and len(lacking) % len(bands) == 0
        dates = np.arange(len(lacking)) // len(bands) if is_date else np.zeros(len(lacking), int)
    most = max(_MOST_DATES, _MOST_BANDS // 4 // np.bincount(dates).max())
    nearest = sorted(set(dates[~lacking].tolist()), key=lambda date: np.abs(dates[lacking] - date).min())[:most]
    fewer = [[each for each in nearest if each != date] for date in nearest] if 1 < len(nearest) <= _MOST_DATES else []
    for choice in dict.fromkeys(map(tuple, [nearest, *fewer, *([date] for date in nearest[:_MOST_DATES])])):
        guides = np.isin(dates, choice) & ~lacking
        distances = np.abs(np.arange(len(lacking))[:, None] - bands).min(1)
        yield guides & (distances <= np.sort(distances[guides])[:_MOST_BANDS][-1])
