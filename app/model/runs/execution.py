"""Carry out a request: repair, report and score on the way, and score the result."""

import math
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from rankfill.engine.arrays import memory
from rankfill.engine.arrays.raster import channels
from rankfill.engine.detection import halos
from rankfill.engine.errors import describe_seconds
from rankfill.engine.kernels.compiler import Compiling
from rankfill.engine.repair import carry_out
from rankfill.engine.result import Result, Step
from rankfill.model.passes.passes import Pass
from rankfill.model.runs.estimating import Estimating, from_own_errors
from rankfill.model.runs.request import Request
from rankfill.model.runs.run import CurvePoint, Estimate, Kept, Run, Timing
from rankfill.model.runs.sampled_scores import SampledScores
from rankfill.model.runs.scores import Scores

_PREVIEW_SHARE = 0.05  # Of the solver's time, for building live pictures. Drawing them takes as much again.
_FIRST_PREVIEW_SECONDS = 1e-8  # A guess, for each value, until the first picture has been timed.
_DRAWING_SECONDS = 1e-8  # For each pixel of a run in tiles, whose picture is free but whose drawing is not.
_WAIT = 0.1  # Seconds between reports, while only the estimate is still running.
_LONG = 3.0  # Seconds, after which a run says how long it has left.


@dataclass(frozen=True, eq=False)
class Update:
    """How a run stands."""

    phase: str
    iteration: int
    progress: float
    rank: int | None
    curve: list[CurvePoint]  # Still growing: other threads should copy it.
    preview: np.ndarray | None  # The latest `repaired` that there was time to build.
    data_range: float | None  # Of the scores, if there are any.
    seconds: float  # Since the start.
    estimated: list[CurvePoint] | None = None  # The estimate's curve, if one is being made.

    def describe(self) -> str:
        if self.phase == "estimate":
            return "estimating the quality"
        if self.seconds > _LONG and 0.01 < self.progress < 1:
            return f"{self.progress:.0%}, about {describe_seconds(self.seconds * (1 / self.progress - 1))} left"
        if self.phase == "rank":
            return f"cross-validating at rank {self.rank}"
        return f"iteration {self.iteration}" + ("" if self.rank is None else f" at rank {self.rank}")


class _Watcher:
    """The `on_step` of a run. It scores every iteration, and builds a picture when the solver has earned the time."""

    def __init__(
        self, request: Request, report: Callable[[Update], bool], previews: bool, scores: bool, together: bool
    ) -> None:
        self._together = together
        data, scorer = request.input.raster.data, request.scorer
        self._report, self._previews, self._range = report, previews, scorer.data_range if scorer else None
        self.sampled = SampledScores(request, scorer) if scorer and scores else None
        self._drawing = _DRAWING_SECONDS * data.shape[0] * data.shape[1] if request.plan.tiled else 0.0
        self._next_preview = self._drawing or _FIRST_PREVIEW_SECONDS * data.size  # What it is likely to cost.
        self._preview: np.ndarray | None = None
        self._start, self._compiled = time.perf_counter(), Compiling.seconds
        self.spent = self._searching = self._previewing = 0.0
        self.curve: list[CurvePoint] = []
        self._to_estimate = request.plan if request.estimates and scorer is None else None
        self.estimating: Estimating | None = None

    @property
    def solver_seconds(self) -> float:
        return max(time.perf_counter() - self._start - self.spent - (Compiling.seconds - self._compiled), 1e-6)

    def __call__(self, step: Step) -> bool:
        before, solver_seconds = time.perf_counter(), self.solver_seconds
        if step.phase == "rank":
            self._searching = solver_seconds
        else:
            scores = self.sampled.score(step.sample()) if self.sampled and step.sample else ()
            self.curve.append(CurvePoint(step.iteration, step.cost, solver_seconds - self._searching, *scores))
            share = _PREVIEW_SHARE * (3 if self._preview is None else 1)  # The first picture is worth more.
            if self._previews and self._previewing + self._next_preview <= share * solver_seconds:
                self._build_preview(step)
            if self._together:  # Then its curves are drawn while the run goes on.
                self._begin_estimate({"rank": step.rank})
        go_on = self._tell(step.phase, step.iteration, step.progress, step.rank)
        self.spent += time.perf_counter() - before
        return go_on

    def estimate(self, result: Result, chosen: dict) -> Estimate | None:
        if self._to_estimate and self._to_estimate.method.on_dates:
            return None if result.stopped else from_own_errors(self._to_estimate, result)
        if not result.stopped:
            self._begin_estimate({"rank": result.rank, **chosen})
        if (estimating := self.estimating) is None:
            return None
        while estimating.is_alive():
            estimating.wanted = not result.stopped and self._tell("estimate", len(self.curve), 1.0, result.rank)
            estimating.join(_WAIT)
        return estimating.outcome

    def _begin_estimate(self, settled: dict) -> None:
        if self._to_estimate and not self.estimating and not self._to_estimate.method.on_dates:
            self.estimating = Estimating(self._to_estimate, settled)
            self.estimating.start()

    def _tell(self, phase: str, iteration: int, progress: float, rank: int | None) -> bool:
        seconds, estimated = time.perf_counter() - self._start, self.estimating.curve if self.estimating else None
        return self._report(
            Update(phase, iteration, progress, rank, self.curve, self._preview, self._range, seconds, estimated)
        )

    def _build_preview(self, step: Step) -> None:
        start = time.perf_counter()
        self._preview = step.repaired()
        self._next_preview = time.perf_counter() - start + self._drawing
        self._previewing += self._next_preview


