"""The stage that takes stripes off the data, before anything is fitted to it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from rankfill.engine.arrays.statistics import quantiles
from rankfill.engine.methods.details import Angle, Detail
from rankfill.engine.methods.progress import Advance
from rankfill.engine.methods.stages import RepairState
from rankfill.engine.methods.stripes.correction import correct
from rankfill.engine.methods.stripes.finding import ANGLES, Verdict, look_for_stripes
from rankfill.engine.methods.stripes.lines import Lines
from rankfill.engine.options import option

Setting = str | float | None  # "off", "columns", "rows", an angle, or None to decide from the data.
STRIPE_DETAILS: dict[str, Detail] = {"stripe_angle": Angle()}
_PILED_UP = 0.002  # The share of a band at its least or its greatest value, from which that value is clipping or salt.
_GROSS = 1e3  # At the standard scale. Such a value is no part of the scene.


def stripes_option() -> Any:
    help = (
        "Which way stripes run: along columns or rows, or at an angle in degrees, anticlockwise from the rows. "
        "With auto, they are corrected only where the evidence is overwhelming."
    )
    return option(None, "Stripes", help, -180, 180, "auto", ("off", *ANGLES))


def stripes_setting(stripes: Setting, sensitivity: float, destripe: bool = True) -> Setting:
    """What the options say of stripes, all together. With no sensitivity, only stripes that are named are removed."""
    return "off" if not destripe or (stripes is None and not sensitivity) else stripes


def remove_stripes(state: RepairState, stripes: Setting) -> Iterator[Advance]:
    problem = state.problem
    if stripes == "off":
        return
    known = problem.known & (np.abs(problem.values) < _GROSS)
    sound, found = _unclipped(problem.values, known), list[Verdict]()
    if stripes is None and np.count_nonzero(sound) < problem.count / 2:  # Mostly paper, or night.
        return
    x = problem.values * known
    for verdict in look_for_stripes(x, sound, stripes):
        if verdict and verdict.is_sure:
            found.append(verdict)
            yield from (
                Advance(0.0) for _ in correct(x, sound, verdict.lines, verdict.only_single, stripes is not None)
            )
        elif verdict:
            state.warnings.append(_looks_striped(verdict.lines))
    changed = (x != problem.values) & (sound | _clipped_by_stripes(problem.values, x, known, sound)) if found else None
    if changed is None or not changed.any():
        if stripes is not None:
            state.warnings.append("No stripes were found that run the way that the option stripes says.")
        return
    state.go_on_with(replace(problem, values=np.where(changed, x, problem.values)))
    state.destriped, state.is_striped_throughout = changed, not all(each.only_single for each in found)
    state.details["stripe_angle"] = found[0].lines.angle


def _unclipped(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """A saturated value has no stripe left in it, and taking one off would put one in."""
    flat, step = (-1, values.shape[2]), max(1, round((values[..., 0].size / 5000) ** 0.5))
    sample, seen = (each[::step, ::step].reshape(flat) for each in (values, known))
    sound = known.copy()
    for end in (sample.min(0, where=seen, initial=np.inf), sample.max(0, where=seen, initial=-np.inf)):
        piled = np.count_nonzero((sample == end) & seen, axis=0) > max(2, _PILED_UP * len(sample))
        if piled.any():
            sound &= values != np.where(piled, end, np.nan).astype(values.dtype)
    return sound


def _clipped_by_stripes(before: np.ndarray, after: np.ndarray, known: np.ndarray, sound: np.ndarray) -> np.ndarray:
    """The clipped values that the correction brings at least a third of the way to the median around them."""
    rows, columns, bands = at = np.nonzero(known & ~sound)
    down, across = np.indices((3, 3)).reshape(2, -1, 1) - 1
    around = (np.clip(rows + down, 0, len(known) - 1), np.clip(columns + across, 0, known.shape[1] - 1), bands)
    middle = quantiles(np.where(sound[around], after[around], before[around]), known[around], [0.5])[0]
    mended = np.zeros(known.shape, bool)
    mended[at] = np.abs(after[at] - middle) < 2 / 3 * np.abs(before[at] - middle)
    return mended


def _looks_striped(lines: Lines) -> str:
    setting = next((word for word, angle in ANGLES.items() if angle == lines.angle), f"{lines.angle:.1f}")
    return (
        f"The data looks striped {lines.describe()}, but that could be the scene, so it was not corrected as a whole. "
        f"If these are stripes, set the option stripes to {setting}."
    )
