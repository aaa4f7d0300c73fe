"""One run of an experiment: making it, and its row of results."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

from rankfill.engine.arrays.raster import channels
from rankfill.engine.driver.scene import check_input
from rankfill.engine.errors import RankfillError, trace_of
from rankfill.engine.options import whole_number
from rankfill.model.comparisons import comparison, table
from rankfill.model.comparisons.grid import MOST_RUNS, Grid, GridPoint
from rankfill.model.document.importing import imported_run
from rankfill.model.experiments import pictures
from rankfill.model.experiments.subjects import Material, MatrixSubject, Subject
from rankfill.model.runs.execution import Update, execute
from rankfill.model.runs.request import Input, Request
from rankfill.model.runs.run import Run

Row = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Trial:
    subject: Subject
    point: GridPoint
    seed: int  # Of the damage, the method and a synthetic matrix.
    picture: Path | None = None  # What another program made, in place of a run of ours.

    def row(self, run: Run | None = None, error: BaseException | None = None) -> Row:
        """A figure that does not apply is NaN."""
        given = self.point.settings
        row: Row = {"input": self.subject.name, "method": given.method, "label": self.point.label(), "seed": self.seed}
        row |= {**self.point.varied, "layout": given.layout}
        if run is None:
            blank = dict.fromkeys([*(column.key for column in table.COLUMNS if column.style), "data_range"], math.nan)
            row |= blank | {"rank": given.rank or math.nan, "fix": given.fix or "", "error": "", "notes": ""}
            return row | ({"error": _cause(error), "trace": trace_of(error)} if error else {})
        notes = [*run.warnings, *(run.quality.warnings if run.quality else ())]
        if run.estimate and run.estimate.obstacle:
            notes.append(run.estimate.obstacle)
        row |= table.row(run) | ({"method": given.method} if self.picture else {})
        return row | {"error": "", "notes": "\n".join(dict.fromkeys(notes))}


class Bench:
    """It keeps the last input and its damage, which the next trials share."""

    def __init__(self) -> None:
        self._loaded: tuple[object, Material] | None = None
        self._input: Input | None = None

    def material(self, subject: Subject, seed: int) -> Material:
        key = subject, seed if isinstance(subject, MatrixSubject) else None
        if self._loaded is None or self._loaded[0] != key:
            self._loaded, self._input = (key, subject.load(seed)), None
        return self._loaded[1]

    def request(self, trial: Trial) -> Request:
        material, damage = self.material(trial.subject, trial.seed), replace(trial.point.damage, seed=trial.seed)
        if self._input is None or self._input.damage != damage:
            self._input = Input(material.raster, damage)
        settings = replace(trial.point.settings, seed=trial.seed)
        return Request(self._input, material.mask, settings, material.reference, material.protect, estimates=True)

    def attempt(
        self, trial: Trial, report: Callable[[Update], bool] = lambda update: True, curve: bool = False
    ) -> tuple[Row, Run | None]:
        """Whatever goes wrong with one run, the experiment goes on."""
        import_module("skimage.restoration.inpaint")  # Or biharmonic's first run would be timed with its import.
        try:
            request = self.request(trial)
            run = imported_run(request, trial.picture) if trial.picture else execute(request, report, curve=curve)
        except Exception as error:
            return trial.row(error=error), None
        return trial.row(run), run

    def plan(self, subjects: Sequence[Subject], grid: Grid, seeds: Sequence[int]) -> tuple[list[Trial], list[str]]:
        """Every trial, and what to say first. It refuses an input or damage that no method could run on."""
        trials, notes = list[Trial](), list[str]()
        varies = {"input": len(subjects) > 1, "seed": len(seeds) > 1}
        varies |= {name: len(values) > 1 for name, values in grid.sweeps.items()}

        def trial(subject: Subject, point: GridPoint, seed: int) -> Trial:
            if (pattern := grid.pictures.get(point.settings.method)) is None:
                return Trial(subject, point, seed)
            return Trial(
                subject, point, seed, pictures.path_for(pattern, Path(str(subject.name)).stem, point, seed, varies)
            )

        for subject in subjects:
            raster = self.material(subject, seeds[0]).raster
            points = grid.points(channels(raster.data))
            if (count := len(subjects) * len(points) * len(seeds)) > MOST_RUNS:
                raise RankfillError(
                    f"That is {count:,} runs, and a comparison takes at most {MOST_RUNS:,}. Sweep less."
                )
            notes += comparison.warnings(
                raster,
                [
                    each.settings
                    for each in points
                    if each.levels == points[0].levels and each.settings.method in grid.methods
                ],
            )
            by_level: dict[object, list[GridPoint]] = {}
            for point in points:
                by_level.setdefault(point.levels, []).append(point)
            for alike in by_level.values():
                self._check(Trial(subject, alike[0], seeds[0]), len(subjects) > 1)
                trials += [trial(subject, point, seed) for seed in seeds for point in alike]
        return trials, list(dict.fromkeys(notes))

    def _check(self, trial: Trial, is_one_of_several: bool) -> None:
        try:
            request = self.request(trial)
            check_input(request.input.raster, request.holes, request.settings.fix, None, False).whole()
        except RankfillError as error:
            if is_one_of_several:
                raise RankfillError(f"Input {trial.subject.name}: {error}") from error
            raise


def seed_range(first: Any, count: Any, name: str) -> range:
    if whole_number(name, count, 1) > MOST_RUNS:
        raise RankfillError(f"{name} is {count:,}, and a comparison takes at most {MOST_RUNS:,} runs. Lower it.")
    return range(whole_number("seed", first, 0), first + count)


def _cause(error: BaseException) -> str:
    return str(error) if isinstance(error, RankfillError) else f"{type(error).__name__}: {error}"


def attempt_alone(trial: Trial) -> Row:
    """On a cluster's worker."""
    return Bench().attempt(trial)[0]
