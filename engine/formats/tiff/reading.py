"""Reading TIFF: photos, GeoTIFF, and cubes whose bands are samples, planes or pages."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from PIL import Image
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from rankfill.engine.arrays import memory
from rankfill.engine.arrays.metadata import (
    Arrangement,
    Colours,
    GeoMetadata,
    Metadata,
    PhotoMetadata,
    Tag,
    TiffMetadata,
)
from rankfill.engine.arrays.raster import Raster
from rankfill.engine.errors import AmbiguousFileError, RankfillError, describe_bytes, describe_shape, unknown_name
from rankfill.engine.formats import raw
from rankfill.engine.formats.base import check_size
from rankfill.engine.formats.geo import gdal_items
from rankfill.engine.formats.photo import pictures
from rankfill.engine.formats.tiff import tiff_exif

NODATA, XMP, STAMP = 42113, 700, "rankfill "
_GEO_TAGS = (33550, 33922, 34264, 34735, 34736, 34737, 42112, 50844)
_ICC = 34675
_REDUCED, _MASK = 1, 4  # Bits of NewSubfileType.
_PER_INCH = {2: 1.0, 3: 2.54}  # By the resolution's unit.
_LOSSLESS = (5, 8, 32773, 32946, 34925, 50000)  # LZW, Deflate, PackBits, LZMA and Zstandard are written again.
_MAPPED_PHOTO = 700_000_000  # Bytes. A smaller photo is read, since a paint program may write over it in place.


def read(path: Path, variable: str | None) -> Raster:
    with tifffile.TiffFile(path) as file:
        infrared = _infrared_page(file) if variable in (None, "1") else None
        series, others = _choose(path, file, variable, infrared)
        page = series[0].keyframe
        planes, arrangement = _planes(path, file, series)
        tags = page.tags
        orientation = tags.valueof(pictures.ORIENTATION, 1)
        planes = pictures.upright(_true_values(planes, page), orientation)
        geotiff = [_copy(file, tags[code]) for code in _GEO_TAGS if code in tags]
        mask = _internal_mask(file, page, infrared)
        extras, alpha_kind = dict[str, np.ndarray](), None
        if arrangement != "pages":
            planes, extras, alpha_kind = _split_extras(planes, page, bool(geotiff))
        if infrared is not None:
            extras["infrared"] = pictures.upright(
                _true_values(infrared.asarray()[..., None], infrared)[..., 0], orientation
            )
        metadata = Metadata(
            colours="bands" if arrangement == "pages" else _colours(page),
            photo=PhotoMetadata(
                icc=tags.valueof(_ICC),
                exif=tiff_exif.read(path, page),
                xmp=pictures.upright_xmp(tags.valueof(XMP)),
                dpi=pictures.turned_dpi(_dpi(page), orientation),
                one_bit=page.bitspersample == 1 and page.photometric != PHOTOMETRIC.PALETTE,
            ),
            geo=GeoMetadata(
                tuple(geotiff) or None, internal_mask=None if mask is None else pictures.upright(mask, orientation)
            ),
            tiff=TiffMetadata(
                arrangement, _storage(page), alpha_kind, None if infrared is None else int(infrared.subfiletype)
            ),
            has_other_pages=others,
            stamp=page.description.removeprefix(STAMP) if page.description.startswith(STAMP) else None,
        )
        nodata = _nodata(path, tags.valueof(NODATA))
    data, items = planes[..., 0] if planes.shape[2] == 1 else planes, gdal_items.parse(geotiff)
    return Raster(
        np.ascontiguousarray(data) if data.flags.writeable else data,  # A map is read-only.
        extras.get("alpha"),
        extras.get("infrared"),
        nodata,
        gdal_items.wavelengths(items, planes.shape[2]),
        gdal_items.bad_bands(items, planes.shape[2]),
        metadata,
    )


def _infrared_page(file: Any) -> Any:
    """A film scanner's: one grey page of the picture's size, after a colour page or marked as a mask.

    A real mask says so in its photometric tag too.
    """
    first, *later = (each.keyframe for each in file.series if len(each.pages) == 1 or each is file.series[0])
    if len(file.series[0].pages) > 1 or any(code in first.tags for code in _GEO_TAGS) or _colours(first) == "bands":
        return None
    size = first.imagelength, first.imagewidth
    grey = [page for page in later if page.shape == size and page.photometric == PHOTOMETRIC.MINISBLACK]
    if (
        len(grey) != 1
        or grey[0].bitspersample < 8
        or first.samplesperpixel > 3 + first.extrasamples.count(EXTRASAMPLE.UNASSALPHA)
    ):
        return None
    return grey[0] if _colours(first) == "rgb" or grey[0].subfiletype & _MASK else None


def _choose(path: Path, file: Any, wanted: str | None, infrared: Any) -> tuple[list, bool]:
    """The series to read, and whether any is left out. Overviews, thumbnails and masks are not bands."""
    full = [each for each in file.series if not each.keyframe.subfiletype & (_REDUCED | _MASK)] or file.series[:1]
    named = {str(number): each for number, each in enumerate(full, 1)}
    full = [each for each in full if each.keyframe is not infrared]
    if wanted is not None:
        if wanted not in named:
            raise unknown_name("page", wanted, named)
        return [named[wanted]], len(full) > 1
    first, pixels = full[0], full[0].keyframe.imagelength * full[0].keyframe.imagewidth
    rivals = [each for each in full if 2 * each.keyframe.imagelength * each.keyframe.imagewidth > pixels]
    if len(first.shape) == 2 and all((each.shape, each.dtype) == (first.shape, first.dtype) for each in rivals):
        return rivals, len(rivals) < len(full)
    if len(rivals) > 1:
        raise AmbiguousFileError(path.name, {name: describe_shape(each.shape) for name, each in named.items()})
    return [first], len(full) > 1


def _planes(path: Path, file: Any, series: list) -> tuple[np.ndarray, Arrangement]:
    """The values as (H, W, C), and how the file arranges its bands."""
    first = series[0]
    page, sides = first.keyframe, dict(zip(first.axes, first.shape, strict=True))
    if "X" not in sides or "Y" not in sides:
        raise RankfillError(f"{path.name} holds {describe_shape(first.shape)} values, which is no picture or cube.")
    size, is_photo = math.prod(first.shape) * first.dtype.itemsize, _colours(page) != "bands" and len(first.pages) == 1
    plain = (
        page.photometric in (PHOTOMETRIC.MINISBLACK, PHOTOMETRIC.RGB) and page.bitspersample == 8 * first.dtype.itemsize
    )
    mapped = (
        len(series) == 1 and plain and size >= (_MAPPED_PHOTO if is_photo else raw.MAPPED_FROM) and first.dataoffset
    )
    check_size(
        path,
        (len(series), *first.shape)[len(series) == 1 :],
        memory.MOST_MAPPED_VALUES if mapped else memory.MOST_VALUES,
    )
    _check_length(path, file, series)
    if len(series) > 1:
        return np.stack([each.asarray() for each in series], axis=2), "pages"
    if mapped:
        stored = np.asarray(
            np.memmap(path, first.dtype.newbyteorder(file.byteorder), "r", first.dataoffset, first.shape)
        )
    else:
        stored = first.asarray()
    planes = np.moveaxis(stored, (first.axes.index("Y"), first.axes.index("X")), (0, 1)).reshape(
        sides["Y"], sides["X"], -1
    )
    if planes.shape[2] > page.samplesperpixel:
        return planes, "pages"
    return planes, "separate" if page.planarconfig == 2 else "contig"


def _storage(page: Any) -> dict[str, Any]:
    """How the values are stored, as tifffile's arguments."""
    storage: dict[str, Any] = {"byteorder": page.parent.byteorder}
    if page.compression != 1:
        storage["compression"] = int(page.compression) if page.compression in _LOSSLESS else "zlib"
        storage["predictor"] = page.predictor != 1
    if page.is_tiled and page.tilelength % 16 == page.tilewidth % 16 == 0:
        storage["tile"] = (page.tilelength, page.tilewidth)
    return storage


