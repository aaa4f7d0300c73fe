"""Pictures of one size as the bands of a cube."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from rankfill.engine.arrays.metadata import (
    EnviMetadata,
    GeoMetadata,
    Metadata,
    Origin,
    PhotoMetadata,
    TiffMetadata,
)
from rankfill.engine.arrays.raster import Raster, as_cube
from rankfill.engine.errors import RankfillError, describe_shape
from rankfill.engine.formats.base import check_size
from rankfill.engine.formats.envi.envi_header import as_names
from rankfill.engine.formats.geo import gdal_items


def natural_order(paths: Sequence[Path]) -> list[Path]:
    """b2 before b10."""

    def key(path: Path) -> list:
        parts = re.split("([0-9]+)", str(path).casefold())
        return [[int(part) if index % 2 else part for index, part in enumerate(parts)], str(path)]

    return sorted(paths, key=key)


def read_stack(paths: Sequence[Path], read: Callable[[Path], Raster]) -> Raster:
    """A colour picture gives a band for each channel."""
    paths = natural_order(paths)
    first = read(paths[0])
    height, width, each = as_cube(first.data).shape
    check_size(paths[0].parent, (height, width, each * len(paths)))
    bands, sources = np.empty((len(paths), each, height, width), first.data.dtype), list[Path]()
    for index, path in enumerate(paths):
        raster = read(path) if index else first
        if (raster.data.shape, raster.data.dtype.name) != (first.data.shape, first.data.dtype.name):
            this, that = (f"{describe_shape(one.data.shape)} {one.data.dtype.name}" for one in (raster, first))
            raise RankfillError(
                f"{path.name} is {this}, but {paths[0].name} is {that}. The pictures of a stack must be alike."
            )
        if str(raster.nodata) != str(first.nodata):
            raise RankfillError(f"{path.name} and {paths[0].name} have different nodata values, so they cannot stack.")
        bands[index] = as_cube(raster.data).transpose(2, 0, 1)
        sources += raster.metadata.origin.files
    names = as_names(path.stem + f" {channel + 1}" * (each > 1) for path in paths for channel in range(each))
    origin = Origin(
        tuple(sources), first.metadata.origin.variable, tuple(path.name for path in paths), first.metadata.colours
    )
    data = bands.reshape(-1, height, width).transpose(1, 2, 0)
    wavelengths = np.tile(first.wavelengths, len(paths)) if first.wavelengths is not None and each > 1 else None
    return Raster(data, nodata=first.nodata, wavelengths=wavelengths, metadata=_stacked(first.metadata, origin, names))


def split(stacked: Raster) -> list[Raster]:
    """A raster for each of the files that it was made from."""
    own, cube = stacked.metadata, as_cube(stacked.data)
    each = cube.shape[2] // len(own.origin.dates)
    fields = {key: value for key, value in (own.envi.fields or {}).items() if key != "band names"}
    metadata = replace(
        own, origin=Origin(own.origin.files), colours=own.origin.date_colours, envi=EnviMetadata(fields=fields or None)
    )

    def date(bands: slice) -> Raster:
        wavelengths, bad = (None if part is None else part[bands] for part in (stacked.wavelengths, stacked.bad_bands))
        data = cube[..., bands] if each > 1 else cube[..., bands.start]
        return Raster(data, nodata=stacked.nodata, wavelengths=wavelengths, bad_bands=bad, metadata=metadata)

    return [date(slice(first, first + each)) for first in range(0, cube.shape[2], each)]


def _stacked(first: Metadata, origin: Origin, band_names: str) -> Metadata:
    """The first picture's place and storage, without what it says of its own bands."""
    place = {key: value for key, value in (first.envi.fields or {}).items() if key.startswith(("map", "coord"))}
    return Metadata(
        origin,
        "bands",
        PhotoMetadata(dpi=first.photo.dpi),
        GeoMetadata(tuple(gdal_items.without_items(first.geo.geotiff or ())) or None, first.geo.world_file),
        EnviMetadata(fields={**place, "band names": band_names}),
        TiffMetadata("separate", first.tiff.storage),
    )
