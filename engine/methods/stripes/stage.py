"""The stage for stripes: it decides on the whole picture, and takes them off before anything is fitted."""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from rankfill.engine.arrays import memory
from rankfill.engine.arrays.boxes import WHOLE, Box
from rankfill.engine.arrays.raster import MOST_COLOUR_CHANNELS
from rankfill.engine.arrays.statistics import quantiles
from rankfill.engine.methods.base import ArrayProblem
from rankfill.engine.methods.details import Angle, Detail
from rankfill.engine.methods.findings import Finding
from rankfill.engine.methods.pictures import Picture, Window
from rankfill.engine.methods.progress import Advance
from rankfill.engine.methods.stages import GROSS, RepairState
from rankfill.engine.methods.stripes.correction import Correction, learn_correction
from rankfill.engine.methods.stripes.finding import ANGLES, Verdict, look_along, named_lines
from rankfill.engine.methods.stripes.lines import SHORTEST, Lines
from rankfill.engine.options import option

Setting = str | float | None  # "off", "columns", "rows", an angle, or None to decide from the data.
STRIPE_DETAILS: dict[str, Detail] = {"stripe_angle": Angle()}
_PILED_UP = 0.002  # The share of a band at its least or its greatest value, from which that value is clipping or salt.
_CLIPPING_SAMPLE = 5000  # Pixels.


def stripes_option() -> Any:
    help = (
        "Which way stripes run: along columns or rows, or at an angle in degrees, anticlockwise from the rows. "
        "With auto, they are corrected only where they are plainly a sensor's."
    )
    return option(None, "Stripes", help, -180, 180, "auto", ("off", *ANGLES))


def stripes_setting(stripes: Setting, sensitivity: float, destripe: bool = True) -> Setting:
    """What the options say of stripes, all together. With no sensitivity, only stripes that are named are removed."""
    return "off" if not destripe or (stripes is None and not sensitivity) else stripes


@dataclass(frozen=True, eq=False)
class StripeDecision:
    """What was decided on the whole picture. Its tiles only carry it out."""

    bands: np.ndarray  # The picture's.
    clipped_at: np.ndarray  # For each: the least and the greatest value, where those are clipping or salt, or NaN.
    corrections: tuple[Correction, ...] = ()
    is_throughout: bool = False  # Or else only a few lines stand out.
    doubtful: tuple[Lines, ...] = ()  # They may be the scene, and are left.

    def sound(self, values: np.ndarray, known: np.ndarray, channels: np.ndarray | slice = slice(None)) -> np.ndarray:
        """A saturated value has no stripe left in it, and taking one off would put one in."""
        sound = known & (values < GROSS) & (values > -GROSS)
        for end in self.clipped_at[:, channels]:
            if np.isfinite(end).any():
                sound &= values != end.astype(values.dtype)
        return sound

    def apply(self, values: np.ndarray, known: np.ndarray, box: Box) -> np.ndarray:
        """All the channels of a box, with the stripes taken off."""
        if not self.corrections:
            return values
        known = known & (np.abs(values) < GROSS)
        sound, x = self.sound(values, known), values * known
        for correction in self.corrections:
            correction.apply(x, sound, box)
        return np.where(sound | _clipped_by_stripes(values, x, known, sound), x, values)

    def corrected(self, picture: Picture, only_sound: bool = False) -> Picture:
        """`only_sound` also takes clipped values for unknown."""

        def read(box: Box, channels: np.ndarray) -> Window:
            if not self.corrections:
                values, known, holes = picture.read(box, channels)
                if only_sound:
                    is_gross = not -GROSS < values.min(initial=0) <= values.max(initial=0) < GROSS
                    known = self.sound(values, known, channels)
                    values = values * (np.abs(values) < GROSS) if is_gross else values
                return Window(values, known, holes)
            strips = []
            for strip in memory.strips_of(box, (*picture.size, len(picture.bands))):
                values, known, holes = picture.read(strip, picture.channels)
                x = self.apply(values, known, strip)
                if only_sound:
                    x, known = x * (np.abs(x) < GROSS), self.sound(values, known)
                strips.append([each.take(channels, 2) for each in (x, known, holes)])
            return Window(*map(np.concatenate, zip(*strips, strict=True)))

        return replace(picture, read=read)


