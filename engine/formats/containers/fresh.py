"""A new netCDF 4 file, which is HDF5 too, by the CF conventions. Rows and columns come last, as in GDAL."""

from pathlib import Path
from typing import Any

import numpy as np

from rankfill.engine.arrays.dated.quality_bands import names_in_a_date
from rankfill.engine.arrays.metadata import Place, StoredArray
from rankfill.engine.arrays.raster import Raster, as_cube
from rankfill.engine.formats.containers import access, coding, places, time_axis

_STORED_AS = {"bool": "uint8", "float16": "float32"}  # netCDF has neither.


def create(path: Path, raster: Raster) -> StoredArray:
    """All but the values."""
    (height, width, count), bands = as_cube(raster.data).shape, raster.metadata.bands
    dates = {} if raster.times is None else {"time": len(raster.times)}
    count //= dates.get("time", 1)
    depths = dates | ({"band": count} if count > 1 or not dates else {})
    sides, dtype = depths | {"y": height, "x": width}, raster.data.dtype.name
    stored = np.dtype(_STORED_AS.get(dtype, dtype))
    has_nodata = raster.nodata is not None and coding.holds(stored, raster.nodata)
    with access.netcdf(path, "w") as file:
        file.Conventions = "CF-1.8"
        for name, side in sides.items():
            file.createDimension(name, side)
        fill = np.array(raster.nodata, stored) if has_nodata else False  # Or netCDF's default would be missing.
        cube = file.createVariable("data", stored, tuple(sides), fill_value=fill)
        if dtype == "float16":
            cube.setncattr(coding.WIDENED_FROM, dtype)
        if raster.times is not None:
            time_axis.put_times(file, raster.times)
        if "band" in sides:
            _put_list(file, "band", "band", np.arange(1, count + 1))
        if len(depths) == 2 and (names := names_in_a_date(raster)):
            file.createVariable("band_name", str, ("band",))[:] = np.array(names, object)
        good = None if raster.bad_bands is None else (~raster.bad_bands).astype("u1")
        for name, listed in {"wavelength": raster.wavelengths, "fwhm": bands.fwhm, "good_wavelengths": good}.items():
            if listed is not None and "band" in sides:
                _put_list(
                    file,
                    name,
                    "band",
                    np.array(listed[:count], "u1" if listed is good else "f8"),
                    units="1" if listed is good else "nm",
                )
        for name, stated in {"scale_factor": bands.scales, "add_offset": bands.offsets, "units": bands.units}.items():
            if stated and len(set(stated)) == 1:
                cube.setncattr(name, access.as_attribute(str(stated[0])) if name == "units" else stated[0])
        if (place := raster.metadata.geo.place) and place.transform:
            _put_place(file, cube, place)
    return StoredArray("data", tuple(sides.values()), (len(depths), len(depths) + 1, *range(len(depths))))


def _put_list(file: Any, name: str, dimension: str, values: np.ndarray, **attributes: str) -> None:
    variable = file.createVariable(name, values.dtype, (dimension,))
    variable[:] = values
    variable.setncatts(attributes)


def _put_place(file: Any, cube: Any, place: Place) -> None:
    a, b, x, d, e, y = place.transform or ()
    mapping, cube.grid_mapping = file.createVariable("crs", "i4"), "crs"
    if b or d or e < 0:  # GDAL turns rising coordinates over, and would then find this at odds with them.
        mapping.GeoTransform = " ".join(repr(float(term)) for term in (x, a, b, y, d, e))
    if place.crs:
        mapping.crs_wkt = mapping.spatial_ref = access.as_attribute(place.crs)
    if b or d:  # A rotated grid has no coordinates along its sides.
        return
    rows, columns = places.standard_names((place.crs or "").startswith("GEOG"))
    for name, role, edge, step in (("y", rows, y, e), ("x", columns, x, a)):
        centres = edge + step * (np.arange(len(file.dimensions[name])) + 0.5)
        _put_list(file, name, name, centres, standard_name=role)
