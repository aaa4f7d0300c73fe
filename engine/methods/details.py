"""The kinds of detail that a method can report, and what the driver does with each.

The driver takes empty rows, columns and bands out before a fit, and cuts large data into tiles. A method declares the
kind of each of its details in the registry, and the kind knows how to undo both.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np

from rankfill.engine.arrays.boxes import Tile
from rankfill.engine.arrays.interpolation import Interpolator

Axis = Literal["rows", "columns", "bands"]  # Of a matrix; or the bands, for a method that gets the array whole.
Parts = Sequence[tuple[Tile, Any]]


@dataclass(frozen=True)
class Detail:
    """A value that is passed on as it is, and that a run in tiles leaves out."""

    axis: Axis | None = None  # What its entries belong to.

    def restore(self, value: Any, lines: Interpolator) -> Any:
        """The value with the lines put back that were taken out along its axis."""
        return value

    def merge(self, parts: Parts, shape: tuple[int, ...]) -> Any:
        """One value from each tile's, for data of this shape. None leaves it out."""
        return None


@dataclass(frozen=True)
class Levels(Detail):
    """A number, or one for each line of an axis, which is NaN for an empty line. Tiles give their median."""

    def restore(self, value: np.ndarray, lines: Interpolator) -> np.ndarray:
        restored = lines.scatter(value, 0)
        restored[lines.empty] = np.nan
        return restored

    def merge(self, parts: Parts, shape: tuple[int, ...]) -> np.ndarray | float:
        middle = np.ma.median(np.ma.masked_invalid([value for _, value in parts]), 0)
        return np.ma.filled(middle, np.nan) if np.ndim(middle) else float(middle)


@dataclass(frozen=True)
class Angle(Detail):
    """In degrees. Tiles give the middle one of theirs."""

    def merge(self, parts: Parts, shape: tuple[int, ...]) -> float:
        return sorted(value for _, value in parts)[len(parts) // 2]


@dataclass(frozen=True)
class Basis(Detail):
    """Orthonormal vectors as columns, with a row for each line of the axis."""

    def restore(self, value: np.ndarray, lines: Interpolator) -> np.ndarray:
        return np.linalg.qr(lines(value, 0)).Q if len(lines.empty) else value


@dataclass(frozen=True)
class OutlyingLines(Detail):
    """The indices of whole lines that are corrupted."""

    def restore(self, value: np.ndarray, lines: Interpolator) -> np.ndarray:
        return lines.kept[value]


@dataclass(frozen=True)
class MarkedLines(Detail):
    """Bools for each row, or each column, of the picture in each band. Tiles give those that are marked in any."""

    axis: Axis | None = "bands"
    side: int = 0  # 0 for rows, and 1 for columns.

    def restore(self, value: np.ndarray, lines: Interpolator) -> np.ndarray:
        return lines.scatter(value, 1)

    def merge(self, parts: Parts, shape: tuple[int, ...]) -> np.ndarray:
        merged = np.zeros((shape[self.side], shape[2]), bool)
        for tile, marks in parts:
            merged[tile.core[self.side]] |= marks[tile.inner[self.side]]
        return merged


def transposed_names(declared: Mapping[str, Detail]) -> dict[str, str]:
    """For each detail of a matrix's rows, the name of the same detail of its columns, and the other way round."""
    names = {detail: name for name, detail in declared.items()}
    return {
        name: names[replace(detail, axis="rows" if detail.axis == "columns" else "columns")]
        for name, detail in declared.items()
        if detail.axis in ("rows", "columns")
    }
