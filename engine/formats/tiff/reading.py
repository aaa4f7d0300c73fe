"""Reading TIFF and linear DNG: photos, GeoTIFF, and cubes whose bands are samples, planes or pages."""

import math
import re
import struct
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from PIL import Image
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from rankfill.engine.arrays.metadata import GeoMetadata, Metadata, PhotoMetadata, TiffMetadata
from rankfill.engine.arrays.raster import Raster
from rankfill.engine.errors import RankfillError
from rankfill.engine.formats.base import INNER_ALPHA, OTHER_PAGES, RAW_ADVICE
from rankfill.engine.formats.envi import envi_header, fields, pairs
from rankfill.engine.formats.geo import sidecars
from rankfill.engine.formats.photo import blocks, palettes, pictures
from rankfill.engine.formats.tiff import series, tags, tiff_exif

_PER_INCH = {2: 1.0, 3: 2.54}  # By the resolution's unit.
_LOSSLESS = (5, 8, 32773, 32946, 34925, 50000)  # LZW, Deflate, PackBits, LZMA and Zstandard are written again.


def read(path: Path, variable: str | None) -> Raster:
    with tifffile.TiffFile(path) as file:
        is_map = any(code in file.pages.first.tags for code in tags.GEO_TAGS) or sidecars.make_a_map(path)
        raster = _picture(path, file, variable, is_map)
    if is_map or sidecars.exist(path):
        stored_nodata = raster.metadata.photo.palette is None and raster.metadata.photo.stretched_from is None
        raster = fields.from_items(sidecars.described(raster, path, "GTiff", stored_nodata))
    header = header_beside(path)
    return fields.described(raster, header, path) if header and _describes(header, raster) else raster


def is_from_nikon_scan(path: Path) -> bool:
    """A Coolscan's NEF is a TIFF of plain RGB, unlike a camera's."""
    with suppress(ValueError, IndexError, struct.error), tifffile.TiffFile(path) as file:
        return bool(re.search(r"COOLSCAN|\bLS-\d", str(file.pages.first.tags.valueof("Model", "")).upper()))
    return False


def header_beside(path: Path) -> envi_header.Header | None:
    """ENVI keeps a TIFF's wavelengths in a header of its own."""
    if (found := pairs.header_for(path)) and re.search(
        rb"(?i)file type\s*=\s*tiff", content := envi_header.content_of(found)
    ):
        return envi_header.parse(found.name, content)
    return None


def _describes(header: envi_header.Header, raster: Raster) -> bool:
    return tuple(header.integer(key, 0) for key in ("lines", "samples", "bands")) == (*raster.data.shape, 1)[:3]


def _picture(path: Path, file: Any, variable: str | None, is_map: bool) -> Raster:
    infrared = series.infrared_page(file) if variable in (None, "1") else None
    chosen, has_others = series.choose(path, file, variable, infrared)
    page, first = chosen[0].keyframe, file.pages.first
    if page.photometric == PHOTOMETRIC.CFA:
        raise RankfillError(f"{path.name} {RAW_ADVICE}")
    stored, arrangement = series.stored_values(path, file, chosen)
    described = first if tags.DNG in first.tags else page
    photo, orientation = _photo(path, file, described, is_map)
    planes, nodata, photo, meaning = _as_it_looks(
        stored, page, _nodata(path, page.tags.valueof(tags.NODATA)), photo, is_map
    )
    planes, extras = pictures.upright(planes, orientation), dict[str, np.ndarray]()
    if arrangement != "pages":
        planes, extras = _split_extras(planes, page, is_map)
    if infrared is not None:
        plane = _as_it_looks(infrared.asarray()[..., None], infrared, None, photo, False)[0][..., 0]
        extras["infrared"] = pictures.upright(plane, orientation)
    mask, (copied, left_out) = series.internal_mask(file, page, infrared), tags.others(file, page, not is_map)
    if arrangement != "pages" and any(kind != EXTRASAMPLE.UNSPECIFIED for kind in page.extrasamples[:-1]):
        left_out.append(INNER_ALPHA)
    tiff = TiffMetadata(arrangement, _storage(page), None if infrared is None else int(infrared.subfiletype))
    tiff = replace(tiff, meaning=meaning, tags=copied)
    if arrangement == "pages" and len(chosen) == 1:
        tiff = replace(tiff, pages=(chosen[0].axes, chosen[0].shape), meaning=_meaning_of_pages(page) | meaning)
    if file.is_ome or file.is_imagej:
        if has_others or len(chosen) > 1 or orientation not in (None, 1):
            left_out.append("the OME or ImageJ description")
        else:
            tiff = replace(tiff, description=tags.bytes_of(file, first.tags[270]).rstrip(b"\0"))
    if page.tags.valueof(296) == 1 and (ratio := _resolution(page, 1.0)) not in (None, (1.0, 1.0)):
        tiff = replace(tiff, storage={**tiff.storage, "resolution": ratio, "resolutionunit": 1})
    metadata = Metadata(
        colours="bands" if arrangement == "pages" else series.colours_of(page),
        photo=replace(photo, premultiplied="alpha" in extras and page.extrasamples[-1] == EXTRASAMPLE.ASSOCALPHA),
        geo=GeoMetadata(internal_mask=None if mask is None else pictures.upright(mask, orientation)),
        tiff=tiff,
        left_out=(*left_out, *[OTHER_PAGES] * has_others),
        stamp=page.description.removeprefix(tags.STAMP) if page.description.startswith(tags.STAMP) else None,
    )
    data = planes[..., 0] if planes.shape[2] == 1 else planes
    data = np.ascontiguousarray(data) if data.flags.writeable else data  # A map is read-only.
    return Raster(data, extras.get("alpha"), extras.get("infrared"), nodata, metadata=metadata)


