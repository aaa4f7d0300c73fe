"""What can be saved from a run, as rasters that carry the source's metadata."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from rankfill.engine.formats import files
from rankfill.engine.raster import Raster
from rankfill.model import display


def corruption_map(path: Path, source: Raster, sparse: np.ndarray) -> Raster:
    """Data minus estimate at the corruptions, as floats. For a format that holds no floats, a picture of the same."""
    dtypes = files.format_for(path).dtypes
    if dtypes is not None and "float32" not in dtypes:
        return Raster(display.signed_map(display.strongest(sparse))[0])
    placed = {name: source._metadata.get(name) for name in ("envi", "envi_header", "geotiff", "dpi")}
    with np.errstate(over="ignore"):
        values = sparse if source.data.dtype.itemsize > 4 else sparse.astype(np.float32)
    return replace(
        source, data=values, alpha=None, infrared=None, nodata=None, _metadata={**placed, "colours": "bands"}
    )


def loss_warning(path: Path, raster: Raster) -> str | None:
    lost = files.losses(path, raster)
    return f"{files.format_for(path).name} does not keep {'; '.join(lost)}." if lost else None


def suggested_name(name: str, what: str, suffix: str) -> str:
    return f"{Path(name).stem}_{what}{suffix}"


def mask_suffix(mask: np.ndarray) -> str:
    """PNG shows in any viewer; a mask that differs between bands needs TIFF."""
    return ".png" if mask.ndim == 2 or (mask == mask[..., :1]).all() else ".tif"
