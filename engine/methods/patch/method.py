"""The stages of `patch`, in order, and its options."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from rankfill.engine.arrays.boxes import Box, bounds, cores, widen
from rankfill.engine.arrays.masks import every_channel_has
from rankfill.engine.detection.marks.judging import UNASKED
from rankfill.engine.methods.base import At, Iterate, Options, Phase, Problem, take
from rankfill.engine.methods.dates.gaps import with_gaps_filled
from rankfill.engine.methods.details import Detail, Levels
from rankfill.engine.methods.groups.canvas import Canvas
from rankfill.engine.methods.groups.cleaning import clean_rounds
from rankfill.engine.methods.groups.smooth import smooth_fill
from rankfill.engine.methods.patch import schedule
from rankfill.engine.methods.patch.high_range import in_logarithms, is_high_range
from rankfill.engine.methods.patch.holes.grain import add_grain
from rankfill.engine.methods.patch.holes.narrow import fill_narrow, is_too_sparse
from rankfill.engine.methods.patch.holes.wide import WideHole, Wishes, fill_wide, find_wide
from rankfill.engine.methods.patch.noise import removal
from rankfill.engine.methods.patch.noise.measuring import measure_noise
from rankfill.engine.methods.patch.noise.model import NoiseModel
from rankfill.engine.methods.patch.noise.white import estimate_noise
from rankfill.engine.methods.patch.survey import Survey, survey
from rankfill.engine.methods.patch.suspects import suspect_impulses, suspect_marks
from rankfill.engine.methods.progress import Advance, staged
from rankfill.engine.methods.stripes.stage import STRIPE_DETAILS, destriped, stripes_option
from rankfill.engine.options import option

PATCH_DETAILS: dict[str, Detail] = {"noise": Levels(), "impulse_share": Levels(), **STRIPE_DETAILS}
_SURROUNDINGS = 12  # When only holes are fixed, impulses this near them are kept out of the fill,
_COMMON = 0.002  # if their share is at least this.
_CROWDED = 0.02  # From this share, the impulses that the first look misses would pass for dust.
_DROWNED = 0.05  # In spans. In more noise than this, the detector takes thin detail for cracks.
_ALL_OVER = 0.04  # The share of the values in doubt from which nearly every patch holds one.
_DUST_SIZE_SIDE = 1000  # Pixels. In a larger picture, `dust_size` grows with its shorter side.
_CONTEXT = 100  # Pixels around the holes, besides their own size, that the fill may draw on.
_RANGE_FROM = 64  # Pixels around the holes whose values bound the fill.
_SQUARES_FOR_HOLES, _SQUARES = 4, 32  # Surveyed. Filling needs only a rough contrast.
_LOOKING_SHARE = {"holes": 0.0, "defects": 0.5, "all": 0.3}  # Of the repair's time, for the progress bar.
_TEXTURED = (
    "Even the calmest parts of this picture look like texture, so little was taken for noise. "
    "If it is noise, give its level in the option noise."
)


@dataclass(frozen=True)
class PatchOptions(Options):
    sensitivity: float = option(
        1.0, "Sensitivity", "Higher finds fainter impulses and marks, and more false ones. 0 finds none.", 0, 4
    )
    dust_size: int = option(
        6,
        "Dust size",
        "The widest speck or scratch to find, in pixels of a picture up to 1,000 high. 0 finds no marks.",
        0,
        64,
    )
    bright_dust: bool = option(False, "Bright dust", "Expect bright dust, as on a negative. Stars look the same.")
    noise: float | None = option(
        None, "Noise, %", "The noise to remove: its deviation, in percent of the picture's contrast.", 0, 100, "auto"
    )
    grain: bool = option(False, "Add grain", "Give fills the grain of their surroundings. It lowers PSNR.")
    brightness_strength: float = option(1.0, "Brightness", "How hard to smooth noise in brightness. 0 leaves it.", 0, 3)
    colour_strength: float = option(1.0, "Colour", "How hard to smooth noise in colour. 0 leaves it.", 0, 3)
    stripes: str | float | None = stripes_option()


def patch(problem: Problem, options: PatchOptions) -> Iterator[Iterate]:
    """Repair a picture by low rank on groups of similar patches."""
    stripes = "off" if options.stripes is None and not options.sensitivity else options.stripes

    def rest(problem: Problem, striped: bool) -> Iterator[Iterate]:
        """What is striped throughout comes from a sensor, and has no dust or cracks."""
        return with_gaps_filled(
            problem, partial(iterates, options=replace(options, dust_size=0) if striped else options)
        )

    return destriped(problem, stripes, rest)


def iterates(problem: Problem, options: PatchOptions) -> Iterator[Iterate]:
    """Of the patch groups alone."""
    if is_high_range(problem):
        yield from in_logarithms(problem, partial(iterates, options=options))
        return
    region = _region(problem)
    if region is None:
        yield Iterate(partial(take, problem.values), 0.0, 1.0)
        return
    job, change = _PhotoRepair(problem, region, options), 0.0
    yield job.iterate(change, 0.0, "start")
    for advance in job.stages():
        change = change if advance.change is None else advance.change
        yield job.iterate(change, advance.progress, "fit")


def survey_mosaic(problem: Problem, options: PatchOptions) -> Iterator[Survey | None]:
    """One span, noise and share of impulses for all tiles, or the sky would be judged by its own faint contrast."""
    job = _PhotoRepair(
        problem, (slice(0, len(problem.values)), slice(0, problem.values.shape[1])), replace(options, dust_size=0)
    )
    # Impulses inflate the first estimate of the noise, and holes have none.
    if problem.fix == "all" or ((impulses := job.survey.impulses) and impulses.share >= _COMMON):
        yield from (None for _ in job.mend())
    yield job.survey


def _region(problem: Problem) -> Box | None:
    """The part of the picture that matters: all of it, or the holes with enough around them."""
    shape = problem.values.shape
    box = (
        bounds(problem.to_fill)
        if problem.fix == "holes" and problem.source is None
        else (slice(0, shape[0]), slice(0, shape[1]))
    )
    if box is None:
        return None
    margin = _CONTEXT + min(part.stop - part.start for part in box)
    while not every_channel_has(problem.known[widen(box, margin, shape)]):
        margin *= 2
    return widen(box, margin, shape)


class _PhotoRepair:
    """One repair. It starts with a smooth fill of the holes, to show at once."""

    def __init__(self, problem: Problem, region: Box, options: PatchOptions) -> None:
        self._problem, self._region, self._options = problem, region, options
        values, known, holes = (each[region] for each in (problem.values, problem.known, problem.to_fill))
        only_holes = problem.fix == "holes"
        self._boxes = cores(holes if only_holes else holes | known)
        self._survey: Survey = problem.prior or survey(
            values,
            known,
            self._boxes,
            _SQUARES_FOR_HOLES if only_holes else _SQUARES,
            options.sensitivity,
            problem.pool,
        )
        impulses = self._survey.impulses
        self._impulses = None if impulses is None or (only_holes and impulses.share < _COMMON) else impulses

        x = self._survey.units.convert(values)
        noise = self._survey.noise if options.noise is None else options.noise / 100
        observed = x if only_holes and not self._impulses else x.copy()
        self._canvas = Canvas(observed, x, known, ~known, np.zeros(x.shape, bool), holes.copy(), noise, problem.pool)
        smooth_fill(x, self._canvas.unobserved, cores(self._canvas.unobserved), problem.pool)
        self._limits, self._guided = self._range(), False

    @property
    def survey(self) -> Survey:
        return replace(self._survey, noise=self._canvas.noise)

    def stages(self) -> Iterator[Advance]:
        if self._problem.fix == "all":
            unobserved = np.count_nonzero(self._canvas.unobserved[::4]) / self._canvas.unobserved[::4].size
            share = 0.2 + min(3, 20 * (unobserved + (self._impulses.share if self._impulses else 0)))
            yield from staged((share, self.mend()), (1, self._denoise()))
        else:
            yield from self.mend()
        if self._options.grain and self._problem.fix != "all":
            canvas, holes = self._canvas, self._problem.to_fill[self._region]
            add_grain(canvas, holes | canvas.outlier if self._problem.fix == "defects" else holes, self._problem.seed)
        yield Advance(1.0)

    def mend(self) -> Iterator[Advance]:
        """All but removing the noise, which is measured last."""
        yield from staged((_LOOKING_SHARE[self._problem.fix], self._look()), (1, self._repair()))
        if self._problem.fix == "all" and self._problem.prior is None:
            self._survey = replace(self._survey, noise_model=self._measure_noise())

    def iterate(self, change: float, progress: float, phase: Phase) -> Iterate:
        cost, model = change * self._survey.units.span, self._survey.noise_model
        warnings = (_TEXTURED,) if model and model.is_doubtful else ()
        return Iterate(self._estimate, cost, progress, phase, self._outliers, self._details, warnings=warnings)

    def _look(self) -> Iterator[Advance]:
        canvas, options, boxes = self._canvas, self._options, self._boxes
        if self._impulses is None:
            return
        if self._problem.fix == "holes":
            near = np.zeros(canvas.x.shape[:2], bool)
            for box in boxes:
                near[widen(box, _SURROUNDINGS, near.shape)] = True
            boxes = cores(near)
        stages = [(1.0, suspect_impulses(canvas, self._impulses, boxes))]
        is_scan = canvas.x.shape[2] <= 3 and self._impulses.share < _CROWDED and canvas.noise < _DROWNED
        if self._problem.fix != "holes" and options.dust_size and is_scan:
            side = self._problem.side or min(canvas.x.shape[:2])
            widest = options.dust_size * max(1, side / _DUST_SIZE_SIDE)
            presumption = replace(UNASKED, bright_dust=options.bright_dust, widest=widest)
            stages.append((1.0, suspect_marks(canvas, self._shown, presumption, options.sensitivity, side)))
        yield from staged(*stages)
        self._limits = self._range()

    def _shown(self, box: Box) -> np.ndarray:
        return self._survey.tone.show(self._survey.units.restore(self._canvas.x[box], np.dtype(np.float32)))

    def _repair(self) -> Iterator[Advance]:
        canvas = self._canvas
        if is_too_sparse(canvas.known, canvas.active):  # The smooth fill stands.
            return
        wide = find_wide(canvas.unobserved, canvas.active)
        area = sum(hole.area for hole in wide)
        other = np.count_nonzero(canvas.active)
        source = self._problem.source  # With one, the region is the whole.
        widely = fill_wide(
            canvas.x,
            canvas.unobserved,
            wide,
            Wishes(self._problem.seed, source if source is not None and source.any() else None),
            canvas.pool,
        )
        yield from staged((4 * area, widely), (max(1, other / canvas.x.shape[2] - area), self._refine(wide)))

    def _refine(self, settled: list[WideHole]) -> Iterator[Advance]:
        canvas = self._canvas
        for hole in settled:
            canvas.active[hole.window] &= ~hole.pixels[..., None]
            canvas.observed[hole.window][hole.pixels] = canvas.x[hole.window][hole.pixels]
        # Where damage lies all over, every patch is visited anyway, so the same rounds take out white noise too.
        # They do for many bands as well, where a patch has more values than its group has members.
        denoise = self._guided = self._problem.fix == "all" and (
            canvas.x.shape[2] > 3 or canvas.active.mean() > _ALL_OVER
        )
        if denoise:
            canvas.active |= canvas.known
        elif self._problem.fix != "all" and (not self._impulses or not (canvas.active & canvas.known).any()):
            yield from fill_narrow(canvas.x, canvas.unobserved, canvas.active, canvas.pool)
            return
        plans = (schedule.before_denoising if self._problem.fix == "all" else schedule.noisy)(canvas.x.shape[2])
        yield from (step.within(0, 0.3) for step in clean_rounds(canvas, plans[:2], self._impulses, denoise))
        if self._options.noise is None and self._problem.prior is None:
            # Again, now that fewer impulses are left to pass for noise.
            sample = [
                (canvas.observed[box], canvas.known[box] & ~canvas.unobserved[box]) for box in self._survey.windows
            ]
            canvas.noise = estimate_noise(sample)
        yield from (step.within(0.3, 1) for step in clean_rounds(canvas, plans[2:], self._impulses, denoise))

    def _filled(self) -> np.ndarray:
        return np.where(self._canvas.unobserved, self._canvas.x, self._canvas.observed)

    def _measure_noise(self) -> NoiseModel:
        canvas, units = self._canvas, self._survey.units
        if self._options.noise is not None:
            return NoiseModel.white(canvas.noise, canvas.x.shape[2])
        model = measure_noise(self._filled(), ~canvas.unobserved, canvas.noise, -units.black / units.span)
        return model if model.level > self._survey.step else replace(model, level=0.0)

    def _denoise(self) -> Iterator[Advance]:
        canvas, model, options = self._canvas, self._survey.noise_model, self._options
        assert model is not None
        if canvas.x.shape[2] > 3 and model.level:  # The earlier rounds have done it.
            return
        noisy, strengths = self._filled(), (options.brightness_strength, options.colour_strength)
        guided = self._guided and not model.is_blotchy
        removes = model.level and any(strengths[: canvas.x.shape[2]])
        if not (guided and removes):
            canvas.x[:] = noisy
        if removes:
            plans = removal.schedule(model, guided)
            yield from removal.remove_noise(noisy, canvas.x, model.scaled(*strengths), plans, canvas.pool)

    def _range(self) -> tuple[float, float]:
        """Of the values that the fill is made from. No repaired value leaves it."""
        values, unobserved = self._problem.values[self._region], self._canvas.unobserved
        near = (
            [widen(box, _RANGE_FROM, unobserved.shape) for box in self._boxes]
            if self._problem.fix == "holes"
            else self._boxes
        )
        if self._problem.source is not None:
            near = near + cores(self._problem.source)
        ends = [(inlier.min(), inlier.max()) for box in near if len(inlier := values[box][~unobserved[box]])]
        return (float(np.min(ends)), float(np.max(ends))) if ends else (-np.inf, np.inf)

    def _estimate(self, at: At) -> np.ndarray:
        canvas, units, estimate = self._canvas, self._survey.units, take(self._problem.values, at).copy()
        outer, inner = self._locate(at)
        part, x, replaced = estimate[outer], canvas.x[inner], ~canvas.known[inner] | canvas.outlier[inner]
        if self._problem.fix == "all":
            part += (x - canvas.observed[inner]) * units.span
            np.clip(part, *self._limits, out=part)
        part[replaced] = np.clip(units.restore(x[replaced], part.dtype), *self._limits)
        if at is not None:
            estimate[outer] = part
        return estimate

    def _outliers(self, at: At) -> np.ndarray:
        outliers = np.zeros(self._problem.values.shape if at is None else at.shape, bool)
        outer, inner = self._locate(at)
        outliers[outer] = self._canvas.outlier[inner]
        return outliers

    def _locate(self, at: At) -> tuple[Any, Any]:
        """Two indices to the values that lie on the canvas: one among those asked for, and one on the canvas."""
        if at is None:
            return self._region, ...
        rows, columns, channels = np.unravel_index(at, self._problem.values.shape)
        rows, columns = rows - self._region[0].start, columns - self._region[1].start
        height, width, _ = self._canvas.x.shape
        inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
        return inside, (rows[inside], columns[inside], channels[inside])

    def _details(self) -> dict[str, float]:
        model, impulses = self._survey.noise_model, self._survey.impulses
        noise = (model.level if model else self._canvas.noise) * self._survey.units.span * self._problem.scale
        return {"noise": noise, "impulse_share": impulses.share if impulses else 0.0}