def _photo(path: Path, file: Any, page: Any, is_map: bool) -> tuple[PhotoMetadata, int | None]:
    """And the orientation to apply. A map has none, since GDAL applies none."""

    def block(code: int) -> bytes | None:
        return tags.bytes_of(file, page.tags[code]) if code in page.tags else None

    xmp, by_xmp = blocks.clean_xmp(block(tags.XMP), not is_map)
    orientation = None if is_map else page.tags.valueof(blocks.ORIENTATION, by_xmp)
    iptc, photoshop = blocks.split_photoshop(block(tags.PHOTOSHOP) or b"")
    dpi = pictures.turned_dpi(_resolution(page, _PER_INCH.get(int(page.tags.valueof(296, 2)))), orientation)
    exif = tiff_exif.read(path, page)
    return PhotoMetadata(block(tags.ICC), exif, xmp, block(tags.IPTC) or iptc, photoshop, dpi=dpi), orientation


def _storage(page: Any) -> dict[str, Any]:
    """How the values are stored, as tifffile's arguments."""
    storage: dict[str, Any] = {"byteorder": page.parent.byteorder}
    if page.compression != 1:
        storage["compression"] = int(page.compression) if page.compression in _LOSSLESS else "zlib"
        storage["predictor"] = page.predictor != 1
    if page.is_tiled and page.tilelength % 16 == page.tilewidth % 16 == 0:
        storage["tile"] = (page.tilelength, page.tilewidth)
    return storage


def _meaning_of_pages(page: Any) -> dict[str, Any]:
    """Of pages that are each a colour picture, or have several samples."""
    if page.samplesperpixel == 1:
        return {}
    photometric = {"rgb": "rgb", "cmyk": "separated"}.get(series.colours_of(page), "minisblack")
    extras = [min(int(kind), EXTRASAMPLE.UNASSALPHA) for kind in page.extrasamples]
    return {"photometric": photometric, "planarconfig": int(page.planarconfig), "extrasamples": extras or None}


def _as_it_looks(
    planes: np.ndarray, page: Any, nodata: float | None, photo: PhotoMetadata, is_map: bool
) -> tuple[np.ndarray, float | None, PhotoMetadata, dict[str, Any]]:
    """The values and their nodata; and, where they are left as they are stored, how they should look.

    A map's values are measurements, so only a palette is applied to them.
    """
    bits, kind = page.bitspersample, page.photometric
    if kind in (PHOTOMETRIC.CIELAB, PHOTOMETRIC.ICCLAB, PHOTOMETRIC.ITULAB):
        raise RankfillError("Its colours are Lab. Save it as RGB.")
    if kind == PHOTOMETRIC.YCBCR and page.compression not in (6, 7):  # JPEG's comes decoded.
        planes = np.asarray(Image.frombytes("YCbCr", planes.shape[1::-1], planes.tobytes()).convert("RGB")).copy()
    planes = (planes.view(np.uint8) != 0).view(np.uint8) if planes.dtype == bool else planes
    if kind == PHOTOMETRIC.PALETTE and planes.shape[2] == page.samplesperpixel:
        palette, nodata = palettes.palette_of(page.colormap.T, planes[..., 0], nodata)
        return np.dstack([palette.shown[planes[..., 0]], planes[..., 1:]]), nodata, replace(photo, palette=palette), {}
    if kind == PHOTOMETRIC.PALETTE:
        return planes, nodata, photo, {"photometric": "palette", "colormap": page.colormap}
    is_plain = not is_map and planes.dtype.kind == "u"
    if is_plain and bits in (1, 2, 4):
        factor, photo, bits = 255 // (2**bits - 1), replace(photo, stretched_from=bits), 8
        planes, nodata = planes * np.uint8(factor), None if nodata is None else nodata * factor
    elif isinstance(bits, int) and bits % 8:
        photo = replace(photo, bits=bits)
    if kind == PHOTOMETRIC.MINISWHITE and is_plain:
        planes[..., : planes.shape[2] - len(page.extrasamples)] ^= 2**bits - 1
        return planes, None if nodata is None else 2**bits - 1 - nodata, photo, {}
    return planes, nodata, photo, {"photometric": "miniswhite"} if kind == PHOTOMETRIC.MINISWHITE else {}


def _split_extras(planes: np.ndarray, page: Any, is_map: bool) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Take off alpha, and a scanner's infrared: the unlabelled fourth channel of an RGB picture that is not a map."""
    extras = {}
    if page.extrasamples and page.extrasamples[-1] != EXTRASAMPLE.UNSPECIFIED and planes.shape[2] > 1:
        extras["alpha"], planes = planes[..., -1], planes[..., :-1]
    if series.colours_of(page) == "rgb" and planes.shape[2] == 4 and not is_map:
        extras["infrared"], planes = planes[..., -1], planes[..., :-1]
    return planes, extras


def _resolution(page: Any, factor: float | None) -> tuple[float, ...] | None:
    sides = [page.tags.valueof(code) for code in (282, 283)]
    if not factor or not all(side and side[0] and side[1] for side in sides):
        return None
    return tuple(top / bottom * factor for top, bottom in sides)


def _nodata(path: Path, text: Any) -> float | None:
    if text is None or not (word := str(text).strip().upper()):
        return None
    if "#" in word:  # As the C library of Windows prints what is not finite.
        return math.nan if "#INF" not in word else -math.inf if word.startswith("-") else math.inf
    try:
        return int(word) if word.lstrip("-").isdecimal() and abs(int(word)) > 2**53 else float(word.replace(",", "."))
    except ValueError:
        raise RankfillError(f"{path.name} gives {text!r} as its nodata value, which is not a number.") from None
