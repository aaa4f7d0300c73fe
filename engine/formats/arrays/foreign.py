"""xarray's DataArray, an image opened by `spectral` and SciPy's sparse matrices, as Rasters. None is imported."""

from pathlib import Path
from typing import Any

import numpy as np

from rankfill.engine.arrays.raster import Raster, as_raster
from rankfill.engine.errors import RankfillError, describe_shape
from rankfill.engine.formats.arrays import sparse
from rankfill.engine.formats.arrays.dimensions import axes_by_name
from rankfill.engine.formats.containers import data_arrays
from rankfill.engine.formats.envi import envi, pairs


def _is_data_array(source: Any) -> bool:
    return all(hasattr(source, name) for name in ("dims", "coords", "attrs", "variable"))


def axes_of(source: Any) -> tuple[int, ...] | None:
    """Those of the rows, columns, dates and bands, if it is a DataArray that has them in another order, or has four."""
    if not _is_data_array(source) or source.ndim not in (2, 3, 4):
        return None
    names = [str(name) for name in source.dims]
    if (axes := axes_by_name(names)) is None and source.ndim == 3 and names != ["dim_0", "dim_1", "dim_2"]:
        raise RankfillError(f"Cannot tell the bands among the dimensions {', '.join(names)}. Name them y, x and band.")
    return None if axes == tuple(range(source.ndim)) and source.ndim < 4 else axes


def raster_from(source: Any) -> Raster:
    if sparse.is_sparse(source):
        return Raster(sparse.with_gaps(source))
    if _is_data_array(source):
        return data_arrays.raster_of(source, axes_of(source) or tuple(range(source.ndim)))
    if hasattr(source, "open_memmap") and hasattr(source, "filename"):
        path = Path(source.filename)
        return envi.read(path, None) if pairs.header_for(path) else Raster(source.open_memmap(interleave="bip"))
    return as_raster(source)


def arranged(mask: Any, source: Any) -> Any:
    """A mask for this source, with its axes in the order of the source's Raster."""
    if _is_data_array(mask) and _is_data_array(source) and set(mask.dims) <= set(source.dims):
        for name in set(mask.indexes) & set(source.indexes):  # Such as latitudes that run the other way.
            theirs, ours = mask.indexes[name], source.indexes[name]
            if theirs.is_unique and not theirs.equals(ours) and ours.isin(theirs).all():
                mask = mask.sel({name: ours.to_numpy()})
        order = [source.dims[axis] for axis in axes_of(source) or range(source.ndim)]
        return _folded(
            np.asarray(mask.expand_dims([name for name in order if name not in mask.dims]).transpose(*order)), source
        )
    axes, mask = axes_of(source), sparse.as_mask(mask)
    if axes and len(axes) == 4 and np.ndim(mask) == 3:  # A plane for each date.
        mask = np.expand_dims(mask, axes[3])
    return _folded(np.transpose(mask, axes), source) if axes and np.ndim(mask) == len(axes) else mask


def _folded(mask: np.ndarray, source: Any) -> np.ndarray:
    """With dates and bands as one axis."""
    if mask.ndim != 4:
        return mask
    sides = sides_of(source)
    if any(side not in (1, full) for side, full in zip(mask.shape, sides, strict=True)):
        raise RankfillError(
            f"As rows, columns, dates and bands, the mask is {describe_shape(mask.shape)}, "
            f"but the data is {describe_shape(sides)}."
        )
    depths = (1, 1) if mask.shape[2:] == (1, 1) else sides[2:]
    return np.broadcast_to(mask, (*mask.shape[:2], *depths)).reshape(*mask.shape[:2], -1)


def sides_of(source: Any) -> tuple[int, ...]:
    """A DataArray's, in the order of `axes_of`."""
    return tuple(source.shape[axis] for axis in axes_of(source) or range(source.ndim))


def as_given(values: np.ndarray, source: Any) -> np.ndarray:
    """An array that is shaped like the source's Raster, with the source's own axes."""
    axes = axes_of(source)
    return values if axes is None else values.reshape(sides_of(source)).transpose(np.argsort(axes))
