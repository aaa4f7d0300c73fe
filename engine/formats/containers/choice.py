"""Which of a container's arrays is the picture or the cube, and which of its axes are rows, columns and bands."""

import re
from pathlib import Path

from rankfill.engine.arrays.dated.quality_bands import kind_of
from rankfill.engine.arrays.metadata import StoredArray
from rankfill.engine.errors import AmbiguousFileError, RankfillError, describe_shape, unknown_name
from rankfill.engine.formats.arrays.dimensions import axes_by_name
from rankfill.engine.formats.containers import conventions, places, prisma
from rankfill.engine.formats.containers.access import Container, Variable, text

_PRODUCTS = ("reflectance", "radiance", "Reflectance_Data")  # EMIT's and NEON's own cubes, whose bands are last.
_PLACES = ("first", "in the middle", "last")
_MOST_AXES = 3
_COORDINATE = re.compile(r"(nav_|x)?(lat|lon|long|latitude|longitude)|.*_(bnds|bounds|vertices)")
_MASK = re.compile(r"(.*_)?((land|sea|cloud|water)?mask|qa|qc|dqf|flags?|quality(_level)?)|mask_.*")


def chosen(path: Path, file: Container, wanted: str | None, notes: list[str]) -> StoredArray:
    """`wanted` is a name, perhaps with the number of the bands' axis after a colon."""
    arrays = [each for each in file.variables.values() if each.values.dtype.kind in "biuf" and _rank(each) >= 2]
    name, _, axis = wanted.rpartition(":") if wanted and wanted[-2:] in (":0", ":1", ":2") else (wanted, "", "")
    if name is None:
        candidates = _measurements(path, file, arrays, notes)
    else:
        whole = [each for each in arrays if each.name == name.strip("/")]
        candidates = whole or [each for each in arrays if each.short_name == name]
    if not candidates and name and arrays:
        raise unknown_name("array", name, [each.name for each in arrays])
    if not candidates:
        raise RankfillError(f"{path.name} holds no numeric array of two or three dimensions, apart from coordinates.")
    if all(_rank(each) > _MOST_AXES and not _has_dates_and_bands(file, each) for each in candidates):
        raise too_many_dimensions(f"{candidates[0].name} in {path.name}", candidates[0])
    if len(candidates) > 1:
        raise AmbiguousFileError(path.name, {each.name: describe_shape(each.values.shape) for each in candidates})
    cube, shape = candidates[0], candidates[0].values.shape
    long, names = _long_axes(shape), places.dimensions_of(file, cube)
    order = None if axis and len(long) <= _MOST_AXES else axes_by_name([names[each] for each in long])
    if order is None and len(long) == 3:
        bands = int(axis) if axis else _band_axis(path, file, cube, [shape[each] for each in long], notes)
        order = (*(each for each in range(3) if each != bands), bands)
    return StoredArray(cube.name, shape, tuple(long[each] for each in order or (0, 1)))


def _has_dates_and_bands(file: Container, array: Variable) -> bool:
    names = places.dimensions_of(file, array)
    return _rank(array) == _MOST_AXES + 1 and bool(
        axes_by_name([names[axis] for axis in _long_axes(array.values.shape)])
    )


def too_many_dimensions(what: str, array: Variable) -> RankfillError:
    names = f" ({', '.join(array.dimensions)})" if all(array.dimensions) else ""
    return RankfillError(
        f"{what} has {len(array.dimensions)} dimensions, {describe_shape(array.values.shape)}{names}, and rankfill "
        "repairs two or three, or four that are named as time, band, y and x. Take one level of it first, as with "
        "xarray's isel."
    )


def _long_axes(shape: tuple[int, ...]) -> list[int]:
    """Past three, sides of 1 do not count, such as a time with one step."""
    axes = list(range(len(shape)))
    for axis in (axis for axis, side in enumerate(shape) if side == 1):
        if len(axes) > _MOST_AXES:
            axes.remove(axis)
    return axes


def _rank(array: Variable) -> int:
    return len(_long_axes(array.values.shape))


def _measurements(path: Path, file: Container, arrays: list[Variable], notes: list[str]) -> list[Variable]:
    """Those with the most dimensions. A mask counts only in a file that has nothing else, which is a mask's file."""
    coordinates = _referred_to(file, "coordinates", "bounds", "climatology", "cell_measures")
    ancillary = _referred_to(file, "ancillary_variables")
    arrays = [each for each in arrays if each.short_name not in coordinates and not _is_coordinate(each)]
    arrays = [each for each in arrays if each.short_name not in ancillary and not _is_mask(each)] or arrays
    cubes = [each for each in arrays if _rank(each) == _MOST_AXES]
    larger = [each for each in arrays if _rank(each) > _MOST_AXES]
    if cubes and larger:
        notes.append(
            f"{path.name} also holds {larger[0].name}, which has more than three dimensions. Name it to open it."
        )
    return [each for each in cubes if each.short_name in _PRODUCTS] or cubes or larger or arrays


def _referred_to(file: Container, *attributes: str) -> set[str]:
    lists = (text(each.attributes.get(name, "")) for each in file.variables.values() for name in attributes)
    return {word.rpartition("/")[2] for words in lists for word in words.split()}


def _is_coordinate(array: Variable) -> bool:
    names = (array.short_name, text(array.attributes.get("standard_name", "")))
    return any(_COORDINATE.fullmatch(name.lower()) for name in names)


def _is_mask(array: Variable) -> bool:
    has_flags = "flag_masks" in array.attributes or (
        "flag_values" in array.attributes and "units" not in array.attributes
    )
    return (
        has_flags
        or bool(kind_of(array.short_name))
        or array.values.dtype.kind == "b"
        or bool(_MASK.fullmatch(array.short_name.lower()))
    )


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
