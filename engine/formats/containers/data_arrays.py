"""xarray's DataArray, seen as a container of one array. xarray writes it again, so that it keeps all that it had."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rankfill.engine.arrays.metadata import LabelledArray, StoredArray
from rankfill.engine.arrays.raster import Raster
from rankfill.engine.formats.arrays.dimensions import axes_by_name
from rankfill.engine.formats.containers import access, choice, coding, conventions, places
from rankfill.engine.formats.containers.access import Container, Variable

_NAME = "data"  # For one that has none.
_MAPPINGS = ("spatial_ref", "crs")  # The coordinates in which rioxarray and odc-geo keep the projection.
_CARRIED = ("_FillValue", "missing_value", "nodata", "scale_factor", "add_offset", "units", "grid_mapping")


def raster_of(source: Any, axes: tuple[int, ...]) -> Raster:
    """Its values and the order of its rows stay as they are, since a mask and the results lie over them."""
    variables = {str(name): _variable(str(name), each) for name, each in source.coords.items()}
    variables[""] = array = _variable("", source)
    mapping = source.encoding.get("grid_mapping") or next((name for name in _MAPPINGS if name in variables), "")
    array.attributes.setdefault("grid_mapping", mapping or _MAPPINGS[0])
    if source.ndim > 3 and axes_by_name(array.dimensions) is None:
        raise choice.too_many_dimensions("The DataArray", array)
    values = np.asarray(source).transpose(axes)
    raster = Raster(values.reshape(*values.shape[:2], math.prod(values.shape[2:])) if values.ndim == 4 else values)
    part = StoredArray("", source.shape, axes, as_stored=True)
    raster = conventions.described(raster, Container(variables, source.attrs, {}), part)
    if raster.nodata is not None and math.isnan(raster.nodata):  # NaN is a hole here, as in any array.
        raster = replace(raster, nodata=None)
    carried = {mapping, *conventions.WAVELENGTHS}
    if raster.metadata.geo.place:
        carried |= {source.dims[axis] for axis in axes[:2]}
    if raster.times is not None and len(axes) > 2:
        carried.add(source.dims[axes[2]])
    has_more = bool(set(source.coords) - carried or set(source.attrs) - set(_CARRIED))
    return raster.with_metadata(labelled=LabelledArray(source, axes, has_more))


def _variable(name: str, array: Any) -> Variable:
    attributes = {str(key): value for key, value in array.attrs.items() if _is_plain(value)}
    return Variable(name, array.variable, tuple(map(str, array.dims)), attributes)


def _is_plain(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return all(np.isscalar(each) for each in value)
    return np.isscalar(value) or isinstance(value, np.ndarray)


def write(path: Path, raster: Raster, labelled: LabelledArray) -> str:
    """Gives the array's name in the file."""
    source = labelled.array
    values = raster.data.reshape([source.shape[axis] for axis in labelled.axes]).transpose(np.argsort(labelled.axes))
    array = source.copy(deep=False, data=_within_packing(values, source.encoding))
    array.attrs = {
        str(key): value if _is_plain(value) and np.asarray(value).dtype.kind != "b" else str(value)
        for key, value in source.attrs.items()
    }
    if values.dtype == np.float16:
        array = array.astype(np.float32).assign_attrs({coding.WIDENED_FROM: "float16"})
    mapping = next((name for name in _MAPPINGS if name in source.coords), None)
    if mapping and "grid_mapping" not in {**array.attrs, **array.encoding}:
        array.attrs["grid_mapping"] = mapping
    if (place := raster.metadata.geo.place) and place.crs:
        for axis, role in zip(labelled.axes, places.standard_names(place.crs.startswith("GEOG")), strict=False):
            if (side := source.dims[axis]) in array.coords:
                array = array.assign_coords(
                    {side: array[side].assign_attrs({"standard_name": role} | array[side].attrs).variable}
                )
    if array.dims == ("dim_0", "dim_1", "dim_2"):  # xarray's own names would not tell a reader where the bands are.
        array = array.rename(dim_0="y", dim_1="x", dim_2="band")
    name = _NAME if source.name is None else str(source.name)
    with access.netcdf_library():
        array.to_dataset(name=name).to_netcdf(access.for_netcdf(path), engine="netcdf4")
    return name


def _within_packing(values: np.ndarray, encoding: dict[str, Any]) -> np.ndarray:
    """xarray packs floats again as they were stored, and would wrap a filled value that the integers cannot hold."""
    packed = np.dtype(encoding.get("dtype", values.dtype))
    if values.dtype.kind != "f" or packed.kind not in "iu":
        return values
    limits = np.iinfo(f"u{packed.itemsize}" if encoding.get("_Unsigned") == "true" else packed)
    fill = np.array(encoding.get("_FillValue") or 0).astype(limits.dtype) if "_FillValue" in encoding else None
    ends = np.array([limits.min + int(fill == limits.min), limits.max - int(fill == limits.max)], float)
    low, high = np.sort(ends * encoding.get("scale_factor", 1) + encoding.get("add_offset", 0)).tolist()
    return np.clip(values, low, high)
