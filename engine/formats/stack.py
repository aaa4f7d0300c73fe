"""Pictures of one size as the bands of a cube."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rankfill.engine.arrays.dated.quality_bands import kind_of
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
from rankfill.engine.formats.geo import acquisition, gdal

MASK_ENDING = "_mask"  # june_mask.png is the mask of june.tif.


def natural_order(paths: Sequence[Path]) -> list[Path]:
    """b2 before b10."""

    def key(path: Path) -> list:
        parts = re.split("([0-9]+)", str(path).casefold())
        return [[int(part) if index % 2 else part for index, part in enumerate(parts)], str(path)]

    return sorted(paths, key=key)


def in_order(paths: Sequence[Path]) -> list[Path]:
    """For files that the user has put in no order: by the dates or the months in their names, or else naturally."""
    paths = natural_order(paths)
    for read in (acquisition.date_in, acquisition.month_in):
        if len(keys := [key for path in paths if (key := read(path.stem)) is not None]) == len(paths):
            return [paths[index] for index in np.argsort(np.array(keys), kind="stable")]
    return paths


def read_stack(paths: Sequence[Path], read: Callable[[Path], Raster]) -> Raster:
    """In the order given. A colour picture gives a band for each channel."""
    stems = {path.stem.casefold() + MASK_ENDING for path in paths}
    masks = [path for path in paths if path.stem.casefold() in stems]
    notes = [f"{mask.name} is named as the mask of another file, so it is no part of the stack." for mask in masks]
    paths = [path for path in paths if path not in masks]
    first = read(paths[0])
    height, width, each = as_cube(first.data).shape
    check_size(paths[0].parent, (height, width, each * len(paths)))
    bands, sources = np.empty((len(paths), each, height, width), first.data.dtype), list[Path]()
    facts, places, elsewhere, left_out = [], [], [], dict[str, None]()
    centres: list[tuple[float, ...] | None] = []
    stated = []
    for index, path in enumerate(paths):
        raster = read(path) if index else first
        if (raster.data.shape, raster.data.dtype.name) != (first.data.shape, first.data.dtype.name):
            this, that = (f"{describe_shape(one.data.shape)} {one.data.dtype.name}" for one in (raster, first))
            raise RankfillError(
                f"{path.name} is {this}, but {paths[0].name} is {that}. The pictures of a stack must be alike."
            )
        if str(raster.nodata) != str(first.nodata):
            raise RankfillError(f"{path.name} and {paths[0].name} have different nodata values, so they cannot stack.")
        if not _lie_alike(raster, first):
            elsewhere.append(path.name)
        geo = raster.metadata.geo
        places.append(GeoMetadata(geo.place, had_world_file=geo.had_world_file, prj=geo.prj))
        notes += raster.metadata.origin.notes
        stated.append(acquisition.stated_times(path, raster))
        facts.append(raster.metadata.bands)
        centres.append(None if raster.wavelengths is None else tuple(raster.wavelengths.tolist()))
        left_out |= dict.fromkeys(_left_out(raster))
        bands[index] = as_cube(raster.data).transpose(2, 0, 1)
        sources += raster.metadata.origin.files
    own = [name if kind_of(name) else band + 1 for band, name in enumerate(first.metadata.bands.names or [""] * each)]
    names = tuple(path.stem + f" {band}" * (each > 1) for path in paths for band in own)
    if elsewhere:
        notes.append(
            f"{', '.join(elsewhere)} does not lie where {paths[0].name} does: the grid or the projection differs. The "
            "stack has the place of the first, and only a file for each date keeps its own. Warp them to one grid."
        )
    scenes, variable = tuple(path.name for path in paths), first.metadata.origin.variable
    origin = Origin(
        tuple(sources), variable, scenes, first.metadata.colours, tuple(places), tuple(facts), tuple(centres)
    )
    data = bands.reshape(-1, height, width).transpose(1, 2, 0)
    is_spectrum = all(centres) and (each > 1 or len(set(centres)) == len(centres))  # Not one band on many dates.
    wavelengths = np.ravel(np.array(centres)) if is_spectrum else None
    joined = _joined(facts, each)
    metadata = _stacked(first.metadata, replace(origin, notes=tuple(notes)), replace(joined, names=names))
    return Raster(
        data,
        None,
        None,
        first.nodata,
        wavelengths,
        None,
        replace(metadata, left_out=tuple(left_out)),
        acquisition.times_of_stack(stated),
    )


def _joined(facts: list[BandMetadata], count: int) -> BandMetadata:
    """A file that states no unit, scale or offset has the usual one."""
    joined: dict[str, Any] = {}
    for name, usual in (("units", ""), ("scales", 1.0), ("offsets", 0.0), ("fwhm", None)):
        stated = [getattr(each, name) for each in facts]
        if all(stated) or (any(stated) and usual is not None):
            joined[name] = tuple(value for each in stated for value in each or (usual,) * count)
    return BandMetadata(**joined)


def split(stacked: Raster) -> list[Raster]:
    """A raster for each of the files that it was made from."""
    own, cube = stacked.metadata, as_cube(stacked.data)
    each = cube.shape[2] // len(own.origin.dates)
    metadata = replace(own, origin=Origin(own.origin.files), colours=own.origin.date_colours, bands=BandMetadata())

    def date(number: int) -> Raster:
        bands = slice(number * each, (number + 1) * each)
        geo = own.origin.date_places[number] if own.origin.date_places else own.geo
        wavelengths, bad = (None if part is None else part[bands] for part in (stacked.wavelengths, stacked.bad_bands))
        data = cube[..., bands] if each > 1 else cube[..., bands.start]
        facts = own.origin.date_bands[number] if own.origin.date_bands else BandMetadata()
        if wavelengths is None and own.origin.date_wavelengths and (centres := own.origin.date_wavelengths[number]):
            wavelengths = np.array(centres)
        times = None
        if stacked.times is not None:
            first, last = (channel * len(stacked.times) // cube.shape[2] for channel in (bands.start, bands.stop - 1))
            times = stacked.times[first : last + 1]
        return Raster(
            data, None, None, stacked.nodata, wavelengths, bad, replace(metadata, bands=facts, geo=geo), times
        )

    return [date(number) for number in range(len(own.origin.dates))]


def _stacked(first: Metadata, origin: Origin, bands: BandMetadata) -> Metadata:
    """The first picture's place and storage."""
    photo = PhotoMetadata(dpi=first.photo.dpi, bits=first.photo.bits)
    geo = GeoMetadata(first.geo.place, had_world_file=first.geo.had_world_file)
    return Metadata(origin, "bands", photo, geo, bands, tiff=TiffMetadata("separate", first.tiff.storage))


def _lie_alike(one: Raster, other: Raster) -> bool:
    """Two files may word one projection differently, so GDAL compares them."""
    here, there = (each.metadata.geo.place or Place() for each in (one, other))
    return here == there or not (gdal.lost_of(here, there) or gdal.lost_of(there, here))


def _left_out(raster: Raster) -> list[str]:
    kept = ("nodata", "wavelengths", "dpi", "georeferencing", "bands", "times")
    return [*raster.metadata.left_out, *(FEATURES[name].words for name in features_of(raster) if name not in kept)]
