"""A run on all the data at once: choose the rank, iterate, and make the Result."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

from rankfill.engine.fit import Fit, State
from rankfill.engine.methods.base import Options, RankOptions
from rankfill.engine.options import changed
from rankfill.engine.pieces import Findings
from rankfill.engine.raster import WHOLE
from rankfill.engine.reporter import Reporter
from rankfill.engine.result import Record, Result, Step
from rankfill.engine.validation import RankSearch, Search

_SEARCH_SHARE = 0.6  # Of the progress, when the rank has to be chosen.


class WholeRun:
    def __init__(self, fit: Fit, reporter: Reporter) -> None:
        self._fit, self._reporter = fit, reporter
        self._trials = 0

    def finish(self, settings: Options, choose_rank: bool) -> Result:
        details: dict[str, Any] = {}
        method, problems = self._fit.method, self._fit.problems
        names = ["rank"] * choose_rank + [name for name in method.searches if getattr(settings, name) is None]
        for index, name in enumerate(names):
            assert isinstance(settings, RankOptions)
            start = self._reporter.clock()
            search: Search = (
                RankSearch(method, settings, problems)
                if name == "rank"
                else Search(method, settings, problems, name, method.searches[name])
            )
            self._search(search, settings, index, len(names))
            settings, details[name] = changed(settings, name, search.best), search.best
            details[f"{name}_curve"] = {value: error * self._fit.scale for value, error in search.curve().items()}
            details["rank_seconds"] = details.get("rank_seconds", 0.0) + self._reporter.clock() - start
        details.pop("rank", None)
        rank = getattr(settings, "rank", None)
        first, start, history = _SEARCH_SHARE * bool(names), self._reporter.clock(), list[Record]()
        for iteration, state in enumerate(self._fit.states(settings), 1):
            history.append(Record(state.phase, iteration, state.cost, self._reporter.clock() - start))
            if not self._reporter.stopped:
                progress = first + (1 - first) * state.progress
                self._report(state.phase, iteration, progress, state.cost, rank, partial(replace, state))
            if self._reporter.stopped:
                break
        return self._result(state, rank, tuple(history), details)

    def _search(self, search: Search, settings: Options, index: int, searches: int) -> None:
        @cache
        def first_look(value: float) -> State:
            return next(self._fit.states(changed(settings, search.name, value)))

        for progress, cost, rank in () if self._reporter.stopped else search.run():
            self._trials += 1
            share = _SEARCH_SHARE * (index + progress) / searches
            self._report("rank", self._trials, share, cost, rank, partial(first_look, search.best))
            if self._reporter.stopped:
                break

    def _report(
        self, phase: str, iteration: int, progress: float, cost: float, rank: int | None, state: Callable[[], State]
    ) -> None:
        once, scene = cache(state), self._fit.scene
        self._reporter.report(
            Step(
                phase,
                iteration,
                progress,
                cost,
                rank,
                lambda: once().estimate.reshape(scene.shape).copy(),
                lambda: scene.compose(once().estimate, once().outliers).reshape(scene.shape),
            )
        )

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
            stopped=self._reporter.stopped,
            warnings=tuple(notes),
            repaired=state.repaired.reshape(scene.shape),
            details=details,
            _findings=Findings(
                (state.piece(WHOLE, WHOLE, keep_sizes=True),), scene.data, state.repaired, state.estimate.dtype
            ),
            _estimate=state.estimate.reshape(scene.shape),
        )
