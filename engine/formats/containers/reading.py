"""Choose a container's cube and its axes, and read it piece by piece."""

import math
from collections.abc import Iterator
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from rankfill.engine.arrays import memory
from rankfill.engine.arrays.metadata import Metadata, Origin, StoredArray
from rankfill.engine.arrays.raster import Raster, as_cube
from rankfill.engine.errors import AmbiguousFileError, RankfillError, describe_shape, unknown_name
from rankfill.engine.formats.arrays.dimensions import axes_by_name
from rankfill.engine.formats.base import check_size
from rankfill.engine.formats.containers import access, conventions, prisma
from rankfill.engine.formats.containers.access import Container, Variable
from rankfill.engine.formats.raw import MAPPED_FROM, RawLayout

_PRODUCTS = ("reflectance", "radiance", "Reflectance_Data")  # EMIT's and NEON's own cubes, whose bands are last.
_BLOCK = 8_000_000  # Values read at once, unless a chunk is larger.
_PLACES = ("first", "in the middle", "last")


def read(path: Path, variable: str | None) -> Raster:
    with access.opened(path) as file:
        parts, notes = (prisma.both_halves(file) if variable is None else ()), list[str]()
        parts = parts or (_chosen(path, file, variable, notes),)
        metadata = Metadata(Origin(notes=tuple(notes)), "bands", container=parts)
        return described(Raster(_values(path, file, parts), metadata=metadata), file)


def described(raster: Raster, file: Container) -> Raster:
    first = raster.metadata.container[0]
    if prisma.is_half(file, file.variables[first.name]) and first.axes == prisma.AXES:
        return prisma.described(raster, file)
    return conventions.described(raster, file, file.variables[first.name], first.axes)


def _long_axes(shape: tuple[int, ...]) -> list[int]:
    """Past three, sides of 1 do not count, such as a time with one step."""
    axes = list(range(len(shape)))
    for axis in (axis for axis, side in enumerate(shape) if side == 1):
        if len(axes) > 3:
            axes.remove(axis)
    return axes


def _chosen(path: Path, file: Container, wanted: str | None, notes: list[str]) -> StoredArray:
    """`wanted` is a name, perhaps with the number of the bands' axis after a colon."""
    numeric = {name: each for name, each in file.variables.items() if each.values.dtype.kind in "biuf"}
    arrays = {name: each for name, each in numeric.items() if len(_long_axes(each.values.shape)) in (2, 3)}
    if not arrays:
        raise RankfillError(f"{path.name} holds no numeric array of two or three dimensions.")
    name, _, axis = wanted.rpartition(":") if wanted and wanted[-2:] in (":0", ":1", ":2") else (wanted, "", "")
    if name is None:
        cubes = [each for each in arrays.values() if len(each.values.shape) > 2]
        candidates = [each for each in cubes if each.short_name in _PRODUCTS] or cubes or list(arrays.values())
    else:
        whole = [each for each in arrays.values() if each.name == name.strip("/")]
        candidates = whole or [each for each in arrays.values() if each.short_name == name]
    if not candidates:
        raise unknown_name("array", name, arrays)
    if len(candidates) > 1:
        raise AmbiguousFileError(path.name, {each.name: describe_shape(each.values.shape) for each in candidates})
    cube, shape = candidates[0], candidates[0].values.shape
    long = _long_axes(shape)
    order = None if axis else axes_by_name([cube.dimensions[each] for each in long])
    if order is None and len(long) == 3:
        bands = int(axis) if axis else _band_axis(path, file, cube, [shape[each] for each in long], notes)
        order = (*(each for each in range(3) if each != bands), bands)
    return StoredArray(cube.name, shape, tuple(long[each] for each in order or (0, 1)))


def _band_axis(path: Path, file: Container, cube: Variable, sides: list[int], notes: list[str]) -> int:
    """Of an array whose dimensions have no names."""
    if prisma.is_half(file, cube):
        return 1
    listed = file.named(*conventions.WAVELENGTHS, near=cube.name)
    fitting = [axis for axis, side in enumerate(sides) if listed and listed.values.shape == (side,)]
    if len(fitting) == 1 or (cube.short_name in _PRODUCTS and 2 in fitting):
        return fitting[-1]
    if sides[0] == sides[1] or sides[2] == min(sides):
        notes.append(
            f"{path.name} does not say which axis holds the bands, so the last was taken. "
            f"For another, open the array as {cube.name}:0 or {cube.name}:1."
        )
        return 2
    about = describe_shape(sides)
    raise AmbiguousFileError(
        path.name, {f"{cube.name}:{n}": f"{about}, bands {each}" for n, each in enumerate(_PLACES)}
    )


def _values(path: Path, file: Container, parts: tuple[StoredArray, ...]) -> np.ndarray:
    """Mapped if they lie in one run. Otherwise unpacked, into a temporary file if they are large."""
    stored, sides = file.variables[parts[0].name].values, [parts[0].shape[axis] for axis in parts[0].axes]
    shape = (*sides[:2], sum(part.shape[part.axes[2]] for part in parts)) if len(sides) == 3 else tuple(sides)
    check_size(path, shape, memory.MOST_MAPPED_VALUES)
    size = math.prod(shape) * stored.dtype.itemsize
    if hasattr(stored, "id") and size >= MAPPED_FROM:
        if not stored.id.get_storage_size():
            raise RankfillError(f"{path.name} describes {describe_shape(shape)} values, but holds none.")
        if len(parts) == 1 and (offset := stored.id.get_offset()) and not stored.file.userblock_size:
            layout = RawLayout(path, offset, stored.dtype, shape, tuple(np.argsort([*parts[0].axes, 99][:3]).tolist()))
            layout.check(path.name)
            return layout.read()
    values = memory.scratch(shape, stored.dtype.newbyteorder("="))
    for dataset, block, view in pieces(file, parts, values):
        view[block] = dataset[block]
        memory.let_go(values)
    return values


def pieces(
    file: Container, parts: tuple[StoredArray, ...], data: np.ndarray
) -> Iterator[tuple[Any, tuple[slice, ...], np.ndarray]]:
    """Each stored array, a block of whole chunks in it, and the data seen in that array's own shape."""
    first = 0
    for part in parts:
        dataset, count = file.variables[part.name].values, part.shape[part.axes[2]] if len(part.axes) == 3 else 1
        bands, first = as_cube(data)[..., first : first + count][..., :: -1 if part.falling else 1], first + count
        view = (bands if len(part.axes) == 3 else bands[..., 0]).transpose(np.argsort(part.axes))
        view = np.expand_dims(view, [axis for axis in range(len(part.shape)) if axis not in part.axes])
        steps = list(getattr(dataset, "chunks", None) or [1] * len(part.shape))
        for axis in reversed(range(len(steps))):
            steps[axis] = min(part.shape[axis], steps[axis] * max(1, _BLOCK // math.prod(steps)))
        spans = (
            [slice(at, at + step) for at in range(0, side, step)] for side, step in zip(part.shape, steps, strict=True)
        )
        yield from ((dataset, block, view) for block in product(*spans))
