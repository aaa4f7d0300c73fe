"""How an (H, W, C) array becomes the problems that a method solves, and how their answers become an array again.

A matrix method can say nothing about a row or a column in which nothing is known. The layout takes those out
before the fit, interpolates them from their neighbours after it, and says so.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from rankfill.engine.arrays.interpolation import Interpolator
from rankfill.engine.arrays.raster import MOST_COLOUR_CHANNELS
from rankfill.engine.driver.scene import Scene
from rankfill.engine.errors import plural, unknown_name
from rankfill.engine.methods.details import Axis
from rankfill.engine.methods.on_patches.group_fit import patch_shape

LAYOUTS = ("channels", "stacked", "pixels", "patches")


def choose_layout(name: str | None, channels: int) -> str:
    if name is None:
        return "pixels" if channels > MOST_COLOUR_CHANNELS else "channels"
    if not isinstance(name, str) or name not in LAYOUTS:
        raise unknown_name("layout", name, LAYOUTS)
    return name


def matrix_shape(name: str, shape: tuple[int, ...]) -> tuple[int, int]:
    height, width, channels = (*shape, 1)[:3]
    if name == "patches":
        return height * width, math.prod(patch_shape(shape))
    shapes = {"channels": (height, width), "stacked": (height, channels * width), "pixels": (height * width, channels)}
    return shapes[name]


class Terms(NamedTuple):
    """Each adds `weights` times a problem's value at the flat position `at` to the sampled value `targets`."""

    targets: np.ndarray
    at: np.ndarray
    weights: np.ndarray

    def through(self, outer: "Terms") -> "Terms":
        """When the targets are themselves the terms of `outer`."""
        return Terms(outer.targets[self.targets], self.at, self.weights * outer.weights[self.targets])


class Layout(Protocol):
    def split(self, array: np.ndarray) -> list[np.ndarray]:
        """The parts of an array shaped like the scene, one for each problem."""

    def join(self, parts: list[np.ndarray]) -> np.ndarray:
        """The reverse. What was taken out is interpolated in floats, and False in bools."""

    def lines(self, index: int) -> Mapping[Axis, Interpolator]:
        """What was taken out along each axis of a problem."""

    def trace(self, rows: np.ndarray, columns: np.ndarray, channels: np.ndarray) -> list[Terms]:
        """For each problem, what it adds to these values of the array. It is `join`, for a sample."""

    def warnings(self) -> list[str]:
        """Which holes are only interpolated."""


