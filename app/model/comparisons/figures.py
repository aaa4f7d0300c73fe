"""Figures for a paper or a report: pictures, curves and phase diagrams. matplotlib loads only when one is drawn."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rankfill.engine.arrays.boxes import Box
from rankfill.engine.errors import RankfillError, readable
from rankfill.engine.formats import atomic
from rankfill.model.comparisons.comparison import COLOURS, colour, grid_columns
from rankfill.model.comparisons.panes import Captioned, Zoom
from rankfill.model.comparisons.table import Score

SUFFIXES = (".png", ".pdf", ".svg")
_MOST_DOTS = 80  # A longer line is drawn without them.
_MOST_PIXELS = 1500  # Across one picture of the grid.
_MOST_TICKS = 9
_INSET_SHARE, _INSET_COLOUR = 0.45, "#ffd400"  # Of the picture's side: under a half, so that it clears the middle.


class Series(NamedTuple):
    x: Sequence[float] | np.ndarray
    y: Sequence[float] | np.ndarray
    spread: Sequence[float] | None = None


class Graph(NamedTuple):
    x_label: str
    y_label: str
    lines: Mapping[str, Series]
    log: bool = False


class PhaseDiagram(NamedTuple):
    x_label: str
    y_label: str
    x: Sequence[float]
    y: Sequence[float]
    score: Score
    planes: Mapping[str, np.ndarray]  # For each method, with a row for each y. NaN where a run failed.

    @property
    def limits(self) -> tuple[float, float]:
        """Of the colour scale. An exact result lies beyond one end."""
        values = np.array(list(self.planes.values()))
        values = values[np.isfinite(values) & ((values > 0) | (not self.score.spans_decades))]
        return (float(values.min()), float(values.max())) if values.size else (1.0, 1.0)

    def brightness(self, plane: np.ndarray) -> np.ndarray:
        """From 0 for the worst score to 1 for the best."""
        ends, values = np.array(self.limits), plane.clip(*self.limits)
        if self.score.spans_decades:
            ends, values = np.log(ends), np.log(values)
        share = (values - ends[0]) / (np.ptp(ends) or 1)
        return share if self.score.higher_is_better else 1 - share


def check_target(path: Path) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise RankfillError(f"Cannot write the figure {path.name}. End its name with one of {', '.join(SUFFIXES)}.")
    atomic.check_writable(path)


def new_figure(width: float, height: float) -> Any:
    from matplotlib.figure import Figure

    return Figure((width, height), layout="constrained")


def save(figure: Any, path: Path, dpi: int = 150) -> None:
    check_target(path)
    with atomic.replacing([path]) as (staged,):
        figure.savefig(staged, format=path.suffix[1:].lower(), dpi=dpi)


def write_grid(
    path: Path, title: str, rows: Sequence[Sequence[Captioned]], zoom: Zoom | None = None, dpi: int = 150
) -> None:
    """A single row is wrapped to suit a page."""
    pictures = [tile.picture for row in rows for tile in row if tile.picture is not None]
    if zoom and not zoom.is_inset:
        pictures = [picture[zoom.box] for picture in pictures]
    shape = min(max(max((len(each) / each.shape[1] for each in pictures), default=1), 0.25), 3)
    columns = max(map(len, rows))
    if len(rows) == 1:
        columns = grid_columns(columns, 1.8 * shape)
        rows = [rows[0][start : start + columns] for start in range(0, len(rows[0]), columns)]
    figure = new_figure(3 * columns, (3 * shape + 0.7) * len(rows) + 0.3)
    figure.suptitle(readable(title), parse_math=False)
    for number, row in enumerate(rows):
        for index, tile in enumerate(row, number * columns + 1):
            axes = figure.add_subplot(len(rows), columns, index, xticks=[], yticks=[], frame_on=False)
            if tile.picture is not None:
                _show(axes, tile.picture[zoom.box] if zoom and not zoom.is_inset else tile.picture)
                if zoom and zoom.is_inset:
                    _add_inset(axes, tile.picture, zoom.box)
            axes.set_title(textwrap.fill(readable(tile.caption).replace("\n", ": "), 38), fontsize=10, parse_math=False)
            axes.set_xlabel(readable(tile.legend), fontsize=8, parse_math=False)
    save(figure, path, dpi)


def _show(axes: Any, picture: np.ndarray) -> None:
    """In the picture's own coordinates. Enlarged pixels stay square."""
    height, width = picture.shape[:2]
    step = math.ceil(max(height, width) / _MOST_PIXELS)
    axes.imshow(picture[::step, ::step], extent=(0, width, height, 0), interpolation="nearest" if width < 300 else None)


