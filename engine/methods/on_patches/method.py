"""Run a matrix method on each group of patches, and put the picture together from what they say of each value.

A value lies in many patches. Its estimate is their weighted mean, and they vote on whether it is corrupted. The next
pass groups the patches by that estimate, takes the corrupted values for missing, and can afford a higher rank.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from rankfill.engine.arrays.boxes import cores
from rankfill.engine.arrays.raster import MOST_COLOUR_CHANNELS
from rankfill.engine.methods import costs
from rankfill.engine.methods.base import ArrayProblem, At, Iterate, IterativeOptions, Method, Options, RankOptions, take
from rankfill.engine.methods.groups.smooth import smooth_fill
from rankfill.engine.methods.on_patches.group_fit import GroupFit, GroupFitter, patch_shape
from rankfill.engine.methods.on_patches.grouping import similar_groups
from rankfill.engine.methods.on_patches.verdicts import confirmed, detail_beyond_noise
from rankfill.engine.methods.stages import GROSS
from rankfill.engine.steps import relayed


class PatchPass(NamedTuple):
    stride: int  # Pixels between patches.
    share_of_rank: float


# These were set on drawn damage, over crops of photos that no benchmark uses.
_PASSES = (PatchPass(3, 0.3), PatchPass(3, 0.55), PatchPass(2, 1.0))
_VOTE = 0.35  # The weighted share of a value's patches that must call it corrupted.
_ITERATIONS, _TOLERANCE = 12, 0.1  # For each group, unless they are given. The overlaps average the rest away.
_BATCH = 16  # Groups between two reports.
RANKS = (16, 24, 10, 6)  # Those to try. Of two that do equally well, the earlier wins.


def on_patches(method: Method) -> Method:
    """The same method, as one that takes a picture whole."""
    return replace(
        method,
        run=partial(_run, method),
        cost=costs.tile_by_tile,
        details={},
        on_matrices=False,
        channels=(1, MOST_COLOUR_CHANNELS),
        tiled=True,
        searches={**({"rank": RANKS} if method.has_rank else {}), **method.searches},
    )


def quick(options: Options, given: set[str]) -> Options:
    """With the stop rule that suits a group of patches, as far as the user has not given one."""
    if not isinstance(options, IterativeOptions):
        return options
    if "max_iterations" not in given:
        options = replace(options, max_iterations=_ITERATIONS)
    return options if "tolerance" in given else replace(options, tolerance=_TOLERANCE)


def _run(method: Method, problem: ArrayProblem, options: Options) -> Iterator[Iterate]:
    known, values = problem.known, np.clip(problem.values, -GROSS, GROSS).astype(np.float32)
    guide, corrupted = _first_guide(problem, values, method.detects), np.zeros(values.shape, bool)
    work, done = [1 / each.stride**2 for each in _PASSES], 0.0
    for each, share in zip(_PASSES, np.divide(work, sum(work)).tolist(), strict=True):
        own, trusted = options, known & ~corrupted
        if isinstance(options, RankOptions):
            own = replace(options, rank=math.ceil(each.share_of_rank * options.rank))
        fitter, sums = GroupFitter(method, own, problem.seed, values, guide, trusted), _Overlaps(guide)
        groups = similar_groups(guide, patch_shape(values.shape)[:2], each.stride)
        so_far = _iterate(method, values, guide, trusted, corrupted)
        for first in range(0, len(groups), _BATCH):
            part = first / len(groups)
            waiting = replace(so_far, estimate=partial(sums.estimate, part), progress=done + share * part)
            fitting = fitter.fit_all(groups[first : first + _BATCH], problem.pool)
            for fit in (yield from relayed(fitting, lambda _: waiting)):  # noqa: B023 - used up within this turn
                sums.add(fit)
        guide, done = sums.estimate(1.0, None), done + share
        residual = (values - guide) * known
        if method.detects:
            corrupted = confirmed(values, residual, known, sums.voted() & known)
        guide += detail_beyond_noise(residual, known & ~corrupted)
    yield _iterate(method, values, guide, known & ~corrupted, corrupted)


def _first_guide(problem: ArrayProblem, values: np.ndarray, is_robust: bool) -> np.ndarray:
    """A smooth fill, with its impulses taken out by a median if the method expects any."""
    guide, holes = values.copy(), ~problem.known
    smooth_fill(guide, holes, cores(holes), problem.pool)
    return ndimage.median_filter(guide, (3, 3, 1)) if is_robust else guide


def _iterate(
    method: Method, values: np.ndarray, estimate: np.ndarray, trusted: np.ndarray, corrupted: np.ndarray
) -> Iterate:
    cost = float(np.square(values - estimate).sum(where=trusted, dtype=np.float64)) / 2
    return Iterate(partial(take, estimate), cost, 1.0, "fit", partial(take, corrupted) if method.detects else None)


class _Overlaps:
    """For each value, the weighted sums of what its patches have said so far."""

    def __init__(self, before: np.ndarray) -> None:
        self._before = before
        self._weight, self._total, self._votes = np.zeros((3, *before.shape))

    def add(self, fit: GroupFit) -> None:
        at = fit.at.ravel()
        np.add.at(self._weight.reshape(-1), at, fit.weights.ravel())
        np.add.at(self._total.reshape(-1), at, (fit.weights * fit.estimate).ravel())
        np.add.at(self._votes.reshape(-1), fit.at[fit.corrupted], fit.weights[fit.corrupted])

    def estimate(self, share: float, at: At) -> np.ndarray:
        """This share of the way from the last pass's estimate to the mean of the patches."""
        before, weight, total = (take(each, at) for each in (self._before, self._weight, self._total))
        mean = np.divide(total, weight, out=before.astype(np.float64), where=weight > 0)
        return (before + share * (mean - before)).astype(np.float32)

    def voted(self) -> np.ndarray:
        return self._votes > _VOTE * self._weight