@dataclass(frozen=True)
class _Matrix:
    """The rows and columns of one matrix that have something known."""

    rows: Interpolator
    columns: Interpolator

    def shrink(self, matrix: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(self.columns.gather(self.rows.gather(matrix, 0), 1))

    def expand(self, matrix: np.ndarray) -> np.ndarray:
        return _extend(self.rows, _extend(self.columns, matrix, 1), 0)

    def lines(self) -> dict[Axis, Interpolator]:
        return {"rows": self.rows, "columns": self.columns}

    def trace(self, rows: np.ndarray, columns: np.ndarray) -> Terms:
        down = Terms(*self.rows.trace(rows))
        across = Terms(*self.columns.trace(columns[down.targets]))
        return across._replace(at=down.at[across.targets] * len(self.columns.kept) + across.at).through(down)


def _extend(interpolator: Interpolator, values: np.ndarray, axis: int) -> np.ndarray:
    return interpolator.scatter(values, axis) if values.dtype == bool else interpolator(values, axis)


def _interpolated(holes: np.ndarray, known: np.ndarray, nouns: dict[str, tuple[int, ...]]) -> list[str]:
    """A warning that counts the lines, each running along its axes, that have holes to fill and nothing known."""
    counts = {}
    for noun, axes in nouns.items():
        empty = ~known.any(axes, keepdims=True)
        if not empty.any():
            continue
        empty &= holes.any(axes, keepdims=True)
        holes = holes & ~empty
        if count := int(np.count_nonzero(empty if 2 in axes or noun in ("channel", "band") else np.any(empty, 2))):
            counts[noun] = count
    if not counts:
        return []
    lines = " and ".join(plural(count, noun) for noun, count in counts.items())
    return [
        f"Nothing is known in {lines}. No fit can reach those values, so they were interpolated from their neighbours."
    ]


class _AsItIs:
    """The array as it is, for methods that know about neighbours. Only empty channels are taken out."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._channels = scene.across_bands(np.any(np.any(scene.known, 0), 0))

    def split(self, array: np.ndarray) -> list[np.ndarray]:
        return [np.ascontiguousarray(self._channels.gather(array, 2))]

    def join(self, parts: list[np.ndarray]) -> np.ndarray:
        return _extend(self._channels, parts[0], 2)

    def lines(self, index: int) -> Mapping[Axis, Interpolator]:
        return {"bands": self._channels}

    def trace(self, rows: np.ndarray, columns: np.ndarray, channels: np.ndarray) -> list[Terms]:
        terms = Terms(*self._channels.trace(channels))
        pixels = (rows * self._scene.data.shape[1] + columns)[terms.targets]
        return [terms._replace(at=pixels * len(self._channels.kept) + terms.at)]

    def warnings(self) -> list[str]:
        if not len(self._channels.empty):
            return []
        noun = "band" if self._scene.data.shape[2] > MOST_COLOUR_CHANNELS else "channel"
        return _interpolated(self._scene.holes, self._scene.known, {noun: (0, 1)})


class AsGiven(_AsItIs):
    """The whole array, for a plug-in or a fill along time. Empty channels stay in, since filling them is up to it."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        self._channels = scene.across_bands(np.ones(scene.data.shape[2], bool))


class _EachChannel:
    """One H x W matrix for each channel."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        rows, columns = np.any(scene.known, 1), np.any(scene.known, 0)
        self._channels = scene.across_bands(np.any(rows, 0))
        self._matrices = {
            int(channel): _Matrix(Interpolator(rows[:, channel], (0,)), Interpolator(columns[:, channel], (0,)))
            for channel in self._channels.kept
        }

    def split(self, array: np.ndarray) -> list[np.ndarray]:
        return [matrix.shrink(array[..., channel]) for channel, matrix in self._matrices.items()]

    def join(self, parts: list[np.ndarray]) -> np.ndarray:
        planes = [matrix.expand(part) for matrix, part in zip(self._matrices.values(), parts, strict=True)]
        return _extend(self._channels, np.stack(planes, axis=2), 2)

    def lines(self, index: int) -> Mapping[Axis, Interpolator]:
        return list(self._matrices.values())[index].lines()

    def trace(self, rows: np.ndarray, columns: np.ndarray, channels: np.ndarray) -> list[Terms]:
        terms, traced = Terms(*self._channels.trace(channels)), []
        for index, matrix in enumerate(self._matrices.values()):
            own = Terms(*(each[terms.at == index] for each in terms))
            traced.append(matrix.trace(rows[own.targets], columns[own.targets]).through(own))
        return traced

    def warnings(self) -> list[str]:
        return _interpolated(self._scene.holes, self._scene.known, {"channel": (0, 1), "row": (1,), "column": (0,)})


class _SideBySide:
    """The channels side by side, as one H x (C W) matrix."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        columns = np.any(scene.known, 0).T
        self._channels = scene.across_bands(np.any(columns, 1))
        rows = Interpolator(np.any(scene.known, (1, 2)), (0,))
        self._matrix = _Matrix(rows, Interpolator(self._channels.gather(columns, 0), (1,)))

    def split(self, array: np.ndarray) -> list[np.ndarray]:
        return [self._matrix.shrink(self._channels.gather(array, 2).transpose(0, 2, 1).reshape(len(array), -1))]

    def join(self, parts: list[np.ndarray]) -> np.ndarray:
        height, width, _ = self._scene.data.shape
        planes = self._matrix.expand(parts[0]).reshape(height, -1, width)
        return _extend(self._channels, np.ascontiguousarray(planes.transpose(0, 2, 1)), 2)

    def lines(self, index: int) -> Mapping[Axis, Interpolator]:
        return self._matrix.lines()

    def trace(self, rows: np.ndarray, columns: np.ndarray, channels: np.ndarray) -> list[Terms]:
        terms = Terms(*self._channels.trace(channels))
        side_by_side = terms.at * self._scene.data.shape[1] + columns[terms.targets]
        return [self._matrix.trace(rows[terms.targets], side_by_side).through(terms)]

    def warnings(self) -> list[str]:
        return _interpolated(self._scene.holes, self._scene.known, {"channel": (0, 1), "row": (1, 2), "column": (0,)})


class _PixelsByBands:
    """One (H W) x C matrix: a spectrum to a row."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        bands = scene.across_bands(np.any(scene.known, (0, 1)))
        self._matrix = _Matrix(Interpolator(np.any(scene.known, 2), (0, 1)), bands)

    def split(self, array: np.ndarray) -> list[np.ndarray]:
        return [self._matrix.shrink(array.reshape(-1, array.shape[2]))]

    def join(self, parts: list[np.ndarray]) -> np.ndarray:
        return self._matrix.expand(parts[0]).reshape(self._scene.data.shape)

    def lines(self, index: int) -> Mapping[Axis, Interpolator]:
        return self._matrix.lines()

    def trace(self, rows: np.ndarray, columns: np.ndarray, channels: np.ndarray) -> list[Terms]:
        return [self._matrix.trace(rows * self._scene.data.shape[1] + columns, channels)]

    def warnings(self) -> list[str]:
        return _interpolated(self._scene.holes, self._scene.known, {"band": (0, 1), "pixel": (2,)})


def lay_out(scene: Scene, name: str | None) -> Layout:
    kinds: dict[str | None, Callable[[Scene], Layout]] = {
        None: _AsItIs,
        "channels": _EachChannel,
        "stacked": _SideBySide,
        "pixels": _PixelsByBands,
    }
    return kinds[name](scene)
