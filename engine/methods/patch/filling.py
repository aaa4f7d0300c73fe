"""The stages of `patch` that fill: smoothly at first, then the wide holes, and then all the rest by patch groups."""

from collections.abc import Iterator

import numpy as np

from rankfill.engine.arrays.boxes import Box, bounds, widen
from rankfill.engine.arrays.masks import every_channel_has
from rankfill.engine.methods.base import ArrayProblem
from rankfill.engine.methods.findings import Finding
from rankfill.engine.methods.groups.cleaning import clean_rounds
from rankfill.engine.methods.patch import schedule
from rankfill.engine.methods.patch.high_range import Logarithms, is_high_range
from rankfill.engine.methods.patch.holes.grain import add_grain
from rankfill.engine.methods.patch.holes.narrow import fill_narrow, is_too_sparse
from rankfill.engine.methods.patch.holes.wide import WIDE, FillSteering, fill_wide, find_wide
from rankfill.engine.methods.patch.noise.white import estimate_noise
from rankfill.engine.methods.patch.state import PhotoFill, PhotoState
from rankfill.engine.methods.patch.survey import COMMON_IMPULSES
from rankfill.engine.methods.progress import Advance

_CONTEXT = 100  # Pixels around the holes, besides their own size, that the fill may draw on.
_DAMAGE_EVERYWHERE = 0.04  # The share of the values in doubt from which nearly every patch holds one.
_WIDE_COST = 4  # A pixel of a wide hole takes about as long as so many others.


def fill_smoothly(state: PhotoState) -> Iterator[Advance]:
    problem = state.problem
    if (region := _region(problem)) is None:
        state.is_finished = True
        return
    state.fill = PhotoFill(problem, region, state.options, Logarithms.of(problem) if is_high_range(problem) else None)
    yield Advance(0.0)


def _region(problem: ArrayProblem) -> Box | None:
    """The part of the picture that matters: all of it, or the holes with enough around them."""
    shape = problem.values.shape
    if problem.fix != "holes" or problem.source is not None:
        return slice(0, shape[0]), slice(0, shape[1])
    if (box := bounds(problem.to_fill)) is None:
        return None
    margin = _CONTEXT + min(part.stop - part.start for part in box)
    while not every_channel_has(problem.known[widen(box, margin, shape)]):
        margin *= 2
    return widen(box, margin, shape)


def fill_wide_holes(state: PhotoState) -> Iterator[Advance]:
    photo, canvas, source = state.photo, state.photo.canvas, state.problem.source
    if is_too_sparse(canvas.known, canvas.active):
        return
    photo.wide_holes = find_wide(canvas.unobserved, canvas.active)
    steering = FillSteering(state.problem.seed, source if source is not None and source.any() else None)
    yield from fill_wide(canvas.x, canvas.unobserved, photo.wide_holes, steering, canvas.pool)


def refine_by_groups(state: PhotoState) -> Iterator[Advance]:
    photo, canvas, fix = state.photo, state.photo.canvas, state.problem.fix
    if is_too_sparse(canvas.known, canvas.active):
        state.findings.append(
            Finding("holes", "Too little is known to compare patches, so the holes got a smooth fill.")
        )
        return
    state.findings.append(Finding("holes", "Filled the holes from similar patches of the picture."))
    for hole in photo.wide_holes:
        canvas.active[hole.window] &= ~hole.pixels[..., None]
        canvas.observed[hole.window][hole.pixels] = canvas.x[hole.window][hole.pixels]
    # Where damage lies all over, every patch is visited anyway, so the same rounds take out white noise too.
    # They do for many bands as well, where a patch has more values than its group has members.
    photo.is_denoised = fix == "all" and (canvas.x.shape[2] > 3 or canvas.active.mean() > _DAMAGE_EVERYWHERE)
    if photo.is_denoised:
        canvas.active |= canvas.known
    elif fix != "all" and (not photo.impulses or not (canvas.active & canvas.known).any()):
        yield from fill_narrow(canvas.x, canvas.unobserved, canvas.active, canvas.pool)
        return
    plans = (schedule.before_denoising if fix == "all" else schedule.noisy)(canvas.x.shape[2])
    yield from (step.within(0, 0.3) for step in clean_rounds(canvas, plans[:2], photo.impulses, photo.is_denoised))
    had_impulses = photo.impulses and photo.impulses.share >= COMMON_IMPULSES  # Fewer are now left to pass for noise.
    if had_impulses and state.options.noise is None and state.problem.prior is None:
        sample = [(canvas.observed[box], canvas.known[box] & ~canvas.unobserved[box]) for box in photo.survey.windows]
        canvas.noise = estimate_noise(sample)
    yield from (step.within(0.3, 1) for step in clean_rounds(canvas, plans[2:], photo.impulses, photo.is_denoised))


def give_fills_grain(state: PhotoState) -> Iterator[Advance]:
    if state.options.grain:
        state.findings.append(Finding("holes", "Gave the fills the grain of their surroundings."))
        problem, canvas = state.problem, state.photo.canvas
        holes = problem.to_fill[state.photo.region]
        add_grain(canvas, holes | canvas.outlier if problem.fix == "defects" else holes, problem.seed)
    yield from ()


def wide_time(state: PhotoState) -> float:
    """All the filling takes a time of 1. Wide pixels are counted roughly, on a grid."""
    holes = state.photo.canvas.unobserved[:: WIDE // 2, :: WIDE // 2, 0]
    wide = np.count_nonzero(holes[:-2, :-2] & holes[2:, :-2] & holes[:-2, 2:] & holes[2:, 2:] & holes[1:-1, 1:-1])
    return _WIDE_COST * wide / ((_WIDE_COST - 1) * wide + np.count_nonzero(holes) + 1)


def groups_time(state: PhotoState) -> float:
    return 1 - wide_time(state)