def execute(
    request: Request,
    report: Callable[[Update], bool] = lambda update: True,
    live: bool = False,
    curve: bool = False,
    out: np.ndarray | None = None,
    timed: bool = False,
) -> Run:
    """Run the engine. `report` hears of every iteration, and returns False to stop.

    `curve` scores each iteration. `live` does that too, adds pictures, keeps what protection has undone, and makes any
    estimate at the same time, unless the run is to be fairly `timed`.
    """
    planned, data = request.plan, request.input.raster.data
    if out is None and planned.tiled:
        out = memory.scratch(data.shape, data.dtype)
    together = live and not timed and not planned.method.plugin  # A user's function may not bear two threads.
    watcher = _Watcher(request, report, live, live or curve, together)
    halo_warnings = cache(partial(_halo_warnings, request))
    try:
        with ThreadPoolExecutor(1, "rankfill halos") as beside:  # A run starts on one core, so this costs it little.
            if not timed:
                beside.submit(halo_warnings)
            result = carry_out(planned, watcher, out, watcher.sampled.index if watcher.sampled else None)
        timing = Timing(watcher.solver_seconds, result.details.get("rank_seconds", 0.0), watcher.spent)
        chosen = {name: result.details[name] for name in planned.method.searches if name in result.details}
        estimate = watcher.estimate(result, chosen)
    finally:
        if watcher.estimating:
            watcher.estimating.wanted = False
            watcher.estimating.join()

    kept = Kept(request, result)
    assessment = kept.assess(request.protect, request.protect_revision, in_place=not live)
    points = [CurvePoint(record.iteration, record.cost, record.seconds) for record in result.history]
    for index, seen in enumerate(watcher.curve):
        points[index] = points[index]._replace(psnr=seen.psnr, ssim=seen.ssim)
    settings = replace(
        planned.settings,
        rank=result.rank,
        seed=planned.settings.seed - request.steering.tries,
        options={**request.settings.options, **chosen},
    )
    return Run(
        Pass(settings, request.input.damage, request.rules, facts=request.input.facts, steering=request.steering),
        request.input.passes,
        request.mask_revision,
        timing,
        result.stopped,
        (*result.warnings, *halo_warnings()),
        _ending_on(points, assessment.scores) if assessment.scores else points,
        assessment,
        kept,
        estimate,
    )


def _halo_warnings(request: Request) -> list[str]:
    """A fill continues its border. The estimate cannot see that either, since it hides values elsewhere."""
    raster = request.input.raster
    if request.mask is None or request.mask.ndim > 2 or channels(raster.data) not in (1, 3):
        return []
    if (halo := halos.left_out(raster.data, request.mask, raster.nodata)) is None:
        return []
    return [
        f"Near x {halo.column}, y {halo.row}, the mask's border is unlike its surroundings: a halo is left out, and "
        f"the fill carries that inwards. Grow the mask by about {halo.width} pixels, or mask it again with Halo ticked."
    ]


def _ending_on(points: list[CurvePoint], exact: Scores) -> list[CurvePoint]:
    """The curve, corrected for the luck of its sample, which shows at the last point, where both are known.

    What a sample misses is mostly a few large errors, which add the same amount to the squared error all along.
    """
    last, corrected = points[-1], []
    seen, true = 10 ** (-last.psnr / 10), 10 ** (-exact.psnr / 10)
    ssim_shift = exact.ssim - last.ssim if math.isfinite(exact.ssim - last.ssim) else 0.0
    for point in points[:-1]:
        error = 10 ** (-point.psnr / 10)
        error += (true - seen) * (error / seen if error < seen and true < seen else 1)
        psnr = -10 * math.log10(error) if error > 0 else point.psnr
        corrected.append(point._replace(psnr=psnr, ssim=min(point.ssim + ssim_shift, 1.0)))
    return [*corrected, last._replace(psnr=exact.psnr, ssim=exact.ssim)]
