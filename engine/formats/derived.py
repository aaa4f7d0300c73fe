"""Rasters that are made from another, and lie where it lies."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rankfill.engine.arrays.metadata import (
    Metadata,
    Origin,
    PhotoMetadata,
    TiffMetadata,
)
from rankfill.engine.arrays.raster import Raster
from rankfill.engine.formats.envi.envi_header import as_names
from rankfill.engine.formats.geo import gdal_items

_SCALING = re.compile("scale factor|gain values|offset values|default stretch|z plot|class")


def difference_map(source: Raster, values: np.ndarray) -> Raster:
    """Values in the source's units, with its bands and georeferencing. An .aux.xml often holds the only projection."""
    own = source.metadata
    metadata = Metadata(
        Origin(own.origin.files),
        "bands",
        PhotoMetadata(dpi=own.photo.dpi),
        replace(own.geo, internal_mask=None),
        own.envi,
        TiffMetadata(own.tiff.arrangement),
    )
    return Raster(values, wavelengths=source.wavelengths, bad_bands=source.bad_bands, metadata=metadata)


def class_map(source: Raster, classes: np.ndarray, names: Sequence[str]) -> Raster:
    """The same for numbers that stand for these names, so without anything that would scale them."""
    placed = difference_map(source, classes)
    envi, geo = placed.metadata.envi, placed.metadata.geo
    fields = {key: value for key, value in (envi.fields or {}).items() if not _SCALING.search(key)}
    fields["description"] = as_names(f"{value} {name}" for value, name in enumerate(names))
    tags = tuple(gdal_items.without_items(geo.geotiff or ())) or None
    return placed.with_metadata(envi=replace(envi, fields=fields), geo=replace(geo, geotiff=tags))