def decide_stripes(picture: Picture, stripes: Setting) -> Generator[Advance, None, StripeDecision]:
    step = max(1, round((math.prod(picture.size) / _CLIPPING_SAMPLE) ** 0.5))
    values, known, _ = picture.read(np.s_[::step, ::step], picture.channels)
    decision = StripeDecision(picture.bands, _clipping(values, known & (np.abs(values) < GROSS)))
    is_mostly_clipped = (
        np.count_nonzero(decision.sound(values, known)) < np.count_nonzero(known) / 2
    )  # Paper, or night.
    if stripes == "off" or min(picture.size) < SHORTEST or (stripes is None and is_mostly_clipped):
        return decision
    first_looks = _first_looks(decision.corrected(picture, only_sound=True)) if stripes is None else {}
    for angle in (*ANGLES.values(), None) if stripes is None else (None,):
        if angle is None and decision.corrections:  # A sensor's lines are either straight or tilted.
            break
        seen = decision.corrected(picture, only_sound=True)
        if angle in first_looks and not decision.corrections:
            verdict = first_looks[angle]
        else:
            verdict = look_along(seen, angle) if stripes is None else named_lines(seen, stripes)
        if verdict and not verdict.is_sure:
            decision = replace(decision, doubtful=(*decision.doubtful, verdict.lines))
        elif verdict and (
            found := (yield from learn_correction(seen, verdict.lines, verdict.only_single, stripes is not None))
        ):
            is_throughout = decision.is_throughout or not verdict.only_single
            decision = replace(decision, corrections=(*decision.corrections, found), is_throughout=is_throughout)
    return decision


def _first_looks(picture: Picture) -> dict[float | None, Verdict | None]:
    """A photo seldom has stripes, so every direction is tried at once. For a cube, that would take too much memory."""
    angles = [None, *ANGLES.values()] if len(picture.bands) <= MOST_COLOUR_CHANNELS else []
    return dict(zip(angles, picture.like.pool.map(partial(look_along, picture), angles), strict=True))


def remove_stripes(state: RepairState, stripes: Setting, decision: StripeDecision | None) -> Iterator[Advance]:
    """A part of a picture comes with the `decision` on the whole."""
    problem = state.problem
    if stripes == "off":
        state.findings.append(Finding("stripes", idle="Did not look for stripes, since that is turned off."))
        return
    decision = decision or (yield from decide_stripes(Picture.of(problem), stripes))
    _report(state, stripes, decision)
    if decision.corrections:
        values = _without_stripes(problem, decision)
        state.go_on_with(replace(problem, values=values))
        state.destriped, state.is_striped_throughout = values != problem.values, decision.is_throughout
        state.details["stripe_angle"] = decision.corrections[0].lines.angle


def _without_stripes(problem: ArrayProblem, decision: StripeDecision) -> np.ndarray:
    measured = problem.known if problem.settled is None else problem.known & ~problem.settled
    if (placement := problem.placement) is None:
        return decision.apply(problem.values, measured, WHOLE)
    # A tile may lack bands that the picture has, and have a band that the survey never saw.
    _, in_tile, in_picture = np.intersect1d(placement.bands, decision.bands, return_indices=True)
    values = problem.values.copy()
    own = values[placement.own]
    x, known = (np.zeros((*own.shape[:2], len(decision.bands)), kind) for kind in (own.dtype, bool))
    x[..., in_picture], known[..., in_picture] = own[..., in_tile], measured[placement.own][..., in_tile]
    own[..., in_tile] = decision.apply(x, known, placement.box)[..., in_picture]
    return values


def _report(state: RepairState, stripes: Setting, decision: StripeDecision) -> None:
    say, off = state.findings.append, {"stripes": "off"}
    for each in decision.corrections:
        done = f"Removed stripes {each.lines.describe()}, {{level}} strong."
        say(Finding("stripes", done, level=each.level * state.problem.scale, off=off))
    for lines in decision.doubtful:
        setting = next((word for word, angle in ANGLES.items() if angle == lines.angle), round(lines.angle, 1))
        left = (
            f"The data looks striped: it has lines {lines.describe()}. They could be the scene's own, so they were not "
            f"removed as a whole. If they are stripes, set the option stripes to {setting}."
        )
        say(Finding("stripes", left=left, offer={"stripes": setting}))
        state.warnings.append(left)
    if stripes is not None and not decision.corrections:
        state.warnings.append("No stripes were found that run the way that the option stripes says.")
    if not decision.doubtful:
        say(Finding("stripes", idle="Found no stripes.", off=off))


def _clipping(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    sample, seen = (each.reshape(-1, values.shape[2]) for each in (values, known))
    ends = np.array([sample.min(0, where=seen, initial=np.inf), sample.max(0, where=seen, initial=-np.inf)])
    piled = np.count_nonzero((sample == ends[:, None]) & seen, axis=1) > max(2, _PILED_UP * len(sample))
    return np.where(piled, ends, np.nan)


def _clipped_by_stripes(before: np.ndarray, after: np.ndarray, known: np.ndarray, sound: np.ndarray) -> np.ndarray:
    """The clipped values that the correction brings at least a third of the way to the median around them."""
    rows, columns, bands = at = np.nonzero(known & ~sound)
    down, across = np.indices((3, 3)).reshape(2, -1, 1) - 1
    around = (np.clip(rows + down, 0, len(known) - 1), np.clip(columns + across, 0, known.shape[1] - 1), bands)
    middle = quantiles(np.where(sound[around], after[around], before[around]), known[around], [0.5])[0]
    mended = np.zeros(known.shape, bool)
    mended[at] = np.abs(after[at] - middle) < 2 / 3 * np.abs(before[at] - middle)
    return mended
