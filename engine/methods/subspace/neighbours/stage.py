"""Improve a cube's fill with its neighbouring pixels, as far as values that are held out bear that out."""

from collections.abc import Generator, Iterator

import numpy as np
from scipy import ndimage

from rankfill.engine.arrays.statistics import MEDIAN_SIZE, quantiles, sample_rows
from rankfill.engine.methods.findings import Finding
from rankfill.engine.methods.progress import Advance
from rankfill.engine.methods.subspace.bands import F
from rankfill.engine.methods.subspace.neighbours.blurred import blurred_fill
from rankfill.engine.methods.subspace.neighbours.joint import JointFit
from rankfill.engine.methods.subspace.neighbours.kriging import carry_residuals
from rankfill.engine.methods.subspace.neighbours.trial import TriedFill, trust
from rankfill.engine.methods.subspace.state import CubeFill, CubeState

# The share of a spectrum that is missing, from which the joint fit repays its time. Denoising uses neighbours anyway.
_WORTH_IT, _WORTH_IT_BEFORE_DENOISING = 0.2, 0.5
_MOST_COMPONENTS, _BEYOND_KNOWN = 24, 12  # And no more than this many beyond the values that a pixel has.
_TO_A_LOADING = 4  # Known values in a band, at least.
_HELD_SHARE, _MOST_HELD = 0.05, 3000
_FEWEST_ROUNDS, _MOST_ROUNDS, _LAST_ROUNDS = 9, 30, 2  # The last ones have the held values back.
_PATIENCE, _GAIN = 3, 0.015  # It stops when so many rounds have not taken this share off the held values' error.
_UNLIKELY = 9.0  # The negative logarithm of the chance of a run of empty pixels that is called a gap.
_SPIKE = 6.0  # Deviations from what the neighbours predict, where they and the pixel's other bands are well predicted.
_CLEARED = 5.0  # Deviations of the held values' errors.
_ROUGHEST = 3.0  # Deviations. A larger surprise counts as this for those around, or two spikes would hide each other.
_AROUND = 5  # Pixels.
_TOO_FEW = "Too few values are known to learn the spectra from, so the fill is mostly smooth, and no noise was removed."


def joint_time(state: CubeState) -> float:
    """In sweeps. It is zero if there will be no joint fit."""
    problem = state.problem
    if problem.count == problem.known.size or problem.known.shape[2] == 1 or problem.count < 2 / _HELD_SHARE:
        return 0
    pixels = np.count_nonzero(problem.known.any(2))
    missing = np.count_nonzero(problem.to_fill.reshape(-1, problem.known.shape[2])[problem.known.any(2).ravel()])
    least = _WORTH_IT_BEFORE_DENOISING if problem.fix == "all" else _WORTH_IT
    return 10 * bool(missing > least * pixels * problem.known.shape[2])


def use_neighbours(state: CubeState) -> Iterator[Advance]:
    cube, fit = state.cube, state.cube.fit
    if joint_time(state):
        yield from _fit_jointly(state)
    elif state.problem.fix != "all" and cube.has_many_bands:
        holes = state.problem.to_fill & fit.seen.reshape(*cube.shape[:2], 1)
        if holes.any():
            x, residuals, used = (each.reshape(cube.shape) for each in (fit.x, fit.residuals, ~fit.unobserved))
            carry_residuals(x, residuals, used, holes)


