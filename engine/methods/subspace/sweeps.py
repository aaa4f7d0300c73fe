"""Learn the Gaussian over the bands by expectation and maximisation, and find what it cannot explain on the way."""

from collections.abc import Generator, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rankfill.engine.methods.findings import Finding
from rankfill.engine.methods.pictures import Picture
from rankfill.engine.methods.progress import Advance, staged
from rankfill.engine.methods.subspace.elements import broad_stripes
from rankfill.engine.methods.subspace.elements.destriping import StripedLines
from rankfill.engine.methods.subspace.elements.stripes import SHORTEST, StripeThreshold
from rankfill.engine.methods.subspace.neighbours import peaks
from rankfill.engine.methods.subspace.neighbours.stage import joint_time
from rankfill.engine.methods.subspace.state import CubeFill, CubeState, SubspaceOptions
from rankfill.engine.methods.subspace.targets import spare_targets


class Sweep(NamedTuple):
    """Each predicts every value from its pixel's other bands, and sets aside those that are far off. And then:"""

    finds_stuck_values: bool = False  # And broad stripes. The model is still too rough to name spikes.
    finds_rays: bool = False  # Before the Gaussian learns them.
    finds_stripes: bool = False
    discounts_line_means: bool = False  # Until stripes are off, a pattern of them would be learnt as a material.
    is_optional: bool = False  # With next to no stripes, it is left out where it gains least or costs most.
    learns: bool = True
    is_last: bool = False  # It spares rare targets.


FIRST = Sweep(finds_stuck_values=True, finds_rays=True, discounts_line_means=True)
SECOND = Sweep(finds_stripes=True, discounts_line_means=True)
THIRD = Sweep(finds_stripes=True, is_optional=True)
FOURTH = Sweep()
LAST = Sweep(finds_stripes=True, learns=False, is_last=True)
SWEEPS = (FIRST, SECOND, THIRD, FOURTH, LAST)
SWEEPS_OF_A_SAMPLE = (FIRST, SECOND, FOURTH)

_SPIKES = Finding(
    "corruptions",
    "Replaced spikes: values that the other bands of their pixel contradict.",
    "Found no spikes.",
    off={"spikes": False},
)
_NO_SPIKES = Finding("corruptions", idle="Left any spikes, since replacing them is turned off.")
_SURVEYED_PLACES, _SURVEYED_VALUES = 64, 5_000_000  # Along a line, at least; and in one fit, at most.
_SAMPLED = 5  # A large tile learns from one row in so many.
_GROSS_STUCK = 4.0  # Spreads. Stuck values that far out spoil the first predictions, which are then made again.
_AS_DEFECTS, _AS_NOISE = StripeThreshold(1.5, 0.04, 6.0), StripeThreshold(0.4, 0.0, 3.5)  # What a stripe has to pass.
_MOSTLY_MISSING, _FEW_STRIPES = 0.3, 0.002  # Shares of the values and of the lines.


def begin(state: CubeState) -> Iterator[Advance]:
    state.fill = CubeFill(state.problem, state.options)
    yield Advance(0.0)


def fit_spectra(state: CubeState) -> Iterator[Advance]:
    cube, say = state.cube, state.findings.append
    if state.problem.fix != "holes":
        say(_SPIKES if state.options.spike_sensitivity else _NO_SPIKES)
    say(Finding("holes", "Filled the holes from each pixel's other bands, and empty pixels from their neighbours."))
    if joint_time(state) and cube.is_scattered:
        return
    yield from _from_a_sample(cube) if cube.is_large_tile else run_sweeps(cube, SWEEPS)
    if state.problem.fix != "holes" and any(lines.any() for lines in cube.stripes.lines):
        say(Finding("stripes", "Corrected single columns or rows that are off in some bands.", off={"stripes": "off"}))


