"""Read a container's cube, piece by piece."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from rankfill.engine.arrays import memory
from rankfill.engine.arrays.metadata import Metadata, Origin, StoredArray
from rankfill.engine.arrays.raster import Raster, as_cube
from rankfill.engine.formats.base import check_size
from rankfill.engine.formats.containers import access, choice, conventions, places, prisma
from rankfill.engine.formats.containers.access import Container
from rankfill.engine.formats.containers.coding import Coding, coding_of
from rankfill.engine.formats.raw import MAPPED_FROM, RawLayout

_BLOCK = 8_000_000  # Values read at once, unless a chunk is larger.


def read(path: Path, variable: str | None) -> Raster:
    with access.opened(path) as file:
        parts, notes = (prisma.both_halves(file) if variable is None else ()), list[str]()
        if not parts:
            part = choice.chosen(path, file, variable, notes)
            check_size(path, part.shape, memory.MOST_MAPPED_VALUES)
            parts = (replace(part, south_up=places.is_south_up(file, part)),)
        return _raster(path, file, parts, Origin(notes=tuple(notes)))


def as_stored(raster: Raster) -> Raster:
    """The same array with its rows, its sign and its marks as they are in the file."""
    origin = raster.metadata.origin
    parts = tuple(replace(each, south_up=False, as_stored=True, merged=False) for each in raster.metadata.container)
    with access.opened(origin.files[0]) as file:
        return _raster(origin.files[0], file, parts, origin)


def _raster(path: Path, file: Container, parts: tuple[StoredArray, ...], origin: Origin) -> Raster:
    values, merged = _values(path, file, parts)
    parts = tuple(replace(part, merged=merged) for part in parts)
    return described(Raster(values, metadata=Metadata(origin, "bands", container=parts)), file)


def described(raster: Raster, file: Container) -> Raster:
    first = raster.metadata.container[0]
    if prisma.is_half(file, file.variables[first.name]) and first.axes == prisma.AXES:
        return prisma.described(raster, file)
    return conventions.described(raster, file, first)


def _values(path: Path, file: Container, parts: tuple[StoredArray, ...]) -> tuple[np.ndarray, bool]:
    """The values, and whether several marks of what is missing became one.

    They are mapped if they lie in one run. Otherwise they are unpacked, into a temporary file if they are large.
    """
    first, array = parts[0], file.variables[parts[0].name]
    sides, coding = [first.shape[axis] for axis in first.axes], coding_of(array, first.as_stored)
    shape = (*sides[:2], sum(math.prod(_depths(part)) for part in parts)) if len(sides) > 2 else tuple(sides)
    check_size(path, shape, memory.MOST_MAPPED_VALUES)
    stored = array.values.dtype
    if math.prod(shape) * stored.itemsize >= MAPPED_FROM:
        offset = access.offset_of(path, first.name, first.shape)
        if offset and len(parts) == 1 and len(sides) < 4 and not coding.merges and coding.dtype.name == stored.name:
            layout = RawLayout(path, offset, stored, shape, tuple(np.argsort([*first.axes, 99][:3]).tolist()))
            layout.check(path.name)
            return layout.read()[:: -1 if first.south_up else 1], False
    values, merged = memory.scratch(shape, coding.dtype), False
    for dataset, coding, block, view in pieces(file, parts, values):
        piece = dataset[block]
        view[block] = coding.decoded(piece)
        merged = merged or (coding.merges and bool(coding.is_marked(coding.retyped(piece)).any()))
        memory.let_go(values)
    return values, merged


def _depths(part: StoredArray) -> list[int]:
    """The sides that become channels: the dates, the bands, both or neither."""
    return [part.shape[axis] for axis in part.axes[2:]]


def pieces(
    file: Container, parts: tuple[StoredArray, ...], data: np.ndarray
) -> Iterator[tuple[Any, Coding, tuple[slice, ...], np.ndarray]]:
    """Each stored array, its coding, a block of whole chunks in it, and the data seen in that array's own shape."""
    first = 0
    for part in parts:
        dataset, count = file.variables[part.name].values, math.prod(_depths(part))
        bands, first = as_cube(data)[..., first : first + count][..., :: -1 if part.falling else 1], first + count
        bands, coding = bands[:: -1 if part.south_up else 1], coding_of(file.variables[part.name], part.as_stored)
        view = bands.reshape(*bands.shape[:2], *_depths(part)).transpose(np.argsort(part.axes))
        view = np.expand_dims(view, [axis for axis in range(len(part.shape)) if axis not in part.axes])
        chunks = dataset.chunking() if hasattr(dataset, "chunking") else dataset.chunks
        steps = list(chunks) if isinstance(chunks, list | tuple) else [1] * len(part.shape)
        for axis in reversed(range(len(steps))):
            steps[axis] = min(part.shape[axis], steps[axis] * max(1, _BLOCK // math.prod(steps)))
        spans = (
            [slice(at, min(at + step, side)) for at in range(0, side, step)]
            for side, step in zip(part.shape, steps, strict=True)
        )
        yield from ((dataset, coding, block, view) for block in product(*spans))
