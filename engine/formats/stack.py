"""Pictures of one size as the bands of a cube."""

import re
from collections.abc import Callable, Sequence
from dataclasses import astuple, replace
from pathlib import Path

import numpy as np

from rankfill.engine.arrays.metadata import (
    BandMetadata,
    GeoMetadata,
    Metadata,
    Origin,
    PhotoMetadata,
    Place,
    TiffMetadata,
)
from rankfill.engine.arrays.raster import Raster, as_cube
from rankfill.engine.errors import RankfillError, describe_shape
from rankfill.engine.formats.base import FEATURES, check_size, features_of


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
    facts, notes, left_out = [], list[str](), dict[str, None]()
    for index, path in enumerate(paths):
        raster = read(path) if index else first
        if (raster.data.shape, raster.data.dtype.name) != (first.data.shape, first.data.dtype.name):
            this, that = (f"{describe_shape(one.data.shape)} {one.data.dtype.name}" for one in (raster, first))
            raise RankfillError(
                f"{path.name} is {this}, but {paths[0].name} is {that}. The pictures of a stack must be alike."
            )
        if str(raster.nodata) != str(first.nodata):
            raise RankfillError(f"{path.name} and {paths[0].name} have different nodata values, so they cannot stack.")
        if _grid(raster) != _grid(first):
            notes[0:] = [f"{path.name} does not lie where {paths[0].name} does. The stack has the place of the first."]
        facts.append(astuple(raster.metadata.bands))
        left_out |= dict.fromkeys(_left_out(raster))
        bands[index] = as_cube(raster.data).transpose(2, 0, 1)
        sources += raster.metadata.origin.files
    names = tuple(path.stem + f" {channel + 1}" * (each > 1) for path in paths for channel in range(each))
    origin = Origin(
        tuple(sources), first.metadata.origin.variable, tuple(path.name for path in paths), first.metadata.colours
    )
    data = bands.reshape(-1, height, width).transpose(1, 2, 0)
    wavelengths = np.tile(first.wavelengths, len(paths)) if first.wavelengths is not None and each > 1 else None
    joined = BandMetadata(*(sum(each, ()) if all(each) else None for each in zip(*facts, strict=True)))
    metadata = _stacked(first.metadata, replace(origin, notes=tuple(notes)), replace(joined, names=names))
    return Raster(data, None, None, first.nodata, wavelengths, None, replace(metadata, left_out=tuple(left_out)))


def split(stacked: Raster) -> list[Raster]:
    """A raster for each of the files that it was made from."""
    own, cube = stacked.metadata, as_cube(stacked.data)
    each = cube.shape[2] // len(own.origin.dates)
    metadata = replace(own, origin=Origin(own.origin.files), colours=own.origin.date_colours, bands=BandMetadata())

    def date(bands: slice) -> Raster:
        wavelengths, bad = (None if part is None else part[bands] for part in (stacked.wavelengths, stacked.bad_bands))
        data = cube[..., bands] if each > 1 else cube[..., bands.start]
        facts = BandMetadata(*(each and each[bands] for each in astuple(replace(own.bands, names=None))))
        return Raster(data, None, None, stacked.nodata, wavelengths, bad, replace(metadata, bands=facts))

    return [date(slice(first, first + each)) for first in range(0, cube.shape[2], each)]


def _stacked(first: Metadata, origin: Origin, bands: BandMetadata) -> Metadata:
    """The first picture's place and storage."""
    photo = PhotoMetadata(dpi=first.photo.dpi, bits=first.photo.bits)
    geo = GeoMetadata(first.geo.place, had_world_file=first.geo.had_world_file)
    return Metadata(origin, "bands", photo, geo, bands, tiff=TiffMetadata("separate", first.tiff.storage))


def _grid(raster: Raster) -> tuple[float, ...] | None:
    return (raster.metadata.geo.place or Place()).transform


def _left_out(raster: Raster) -> list[str]:
    kept = ("nodata", "wavelengths", "dpi", "georeferencing", "bands")
    return [*raster.metadata.left_out, *(FEATURES[name].words for name in features_of(raster) if name not in kept)]
