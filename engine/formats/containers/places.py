"""Where a container's array lies. GDAL reads the CF conventions and HDF-EOS, from a stand-in that holds no values.

The stand-in has the array's rows and columns last, as GDAL needs them, whatever the real array's layout and version.
"""

import re
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from rankfill.engine.arrays.metadata import Place, StoredArray
from rankfill.engine.formats.containers import access
from rankfill.engine.formats.containers.access import Container, Variable, text
from rankfill.engine.formats.geo import gdal, stand_ins

_POINTS = 12  # Control points along each side of a swath.
_NUMBERED = Place(transform=(1, 0, -0.5, 0, 1, -0.5))  # Coordinates that only count the pixels from 0.
_EOS_STRUCTURE = "HDFEOS INFORMATION/StructMetadata.0"
_AXIS_NAMES = {  # By CF's standard names.
    **dict.fromkeys(("latitude", "grid_latitude", "projection_y_coordinate"), "y"),
    **dict.fromkeys(("longitude", "grid_longitude", "projection_x_coordinate"), "x"),
}
# HDF5's own; and `axis`, by which GDAL would take 500 km for a longitude and subtract 360.
_NOT_COPIED = ("CLASS", "NAME", "DIMENSION_LIST", "REFERENCE_LIST", "axis")
_ELSEWHERE = re.compile(r"\s*(\w+://|/)")  # GDAL would fetch a projection that is given as an address or a path.


def dimensions_of(file: Container, array: Variable) -> list[str]:
    """Their names; or y, x and time, where the coordinates say that they are those."""
    if not any(array.dimensions) and (structure := file.variables.get(_EOS_STRUCTURE)):
        field = rf'FieldName="{re.escape(array.short_name)}"[^(]*DimList=\(([^)]*"YDim"[^)]*)\)'
        found = re.search(field, text(structure.values[()]))
        if found and len(names := re.findall('"(.*?)"', found[1])) == len(array.dimensions):
            return names

    def role(name: str) -> str:
        coordinate = file.named(name, near=array.name)
        said = coordinate.attributes if coordinate else {}
        axis = text(said.get("axis", "")).lower()
        if axis == "t" or " since " in text(said.get("units", "")):
            return "time"
        return axis if axis in ("x", "y") else _AXIS_NAMES.get(text(said.get("standard_name", "")), name)

    return [role(name) for name in array.dimensions]


def standard_names(in_degrees: bool) -> tuple[str, str]:
    """CF's, for the coordinates of the rows and the columns. GDAL places no grid without such labels."""
    return ("latitude", "longitude") if in_degrees else ("projection_y_coordinate", "projection_x_coordinate")


def is_south_up(file: Container, part: StoredArray) -> bool:
    """Whether its first row is the southernmost. Rows that are merely numbered upwards make no map."""
    array = file.variables[part.name]
    place, rows = _cf_grid(file, array, part), _coordinate(file, array, part.axes[0])
    if not (place and place.transform and place.transform[4] > 0):
        return False
    return bool(place.crs or (rows and any(name in rows.attributes for name in ("standard_name", "axis", "units"))))


def place_of(file: Container, part: StoredArray) -> Place | None:
    array, shape = file.variables[part.name], tuple(part.shape[axis] for axis in part.axes[:2])
    if info := file.named("Map_Info", near=array.name):  # NEON's is ENVI's.
        place = stand_ins.describe_envi({"map info": "{" + text(info.values[()]).strip("{}") + "}"}).geo.place
        code = file.named("EPSG Code", near=array.name)
        return replace(place, crs=crs_of(f"EPSG:{text(code.values[()])}") or place.crs) if place and code else place
    place = _eos_grid(file, array, shape) or _cf_grid(file, array, part)
    if place and place.transform:
        return _upside_down(place, shape[0]) if part.south_up else place
    if swath := swath_points(file, array, shape):
        return swath
    mapping = _grid_mapping(file, array)
    stated = mapping.attributes if mapping else file.attributes
    terms = stated.get("geotransform", text(stated.get("GeoTransform", "")).split())
    # EMIT's describes the map that its swath could be made into.
    if np.size(terms) == 6 and array.dimensions[part.axes[0]] != "downtrack":
        x, a, b, y, d, e = np.array(terms, float).tolist()
        return Place(_stated_crs(stated), (a, b, x, d, e, y))
    return place


def _upside_down(place: Place, height: int) -> Place:
    a, b, x, d, e, y = place.transform or ()
    return replace(place, transform=(a, 0.0 - b, x + b * height, d, 0.0 - e, y + e * height))


def _coordinate(file: Container, array: Variable, axis: int) -> Variable | None:
    found = file.named(array.dimensions[axis], near=array.name)
    fits = found and found.values.shape == (array.values.shape[axis],) and found.values.dtype.kind in "iuf"
    return found if fits else None


