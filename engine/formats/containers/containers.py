"""Writing a container: as a copy of the source with the one array replaced, or else afresh, by the CF conventions."""

import shutil
from contextlib import suppress
from dataclasses import astuple
from pathlib import Path

import numpy as np

from rankfill.engine.arrays import memory
from rankfill.engine.arrays.dated.quality_bands import names_in_a_date
from rankfill.engine.arrays.metadata import Place, StoredArray
from rankfill.engine.arrays.raster import Raster, bands_per_date, channels
from rankfill.engine.errors import RankfillError
from rankfill.engine.formats.base import FEATURES, INTEGERS, Format
from rankfill.engine.formats.containers import access, data_arrays, fresh, reading
from rankfill.engine.formats.containers.coding import coding_of

_STATISTICS = ("actual_range", "actual_min", "actual_max", "STATISTICS_")
_PROCESSING = "rankfill_processing"


def _source(raster: Raster) -> Path | None:
    """The file that it was read from, if that still has room for just these values."""
    parts = raster.metadata.container
    for path in raster.metadata.origin.files[:1] if parts else ():
        with suppress(OSError, KeyError, ValueError, TypeError, RankfillError), access.opened(path) as file:
            arrays = ((part, file.variables[part.name]) for part in parts)
            if all(
                each.values.shape == part.shape and coding_of(each, part.as_stored).dtype.name == raster.data.dtype.name
                for part, each in arrays
            ):
                return path
    return None


def write(paths: list[Path], raster: Raster) -> None:
    path, metadata = paths[0], raster.metadata
    parts: tuple[StoredArray, ...] = ()
    if source := _source(raster):
        shutil.copyfile(source, path)
        parts = metadata.container
    elif not metadata.labelled:
        parts = (fresh.create(path, raster),)
    names = [data_arrays.write(path, raster, metadata.labelled)] if metadata.labelled else [p.name for p in parts]
    with access.opened(path, edit=True) as file:
        for dataset, coding, block, view in reading.pieces(file, parts, raster.data):
            old = dataset[block] if coding.merges else np.empty(0, dataset.dtype)
            dataset[block] = coding.encoded(view[block], old)
            memory.let_go(raster.data)
        for attributes in (file.variables[name].attributes for name in names):
            for name in [name for name in attributes if name.startswith(_STATISTICS)]:
                del attributes[name]
            if record := metadata.processing:
                earlier = access.text(attributes.get(_PROCESSING, ""))
                attributes[_PROCESSING] = access.as_attribute(f"{earlier}\n{record}".strip())


def _loses(raster: Raster) -> list[str]:
    metadata = raster.metadata
    if metadata.labelled:
        return []
    if source := _source(raster):  # The copy says what the source said.
        with access.opened(source) as file:
            said = reading.described(Raster(raster.data).with_metadata(container=metadata.container), file)
        facts = (
            name
            for name in ("nodata", "wavelengths", "bad_bands", "times")
            if str(getattr(said, name)) != str(getattr(raster, name))
        )
        return [f"the change to {FEATURES[name].words}" for name in facts]
    place, (names, *scaling, _) = metadata.geo.place or Place(), astuple(metadata.bands)
    each = bands_per_date(raster) if raster.times is not None else None
    if each and each > 1 and names == names_in_a_date(raster) * (channels(raster.data) // each):
        names = None
    listed = (np.reshape(own, (-1, each)) for own in (raster.wavelengths, raster.bad_bands) if each and own is not None)
    lost = {
        "the wavelengths or bad bands of single dates": any(each == 1 or (own != own[0]).any() for own in listed),
        FEATURES["container"].words: metadata.container,
        FEATURES["missing_marks"].words: FEATURES["missing_marks"].of(raster),
        "the control points or camera model": place.points or place.rpc or (place.crs and not place.transform),
        "the bands' names, or their separate units and scaling": names
        or any(len(set(each or ())) > 1 for each in scaling),
    }
    return [words for words, is_lost in lost.items() if is_lost]


HDF5 = Format(
    "HDF5 or netCDF",
    (".h5", ".nc", ".he5", ".hdf5", ".nc4"),
    reading.read,
    write,
    keeps=frozenset(
        {
            "nodata",
            "wavelengths",
            "bad_bands",
            "georeferencing",
            "bands",
            "container",
            "missing_marks",
            "labels",
            "times",
        }
    ),
    dtypes=("bool", *INTEGERS, "float32", "float64", "float16"),
    loses=_loses,
)
