"""An experiment's table, plots, figure and report."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from rankfill.engine.arrays.raster import Raster
from rankfill.model.checks import markup, report
from rankfill.model.comparisons import comparison, figures, panes, sweeps, table
from rankfill.model.comparisons.grid import Measurement
from rankfill.model.comparisons.panes import View, Zoom
from rankfill.model.experiments.trials import Row, Trial
from rankfill.model.presentation.display import Display
from rankfill.model.runs.run import Run


@dataclass(frozen=True)
class ExperimentResults:
    rows: Mapping[Trial, Row]
    runs: Mapping[Trial, Run]  # Those of the first seed, if their pictures or curves are wanted.

    @property
    def inputs(self) -> list[str]:
        return list(dict.fromkeys(str(trial.subject.name) for trial in self.rows))

    @property
    def title(self) -> str:
        return self.inputs[0] if len(self.inputs) == 1 else f"{len(self.inputs)} inputs"

    @property
    def measurements(self) -> list[Measurement]:
        return [Measurement(str(each.subject.name), each.point, each.seed, row) for each, row in self.rows.items()]

    def over_seeds(self) -> dict[Trial, Row]:
        """A row for each input and point, by its first trial. With only estimates to go by, the best comes first."""
        groups = defaultdict(list)
        for trial in self.rows:
            groups[trial.point].append(trial)
        table_rows = {own[0]: self._summary(own) for own in groups.values()}
        inputs = self.inputs

        def place(item: tuple[Trial, Row]) -> tuple[int, float]:
            estimate = item[1].get("estimated_psnr", math.nan)
            return inputs.index(item[1]["input"]), math.inf if math.isnan(estimate) else -estimate

        return dict(sorted(table_rows.items(), key=place))

    def _summary(self, trials: Sequence[Trial]) -> Row:
        rows, point = [self.rows[trial] for trial in trials], trials[0].point
        named = {"input": rows[0]["input"], "label": point.label(), **point.varied}
        if error := next((row["error"] for row in rows if row["error"]), None):
            return named | {"method": point.settings.method, "rank": point.settings.rank or math.nan, "error": error}
        keys = [*(column.key for column in table.COLUMNS), "data_range"]
        return named | comparison.summarise([{key: row[key] for key in keys} for row in rows])

    def write_plot(self, path: Path, axes: Sequence[str], scores: Sequence[str]) -> None:
        title = self.title if len(self.inputs) == 1 or not axes else f"Mean of {self.title}"
        if axes:
            sweeps.write_plot(path, title, self.measurements, axes, scores)
        else:
            figures.write_plots(path, title, [self._against_seconds(score) for score in ("psnr", "ssim")])

    def _against_seconds(self, score: str) -> figures.Graph:
        lines = {}
        for trial, run in self.runs.items():
            name = trial.point.label(without=()) + (f", {trial.subject.name}" if len(self.inputs) > 1 else "")
            points = [(each.seconds, value) for each in run.curve if math.isfinite(value := getattr(each, score))]
            if points:
                lines[name] = figures.Series(*zip(*points, strict=True))
        return figures.Graph("seconds", table.SCORES[score].axis, lines)

    def write_figure(self, path: Path, view: View, zoom: Zoom | None) -> None:
        rows = []
        for name, own in self._by_input().items():
            runs = list(own.values())
            shown = Display(_opened(runs[0]))
            names = [trial.point.label() for trial in own]
            original = name if len(self.inputs) > 1 else ""
            rows += panes.figure_rows(runs, [view] * len(runs), shown, shown.composite, names, original)
        if rows:
            figures.write_grid(path, self.title if len(self.inputs) == 1 else "", rows, zoom)

    def write_report(self, path: Path, varied: Sequence[str]) -> None:
        summary, by_input, parts = self.over_seeds(), self._by_input(), []
        for name in self.inputs:
            own, rows = by_input.get(name, {}), [row for row in summary.values() if row["input"] == name]
            if len(self.inputs) > 1:
                parts.append(markup.element("h2", name))
            source = next((_opened(run) for run in own.values()), None)
            parts.append(report.of_comparison(source, list(own.values()), rows, varied))
        markup.write(path, f"Methods compared on {self.title}", parts)

    def _by_input(self) -> dict[str, dict[Trial, Run]]:
        found: dict[str, dict[Trial, Run]] = defaultdict(dict)
        for trial in self.over_seeds():
            if trial in self.runs:
                found[str(trial.subject.name)][trial] = self.runs[trial]
        return found


def _opened(run: Run) -> Raster:
    assert run.kept is not None
    return run.kept.request.input.opened
