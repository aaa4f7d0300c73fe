"""Rasters that are made from another, and lie where it lies."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rankfill.engine.arrays.metadata import GeoMetadata, Metadata, Origin, PhotoMetadata, TiffMetadata
from rankfill.engine.arrays.raster import Raster
from rankfill.engine.formats.envi.envi_header import as_names

_OFFSETS = re.compile("offset values|default stretch|z plot|class")
_SCALING = re.compile("scale factor|gain values")


def difference_map(source: Raster, values: np.ndarray) -> Raster:
    """Differences in the source's units, with its bands and georeferencing. An offset cancels in them."""
    own = source.metadata
    fields = {key: value for key, value in (own.envi.fields or {}).items() if not _OFFSETS.search(key)}
    header = {key: value for key, value in (own.envi.header or {}).items() if key != "file type"}
    metadata = Metadata(
        Origin(own.origin.files),
        "bands",
        PhotoMetadata(dpi=own.photo.dpi),
        GeoMetadata(own.geo.place, had_world_file=own.geo.had_world_file),
        replace(own.bands, offsets=None),
        replace(own.envi, header=header, fields=fields or None),
        TiffMetadata(own.tiff.arrangement),
    )
    return Raster(
        values, wavelengths=source.wavelengths, bad_bands=source.bad_bands, times=source.times, metadata=metadata
    )


def class_map(source: Raster, classes: np.ndarray, names: Sequence[str]) -> Raster:
    """The same for numbers that stand for these names, so without anything that would scale them."""
    placed = difference_map(source, classes)
    envi, bands = placed.metadata.envi, replace(placed.metadata.bands, scales=None, units=None)
    fields = {key: value for key, value in (envi.fields or {}).items() if not _SCALING.search(key)}
    fields["description"] = as_names(f"{value} {name}" for value, name in enumerate(names))
    return placed.with_metadata(envi=replace(envi, fields=fields), bands=bands)
