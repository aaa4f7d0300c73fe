"""A mask from a quality band of the data, or from another variable of its file."""

import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from rankfill.engine.arrays.dated.quality_bands import KINDS, Codes, kind_of, names_in_a_date, unusable
from rankfill.engine.arrays.raster import Raster, as_cube, bands_per_date, channels
from rankfill.engine.errors import RankfillError, describe_shape, plural
from rankfill.engine.formats import files
from rankfill.engine.formats.arrays import foreign
from rankfill.engine.formats.containers import access


def quality_mask(
    raster: Any, quality: str | int | None = None, *, values: Sequence[int] = (), bits: Sequence[int] = ()
) -> np.ndarray:
    """A mask of what a quality band marks as cloud, shadow or no data. docs/library.md describes the arguments."""
    if not all(isinstance(code, numbers.Integral) for code in (*np.ravel(values), *np.ravel(bits))):
        raise RankfillError("A quality band's values and bits are whole numbers, such as values=[3, 8, 9].")
    codes, source = Codes(np.ravel(values).tolist(), np.ravel(bits).tolist()), foreign.raster_from(raster)
    name = getattr(raster, "name", None)
    if quality is None and isinstance(name, str) and kind_of(name):  # A DataArray that is itself the quality variable.
        return unusable(np.asarray(raster), name, codes)
    return foreign.as_given(marks_of(source, quality, codes).reshape(source.data.shape), raster)


def marks_of(raster: Raster, quality: str | int | None, codes: Codes) -> np.ndarray:
    """As (H, W, C). `quality` is a name, or the index of a band within a date; None takes the one that is known."""
    cube, each = as_cube(raster.data), bands_per_date(raster) or channels(raster.data)
    if quality is None and (quality := next(iter(known_names(raster)), None)) is None:
        raise RankfillError(f"The data has no band or variable called {' or '.join(KINDS)}. Name its quality band.")
    if (band := band_of(raster, quality)) is None:
        name, found = str(quality), _variable(raster, str(quality))
        return np.repeat(unusable(found, name, codes), cube.shape[2] // found.shape[2], 2)
    if each == 1:
        raise RankfillError("Each date has only one band, so that cannot be its quality band too.")
    name = (*names_in_a_date(raster), *[f"Band {band + 1}"] * each)[band]
    marks = np.repeat(unusable(cube[..., band::each], name, codes), each, 2)
    marks[..., band::each] = False
    return marks


def band_of(raster: Raster, quality: str | int) -> int | None:
    """Its index within a date, or None if it is no band."""
    each, names = bands_per_date(raster) or channels(raster.data), names_in_a_date(raster)
    if isinstance(quality, str):
        wanted = quality.casefold()
        named = (band for band, name in enumerate(names) if wanted in (name.casefold(), str(kind_of(name)).casefold()))
        return next(named, None)
    if not isinstance(quality, numbers.Integral) or not 0 <= quality < each:
        raise RankfillError(f"A date has {plural(each, 'band')}, and the quality band must be one of them.")
    return int(quality)


def known_names(raster: Raster) -> list[str]:
    """Of the bands and the variables whose codes are known."""
    return [name for name in (*names_in_a_date(raster), *other_variables(raster)) if kind_of(name)]


def other_variables(raster: Raster) -> list[str]:
    """The arrays of its container that have its rows and columns."""
    paths, own = raster.metadata.origin.files, {part.name for part in raster.metadata.container}
    if not paths or not paths[0].is_file() or not files.is_container(paths[0]):
        return []
    with access.opened(paths[0]) as file:
        arrays = file.variables.values()
        sides = set(raster.data.shape[:2])
        return [
            each.name
            for each in arrays
            if each.name not in own and len(each.dimensions) > 1 and sides <= set(each.values.shape)
        ]


def _variable(raster: Raster, name: str) -> np.ndarray:
    origin, cube = raster.metadata.origin, as_cube(raster.data)
    if not (others := other_variables(raster)):
        raise RankfillError(f"The data has no band or variable called {name}. Give the band's number.")
    name = next((each for each in others if each.casefold() == name.casefold()), name)
    found = as_cube(files.read(list(origin.files) if origin.is_stack else origin.files[0], variable=name).data)
    if found.shape[:2] != cube.shape[:2] or found.shape[2] not in (
        1,
        cube.shape[2] // (bands_per_date(raster) or 1),
        cube.shape[2],
    ):
        raise RankfillError(f"{name} is {describe_shape(found.shape)}, but the data is {describe_shape(cube.shape)}.")
    return found
