"""What a container says of a cube: by the CF conventions, and as EMIT and NEON do, which are near them."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from rankfill.engine.arrays.band_lists import in_nanometres
from rankfill.engine.arrays.metadata import BandMetadata, GeoMetadata, Place
from rankfill.engine.arrays.raster import Raster, channels
from rankfill.engine.formats.containers.access import Container, Variable, number, text
from rankfill.engine.formats.geo import stand_ins

WAVELENGTHS = ("wavelengths", "wavelength", "wavelengths_nm", "wvl", "wl", "central_wavelength")
_POINTS = 12  # Control points along each side of a swath.
_UNEVEN = 0.01  # Of a pixel: how far coordinates may be from a regular grid.


def described(raster: Raster, file: Container, cube: Variable, axes: tuple[int, ...]) -> Raster:
    count, own = channels(raster.data), cube.attributes

    def for_each_band(*names: str) -> tuple[np.ndarray | None, str | None]:
        if (found := file.named(*names, near=cube.name)) and found.values.shape == (count,):
            unit = text(found.attributes.get("units", found.attributes.get("Units", "")))
            return (np.array(found.values, float), unit or None) if found.values.dtype.kind in "biuf" else (None, None)
        listed = (each[name] for each in (own, file.attributes) for name in names if name in each)
        return next(
            (np.array(v, float) for v in listed if np.shape(v) == (count,) and v.dtype.kind in "biuf"), None
        ), None

    centres, unit = for_each_band(*WAVELENGTHS)
    wavelengths, fwhm = in_nanometres(centres, for_each_band("fwhm")[0], unit)
    good = for_each_band("good_wavelengths", "bbl")[0]
    bad = None if good is None else good == 0
    group = file.groups.get(cube.name.rpartition("/")[0], {})
    for window in (
        np.ravel(group[name]) for name in group if name.startswith("Band_Window") and wavelengths is not None
    ):
        bad = ((wavelengths >= window[0]) & (wavelengths <= window[-1])) | (
            False if bad is None else bad
        )  # NEON's water.
    divisor = number(own, "Scale_Factor")
    scale, offset = 1 / divisor if divisor else number(own, "scale_factor"), number(own, "add_offset")
    units, scales, offsets = ((each,) * count if each else None for each in (text(own.get("units", "")), scale, offset))
    nodata = number(own, "_FillValue", "missing_value", "Data_Ignore_Value", "nodata")
    return replace(
        raster, nodata=nodata, wavelengths=wavelengths, bad_bands=bad
    ).with_metadata(
        bands=BandMetadata(None, units, scales, offsets, fwhm),  # type: ignore[arg-type]
        geo=GeoMetadata(_place(file, cube, axes, raster.data.shape[:2])),
    )


def _place(file: Container, cube: Variable, axes: tuple[int, ...], shape: tuple[int, ...]) -> Place | None:
    if info := file.named("Map_Info", near=cube.name):  # NEON's is ENVI's.
        place = stand_ins.describe_envi({"map info": "{" + text(info.values[()]).strip("{}") + "}"}).geo.place
        code = file.named("EPSG Code", near=cube.name)
        return replace(place, crs=crs_of(f"EPSG:{text(code.values[()])}") or place.crs) if place and code else place
    names = [cube.dimensions[axis] for axis in axes[:2]]
    mapping = file.named(text(cube.attributes.get("grid_mapping", "")), near=cube.name)
    stated = mapping.attributes if mapping else file.attributes
    crs = crs_of(text(stated.get("crs_wkt", stated.get("spatial_ref", "")))) or (mapping and _crs_of_cf(stated)) or None
    rows, columns = (_grid(file.named(name, near=cube.name), side) for name, side in zip(names, shape, strict=True))
    if rows and columns:
        in_degrees = crs_of("EPSG:4326") if names[0].lower().startswith("lat") else None
        return Place(crs or in_degrees, (columns[0], 0.0, columns[1], 0.0, *rows))
    if swath := swath_points(file, cube, shape):
        return swath
    terms = stated.get("geotransform", text(stated.get("GeoTransform", "")).split())
    if np.size(terms) == 6 and names[0] != "downtrack":  # EMIT's describes the map that its swath could be made into.
        x, a, b, y, d, e = np.array(terms, float).tolist()
        return Place(crs, (a, b, x, d, e, y))
    return None


def _grid(coordinates: Variable | None, side: int) -> tuple[float, float] | None:
    """The step and the outer edge, from the pixels' centres."""
    if (
        coordinates is None
        or coordinates.values.shape != (side,)
        or side < 2
        or coordinates.values.dtype.kind not in "iuf"
    ):
        return None
    centres = np.array(coordinates.values, float)
    step = float(centres[-1] - centres[0]) / (side - 1)
    is_even = step and np.abs(centres - np.linspace(centres[0], centres[-1], side)).max() < _UNEVEN * abs(step)
    return (step, float(centres[0]) - step / 2) if is_even else None


def swath_points(file: Container, cube: Variable, shape: tuple[int, ...]) -> Place | None:
    """Control points, from the latitude and longitude of each pixel."""
    found = [
        file.named(*names, near=cube.name)
        for names in (("lon", "longitude", "Longitude_VNIR"), ("lat", "latitude", "Latitude_VNIR"))
    ]
    planes = [np.array(each.values, float) for each in found if each and each.values.shape == shape]
    if len(planes) < 2:
        return None
    rows, columns = (np.unique(np.linspace(0, side - 1, _POINTS).astype(int)).tolist() for side in shape)
    points = ((r + 0.5, c + 0.5, float(planes[0][r, c]), float(planes[1][r, c]), 0.0) for r in rows for c in columns)
    valid = tuple(point for point in points if abs(point[2]) <= 360 and abs(point[3]) <= 90)
    return Place(crs_of("EPSG:4326"), points=valid) if valid else None


def crs_of(words: str) -> str | None:
    with suppress(ValueError):
        return stand_ins.wkt_of(words) if words else None
    return None


def _crs_of_cf(attributes: dict) -> str | None:
    import pyproj

    with suppress(pyproj.exceptions.CRSError, KeyError, TypeError):
        terms = {
            name: text(value) if np.asarray(value).dtype.kind in "SUO" else np.squeeze(value).tolist()
            for name, value in attributes.items()
        }
        return pyproj.CRS.from_cf(terms).to_wkt()
    return None
