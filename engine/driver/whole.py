"""A run on all the data at once: choose the rank, iterate, and make the Result."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from rankfill.engine import account
from rankfill.engine.arrays import units
from rankfill.engine.arrays.boxes import WHOLE
from rankfill.engine.arrays.changes import Changes
from rankfill.engine.arrays.raster import as_cube
from rankfill.engine.driver.cross_validation import OptionSearch, search_for
from rankfill.engine.driver.fit import Fit, Probe, State
from rankfill.engine.driver.plan import Plan, Shared
from rankfill.engine.driver.reporter import Reporter
from rankfill.engine.driver.scene import SampleIndex
from rankfill.engine.methods.base import Options
from rankfill.engine.options import changed
from rankfill.engine.result import Record, Result, Step

_SEARCH_SHARE = 0.6  # Of the progress, when the rank has to be chosen.


class WholeRun:
    def __init__(self, plan: Plan, reporter: Reporter, out: np.ndarray | None, sample: SampleIndex | None) -> None:
        self._plan, self._reporter, self._out = plan, reporter, out
        scene = plan.input.whole()
        scale, dtype = units.standard_scale(scene.data, scene.known), units.working_dtype(scene.data)
        shared = plan.shared or Shared(scale, dtype, plan.settings.seed, plan.pool)
        self._fit = Fit.of(scene, plan.method, plan.layout, shared)
        self._probe = None if sample is None else Probe(self._fit, sample)
        self._trials = 0

    def finish(self) -> Result:
        details: dict[str, Any] = {}
        method, problems, options = self._fit.method, self._fit.problems, self._plan.options
        names = self._plan.to_choose
        for index, name in enumerate(names):
            start, search = self._reporter.clock(), search_for(name, method, options, problems)
            self._search(search, options, index, len(names))
            options, details[name] = changed(options, name, search.best), search.best
            details[f"{name}_curve"] = {value: error * self._fit.scale for value, error in search.curve().items()}
            details["rank_seconds"] = details.get("rank_seconds", 0.0) + self._reporter.clock() - start
        details.pop("rank", None)
        rank = getattr(options, "rank", None)
        first, start, history = _SEARCH_SHARE * bool(names), self._reporter.clock(), list[Record]()
        for iteration, state in enumerate(self._fit.states(options), 1):
            history.append(Record(state.phase, iteration, state.cost, self._reporter.clock() - start))
            if not self._reporter.stopped:
                progress = first + (1 - first) * state.progress
                self._report(state.phase, iteration, progress, state.cost, rank, partial(replace, state))
            if self._reporter.stopped:
                break
        return self._result(state, rank, tuple(history), details)

    def _search(self, search: OptionSearch, options: Options, index: int, searches: int) -> None:
        @cache
        def first_look(value: float) -> State:
            return next(self._fit.states(changed(options, search.name, value)))

        for progress, cost, rank in () if self._reporter.stopped else search.run():
            self._trials += 1
            share = _SEARCH_SHARE * (index + progress) / searches
            self._report("rank", self._trials, share, cost, rank, partial(first_look, search.best))
            if self._reporter.stopped:
                break

    def _report(
        self, phase: str, iteration: int, progress: float, cost: float, rank: int | None, state: Callable[[], State]
    ) -> None:
        once, scene, probe = cache(state), self._fit.scene, self._probe
        self._reporter.report(
            Step(
                phase,
                iteration,
                progress,
                cost,
                rank,
                lambda: once().estimate.reshape(scene.shape).copy(),
                lambda: scene.compose(once().estimate, once().outliers).reshape(scene.shape),
                None if probe is None else lambda: probe.repaired(once()),
            )
        )

    def _result(self, state: State, rank: int | None, history: tuple[Record, ...], details: dict[str, Any]) -> Result:
        scene, method = self._fit.scene, self._fit.method
        notes = state.warnings()
        if scene.fix != "holes" and not method.detects:
            notes.append(f"{method.name} cannot detect corruptions. To find and replace them, choose auto.")
        details = {**state.details(), **details}
        room = state.iterates[0].rank or min(min(problem.values.shape) for problem in self._fit.problems)
        room = rank or room if self._plan.is_on_patches else room
        if rank is None and method.has_rank and not method.plugin:  # The method chose it.
            rank = room
        if rank is not None and rank > room:
            notes.append(f"The known values leave room for rank {room} only, so the fit used that and not {rank}.")
        repaired = into = state.repaired.reshape(scene.shape)
        if self._out is not None:
            into = self._out
            self._plan.pool.rows(lambda rows: np.copyto(into[rows], repaired[rows]), scene.shape)
        pieces = (state.piece(WHOLE, WHOLE, keep_sizes=True),)
        findings = state.findings() if method.has_stages else self._plan.findings_of_a_fit(rank)
        if self._reporter.stopped:
            findings.append(account.STOPPED)
        return Result(
            method=method.name,
            rank=rank,
            fix=scene.fix,
            history=history,
            stopped=self._reporter.stopped,
            warnings=tuple(notes),
            repaired=into,
            details=details,
            changes=Changes(pieces, scene.data, as_cube(into), state.estimate.dtype, state.estimate),
            findings=account.merged(findings, scene.data.dtype),
        )
