"""Carry out a request: repair, report on the way, and score the result."""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from rankfill.engine import memory, tiling
from rankfill.engine.damage import Damage
from rankfill.engine.errors import describe_seconds, plural
from rankfill.engine.masks import check_mask
from rankfill.engine.methods.registry import METHODS
from rankfill.engine.metrics import Reference
from rankfill.engine.repair import repair
from rankfill.engine.result import Result, Step
from rankfill.model import findings, scores
from rankfill.model.request import Accepted, Request
from rankfill.model.rules import Rule
from rankfill.model.scores import Detection, Scores
from rankfill.model.settings import Settings

_WATCHING_SHARE = 0.05  # Of the solver's time, for live pictures and scores. Drawing them takes as much again.
_FIRST_LOOK_SECONDS = 2e-8  # A guess, for each value, until the first look has been timed.
_DRAWING_SECONDS = 1e-8  # For each pixel of a large picture, whose look is free but whose drawing is not.
_LONG = 3.0  # Seconds, after which a run says how long it has left.
_ENOUGH_POINTS = 40
_REPLAY_SECONDS = 5.0


class Point(NamedTuple):
    """One iteration on the curves. The scores are NaN where it was not scored."""

    iteration: int
    cost: float
    seconds: float  # Of the fit alone.
    psnr: float = math.nan
    ssim: float = math.nan


@dataclass(frozen=True, eq=False)
class Update:
    """How a run stands."""

    phase: str
    iteration: int
    progress: float
    rank: int | None
    curve: list[Point]  # Still growing: other threads should copy it.
    preview: np.ndarray | None  # The latest `repaired` that there was time to build.
    data_range: float | None  # Of the scores, if there are any.
    seconds: float  # Since the start.

    def describe(self) -> str:
        if self.seconds > _LONG and 0.01 < self.progress < 1:
            return f"{self.progress:.0%}, about {describe_seconds(self.seconds * (1 / self.progress - 1))} left"
        if self.phase == "rank":
            return f"cross-validating at rank {self.rank}"
        return f"iteration {self.iteration}" + ("" if self.rank is None else f" at rank {self.rank}")


@dataclass(eq=False)
class Run:
    """A finished or stopped run. After `release` it is only a row of figures."""

    settings: Settings  # With the method, rank and fix that actually ran.
    damage: Damage
    mask_revision: int
    seconds: float  # The solver's own, without watching or scoring.
    rank_seconds: float
    watching_seconds: float
    stopped: bool
    warnings: tuple[str, ...]
    curve: list[Point] = field(repr=False)
    scores: Scores | None
    detection: Detection | None  # None for a method that detects nothing.
    request: Request | None = field(repr=False)
    result: Result | None = field(repr=False)  # With the protected values put back.
    raw: Result | None = field(default=None, repr=False)  # As the engine gave it.
    keep_revision: int = -1  # Of what was protected for `result`.
    rules: tuple[Rule, ...] = field(default=(), repr=False)
    passes: tuple[Accepted, ...] = field(default=(), repr=False)

    @property
    def bytes(self) -> int:
        if self.raw is None:
            return 0
        return 2 * self.raw.repaired.nbytes + (0 if self.raw._estimate is None else self.raw._estimate.nbytes)

    def release(self) -> None:
        self.request = self.result = self.raw = None

    def describe(self) -> str:
        rank = "" if self.settings.rank is None else f" at rank {self.settings.rank}"
        return f"{'Stopped after ' * self.stopped}{plural(len(self.curve), 'iteration')}{rank}, {self.seconds:.2f} s"

    def notes(self) -> list[str]:
        """What the user should know about this result."""
        notes = list(self.warnings)
        if self.result and (outlying := findings.outlying(self.result)):
            notes.append(outlying)
        if self.detection and self.detection.count and self.settings.fix == "holes":
            notes.append(
                f"{self.detection.count:,} values look corrupted, and were left as they are because only holes are "
                "fixed. Fix defects to replace them."
            )
        return notes


class _Watcher:
    """The `on_step` of a run. It builds and scores a picture only when the solver has earned the time for one."""

    def __init__(
        self, reference: Reference | None, report: Callable[[Update], bool], live: bool, shape: tuple[int, ...]
    ) -> None:
        self._reference, self._report, self._live = reference, report, live
        self._drawing = _DRAWING_SECONDS * shape[0] * shape[1] * tiling.is_large(shape)
        self._look_seconds = 0.0 if self._drawing and reference is None else _FIRST_LOOK_SECONDS * math.prod(shape)
        self._looks = 0
        self._preview: np.ndarray | None = None
        self._start = time.perf_counter()
        self.spent = self._searching = 0.0
        self.curve: list[Point] = []

    @property
    def solver_seconds(self) -> float:
        return time.perf_counter() - self._start - self.spent

    def __call__(self, step: Step) -> bool:
        before = time.perf_counter()
        if step.phase == "rank":
            self._searching = self.solver_seconds
        else:
            point = Point(step.iteration, step.cost, self.solver_seconds - self._searching)
            share = _WATCHING_SHARE * (3 if self._preview is None else 1)  # The first picture is worth more.
            needed = self.spent + self._look_seconds + (self._looks + 1) * self._drawing
            if self._live and needed <= share * self.solver_seconds:
                self._preview, self._looks = step.repaired(), self._looks + 1
                point = _scored(point, self._reference, self._preview)
                self._look_seconds = time.perf_counter() - before
            self.curve.append(point)
        span = self._reference.data_range if self._reference else None
        go_on = self._report(
            Update(
                step.phase,
                step.iteration,
                step.progress,
                step.rank,
                self.curve,
                self._preview,
                span,
                before - self._start,
            )
        )
        self.spent += time.perf_counter() - before
        return go_on


