"""PRISMA's HDF-EOS5: two cubes with their bands on the middle axis, described by the root's attributes."""

from dataclasses import replace

import numpy as np

from rankfill.engine.arrays.metadata import BandMetadata, GeoMetadata, Place, StoredArray
from rankfill.engine.arrays.raster import Raster
from rankfill.engine.formats.containers import places
from rankfill.engine.formats.containers.access import Container, Variable, number

AXES = (0, 2, 1)
_HALVES = {"VNIR_Cube": "Vnir", "SWIR_Cube": "Swir"}
_FULL_SCALE = 65535


def is_half(file: Container, cube: Variable) -> bool:
    return f"List_Cw_{_HALVES.get(cube.short_name)}" in file.attributes and len(cube.values.shape) == 3


def both_halves(file: Container) -> tuple[StoredArray, ...]:
    """Of the swath in which they are coregistered, in the order of rising wavelength."""
    halves = [each for each in file.variables.values() if is_half(file, each)]
    halves = [each for each in halves if "_HCO" in each.name] or halves
    if len(halves) != 2 or len({(each.values.shape[::2], each.values.dtype) for each in halves}) != 1:
        return ()
    ordered = sorted(halves, key=lambda each: each.short_name, reverse=True)
    return tuple(StoredArray(each.name, each.values.shape, AXES, _is_falling(file, each)) for each in ordered)


def _is_falling(file: Container, cube: Variable) -> bool:
    centres = np.array(file.attributes[f"List_Cw_{_HALVES[cube.short_name]}"])
    return bool(np.diff(centres[centres > 0]).sum() < 0)


def described(raster: Raster, file: Container) -> Raster:
    parts = raster.metadata.container
    centres, widths, unused, scales, offsets = np.hstack([_bands(file, part) for part in parts])
    bands = BandMetadata(None, None, *(tuple(each.tolist()) for each in (scales, offsets, widths)))
    place = _place(file, file.variables[parts[0].name], raster.data.shape[:2])
    nodata = 0 if place and place.transform else None  # Around a scene that has been turned north up.
    raster = replace(raster, nodata=nodata, wavelengths=centres, bad_bands=unused)
    return raster.with_metadata(bands=bands, geo=GeoMetadata(place))


def _bands(file: Container, part: StoredArray) -> np.ndarray:
    """A row for each of: wavelength, width, whether it is unused, scale and offset."""
    half, root = _HALVES[file.variables[part.name].short_name], file.attributes
    centres = np.array(root[f"List_Cw_{half}"], float)
    used, numbers = centres > 0, np.arange(len(centres))
    flagged = np.array(root.get(f"List_Cw_{half}_Flags", used)) == 0
    centres = np.interp(numbers, numbers[used], centres[used])  # An unused band's zero would wreck every plot.
    low, high, divisor = (
        number(root, name) for name in (f"L2Scale{half}Min", f"L2Scale{half}Max", f"ScaleFactor_{half}")
    )
    scale = (high - (low or 0)) / _FULL_SCALE if high else 1 / (divisor or 1)
    offset = (low or 0) if high else -(number(root, f"Offset_{half}") or 0)
    rows = np.array(np.broadcast_arrays(centres, root.get(f"List_Fwhm_{half}", 0), ~used | flagged, scale, offset))
    return rows[:, ::-1] if part.falling else rows


def _place(file: Container, cube: Variable, shape: tuple[int, ...]) -> Place | None:
    """Level 2D gives the centres of its corner pixels. The other levels are swaths."""
    names = (f"Product_{corner}corner_{axis}" for corner in ("UL", "LR") for axis in ("easting", "northing"))
    left, top, right, bottom = (number(file.attributes, name) for name in names)
    code = number(file.attributes, "Epsg_Code")
    if left is None or top is None or right is None or bottom is None or not code or min(shape) < 2:
        return places.swath_points(file, cube, shape)
    across, down = (right - left) / (shape[1] - 1), (bottom - top) / (shape[0] - 1)
    return Place(places.crs_of(f"EPSG:{int(code)}"), (across, 0.0, left - across / 2, 0.0, down, top - down / 2))
