"""The one way in: check the input, scale it, run a method, and compose the result."""

import numbers
import time
import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from rankfill.engine import units
from rankfill.engine.errors import RankfillError, SlowRunWarning, describe_shape
from rankfill.engine.fit import Fit, State
from rankfill.engine.forecast import forecast
from rankfill.engine.kernels.pool import Pool, serial_blas
from rankfill.engine.layout import choose_layout, lay_out, matrix_shape
from rankfill.engine.methods.base import Method, Options, Problem, RankOptions
from rankfill.engine.methods.registry import find_method
from rankfill.engine.options import build, changed, whole_number
from rankfill.engine.raster import Raster
from rankfill.engine.result import Record, Result, Step
from rankfill.engine.scene import Scene, check_scene
from rankfill.engine.validation import RankSearch, Search

MOST_RANK = 512  # The half-step's time and scratch memory grow with the square of the rank.
_SEARCH_SHARE = 0.6  # Of the progress, when the rank has to be chosen.

OnStep = Callable[[Step], bool | None]


def repair(
    raster: Raster | np.ndarray,
    mask: np.ndarray | None = None,
    *,
    method: str = "auto",
    rank: int | None = None,
    fix: str | None = None,
    protect: np.ndarray | None = None,
    nodata: float | None = None,
    fill_nodata: bool = False,
    layout: str | None = None,
    seed: int = 0,
    threads: int | None = None,
    on_step: OnStep | None = None,
    **options: Any,
) -> Result:
    """Fill the missing values of a picture, a cube or a matrix, and find the corrupted ones.

    Args:
        raster: A Raster, or an (H, W) or (H, W, C) array of any real dtype. NaN and infinity are missing.
        mask: Nonzero where missing. Either (H, W), or with the data's axes, each full or 1.
        method: A name from `rankfill methods`, or "auto".
        rank: A number, or None to choose it by cross-validation.
        fix: What may change: "holes", "defects" (corruptions too) or "all" (noise too).
            None is "holes" if there is a mask or a NaN, else "defects".
        protect: Shaped like a mask: values that never change.
        nodata: The value that marks "outside the scene". It stays out of the fit, and stays as it is.
        fill_nodata: Fill the nodata values as if they were holes.
        layout: How the array becomes matrices: "channels", "stacked" or "pixels".
        seed: The same seed gives the same result, on any number of threads.
        threads: None uses every core.
        on_step: Called with a Step after each iteration. Return False to stop and keep the result so far.
        **options: The method's own options.

    Raises:
        RankfillError: The input is refused. The message says why.

    Example:
        >>> data = np.outer([1.0, 2, 3, 4], [1.0, 2, 3, 4])
        >>> data[3, 3] = np.nan
        >>> float(repair(data, method="als", rank=1).repaired[3, 3].round(6))
        16.0
    """
    try:
        scene = check_scene(raster, mask, protect, fix, nodata, fill_nodata)
        chosen = find_method(method, scene.data.shape[2], rank is not None, layout, options)
        _check_channels(chosen, scene.data.shape[2])
        settings = build(chosen.options, options, f"{chosen.name} option")
        layout = _check_layout(chosen, layout, scene)
        if rank is not None:
            settings = _with_rank(settings, rank, chosen, layout, scene)
        if on_step is not None and not callable(on_step):
            raise RankfillError(f"on_step must be a function that takes a Step, not {on_step!r}.")
        pool = Pool() if threads is None else Pool(whole_number("threads", threads, 1))
        if warning := forecast(chosen, scene.shape, layout, rank):
            warnings.warn(warning, SlowRunWarning, stacklevel=2)
        with serial_blas():
            fit = _prepare(scene, chosen, layout, whole_number("seed", seed, 0), pool)
            return _Run(fit, on_step).finish(settings, choose_rank=isinstance(settings, RankOptions) and rank is None)
    except MemoryError as error:
        raise RankfillError("There is not enough memory for this repair. Crop the data, or lower the rank.") from error


def _check_channels(method: Method, channels: int) -> None:
    if not method.suits(channels):
        fewest, most = method.channels
        limit = f"at least {fewest}" if channels < fewest else f"at most {most}"
        raise RankfillError(f"{method.name} takes {limit} channels, and this data has {channels}. Choose auto.")


def _check_layout(method: Method, layout: str | None, scene: Scene) -> str | None:
    name = choose_layout(layout, scene.data.shape[2])
    return name if method.on_matrices else None


