"""What can be saved from a run, as rasters that carry the source's metadata."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import rankfill
from rankfill.engine.formats import envi_header, files, gdal_items
from rankfill.engine.pieces import FLAGS
from rankfill.engine.raster import Raster
from rankfill.model import display
from rankfill.model.settings import Settings

_PLACE = ("envi_header", "dpi", "world_file", "sidecars", "tiff_arrangement")
_SCALING = re.compile("scale factor|gain values|offset values|default stretch|z plot|class")


def corruption_map(path: Path, source: Raster, sparse: np.ndarray) -> Raster:
    """Data minus estimate at the corruptions, as floats. For a format that holds no floats, a picture of the same."""
    dtypes = files.format_for(path).dtypes
    if dtypes is not None and "float32" not in dtypes:
        return Raster(display.signed_map(display.strongest(sparse))[0])
    with np.errstate(over="ignore"):
        values = sparse if source.data.dtype.itemsize > 4 else sparse.astype(np.float32, copy=False)
    placed = _placed(source) | {name: source._metadata.get(name) for name in ("envi", "geotiff")}
    return replace(
        source, data=values, alpha=None, infrared=None, nodata=None, _metadata={**placed, "colours": "bands"}
    )


def _placed(source: Raster) -> dict[str, Any]:
    """Its layout, and the files beside it. An .aux.xml often holds the only projection."""
    return {name: source._metadata.get(name) for name in _PLACE}


def flag_cube(source: Raster, flags: np.ndarray) -> Raster:
    """With the source's georeferencing and bands, and nothing that would scale its values."""
    metadata = _placed(source)
    fields = {key: value for key, value in (source._metadata.get("envi") or {}).items() if not _SCALING.search(key)}
    fields["description"] = envi_header.as_names(f"{value} {name}" for value, name in enumerate(FLAGS))
    tags = gdal_items.without_items(source._metadata.get("geotiff") or [])
    metadata |= {"envi": fields, "geotiff": tags or None, "colours": "bands"}
    return replace(
        source, data=flags.reshape(source.data.shape), alpha=None, infrared=None, nodata=None, _metadata=metadata
    )


def flags_path(output: Path) -> Path:
    """Beside the result, and in its format if that keeps a header."""
    is_photo = files.format_for(output).channels is not None
    return output.with_name(suggested_name(output.name, "flags", ".tif" if is_photo else output.suffix))


def recorded(raster: Raster, settings: Settings) -> Raster:
    """With the processing, for its header."""
    if raster._metadata.get("colours") in ("grey", "rgb", "cmyk") and not raster._metadata.get("geotiff"):
        return raster  # A photo has no such header.
    given = {name: value for name, value in settings.arguments().items() if value is not None and name != "threads"}
    record = f"rankfill {rankfill.__version__}: " + "; ".join(f"{name} {value}" for name, value in given.items())
    return replace(raster, _metadata={**raster._metadata, "processing": record})


def loss_warning(path: Path, raster: Raster) -> str | None:
    lost = files.losses(path, raster)
    return f"{files.format_for(path).name} does not keep {'; '.join(lost)}." if lost else None


def suggested_name(name: str, what: str, suffix: str) -> str:
    return f"{Path(name).stem}_{what}{suffix}"


def mask_suffix(mask: np.ndarray) -> str:
    """PNG shows in any viewer; a mask that differs between bands needs TIFF."""
    return ".png" if mask.ndim == 2 or (mask == mask[..., :1]).all() else ".tif"