def survey_lines(picture: Picture, options: SubspaceOptions) -> Generator[Advance, None, list[StripedLines]]:
    """Which columns and rows of a large cube are striped, each judged at places all along it."""
    count, found = len(picture.bands), []
    for axis, (length, lines) in enumerate((picture.size, picture.size[::-1])):
        step = max(1, length // _SURVEYED_PLACES)
        own = StripedLines(np.zeros((lines, count), bool), np.zeros((lines, count), np.float32))
        parts = -(-(length // step) * lines * count // _SURVEYED_VALUES)
        for part in np.array_split(np.arange(lines), max(1, min(parts, lines // SHORTEST))):
            along, across = slice(step // 2, None, step), slice(int(part[0]), int(part[-1]) + 1)
            values, known, _ = picture.read((across, along) if axis else (along, across), picture.channels)
            if not len(live := np.flatnonzero(known.any((0, 1)))):
                continue
            cube = CubeFill(
                replace(picture.like, values=values.take(live, 2), known=known.take(live, 2), holes=None), options
            )
            progress = Advance((axis + part[0] / lines) / 2)
            yield from (progress for _ in run_sweeps(cube, (FIRST, SECOND._replace(learns=False))))
            if cube.stripes.share:
                _learn(cube, SECOND)
                yield from (progress for _ in run_sweeps(cube, SWEEPS[2:]))
            own.marks[across, live] = cube.stripes.lines[axis]
            own.broad_offsets[across, live] = cube.stripes.broad_offsets[axis] * cube.bands.spreads
        found.append(own)
    return found


def run_sweeps(cube: CubeFill, sweeps: Sequence[Sweep]) -> Iterator[Advance]:
    return staged(*((1, _sweep(cube, sweep)) for sweep in sweeps))


def _from_a_sample(cube: CubeFill) -> Iterator[Advance]:
    """A tile that has learnt from some of its rows needs two sweeps. Stripes need all five."""
    problem, rows = cube.problem, slice(None, None, max(1, min(_SAMPLED, cube.shape[0] // (2 * SHORTEST))))
    values, known = (np.ascontiguousarray(each[rows]) for each in (problem.values, problem.known))
    if not known.any((0, 1)).all() or known.mean() < 1 - _MOSTLY_MISSING or cube.stripes.share > _FEW_STRIPES:
        yield from run_sweeps(cube, SWEEPS)
        return
    options = cube.options
    if cube.stripes.decided:  # Few of its lines are striped, so the sample can do without a search for them.
        options = replace(options, stripes="off")
    sample = CubeFill(replace(problem, values=values, known=known, placement=None), options, cube.bands)
    yield from (step.within(0, 0.3) for step in run_sweeps(sample, SWEEPS_OF_A_SAMPLE))
    if sample.stripes.share > _FEW_STRIPES:
        yield from (step.within(0.3, 1) for step in run_sweeps(cube, SWEEPS))
        return
    cube.fit.start_from(sample.fit)
    yield from (step.within(0.3, 0.7) for step in _sweep(cube, FOURTH._replace(finds_stripes=True, finds_rays=True)))
    yield from (step.within(0.7, 1) for step in _sweep(cube, LAST._replace(finds_stripes=cube.stripes.share > 0)))


def _sweep(cube: CubeFill, sweep: Sweep) -> Iterator[Advance]:
    fit, fix, sensitivity = cube.fit, cube.problem.fix, cube.options.sensitivity
    destripes = cube.options.finds_striped_lines
    if (
        sweep.is_optional
        and cube.stripes.share < _FEW_STRIPES
        and (fix == "holes" or fit.unobserved.mean() > _MOSTLY_MISSING)
    ):
        return
    yield from fit.predict()
    if destripes and sweep.finds_stripes:
        threshold = _AS_NOISE if fix == "all" else _AS_DEFECTS
        cube.stripes.update(StripeThreshold(*(height / sensitivity for height in threshold)))
    fit.judge()
    if sensitivity and sweep.finds_stuck_values:
        fit.note_stuck_values()
        if (np.abs(fit.x[fit.stuck]) > _GROSS_STUCK).any():
            yield from fit.predict()
            fit.judge()
    if sensitivity and sweep.finds_rays:
        fit.condemn(*peaks.rays(fit, cube.shape, sensitivity))
    if destripes and sweep.finds_stuck_values and fix != "holes" and cube.shape[2] >= broad_stripes.FEWEST_BANDS:
        cube.stripes.begin(sensitivity)
    if sensitivity and cube.has_many_bands:
        cube.shared = np.union1d(cube.shared, peaks.shared_peaks(fit, cube.shape))
        fit.take_back(cube.shared)
    is_shown = cube.problem.placement is None and not sweep.finds_stuck_values  # A tile is seen only when it is done.
    if cube.options.spike_sensitivity and (sweep.is_last or is_shown):
        cube.spikes = fit.spikes(sensitivity)
        if sweep.is_last and cube.has_many_bands:
            spare_targets(fit, cube.bands, cube.spikes)
            fit.take_back(cube.shared)
            cube.spikes.reshape(-1)[cube.shared] = False
    if sweep.learns:
        _learn(cube, sweep)
    yield Advance(1.0)


def _learn(cube: CubeFill, sweep: Sweep) -> None:
    if cube.problem.fix == "all" and cube.has_many_bands and not sweep.finds_stuck_values:
        cube.fit.measure_gains()
    discounts = cube.options.finds_striped_lines and sweep.discounts_line_means
    cube.fit.learn(cube.stripes.suspected() if discounts else None)
