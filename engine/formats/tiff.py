"""TIFF: photos, GeoTIFF, and cubes whose bands are samples, planes or pages."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from tifffile import EXTRASAMPLE, PHOTOMETRIC

from rankfill.engine.errors import RankfillError, describe_bytes, describe_shape
from rankfill.engine.formats import photo
from rankfill.engine.formats.base import Format, check_size
from rankfill.engine.raster import Raster, as_cube, channels

_GEO_TAGS = (33550, 33922, 34264, 34735, 34736, 34737, 42112)
_NODATA, _ICC = 42113, 34675
_STAMP = "rankfill "
_PER_INCH = {2: 1.0, 3: 2.54}  # By the resolution's unit.


def read(path: Path) -> Raster:
    with tifffile.TiffFile(path) as file:
        page = file.pages.first
        planes, arrangement = _planes(path, file)
        tags = page.tags
        orientation = tags.valueof(photo.ORIENTATION, 1)
        planes = photo.upright(_true_values(planes, page), orientation)
        geotiff = [_copy(file, tags[code]) for code in _GEO_TAGS if code in tags]
        metadata = {
            "icc": tags.valueof(_ICC),
            "dpi": photo.turned_dpi(_dpi(page), orientation),
            "geotiff": geotiff or None,
            "tiff_arrangement": arrangement,
            "colours": "bands" if arrangement == "pages" else _colours(page),
            "stamp": page.description.removeprefix(_STAMP) if page.description.startswith(_STAMP) else None,
        }
        extras: dict[str, np.ndarray] = {}
        if arrangement != "pages":
            planes, extras, metadata["tiff_alpha"] = _split_extras(planes, page, bool(geotiff))
        nodata = _nodata(path, tags.valueof(_NODATA))
    data = np.ascontiguousarray(planes[..., 0] if planes.shape[2] == 1 else planes)
    return Raster(data, extras.get("alpha"), extras.get("infrared"), nodata, _metadata=metadata)


def _planes(path: Path, file: Any) -> tuple[np.ndarray, str]:
    """The values as (H, W, C), and how the file arranges its bands. Overviews and masks are not bands."""
    first = file.series[0]
    alike = [each for each in file.series if each.shape == first.shape and each.keyframe.subfiletype & 5 == 0]
    series = alike if len(first.shape) == 2 and alike else [first]
    sides = dict(zip(first.axes, first.shape, strict=True))
    if (
        "X" not in sides
        or "Y" not in sides
        or sum(side > 1 for side in first.shape) - (sides["X"] > 1) - (sides["Y"] > 1) > 1
    ):
        raise RankfillError(
            f"{path.name} holds {describe_shape(first.shape)} values ({first.axes}), which is not one picture or cube. "
            "Save the page that you want as a file of its own."
        )
    check_size(path, (len(series), *first.shape))
    _check_length(path, file, series)
    arrays = [each.asarray() for each in series]
    if len(arrays) > 1:
        return np.stack(arrays, axis=2), "pages"
    moved = np.moveaxis(arrays[0], (first.axes.index("Y"), first.axes.index("X")), (0, 1))
    planes = moved.reshape(sides["Y"], sides["X"], -1)
    if first.keyframe.samplesperpixel == 1 and planes.shape[2] > 1:
        return planes, "pages"
    return planes, "separate" if first.keyframe.planarconfig == 2 else "contig"


def _check_length(path: Path, file: Any, series: list) -> None:
    pages = [page for each in series for page in each.pages]
    ends = (
        at + size for page in pages if page for at, size in zip(page.dataoffsets, page.databytecounts, strict=False)
    )
    needed, size = max(ends, default=0), file.filehandle.size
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
    if page.photometric == PHOTOMETRIC.MINISWHITE and planes.dtype.kind == "u":
        planes[..., 0] = 2 ** max(8, page.bitspersample) - 1 - planes[..., 0]
    return planes


def _colours(page: Any) -> str:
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
        extras["alpha"], planes, alpha_kind = planes[..., -1].copy(), planes[..., :-1], int(kinds[-1])
    if _colours(page) == "rgb" and planes.shape[2] == 4 and not is_map:
        extras["infrared"], planes = planes[..., -1].copy(), planes[..., :-1]
    return planes, extras, alpha_kind


def _dpi(page: Any) -> tuple[float, ...] | None:
    sides = [page.tags.valueof(code) for code in (282, 283)]
    unit = _PER_INCH.get(int(page.tags.valueof(296, 2)))
    return (
        tuple(top / bottom * unit for top, bottom in sides)
        if unit and all(side and side[1] for side in sides)
        else None
    )


def _copy(file: Any, tag: Any) -> tuple[int, int, int, Any]:
    """A tag as `extratags` takes it. Text is copied as bytes, whatever its encoding."""
    if tag.dtype == 2:
        file.filehandle.seek(tag.valueoffset)
        return tag.code, 2, tag.count, file.filehandle.read(tag.count)
    return tag.code, int(tag.dtype), tag.count, tag.value


def _nodata(path: Path, text: Any) -> float | None:
    try:
        return None if text is None else float(str(text).replace(",", "."))
    except ValueError:
        raise RankfillError(f"{path.name} gives {text!r} as its nodata value, which is not a number.") from None


def write(paths: list[Path], raster: Raster) -> None:
    metadata, bands = raster._metadata, channels(raster.data)
    data = raster.data * np.uint8(255) if raster.data.dtype == bool else raster.data
    planes = as_cube(photo.with_planes(data, raster.infrared, raster.alpha))
    colours = metadata.get("colours") or ("rgb" if bands == 3 else "bands")
    photometric, own = {"rgb": ("rgb", 3), "cmyk": ("separated", 4)}.get(colours, ("minisblack", 1))
    extras = [EXTRASAMPLE.UNSPECIFIED] * (planes.shape[2] - own)
    if raster.alpha is not None:
        extras[-1] = metadata.get("tiff_alpha") or EXTRASAMPLE.UNASSALPHA

    arrangement = metadata.get("tiff_arrangement", "contig")
    layout: dict[str, Any] = {}
    if planes.shape[2] == 1:
        planes = planes[..., 0]
    elif arrangement == "pages":
        planes = np.moveaxis(planes, 2, 0)
    else:
        planes = np.moveaxis(planes, 2, 0) if arrangement == "separate" else planes
        layout = {"planarconfig": arrangement, "extrasamples": extras or None}
    if dpi := metadata.get("dpi"):
        layout |= {"resolution": dpi, "resolutionunit": "inch"}

    tags = [(*tag, True) for tag in metadata.get("geotiff") or []]
    if raster.nodata is not None:
        whole = math.isfinite(raster.nodata) and raster.nodata == int(raster.nodata) and abs(raster.nodata) < 2**64
        tags.append((_NODATA, 2, 0, str(int(raster.nodata) if whole else float(raster.nodata)), True))
    stamp = metadata.get("stamp")
    tifffile.imwrite(
        paths[0],
        planes,
        photometric=photometric,
        iccprofile=metadata.get("icc"),
        description=stamp and _STAMP + stamp,
        compression="zlib" if stamp else None,
        extratags=tags,
        metadata=None,
        software="rankfill",
        **layout,
    )


TIFF = Format(
    "TIFF",
    (".tif", ".tiff"),
    read,
    write,
    keeps=frozenset({"alpha", "infrared", "nodata", "icc", "dpi", "geotiff"}),
    dtypes=(
        "bool",
        *(f"{sign}int{bits}" for sign in ("u", "") for bits in (8, 16, 32, 64)),
        "float16",
        "float32",
        "float64",
    ),
)