def _add_inset(axes: Any, picture: np.ndarray, box: Box) -> None:
    """Outline the box, and enlarge it in the corner that is furthest from it."""
    from matplotlib.patches import Rectangle

    (height, width), part, (rows, columns) = picture.shape[:2], picture[box], box
    axes.add_patch(Rectangle((columns.start, rows.start), part.shape[1], len(part), fill=False, color=_INSET_COLOUR))
    across, down = part.shape[1] / width, len(part) / height
    across, down = (side * _INSET_SHARE / max(across, down) for side in (across, down))
    left = 1 - across if columns.start + columns.stop <= width else 0
    bottom = 0 if rows.start + rows.stop <= height else 1 - down
    inset = axes.inset_axes((left, bottom, across, down), xticks=[], yticks=[])
    _show(inset, part)
    inset.spines[:].set(color=_INSET_COLOUR, linewidth=1.5)


def write_phase_diagrams(path: Path, title: str, diagrams: Sequence[PhaseDiagram], dpi: int = 150) -> None:
    """A row for each score and a column for each method, on one colour scale. Better is brighter."""
    columns = len(diagrams[0].planes)
    figure = new_figure(3.6 * columns + 1, 3.2 * len(diagrams) + 0.3)
    figure.suptitle(readable(title), parse_math=False)
    for diagram, row in zip(diagrams, figure.subplots(len(diagrams), columns, squeeze=False), strict=True):
        low, high = diagram.limits
        scale = {"norm": "log" if diagram.score.spans_decades else "linear", "vmin": low, "vmax": high}
        colours = "viridis" if diagram.score.higher_is_better else "viridis_r"
        for axes, (name, plane) in zip(row, diagram.planes.items(), strict=True):
            cells = axes.imshow(plane.clip(low, high), origin="lower", aspect="auto", cmap=colours, **scale)
            axes.set_title(name, fontsize=10, parse_math=False)
            axes.set(xlabel=diagram.x_label, ylabel=diagram.y_label)
            for axis, places in ((axes.xaxis, diagram.x), (axes.yaxis, diagram.y)):
                step = math.ceil(len(places) / _MOST_TICKS)
                axis.set_ticks(range(0, len(places), step), [f"{each:g}" for each in places[::step]], fontsize=8)
        figure.colorbar(cells, ax=row, label=diagram.score.axis)
    save(figure, path, dpi)


def write_plots(path: Path, title: str, plots: Sequence[Graph], dpi: int = 150) -> None:
    save(plotted(title, plots), path, dpi)


def plotted(title: str, plots: Sequence[Graph], height: float = 3.8) -> Any:
    figure = new_figure(4.6 * len(plots), height)
    figure.suptitle(readable(title), parse_math=False)
    for number, plot in enumerate(plots, 1):
        axes = figure.add_subplot(1, len(plots), number, xlabel=plot.x_label, ylabel=plot.y_label)
        for index, (name, line) in enumerate(plot.lines.items()):
            style = "-" if index < len(COLOURS) else "--"
            style = f".{style}" if len(line.x) < _MOST_DOTS else style
            axes.errorbar(
                line.x, line.y, line.spread, fmt=style, linewidth=1.1, color=colour(index), label=name, capsize=2
            )
        axes.set_yscale("log" if plot.log else "linear")
        axes.grid(alpha=0.25)
        if plot.lines:
            for text in axes.legend(fontsize=8, frameon=False).get_texts():
                text.set_parse_math(False)
    return figure
