"""Writing a container: as a copy of the source with the one array replaced, or else afresh, by the CF conventions."""

import shutil
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path
from typing import Any

import numpy as np

from rankfill.engine.arrays import memory
from rankfill.engine.arrays.metadata import Place, StoredArray
from rankfill.engine.arrays.raster import Raster, as_cube
from rankfill.engine.formats.base import FEATURES, INTEGERS, Format
from rankfill.engine.formats.containers import access, reading

_STATISTICS = ("actual_range", "actual_min", "actual_max", "STATISTICS_")
_PROCESSING = "rankfill_processing"


def _source(raster: Raster) -> Path | None:
    """The file that it was read from, if that still has room for just these values."""
    parts = raster.metadata.container
    for path in raster.metadata.origin.files[:1] if parts else ():
        with suppress(OSError, KeyError, ValueError, TypeError), access.opened(path) as file:
            stored = [file.variables[part.name].values for part in parts]
            if [(each.shape, each.dtype.name) for each in stored] == [(p.shape, raster.data.dtype.name) for p in parts]:
                return path
    return None


def write(paths: list[Path], raster: Raster) -> None:
    if source := _source(raster):
        shutil.copyfile(source, paths[0])
    parts = raster.metadata.container if source else (_create(paths[0], raster),)
    with access.opened(paths[0], edit=True) as file:
        for dataset, block, view in reading.pieces(file, parts, raster.data):
            dataset[block] = view[block]
            memory.let_go(raster.data)
        for attributes in (file.variables[part.name].attributes for part in parts):
            for name in [name for name in attributes if name.startswith(_STATISTICS)]:
                del attributes[name]
            if record := raster.metadata.processing:
                attributes[_PROCESSING] = _text(f"{access.text(attributes.get(_PROCESSING, ''))}\n{record}".strip())


def _text(words: str) -> np.bytes_:
    return np.bytes_(words.encode("utf-8", "replace"))


def _create(path: Path, raster: Raster) -> StoredArray:
    """An HDF5 file with dimension scales, which is netCDF 4 too. Bands come first, as GDAL and xarray have them."""
    import h5py

    (height, width, count), bands = as_cube(raster.data).shape, raster.metadata.bands
    place, dtype = raster.metadata.geo.place or Place(), "u1" if raster.data.dtype == bool else raster.data.dtype.name
    a, _, x, _, e, y = place.transform or () if _is_north_up(place) else (0,) * 6
    sides = {
        "band": np.arange(1, count + 1),
        "y": y + e * (np.arange(height) + 0.5),
        "x": x + a * (np.arange(width) + 0.5),
    }
    with h5py.File(path, "w", track_order=True) as file:
        file.attrs["Conventions"] = _text("CF-1.8")
        cube = file.create_dataset("data", (count, height, width), dtype)
        for axis, (name, values) in enumerate(sides.items()):
            has_values = name == "band" or _is_north_up(place)
            file.create_dataset(name, data=values).make_scale(name if has_values else f"{access.NOT_A_VARIABLE}.")
            cube.dims[axis].attach_scale(file[name])
        good = None if raster.bad_bands is None else (~raster.bad_bands).astype("u1")
        for name, listed in {"wavelength": raster.wavelengths, "fwhm": bands.fwhm, "good_wavelengths": good}.items():
            if listed is not None:
                file.create_dataset(name, data=listed).dims[0].attach_scale(file["band"])
                file[name].attrs["units"] = _text("1" if listed is good else "nm")
        if raster.nodata is not None and _holds(dtype, raster.nodata):
            cube.attrs["_FillValue"] = np.array([raster.nodata], dtype)
        for name, stated in {"scale_factor": bands.scales, "add_offset": bands.offsets, "units": bands.units}.items():
            if stated and len(set(stated)) == 1:
                cube.attrs[name] = _text(str(stated[0])) if name == "units" else stated[0]
        if place.transform:
            _put_place(file, cube, place)
    return StoredArray("data", (count, height, width), (1, 2, 0))


def _holds(dtype: str, nodata: float) -> bool:
    return dtype.startswith("float") or (nodata % 1 == 0 and np.iinfo(dtype).min <= nodata <= np.iinfo(dtype).max)


def _is_north_up(place: Place) -> bool:
    return place.transform is not None and place.transform[1] == place.transform[3] == 0


def _put_place(file: Any, cube: Any, place: Place) -> None:
    a, b, x, d, e, y = place.transform or ()
    mapping, cube.attrs["grid_mapping"] = file.create_dataset("crs", data=0), _text("crs")
    mapping.attrs["GeoTransform"] = _text(" ".join(map(repr, (x, a, b, y, d, e))))
    if place.crs:
        mapping.attrs["crs_wkt"] = mapping.attrs["spatial_ref"] = _text(place.crs)
    in_degrees = (place.crs or "").startswith("GEOG")
    for name, degrees in (("x", "longitude"), ("y", "latitude")) if _is_north_up(place) else ():
        file[name].attrs["standard_name"] = _text(degrees if in_degrees else f"projection_{name}_coordinate")


def _loses(raster: Raster) -> list[str]:
    metadata = raster.metadata
    if source := _source(raster):  # The copy says what the source said.
        with access.opened(source) as file:
            said = reading.described(Raster(raster.data).with_metadata(container=metadata.container), file)
        facts = (
            name
            for name in ("nodata", "wavelengths", "bad_bands")
            if str(getattr(said, name)) != str(getattr(raster, name))
        )
        return [f"the change to {FEATURES[name].words}" for name in facts]
    place, (names, *scaling, _) = metadata.geo.place or Place(), astuple(metadata.bands)
    lost = {
        FEATURES["container"].words: metadata.container,
        "the control points or camera model": place.points or place.rpc or (place.crs and not place.transform),
        "the bands' names, or their separate units and scaling": names
        or any(len(set(each or ())) > 1 for each in scaling),
    }
    return [words for words, is_lost in lost.items() if is_lost]


HDF5 = Format(
    "HDF5 or netCDF",
    (".h5", ".nc", ".he5", ".hdf5", ".nc4"),
    reading.read,
    write,
    keeps=frozenset({"nodata", "wavelengths", "bad_bands", "georeferencing", "bands", "container"}),
    dtypes=("bool", *INTEGERS, "float32", "float64", "float16"),
    loses=_loses,
)
