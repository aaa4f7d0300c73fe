"""TIFF: writing it in the storage that it came in. reading.py has the other half."""

import math
import sys
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE

from rankfill.engine.arrays.metadata import Tag
from rankfill.engine.arrays.raster import Raster, as_cube
from rankfill.engine.formats.base import INTEGERS, Format
from rankfill.engine.formats.envi.envi_header import Header
from rankfill.engine.formats.geo import stand_ins
from rankfill.engine.formats.photo import palettes, pictures
from rankfill.engine.formats.raw import RawLayout
from rankfill.engine.formats.tiff import tags, tiff_exif
from rankfill.engine.formats.tiff.reading import read

_MOST_CLASSIC = 2**32 - 2**26  # Bytes. A larger file has to be a BigTIFF.
_WORST_GROWTH = 1.5  # Of noise under LZW, which spends 12 bits on a byte.
_PAGE = 2  # In NewSubfileType.
_STRIP = 1 << 18  # Bytes.
_TEXT_TAGS = {"Title": 269, "Description": 270, "Comment": 270, "Author": 315, "Copyright": 33432}  # By PNG's keywords.


def write(paths: list[Path], raster: Raster) -> None:
    metadata, storage = raster.metadata, dict(raster.metadata.tiff.storage)
    order = storage.pop("byteorder", "<" if sys.byteorder == "little" else ">")
    planes, nodata, packing = _stored(raster)
    arrangement = _arrangement(raster)
    axes = (0, 1, 2) if arrangement == "contig" else (2, 0, 1)
    stored = planes[..., 0] if planes.shape[2] == 1 else planes.transpose(axes)
    if arrangement == "pages" and metadata.tiff.pages:
        stored = _as_pages(planes, *metadata.tiff.pages)
    if metadata.stamp:
        storage |= {"description": f"{tags.STAMP}{metadata.stamp}", "compression": "zlib"}
    elif metadata.tiff.description and _keeps_pages(raster):
        storage["description"] = metadata.tiff.description
    if planes.dtype == bool or planes.dtype.name in ("int64", "uint64") or packing:
        storage.pop("predictor", None)
    if "bitspersample" in packing:  # tifffile compresses only whole words.
        storage.pop("compression", None)
    in_strips = not (storage.keys() & {"compression", "tile"} or packing or planes.dtype == bool)
    streams = in_strips and (arrangement != "pages" or stored.shape[-2:] == planes.shape[:2])
    if streams:
        row = planes.shape[1] * planes.itemsize * (planes.shape[2] if arrangement == "contig" else 1)
        storage |= {
            "shape": stored.shape,
            "dtype": stored.dtype,
            "returnoffset": True,
            "rowsperstrip": _STRIP // row + 1,
        }
    is_big = needs_bigtiff(raster, planes.nbytes)
    with tifffile.TiffWriter(paths[0], bigtiff=is_big, byteorder=order, ome=False) as file:
        place = file.write(
            None if streams else stored,
            iccprofile=metadata.photo.icc,
            extratags=[(*tag, True) for tag in _tags(raster, nodata)],
            metadata=None,
            software=(metadata.processing or "rankfill").encode("ascii", "replace"),
            **_meaning(raster, planes.shape[2], arrangement) | packing | storage,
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
    if streams:
        RawLayout(paths[0], place[0], planes.dtype.newbyteorder(order), planes.shape, axes).write(planes)


def needs_bigtiff(raster: Raster, size: int) -> bool:
    size += sum(each.nbytes for each in (raster.infrared, raster.metadata.geo.internal_mask) if each is not None)
    return (
        size * (_WORST_GROWTH if raster.metadata.tiff.storage.keys() & {"compression", "tile"} else 1) > _MOST_CLASSIC
    )


def _stored(raster: Raster) -> tuple[np.ndarray, float | None, dict[str, Any]]:
    """The (H, W, C) values to store, their nodata, and how they are packed."""
    photo, nodata = raster.metadata.photo, raster.nodata
    if (indices := palettes.indices_of(raster)) is not None and photo.palette:
        table = np.pad(photo.palette.stored.T, ((0, 0), (0, 256 - len(photo.palette.stored))))
        nodata = None if nodata is None else photo.palette.nodata_index
        return as_cube(indices), nodata, {"photometric": "palette", "colormap": table}
    if (values := pictures.unstretched(raster)) is not None and (bits := photo.stretched_from):
        nodata = None if nodata is None else nodata / (255 // (2**bits - 1))
        return (as_cube(values != 0), nodata, {}) if bits == 1 else (as_cube(values), nodata, {"bitspersample": bits})
    data = raster.data * np.uint8(255) if raster.data.dtype == bool else raster.data
    infrared = raster.infrared if raster.metadata.tiff.infrared_page is None else None
    if raster.alpha is not None or infrared is not None:
        data = pictures.with_planes(data, infrared, raster.alpha)
    if (bits := pictures.bits_of(raster)) == 1:
        return as_cube(data != 0), nodata, {}
    return as_cube(data), nodata, {"bitspersample": bits} if bits else {}


def _keeps_pages(raster: Raster) -> bool:
    """GDAL takes pages for separate pictures, so bands that have facts of their own go into planes."""
    tiff = raster.metadata.tiff
    return tiff.arrangement != "pages" or (
        raster.wavelengths is None and raster.bad_bands is None and raster.times is None
    )


def _arrangement(raster: Raster) -> str:
    if arrangement := raster.metadata.tiff.arrangement:
        return arrangement if _keeps_pages(raster) else "separate"
    header = raster.metadata.envi.header
    return "separate" if header and Header("", header).word("interleave") in ("bsq", None) else "contig"


def _as_pages(planes: np.ndarray, axes: str, shape: tuple[int, ...]) -> np.ndarray:
    others = [side for axis, side in zip(axes, shape, strict=True) if axis not in "YX"]
    return np.moveaxis(planes.reshape(*planes.shape[:2], *others), (0, 1), (axes.index("Y"), axes.index("X")))


def _meaning(raster: Raster, count: int, arrangement: str) -> dict[str, Any]:
    """What each sample is, and the resolution."""
    metadata = raster.metadata
    colours = metadata.colours or ("rgb" if as_cube(raster.data).shape[2] == 3 else "bands")
    photometric, own = {"rgb": ("rgb", 3), "cmyk": ("separated", 4)}.get(colours, ("minisblack", 1))
    extras = [EXTRASAMPLE.UNSPECIFIED] * (count - own)
    if raster.alpha is not None:
        extras[-1] = EXTRASAMPLE.ASSOCALPHA if metadata.photo.premultiplied else EXTRASAMPLE.UNASSALPHA
    meaning: dict[str, Any] = {"photometric": photometric}
    if count > 1 and arrangement != "pages":
        meaning |= {"planarconfig": arrangement, "extrasamples": extras or None}
    if dpi := metadata.photo.dpi:
        meaning |= {"resolution": dpi, "resolutionunit": "inch"}
    return meaning | dict(metadata.tiff.meaning if _keeps_meaning(raster) else {})


def _keeps_meaning(raster: Raster) -> bool:
    has_table = "colormap" in raster.metadata.tiff.meaning
    return _keeps_pages(raster) and (not has_table or raster.data.dtype.name in ("uint8", "uint16"))


def _texts(raster: Raster) -> tuple[list[Tag], list[str]]:
    """The tags of the EXIF data and of other text, and the text that finds no free tag."""
    photo, lost = raster.metadata.photo, []
    found = {tag[0]: tag for tag in tiff_exif.tags(photo.exif)} if photo.exif else {}
    for key, text in photo.text:
        if key in _TEXT_TAGS and _TEXT_TAGS[key] not in found:
            found[_TEXT_TAGS[key]] = _TEXT_TAGS[key], 2, 0, text.encode("utf-8", "surrogateescape") + b"\0"
        else:
            lost.append(f"the text {key!r}")
    return [tag for code, tag in found.items() if code != 270 or not raster.metadata.stamp], lost


def _tags(raster: Raster, nodata: float | None) -> list[Tag]:
    photo, own = raster.metadata.photo, raster.metadata.tiff.tags
    made = [tag for tag in own if tag[0] not in tags.IMAGEJ_TAGS or _keeps_pages(raster)]
    made += stand_ins.for_tiff(raster)[0] + _texts(raster)[0]
    if nodata is not None:
        whole = math.isfinite(nodata) and nodata == int(nodata) and abs(nodata) < 2**64
        made.append((tags.NODATA, 2, 0, str(int(nodata) if whole else float(nodata))))
    described = ((tags.XMP, 1, photo.xmp), (tags.IPTC, 7, photo.iptc), (tags.PHOTOSHOP, 1, photo.photoshop))
    return made + [(code, kind, len(block), block) for code, kind, block in described if block]


def _loses(raster: Raster) -> list[str]:
    tiff = raster.metadata.tiff
    pages = ["the arrangement of the pages, and their description"] * bool(
        tiff.description and not _keeps_pages(raster)
    )
    meaning = ["how the pages' values should look"] * bool(tiff.meaning and not _keeps_meaning(raster))
    return stand_ins.for_tiff(raster)[2] + _texts(raster)[1] + pages + meaning


_PHOTO = {"alpha", "infrared", "icc", "exif", "xmp", "iptc", "photoshop", "text", "dpi"}
_MAP = {"times", "nodata", "wavelengths", "bad_bands", "envi", "georeferencing", "items", "bands", "internal_mask"}
TIFF = Format(
    "TIFF",
    (".tif", ".tiff"),
    read,
    write,
    keeps=frozenset(_PHOTO | _MAP | {"tiff_tags", "tiff_meaning", "tiff_description"}),
    dtypes=("bool", *INTEGERS, "float16", "float32", "float64"),
    sidecars=lambda raster: stand_ins.for_tiff(raster)[1],
    loses=_loses,
)
DNG = Format("DNG", (".dng",), read, None)
FLEXTIGHT = Format("Flextight's 3F", (".fff",), read, None)
