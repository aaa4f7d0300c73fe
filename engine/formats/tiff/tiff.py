"""TIFF: writing it in the storage that it came in. reading.py has the other half."""

import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE

from rankfill.engine.arrays.metadata import (
    Tag,
)
from rankfill.engine.arrays.raster import Raster, as_cube
from rankfill.engine.formats.base import INTEGERS, Format
from rankfill.engine.formats.envi.envi_header import Header
from rankfill.engine.formats.geo import envi_geotiff
from rankfill.engine.formats.photo import pictures
from rankfill.engine.formats.raw import RawLayout
from rankfill.engine.formats.tiff import tiff_exif
from rankfill.engine.formats.tiff.reading import NODATA, STAMP, XMP, read

_MOST_CLASSIC = 2**32 - 2**26  # Bytes. A larger file has to be a BigTIFF.
_PAGE = 2  # In NewSubfileType.
_STRIP = 1 << 18  # Bytes.


def _streams(raster: Raster) -> bool:
    storage = raster.metadata.tiff.storage
    as_it_is = raster.alpha is None and raster.infrared is None and raster.data.dtype != bool
    return as_it_is and not (storage.keys() - {"byteorder"} or raster.metadata.photo.one_bit or raster.metadata.stamp)


def write(paths: list[Path], raster: Raster) -> RawLayout | None:
    metadata, streams = raster.metadata, _streams(raster)
    planes = as_cube(raster.data if streams else _joined(raster))
    arrangement = metadata.tiff.arrangement or _arrangement_of_envi(raster)
    axes = (0, 1, 2) if arrangement == "contig" else (2, 0, 1)
    stored = planes[..., 0] if planes.shape[2] == 1 else planes.transpose(axes)
    storage = dict(metadata.tiff.storage)
    order = storage.pop("byteorder", "<" if sys.byteorder == "little" else ">")
    if raster.metadata.stamp:
        storage |= {"description": f"{STAMP}{raster.metadata.stamp}", "compression": "zlib"}
    if planes.dtype == bool or planes.dtype.name in ("int64", "uint64"):
        storage.pop("predictor", None)
    if streams:
        row = planes.shape[1] * planes.itemsize * (planes.shape[2] if arrangement == "contig" else 1)
        storage |= {
            "shape": stored.shape,
            "dtype": stored.dtype,
            "returnoffset": True,
            "rowsperstrip": _STRIP // row + 1,
        }
    with tifffile.TiffWriter(paths[0], bigtiff=planes.nbytes > _MOST_CLASSIC, byteorder=order) as file:
        place = file.write(
            None if streams else stored,
            iccprofile=metadata.photo.icc,
            extratags=[(*tag, True) for tag in _tags(raster)],
            metadata=None,
            software=(metadata.processing or "rankfill").encode("ascii", "replace"),
            **_meaning(raster, planes.shape[2], arrangement),
            **storage,
        )
        if raster.infrared is not None and metadata.tiff.infrared_page is not None:
            kept = {name: value for name, value in storage.items() if name in ("compression", "predictor", "tile")}
            file.write(raster.infrared, photometric="minisblack", subfiletype=_PAGE, metadata=None, **kept)
        if (mask := metadata.geo.internal_mask) is not None:
            file.write(mask, photometric="mask", subfiletype=4, compression="zlib", metadata=None)
    if raster.infrared is not None and metadata.tiff.infrared_page is not None:
        with tifffile.TiffFile(paths[0], mode="r+b") as written:  # tifffile writes no "mask" of more than one bit.
            written.pages[1].aspage().tags["NewSubfileType"].overwrite(metadata.tiff.infrared_page)
    if metadata.photo.exif:
        tiff_exif.append_directories(paths[0], metadata.photo.exif)
    return RawLayout(paths[0], place[0], planes.dtype.newbyteorder(order), raster.data.shape, axes) if streams else None


def _joined(raster: Raster) -> np.ndarray:
    if pictures.is_one_bit(raster):
        return raster.data != 0
    data = raster.data * np.uint8(255) if raster.data.dtype == bool else raster.data
    infrared = raster.infrared if raster.metadata.tiff.infrared_page is None else None
    return data if raster.alpha is None and infrared is None else pictures.with_planes(data, infrared, raster.alpha)


def _arrangement_of_envi(raster: Raster) -> str:
    header = raster.metadata.envi.header
    return "separate" if header and Header("", header).word("interleave") in ("bsq", None) else "contig"


def _meaning(raster: Raster, count: int, arrangement: str) -> dict[str, Any]:
    """What each sample is, and the resolution."""
    metadata = raster.metadata
    colours = metadata.colours or ("rgb" if as_cube(raster.data).shape[2] == 3 else "bands")
    photometric, own = {"rgb": ("rgb", 3), "cmyk": ("separated", 4)}.get(colours, ("minisblack", 1))
    extras = [EXTRASAMPLE.UNSPECIFIED] * (count - own)
    if raster.alpha is not None:
        extras[-1] = metadata.tiff.alpha_kind or EXTRASAMPLE.UNASSALPHA
    meaning: dict[str, Any] = {"photometric": photometric}
    if count > 1 and arrangement != "pages":
        meaning |= {"planarconfig": arrangement, "extrasamples": extras or None}
    if dpi := metadata.photo.dpi:
        meaning |= {"resolution": dpi, "resolutionunit": "inch"}
    return meaning


def _tags(raster: Raster) -> list[Tag]:
    tags, nodata = envi_geotiff.geotiff_tags(raster)[0], raster.nodata
    if nodata is not None:
        whole = math.isfinite(nodata) and nodata == int(nodata) and abs(nodata) < 2**64
        tags.append((NODATA, 2, 0, str(int(nodata) if whole else float(nodata))))
    if xmp := raster.metadata.photo.xmp:
        tags.append((XMP, 1, len(xmp), xmp))
    if exif := raster.metadata.photo.exif:
        tags += [tag for tag in tiff_exif.tags(exif) if tag[0] != 270 or not raster.metadata.stamp]
    return tags


_PHOTO = {"alpha", "infrared", "icc", "exif", "xmp", "dpi"}
_MAP = {"nodata", "wavelengths", "bad_bands", "envi", "geotiff", "internal_mask", "world_file", "sidecars"}
TIFF = Format(
    "TIFF",
    (".tif", ".tiff"),
    read,
    write,
    keeps=frozenset(_PHOTO | _MAP),
    dtypes=("bool", *INTEGERS, "float16", "float32", "float64"),
    streams=_streams,
    loses=lambda raster: envi_geotiff.geotiff_tags(raster)[1],
)
