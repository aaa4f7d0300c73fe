"""A grid's scores against what was swept: curves for one sweep, and phase diagrams for two."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from rankfill.model.comparisons import figures, table
from rankfill.model.comparisons.figures import Graph, PhaseDiagram, Series
from rankfill.model.comparisons.grid import GridPoint, Measurement
from rankfill.model.comparisons.table import SCORES
from rankfill.model.runs.run import Run


@dataclass
class SweptRuns:
    """The runs that a grid has made so far on one document."""

    axes: Sequence[str] = ()
    points: dict[Run, GridPoint] = field(default_factory=dict)

    def measurements(self) -> list[Measurement]:
        """A run that was stopped says nothing of its settings."""
        return [Measurement("", point, 0, table.row(run)) for run, point in self.points.items() if not run.stopped]

    def scores(self) -> list[str]:
        """Those that there is something to plot of, once every axis has a value."""
        measured = self.measurements()
        if not all(_places(measured, axis) for axis in self.axes):
            return []
        return [name for name in SCORES if any(not math.isnan(each.row[name]) for each in measured)]


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def axes_of(sweeps: Mapping[str, Sequence[Any]]) -> list[str]:
    """The first two sweeps over numbers. Each value of any other sweep gets a curve or a diagram of its own."""
    return [name for name, values in sweeps.items() if any(map(is_number, values))][:2]


def mean_and_spread(measured: Sequence[Measurement], score: str) -> tuple[float, float]:
    """Over the seeds, of the mean over the inputs. One failed run makes both NaN: the rest alone would flatter."""
    by_seed = defaultdict(list)
    for each in measured:
        by_seed[each.seed].append(each.row.get(score, math.nan))
    means = np.array([np.mean(values) for values in by_seed.values()])
    if not means.size:
        return math.nan, math.nan
    return float(means.mean()), float(means.std(ddof=1)) if means.size > 1 and np.isfinite(means).all() else 0.0


def curves(measured: Sequence[Measurement], axis: str, score: str) -> Graph:
    """A method that does not take what is swept, or chooses it for itself, is a level line."""
    places, lines = _places(measured, axis), {}
    for name, own in _series(measured, [axis]).items():
        points = [(x, *mean_and_spread(_at(own, axis, x), score)) for x in places]
        if finite := [point for point in points if math.isfinite(point[1])]:
            x, y, spreads = zip(*finite, strict=True)
            lines[name] = Series(x, y, spreads if any(spreads) else None)
    values = [y for line in lines.values() for y in line.y]
    is_log = SCORES[score].spans_decades and 0 < 10 * min(values, default=0) < max(values, default=0)
    return Graph(axis, SCORES[score].axis, lines, is_log)


def phase_diagram(measured: Sequence[Measurement], axes: Sequence[str], score: str) -> PhaseDiagram:
    across, up = axes
    x, y = _places(measured, across), _places(measured, up)
    planes = {
        name: np.array([[mean_and_spread(_at(_at(own, up, j), across, i), score)[0] for i in x] for j in y])
        for name, own in _series(measured, axes).items()
    }
    return PhaseDiagram(across, up, x, y, SCORES[score], planes)


def write_plot(
    path: Path, title: str, measured: Sequence[Measurement], axes: Sequence[str], scores: Sequence[str]
) -> None:
    if len(axes) == 2:
        figures.write_phase_diagrams(path, title, [phase_diagram(measured, axes, score) for score in scores])
    else:
        figures.write_plots(path, title, [curves(measured, axes[0], score) for score in scores])


def _places(measured: Sequence[Measurement], axis: str) -> list[float]:
    return sorted({each.point.varied[axis] for each in measured if is_number(each.point.varied.get(axis))})


def _at(measured: Sequence[Measurement], axis: str, place: float) -> list[Measurement]:
    return [each for each in measured if not is_number(value := each.point.varied.get(axis)) or value == place]


def _series(measured: Sequence[Measurement], axes: Sequence[str]) -> dict[str, list[Measurement]]:
    series = defaultdict(list)
    for each in measured:
        on_axes = [axis for axis in axes if is_number(each.point.varied.get(axis))]
        series[each.point.label(without=on_axes)].append(each)
    return series