def _grid_mapping(file: Container, array: Variable) -> Variable | None:
    name = text(array.attributes.get("grid_mapping", "")).partition(":")[0]  # CF 1.7 lists coordinates after a colon.
    return file.named(name.rpartition("/")[2], near=array.name)


def _cf_grid(file: Container, array: Variable, part: StoredArray) -> Place | None:
    """Of the rows in their stored order."""
    sides, mapping = [_coordinate(file, array, axis) for axis in part.axes[:2]], _grid_mapping(file, array)
    if not (all(sides) or mapping) or min(part.shape[axis] for axis in part.axes[:2]) < 2:
        return None
    (height, width), is_from_gdal = (part.shape[axis] for axis in part.axes[:2]), "GDAL" in file.attributes
    in_degrees = _is_latitude(sides[0])
    names = ("lat", "lon") if in_degrees else ("y", "x")
    roles = standard_names(in_degrees)
    with stand_ins.temporary(".nc") as path:
        with access.netcdf(path, "w") as stand_in:
            stand_in.setncatts(
                {
                    name: text(file.attributes.get(name, ""))
                    for name in ("Conventions", "GDAL")
                    if name in file.attributes
                }
            )
            for name, role, length, side in zip(names, roles, (height, width), sides, strict=True):
                stand_in.createDimension(name, length)
                if side:
                    values = np.asarray(side.values[:])
                    dtype = "float32" if values.dtype == np.float16 else values.dtype.name
                    copy = stand_in.createVariable(name, dtype, (name,))
                    copy[:] = values
                    copy.setncatts({"standard_name": role} | _plain(side.attributes))
            marked = stand_in.createVariable("marked", "u1", names, fill_value=0, chunksizes=(1, width))
            marked[0, 0] = 1  # To see whether GDAL turns it over.
            if mapping:
                stand_in.createVariable("crs", "i4").setncatts(_plain(mapping.attributes))
                marked.grid_mapping = "crs"
        with gdal.opened(path, "netCDF") as dataset:
            place, was_turned = gdal.place_of(dataset), not dataset.read(1, window=((0, 1), (0, 1))).item()
    if not (place and place.transform):
        return place if mapping else None
    stated = mapping.attributes if mapping else file.attributes
    place = replace(place, crs=place.crs or _stated_crs(stated) or (crs_of("EPSG:4326") if in_degrees else None))
    if was_turned and (sides[0] or is_from_gdal):  # GDAL turns any array without coordinates, but only GDAL stores so.
        place = _upside_down(place, height)
    return None if place == _NUMBERED else place


def _is_latitude(rows: Variable | None) -> bool:
    if rows is None:
        return False
    unit = text(rows.attributes.get("units", "")).lower()
    return rows.short_name.lower().startswith("lat") or bool(re.fullmatch("degrees?[_ ]?n(orth)?", unit))


def _plain(attributes: Any) -> dict[str, Any]:
    """Those that are numbers or text, and are not the libraries' own."""
    plain: dict[str, Any] = {}
    for name in attributes:
        if not re.fullmatch(r"[A-Za-z]\w*|_Unsigned", name, re.ASCII) or name in _NOT_COPIED:
            continue
        value = np.ravel(attributes[name])
        if value.dtype.kind in "iuf" and value.size:
            plain[name] = value.astype(np.float32 if value.dtype == np.float16 else value.dtype.name)
        elif (words := text(value)) and not _ELSEWHERE.match(words):
            plain[name] = words.encode("utf-8", "replace")
    return plain


def _eos_grid(file: Container, array: Variable, shape: tuple[int, ...]) -> Place | None:
    import h5py

    if not array.name.startswith("HDFEOS/GRIDS/") or _EOS_STRUCTURE not in file.variables:
        return None
    with stand_ins.temporary(".h5") as path:
        with h5py.File(path, "w") as stand_in:
            stand_in[_EOS_STRUCTURE] = np.bytes_(text(file.variables[_EOS_STRUCTURE].values[()]).encode())
            stand_in.create_dataset(array.name, array.values.shape, "u1")
        with suppress(OSError), gdal.opened(f'HDF5:"{path}"://{array.name.replace(" ", "_")}', "HDF5Image") as dataset:
            return gdal.place_of(dataset) if dataset.shape == shape else None
    return None


def _stated_crs(attributes: Any) -> str | None:
    return crs_of(text(attributes.get("crs_wkt", attributes.get("spatial_ref", ""))))


def swath_points(file: Container, cube: Variable, shape: tuple[int, ...]) -> Place | None:
    """Control points, from the latitude and longitude of each pixel."""
    found = [
        file.named(*names, near=cube.name)
        for names in (("lon", "longitude", "Longitude_VNIR"), ("lat", "latitude", "Latitude_VNIR"))
    ]
    planes = [access.unpacked(each) for each in found if each and each.values.shape == shape]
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
