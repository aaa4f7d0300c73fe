"""Figures for a paper or a report: the comparison grid, and curves. matplotlib loads only when one is drawn."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rankfill.engine.errors import RankfillError, readable
from rankfill.engine.formats import atomic
from rankfill.model.comparisons.comparison import COLOURS, Captioned, colour, grid_columns

SUFFIXES = (".png", ".pdf", ".svg")
_MOST_DOTS = 80  # A longer line is drawn without them.
_MOST_PIXELS = 1500  # Across one picture of the grid.


class Series(NamedTuple):
    x: Sequence[float] | np.ndarray
    y: Sequence[float] | np.ndarray
    spread: Sequence[float] | None = None


class Graph(NamedTuple):
    x_label: str
    y_label: str
    lines: Mapping[str, Series]
    log: bool = False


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


def write_grid(path: Path, title: str, tiles: Sequence[Captioned], dpi: int = 150) -> None:
    title = readable(title)
    height, width = next((tile.picture.shape[:2] for tile in tiles if tile.picture is not None), (1, 1))
    shape = min(max(height / width, 0.25), 3)
    columns = grid_columns(len(tiles), 1.8 * shape)
    rows = math.ceil(len(tiles) / columns)
    figure = new_figure(3 * columns, (3 * shape + 0.6) * rows + 0.3)
    figure.suptitle(title, parse_math=False)
    for index, tile in enumerate(tiles, 1):
        axes = figure.add_subplot(rows, columns, index, xticks=[], yticks=[], frame_on=False)
        if tile.picture is not None:
            step = math.ceil(max(height, width) / _MOST_PIXELS)
            axes.imshow(tile.picture[::step, ::step])
        axes.set_title(tile.caption.replace("\n", ": "), fontsize=10, parse_math=False)
        axes.set_xlabel(tile.legend, fontsize=8, parse_math=False)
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
            axes.legend(fontsize=8, frameon=False)
    return figure