def _scored(point: Point, reference: Reference | None, repaired: np.ndarray) -> Point:
    return point if reference is None else point._replace(psnr=reference.psnr(repaired), ssim=reference.ssim(repaired))


def _reference(request: Request) -> Reference | None:
    if request.reference is None:
        return None
    nodata = request.reference.nodata
    return Reference(request.reference, nodata=request.input.opened.nodata if nodata is None else nodata)


def execute(
    request: Request,
    report: Callable[[Update], bool] = lambda update: True,
    live: bool = False,
    out: np.ndarray | None = None,
) -> Run:
    """Run the engine. `report` hears of every iteration, and returns False to stop. `live` adds pictures and scores."""
    raster, holes, reference = request.input.raster, request.input.with_holes(request.mask), _reference(request)
    watcher = _Watcher(reference, report, live, raster.data.shape)
    if out is None and tiling.is_large(raster.data.shape):
        out = memory.scratch(raster.data.shape, raster.data.dtype)
    result = repair(raster, holes, protect=request.protect, on_step=watcher, out=out, **request.settings.arguments())
    seconds = watcher.solver_seconds

    curve = [Point(record.iteration, record.cost, record.seconds) for record in result.history]
    for index, point in enumerate(watcher.curve):
        curve[index] = curve[index]._replace(psnr=point.psnr, ssim=point.ssim)
    searched = METHODS[result.method].searches
    options = {name: result.details[name] for name in searched if name in result.details}
    options = {**request.settings.options, **options}
    run = Run(
        replace(request.settings, method=result.method, rank=result.rank, fix=result.fix, options=options),
        request.input.damage,
        request.mask_revision,
        seconds,
        result.details.get("rank_seconds", 0.0),
        watcher.spent,
        result.stopped,
        result.warnings,
        curve,
        None,
        None,
        request,
        result,
        result,
        request.keep_revision,
        request.rules,
        request.passes,
    )
    run.result, run.scores, run.detection = protected(run, request.keep, in_place=not live)
    if run.scores is not None:
        curve[-1] = curve[-1]._replace(psnr=run.scores.psnr, ssim=run.scores.ssim)
    return run


def protected(
    run: Run, keep: np.ndarray | None, in_place: bool = False
) -> tuple[Result, Scores | None, Detection | None]:
    """A run's result with these values put back, and its figures then."""
    result, request = run.raw, run.request
    assert result is not None and request is not None
    if keep is not None:
        found = result._findings.protecting(check_mask(keep, result.repaired.shape), in_place)
        repaired = found.repaired if result.repaired.ndim == 3 else found.repaired[..., 0]
        result = replace(result, repaired=repaired, _findings=found)
    holes, damaged, reference = request.input.with_holes(request.mask), request.input.damaged, _reference(request)
    detects = METHODS[result.method].detects
    return (
        result,
        None if reference is None else scores.score(reference, result.repaired, holes),
        scores.detection(result, damaged.corrupted if damaged else None, holes) if detects else None,
    )


def complete_curve(run: Run, go_on: Callable[[], bool] = lambda: True) -> None:
    """Score the iterations that a quick run left no time for, by running it again. A seed always gives the same run."""
    request = run.request
    reference = _reference(request) if request else None
    if request is None or reference is None or run.seconds - run.rank_seconds > _REPLAY_SECONDS / 2:
        return
    if tiling.is_large(request.input.opened.data.shape):  # Its steps follow the clock.
        return
    last = len(run.curve)
    wanted = set(np.geomspace(1, last, _ENOUGH_POINTS).round().tolist() if last > _ENOUGH_POINTS else range(1, last))
    wanted &= {point.iteration for point in run.curve if math.isnan(point.psnr)}
    deadline = time.perf_counter() + _REPLAY_SECONDS

    def fill(step: Step) -> bool:
        if step.iteration in wanted:
            wanted.remove(step.iteration)
            run.curve[step.iteration - 1] = _scored(run.curve[step.iteration - 1], reference, step.repaired())
        return bool(wanted) and go_on() and time.perf_counter() < deadline

    if wanted and go_on():
        holes = request.input.with_holes(request.mask)
        repair(request.input.raster, holes, protect=request.protect, on_step=fill, **run.settings.arguments())
