"""What the stages of `patch` share: the canvas that they change, and how it is read back as an estimate."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rankfill.engine.arrays.boxes import Box, cores, widen
from rankfill.engine.methods.base import ArrayProblem, At, take
from rankfill.engine.methods.findings import Finding
from rankfill.engine.methods.groups.canvas import Canvas
from rankfill.engine.methods.groups.smooth import smooth_fill
from rankfill.engine.methods.patch.high_range import Logarithms
from rankfill.engine.methods.patch.holes.wide import WideHole
from rankfill.engine.methods.patch.options import PatchOptions
from rankfill.engine.methods.patch.survey import COMMON_IMPULSES, Survey, survey
from rankfill.engine.methods.stages import Fill, RepairState
from rankfill.engine.methods.stripes.stage import StripeDecision

_RANGE_FROM = 64  # Pixels around the holes whose values bound the fill.
_SQUARES_FOR_HOLES, _SQUARES = 4, 32  # Surveyed. Filling needs only a rough contrast.


@dataclass(frozen=True, eq=False)
class MarkDecision:
    """Which dust, scratches and cracks to take out."""

    mask: np.ndarray | None  # (H, W), of the whole picture.
    finding: Finding


@dataclass(frozen=True, eq=False)
class PhotoPrior:
    """What was measured and decided on the whole picture. What is None is left to the part."""

    survey: Survey
    stripes: StripeDecision | None = None
    marks: MarkDecision | None = None


class PhotoFill(Fill):
    """A canvas over the region that matters. It starts with a smooth fill of the holes, to show at once."""

    def __init__(
        self, problem: ArrayProblem[PhotoPrior], region: Box, options: PatchOptions, logarithms: Logarithms | None
    ) -> None:
        super().__init__(problem)
        self.region, self._logarithms = region, logarithms
        self._values = logarithms.convert(problem.values) if logarithms else problem.values
        values, known, holes = (each[region] for each in (self._values, problem.known, problem.to_fill))
        only_holes = problem.fix == "holes"
        self.boxes = cores(holes if only_holes else holes | known)
        squares = _SQUARES_FOR_HOLES if only_holes else _SQUARES
        prior, pool = problem.prior, problem.pool
        self.survey = prior.survey if prior else survey(values, known, self.boxes, squares, options.sensitivity, pool)
        impulses = self.survey.impulses if options.impulses else None
        self.impulses = None if impulses is None or (only_holes and impulses.share < COMMON_IMPULSES) else impulses

        x = self.survey.units.convert(values)
        noise = self.survey.noise if options.noise is None else options.noise / 100
        observed = x if only_holes and not self.impulses else x.copy()
        self.canvas = Canvas(observed, x, known, ~known, np.zeros(x.shape, bool), holes.copy(), noise, problem.pool)
        smooth_fill(x, self.canvas.unobserved, cores(self.canvas.unobserved), problem.pool)
        self.wide_holes: list[WideHole] = []  # Those that are filled for good.
        self.is_denoised = False  # Whether the canvas's estimate has had white noise taken out.
        self.bound_the_fill()

    def bound_the_fill(self) -> None:
        """To the range of the values that it is made from. No repaired value leaves that."""
        values, unobserved, near = self._values[self.region], self.canvas.unobserved, self.boxes
        if self.problem.fix == "holes":
            near = [widen(box, _RANGE_FROM, unobserved.shape) for box in near]
        if self.problem.source is not None:
            near = near + cores(self.problem.source)
        ends = [(inlier.min(), inlier.max()) for box in near if len(inlier := values[box][~unobserved[box]])]
        self._limits = (float(np.min(ends)), float(np.max(ends))) if ends else (-np.inf, np.inf)

    def estimate(self, at: At) -> np.ndarray:
        canvas, units, estimate = self.canvas, self.survey.units, take(self._values, at).copy()
        outer, inner = self._locate(at)
        part, x, replaced = estimate[outer], canvas.x[inner], ~canvas.known[inner] | canvas.outlier[inner]
        if self.problem.fix == "all":
            part += (x - canvas.observed[inner]) * units.span
            np.clip(part, *self._limits, out=part)
        part[replaced] = np.clip(units.restore(x[replaced], part.dtype), *self._limits)
        if at is not None:
            estimate[outer] = part
        if self._logarithms is None:
            return estimate
        return np.where(take(self.problem.known, at), take(self.problem.values, at), self._logarithms.restore(estimate))

    def outliers(self, at: At) -> np.ndarray:
        outliers = super().outliers(at)
        outer, inner = self._locate(at)
        outliers[outer] = self.canvas.outlier[inner]
        return outliers

    def details(self) -> dict[str, float]:
        if self._logarithms:  # What was measured in logarithms says nothing in the data's units.
            return {}
        reading, impulses = self.survey.noise_reading, self.survey.impulses
        noise = (reading.level if reading else self.canvas.noise) * self.survey.units.span * self.problem.scale
        return {"noise": noise, "impulse_share": impulses.share if impulses else 0.0}

    @property
    def cost(self) -> float:
        return self.change * self.survey.units.span

    def _locate(self, at: At) -> tuple[Any, Any]:
        """Two indices to the values that lie on the canvas: one among those asked for, and one on the canvas."""
        if at is None:
            return self.region, ...
        rows, columns, channels = np.unravel_index(at, self._values.shape)
        rows, columns = rows - self.region[0].start, columns - self.region[1].start
        height, width, _ = self.canvas.x.shape
        inside = (rows >= 0) & (rows < height) & (columns >= 0) & (columns < width)
        return inside, (rows[inside], columns[inside], channels[inside])


@dataclass(eq=False)
class PhotoState(RepairState[PhotoPrior]):
    options: PatchOptions = field(kw_only=True)

    @property
    def photo(self) -> PhotoFill:
        """From the first fill on."""
        assert isinstance(self.fill, PhotoFill)
        return self.fill
