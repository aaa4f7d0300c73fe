"""Find the picture among a TIFF's pages, and get its stored values."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from tifffile import COMPRESSION, EXTRASAMPLE, PHOTOMETRIC

from rankfill.engine.arrays import memory
from rankfill.engine.arrays.metadata import Arrangement, Colours
from rankfill.engine.errors import AmbiguousFileError, RankfillError, describe_bytes, describe_shape, unknown_name
from rankfill.engine.formats import raw
from rankfill.engine.formats.base import check_size
from rankfill.engine.formats.geo import gdal
from rankfill.engine.formats.tiff.tags import GEO_TAGS

_REDUCED, _MASK = 1, 4  # Bits of NewSubfileType.
_MAPPED_PHOTO = 700_000_000  # Bytes. A smaller photo is read, since a paint program may write over it in place.


def infrared_page(file: Any) -> Any:
    """A film scanner's: one grey page of the picture's size, after a colour page or marked as a mask.

    A real mask says so in its photometric tag too.
    """
    first, *later = (each.keyframe for each in file.series if len(each.pages) == 1 or each is file.series[0])
    if len(file.series[0].pages) > 1 or any(code in first.tags for code in GEO_TAGS) or colours_of(first) == "bands":
        return None
    size = first.imagelength, first.imagewidth
    grey = [page for page in later if page.shape == size and page.photometric == PHOTOMETRIC.MINISBLACK]
    if (
        len(grey) != 1
        or grey[0].bitspersample < 8
        or first.samplesperpixel > 3 + first.extrasamples.count(EXTRASAMPLE.UNASSALPHA)
    ):
        return None
    return grey[0] if colours_of(first) == "rgb" or grey[0].subfiletype & _MASK else None


def choose(path: Path, file: Any, wanted: str | None, infrared: Any) -> tuple[list, bool]:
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


def stored_values(path: Path, file: Any, series: list) -> tuple[np.ndarray, Arrangement]:
    """The values as (H, W, C), and how the file arranges its bands."""
    first = series[0]
    page, sides = first.keyframe, dict(zip(first.axes, first.shape, strict=True))
    if "X" not in sides or "Y" not in sides:
        raise RankfillError(f"{path.name} holds {describe_shape(first.shape)} values, which is no picture or cube.")
    size, is_photo = (
        math.prod(first.shape) * first.dtype.itemsize,
        colours_of(page) != "bands" and len(first.pages) == 1,
    )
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
    if len(first.pages) == 1 and page is file.pages.first and _needs_gdal(page):
        with gdal.opened(path, "GTiff") as dataset:
            return gdal.read_values(dataset, path), "separate" if page.planarconfig == 2 else "contig"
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


def _needs_gdal(page: Any) -> bool:
    """tifffile drops LERC's mask, takes any three bands of a JPEG for colour, and may miss sparse tiles' nodata."""
    is_odd_jpeg = page.compression == COMPRESSION.JPEG and page.samplesperpixel > 1 and colours_of(page) == "bands"
    return is_odd_jpeg or page.compression == COMPRESSION.LERC or not all(page.databytecounts)


def internal_mask(file: Any, page: Any, infrared: Any) -> np.ndarray | None:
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
    if any(
        page and page.keyframe.compression != 1 and len(page.dataoffsets) < math.prod(page.keyframe.chunked)
        for page in pages
    ):
        raise RankfillError(f"{path.name} holds fewer rows than its header says. Was the copy cut short?")
    broken_chain = None in pages
    if file.pages.next_page_offset is not None:
        file.filehandle.seek(file.pages.next_page_offset)
        broken_chain |= any(file.filehandle.read(file.tiff.offsetsize))
    if needed > size or broken_chain:
        wanted = f"needs {describe_bytes(needed)}" if needed > size else "lists more pages than it has"
        raise RankfillError(f"{path.name} {wanted}, but holds {describe_bytes(size)}. Was the copy cut short?")


def colours_of(page: Any) -> Colours:
    if page.photometric == PHOTOMETRIC.LINEAR_RAW and page.samplesperpixel == 1:
        return "grey"
    if page.photometric in (PHOTOMETRIC.RGB, PHOTOMETRIC.PALETTE, PHOTOMETRIC.YCBCR, PHOTOMETRIC.LINEAR_RAW):
        return "rgb"
    if page.photometric == PHOTOMETRIC.SEPARATED:
        return "cmyk"
    return (
        "grey"
        if page.samplesperpixel - sum(kind != EXTRASAMPLE.UNSPECIFIED for kind in page.extrasamples) == 1
        else "bands"
    )