def _fit_jointly(state: CubeState) -> Iterator[Advance]:
    cube, fit, shape = state.cube, state.cube.fit, state.cube.shape
    known, sampled = state.problem.known.reshape(fit.y.shape), ~_gaps(state.problem.known)
    shown = known & ~cube.spikes & ~fit.stuck
    places = np.flatnonzero(shown)
    held = np.random.default_rng(0).choice(places, min(_MOST_HELD, int(_HELD_SHARE * len(places))), replace=False)
    shown.reshape(-1)[held] = False
    start = blurred_fill(fit.y.reshape(shape), shown.reshape(shape)).reshape(fit.y.shape)
    rank = min(len(places) // np.count_nonzero(sampled) + _BEYOND_KNOWN, len(places) // (_TO_A_LOADING * shape[2]))
    joint = JointFit(fit.y, start, sampled, int(np.clip(rank, 1, min(_MOST_COMPONENTS, shape[2]))), fit.pool)
    errors, used = yield from _run(joint, cube, shown, held)

    # The rival is each pixel's own bands. Where the sweeps had too little to go on, it is the blurred fill.
    swept = fit.seen & (not cube.has_few_pairs)
    own = swept[held // shape[2]]
    shares = np.where(
        swept[:, None],
        F(trust(errors[own], fit.errors_without(held[own]))),
        F(trust(errors[~own], (fit.y - start).reshape(-1)[held[~own]])),
    )
    x, spectra = np.where(swept[:, None], fit.x - fit.residuals * ~fit.unobserved, start), joint.spectra()
    x += shares * (spectra - x)
    carry_residuals(*(each.reshape(shape) for each in (x, fit.y - x, used, ~used)))
    fit.x, fit.known, fit.unobserved, fit.seen = np.where(used, fit.y, x), known, ~used, sampled.ravel()
    if cube.options.spike_sensitivity:
        cube.spikes = known & ~used & (cube.spikes | ~fit.stuck | cube.is_scattered)
    if cube.has_few_pairs or shares.mean() > 0.5:
        fit.model, fit.noise, fit.gains = joint.gaussian(), joint.noise.astype(float), np.ones_like(fit.gains)
        if state.problem.fix == "all" and cube.has_many_bands:
            cube.components = joint.measured(state.options.rank)
    if not cube.has_many_bands:
        cube.joint = TriedFill(x, held, errors)
    if cube.has_few_pairs and cube.has_many_bands and shares.mean() < 0.5:
        state.warnings.append(_TOO_FEW)
        state.is_finished = True
    state.findings.append(Finding("holes", "Much was missing, so space and bands were fitted together."))
    yield Advance(1.0)


def _run(
    joint: JointFit, cube: CubeFill, shown: np.ndarray, held: np.ndarray
) -> Generator[Advance, None, tuple[np.ndarray, np.ndarray]]:
    """Until the held values gain no more. It gives their errors, and the values that were not taken for spikes."""

    def advance(offered: np.ndarray) -> np.ndarray:
        surprises = joint.surprises()
        used = offered & ~_spikes(surprises, offered, cube.shape, cube.options.sensitivity)
        joint.advance(surprises, used)
        return used

    y, at, history = cube.fit.y, np.divmod(held, shown.shape[1]), list[float]()
    for number in range(_MOST_ROUNDS):
        advance(shown)
        errors = y[at] - joint.at(*at)
        history.append(float(np.abs(errors).mean()))
        yield Advance(number / (_MOST_ROUNDS + _LAST_ROUNDS))
        if number >= _FEWEST_ROUNDS and history[-1 - _PATIENCE] - history[-1] <= _GAIN * np.median(np.abs(errors)):
            break
    # A pixel with few values was a poor judge of them, so its spikes get a second hearing.
    usual = joint.noise * np.median(np.abs(errors) / joint.noise[at[1]]) / MEDIAN_SIZE
    cleared = cube.spikes & ~cube.fit.stuck & (np.abs(y - joint.spectra()) < _CLEARED * usual)
    offered = shown | cleared
    offered[at] = True
    for _ in range(_LAST_ROUNDS):
        used = advance(offered)
        yield Advance(_MOST_ROUNDS / (_MOST_ROUNDS + _LAST_ROUNDS))
    return errors, used


def _gaps(known: np.ndarray) -> np.ndarray:
    """The runs of empty pixels that are too long for chance, such as dead columns. Patch groups fill those better."""
    counts = np.count_nonzero(known, axis=2)
    rate = max(counts[counts > 0].mean() - 1, 0.01)  # A pixel is empty with a chance of no more than exp(-rate).
    run = int(_UNLIKELY / rate) // 2 * 2 + 1
    runs = [ndimage.minimum_filter1d(counts == 0, run, axis, mode="constant") for axis in (0, 1)]
    return ndimage.maximum_filter1d(runs[0], run, 0) | ndimage.maximum_filter1d(runs[1], run, 1)


def _spikes(surprises: np.ndarray, known: np.ndarray, shape: tuple[int, ...], sensitivity: float) -> np.ndarray:
    """The values that surprise far more than the rest of their pixel, and than the pixels around."""
    spikes, rows = np.zeros(known.shape, bool), sample_rows(len(known), 1500)
    if not sensitivity:
        return spikes
    sizes = np.abs(surprises)
    usual = quantiles(sizes[rows], known[rows], [0.5])[0]
    sizes *= (MEDIAN_SIZE / np.maximum(usual, max(np.median(usual), 1e-3))).astype(F)
    sizes *= known
    pixels, bands = np.nonzero(sizes > _SPIKE / sensitivity)
    scores, logs = sizes[pixels, bands], np.log(np.clip(sizes, 1, _ROUGHEST, out=sizes), out=sizes)
    own, totals = logs[pixels, bands], np.stack([logs.sum(1), np.count_nonzero(known, axis=1)]).reshape(2, *shape[:2])
    around = ndimage.uniform_filter(totals, _AROUND, mode="constant", axes=(1, 2)) * _AROUND**2
    levels = [
        (sums.ravel()[pixels] - own) / np.maximum(counts.ravel()[pixels] - 1, 1) for sums, counts in (totals, around)
    ]
    spikes[pixels, bands] = scores > _SPIKE / sensitivity * np.exp(2 * np.maximum(*levels))
    return spikes
