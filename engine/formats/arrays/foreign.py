"""xarray's DataArray, an image opened by `spectral` and SciPy's sparse matrices, as Rasters. None is imported."""

import numbers
from pathlib import Path
from typing import Any

import numpy as np

from rankfill.engine.arrays.band_lists import in_nanometres
from rankfill.engine.arrays.raster import Raster, as_raster
from rankfill.engine.errors import RankfillError
from rankfill.engine.formats.arrays import sparse
from rankfill.engine.formats.arrays.dimensions import axes_by_name
from rankfill.engine.formats.envi import envi, pairs


def _is_data_array(source: Any) -> bool:
    return all(hasattr(source, name) for name in ("dims", "coords", "attrs", "variable"))


def axes_of(source: Any) -> tuple[int, ...] | None:
    """Those of the rows, columns and bands, if it is a DataArray that has them in another order."""
    if not _is_data_array(source) or source.ndim not in (2, 3):
        return None
    names = [str(name) for name in source.dims]
    if (axes := axes_by_name(names)) is None and source.ndim == 3 and names != ["dim_0", "dim_1", "dim_2"]:
        raise RankfillError(f"Cannot tell the bands among the dimensions {', '.join(names)}. Name them y, x and band.")
    return None if axes == tuple(range(source.ndim)) else axes


def raster_from(source: Any) -> Raster:
    if sparse.is_sparse(source):
        return Raster(sparse.with_gaps(source))
    if _is_data_array(source):
        return _from_xarray(source)
    if hasattr(source, "open_memmap") and hasattr(source, "filename"):
        path = Path(source.filename)
        return envi.read(path, None) if pairs.header_for(path) else Raster(source.open_memmap(interleave="bip"))
    return as_raster(source)


def _from_xarray(source: Any) -> Raster:
    axes = axes_of(source) or tuple(range(source.ndim))
    data, wavelengths = np.asarray(source).transpose(axes), None
    stated = (source.attrs.get(name) for name in ("_FillValue", "missing_value", "nodata"))
    nodata = next((float(each) for each in stated if isinstance(each, numbers.Real) and each == each), None)
    for name, coordinate in source.coords.items() if data.ndim == 3 else ():
        if str(name).lower().startswith("wavelength") and coordinate.dims == (source.dims[axes[2]],):
            wavelengths = in_nanometres(np.asarray(coordinate, float), None, coordinate.attrs.get("units"))[0]
    return Raster(data, nodata=nodata, wavelengths=wavelengths)


def arranged(mask: Any, source: Any) -> Any:
    """A mask for this source, with its axes in the order of the source's Raster."""
    if _is_data_array(mask) and _is_data_array(source) and set(mask.dims) <= set(source.dims):
        order = [source.dims[axis] for axis in axes_of(source) or range(source.ndim)]
        return np.asarray(mask.expand_dims([name for name in order if name not in mask.dims]).transpose(*order))
    axes, mask = axes_of(source), sparse.as_mask(mask)
    return np.transpose(mask, axes) if axes and np.ndim(mask) == len(axes) else mask