def _with_rank(settings: Options, rank: Any, method: Method, layout: str | None, scene: Scene) -> Options:
    if not method.has_rank:
        raise RankfillError(f"{method.name} has no rank. Leave the rank out, or choose a low-rank method such as homt.")
    matrix = matrix_shape(layout or "pixels", scene.shape)
    highest = min(*matrix, MOST_RANK)
    if isinstance(rank, bool) or not isinstance(rank, numbers.Integral) or not 1 <= int(rank) <= highest:
        raise RankfillError(
            f"The rank must be a whole number from 1 to {highest} for this {describe_shape(matrix)} matrix, "
            f"not {rank!r}. Leave it out to have it chosen."
        )
    return changed(settings, "rank", int(rank))


def _prepare(scene: Scene, method: Method, layout_name: str | None, seed: int, pool: Pool) -> Fit:
    scale = units.standard_scale(scene.data, scene.known)
    layout = lay_out(scene, layout_name)
    parts = zip(layout.split(units.to_standard(scene.data, scene.known, scale)), layout.split(scene.known), strict=True)
    problems = [Problem(values, known, seed, pool) for values, known in parts]
    if not method.on_matrices:
        problems = [replace(problems[0], fix=scene.fix, holes=layout.split(scene.holes)[0], scale=scale)]
    return Fit(scene, layout, scale, problems, method)


class _Run:
    """Progress, history, timing and stopping, written once for every method."""

    def __init__(self, fit: Fit, on_step: OnStep | None) -> None:
        self._fit, self._on_step = fit, on_step
        self._progress = self._watching = 0.0
        self._stopped = False
        self._trials = 0

    def finish(self, settings: Options, choose_rank: bool) -> Result:
        details: dict[str, Any] = {}
        method, problems = self._fit.method, self._fit.problems
        names = ["rank"] * choose_rank + [name for name in method.searches if getattr(settings, name) is None]
        for index, name in enumerate(names):
            assert isinstance(settings, RankOptions)
            start = self._clock()
            search: Search = (
                RankSearch(method, settings, problems)
                if name == "rank"
                else Search(method, settings, problems, name, method.searches[name])
            )
            self._search(search, settings, index, len(names))
            settings, details[name] = changed(settings, name, search.best), search.best
            details[f"{name}_curve"] = {value: error * self._fit.scale for value, error in search.curve().items()}
            details["rank_seconds"] = details.get("rank_seconds", 0.0) + self._clock() - start
        details.pop("rank", None)
        rank = getattr(settings, "rank", None)
        first, start, history = _SEARCH_SHARE * bool(names), self._clock(), list[Record]()
        for iteration, state in enumerate(self._fit.states(settings), 1):
            history.append(Record(state.phase, iteration, state.cost, self._clock() - start))
            if not self._stopped:
                progress = first + (1 - first) * state.progress
                self._report(state.phase, iteration, progress, state.cost, rank, partial(replace, state))
            if self._stopped:
                break
        return self._result(state, rank, tuple(history), details)

    def _search(self, search: Search, settings: Options, index: int, searches: int) -> None:
        @cache
        def first_look(value: float) -> State:
            return next(self._fit.states(changed(settings, search.name, value)))

        for progress, cost, rank in () if self._stopped else search.run():
            self._trials += 1
            share = _SEARCH_SHARE * (index + progress) / searches
            self._report("rank", self._trials, share, cost, rank, partial(first_look, search.best))
            if self._stopped:
                break

    def _clock(self) -> float:
        return time.perf_counter() - self._watching

    def _report(
        self, phase: str, iteration: int, progress: float, cost: float, rank: int | None, state: Callable[[], State]
    ) -> None:
        if self._on_step is None:
            return
        self._progress = min(1.0, max(self._progress, progress))
        before = time.perf_counter()
        answer = self._on_step(Step(phase, iteration, self._progress, cost, rank, cache(state)))
        self._watching += time.perf_counter() - before
        self._stopped = isinstance(answer, bool | np.bool_) and not answer

    def _result(self, state: State, rank: int | None, history: tuple[Record, ...], details: dict[str, Any]) -> Result:
        scene, method = self._fit.scene, self._fit.method
        notes = self._fit.layout.warnings()
        if scene.fix != "holes" and not method.detects:
            notes.append(f"{method.name} cannot detect corruptions. To find and replace them, choose auto.")
        details = {**state.details(), **details}
        room = details.pop("rank", None) or min(min(problem.values.shape) for problem in self._fit.problems)
        if rank is None and method.has_rank:  # The method chose it.
            rank = room
        if rank is not None and rank > room:
            notes.append(f"The known values leave room for rank {room} only, so the fit used that and not {rank}.")
        return Result(
            method=method.name,
            rank=rank,
            fix=scene.fix,
            history=history,
            stopped=self._stopped,
            warnings=tuple(notes),
            repaired=state.repaired.reshape(scene.shape),
            estimate=state.estimate.reshape(scene.shape),
            outliers=state.outliers.reshape(scene.shape),
            details=details,
            _corrupted=scene.data[state.outliers],
        )