def _internal_mask(file: Any, page: Any, infrared: Any) -> np.ndarray | None:
    """GDAL's, which is True inside the scene."""
    for each in (series.keyframe for series in file.series):
        if (
            each is not infrared
            and each.subfiletype & (_REDUCED | _MASK) == _MASK
            and each.shape == (page.imagelength, page.imagewidth)
        ):
            return each.asarray().view(np.uint8) != 0
    return None


def _check_length(path: Path, file: Any, series: list) -> None:
    pages = [page for each in series for page in each.pages]
    ends = (
        at + size for page in pages if page for at, size in zip(page.dataoffsets, page.databytecounts, strict=False)
    )
    needed, size = max(ends, default=0), file.filehandle.size
    if all(page and page.keyframe.compression == 1 and all(page.databytecounts) for page in pages):  # Not sparse.
        needed = max(needed, sum(math.prod(each.shape) * each.keyframe.bitspersample // 8 for each in series))
    broken_chain = None in pages
    if file.pages.next_page_offset is not None:
        file.filehandle.seek(file.pages.next_page_offset)
        broken_chain |= any(file.filehandle.read(file.tiff.offsetsize))
    if needed > size or broken_chain:
        wanted = f"needs {describe_bytes(needed)}" if needed > size else "lists more pages than it has"
        raise RankfillError(f"{path.name} {wanted}, but holds {describe_bytes(size)}. Was the copy cut short?")


def _true_values(planes: np.ndarray, page: Any) -> np.ndarray:
    if page.photometric == PHOTOMETRIC.PALETTE and planes.shape[2] == 1:
        table = page.colormap.T
        return (table >> 8 if table.max() > 255 else table).astype(np.uint8)[planes[..., 0].astype(np.uint16)]
    if planes.dtype == bool:
        planes = (planes.view(np.uint8) != 0) * np.uint8(255)
    elif page.bitspersample in (2, 4):
        planes = planes * np.uint8(255 // (2**page.bitspersample - 1))
    if page.photometric == PHOTOMETRIC.YCBCR and page.compression not in (6, 7):  # JPEG's comes decoded.
        return np.asarray(Image.frombytes("YCbCr", planes.shape[1::-1], planes.tobytes()).convert("RGB")).copy()
    if page.photometric in (PHOTOMETRIC.CIELAB, PHOTOMETRIC.ICCLAB, PHOTOMETRIC.ITULAB):
        raise RankfillError("Its colours are Lab. Save it as RGB.")
    if page.photometric == PHOTOMETRIC.MINISWHITE and planes.dtype.kind == "u":
        planes[..., 0] = 2 ** max(8, page.bitspersample) - 1 - planes[..., 0]
    return planes


def _colours(page: Any) -> Colours:
    if page.photometric in (PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE, PHOTOMETRIC.YCBCR):
        return "rgb"
    if page.photometric == PHOTOMETRIC.SEPARATED:
        return "cmyk"
    return (
        "grey"
        if page.samplesperpixel - sum(kind != EXTRASAMPLE.UNSPECIFIED for kind in page.extrasamples) == 1
        else "bands"
    )


def _split_extras(planes: np.ndarray, page: Any, is_map: bool) -> tuple[np.ndarray, dict[str, np.ndarray], int | None]:
    """Take off alpha, and a scanner's infrared: the unlabelled fourth channel of an RGB picture that is not a map."""
    extras, kinds, alpha_kind = {}, list(page.extrasamples), None
    if kinds and kinds[-1] != EXTRASAMPLE.UNSPECIFIED and planes.shape[2] > 1:
        extras["alpha"], planes, alpha_kind = planes[..., -1], planes[..., :-1], int(kinds[-1])
    if _colours(page) == "rgb" and planes.shape[2] == 4 and not is_map:
        extras["infrared"], planes = planes[..., -1], planes[..., :-1]
    return planes, extras, alpha_kind


def _dpi(page: Any) -> tuple[float, ...] | None:
    sides = [page.tags.valueof(code) for code in (282, 283)]
    unit = _PER_INCH.get(int(page.tags.valueof(296, 2)))
    return (
        tuple(top / bottom * unit for top, bottom in sides)
        if unit and all(side and side[1] for side in sides)
        else None
    )


def _copy(file: Any, tag: Any) -> Tag:
    """A tag as `extratags` takes it. Text is copied as bytes, whatever its encoding."""
    if tag.dtype == 2:
        file.filehandle.seek(tag.valueoffset)
        return tag.code, 2, tag.count, file.filehandle.read(tag.count)
    return tag.code, int(tag.dtype), tag.count, tag.value


def _nodata(path: Path, text: Any) -> float | None:
    try:
        if str(text).strip().lstrip("-").isdecimal() and abs(int(text)) > 2**53:
            return int(text)
        return None if text is None else float(str(text).replace(",", "."))
    except ValueError:
        raise RankfillError(f"{path.name} gives {text!r} as its nodata value, which is not a number.") from None
