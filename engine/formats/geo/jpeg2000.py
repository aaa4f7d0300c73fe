"""JPEG 2000, through GDAL. It is written without loss."""

from pathlib import Path
from typing import Any

import numpy as np

from rankfill.engine.arrays import memory
from rankfill.engine.arrays.metadata import Colours, Metadata, PhotoMetadata, Place
from rankfill.engine.arrays.raster import Raster, as_cube
from rankfill.engine.formats.base import INNER_ALPHA, Format, check_size
from rankfill.engine.formats.geo import gdal, sidecars, stand_ins
from rankfill.engine.formats.photo import pictures

_DRIVER = "JP2OpenJPEG"
_BOXES = {
    b"xml ": "the XML boxes",
    b"colr\2": "the colour profile",
    b"pclr": "the palette",
    b"jp2i": "the credits and rights",
    b"uuidJpgTiffExif": "the EXIF data",
    b"uuid\x33\xc7\xa4\xd2": "the IPTC caption and credits",
}
_DOMAINS = {"xml:XMP": "the XMP data", "xml:IPR": "the credits and rights"}  # GDAL finds these after the values too.
_CREDITS = ("ARTIST", "COPYRIGHT", "IMAGEDESCRIPTION", "DOCUMENTNAME")  # TIFF's tags, in the box of a GeoJP2.
_HEAD = 1 << 20  # Bytes, in which the boxes before the values are looked for.


def read(path: Path, variable: str | None) -> Raster:
    with gdal.opened(path, _DRIVER) as dataset:
        planes, meanings = _read_blocks(dataset, path), [each.name for each in dataset.colorinterp]
        bits = int(dataset.tags(1, ns="IMAGE_STRUCTURE").get("NBITS", 0)) or None
        seen = [_DOMAINS[name] for name in dataset.tag_namespaces() if name in _DOMAINS]
        if any(f"TIFFTAG_{name}" in dataset.tags() for name in _CREDITS):
            seen.append(_DOMAINS["xml:IPR"])
    with path.open("rb") as file:
        head = file.read(_HEAD).partition(b"jp2c")[0].partition(b"asoc")[0]  # GDAL reads the last.
    planes, alpha = (planes[..., :-1], planes[..., -1]) if meanings[-1] == "alpha" else (planes, None)
    count = planes.shape[2]
    colours: Colours = "grey" if count == 1 else "rgb" if meanings[:count] == ["red", "green", "blue"] else "bands"
    seen += [words for mark, words in _BOXES.items() if mark in head]
    if "alpha" in meanings[:-1]:
        seen.append(INNER_ALPHA)
    left_out = tuple(dict.fromkeys(seen))
    metadata = Metadata(colours=colours, photo=PhotoMetadata(bits=bits), left_out=left_out)
    raster = Raster(planes[..., 0] if count == 1 else planes, alpha, metadata=metadata)
    return sidecars.described(raster, path, _DRIVER)


def _read_blocks(dataset: Any, path: Path) -> np.ndarray:
    """One block at a time. Asked for several, GDAL decodes them on threads whose errors are lost."""
    check_size(path, shape := (dataset.height, dataset.width, dataset.count))
    values = memory.scratch(shape, np.dtype(dataset.dtypes[0]))
    for _, window in dataset.block_windows(1):
        values[window.toslices()] = dataset.read(window=window).transpose(1, 2, 0)
    return values


def write(paths: list[Path], raster: Raster) -> None:
    planes = as_cube(pictures.with_planes(pictures.straight(raster), raster.alpha))
    height, width, count = planes.shape
    options = {"codec": "JP2", "reversible": "YES", "quality": 100, "alpha": "NO" if raster.alpha is None else "YES"}
    options |= {"nbits": bits} if (bits := pictures.bits_of(raster)) else {}
    size = {"width": width, "height": height, "count": count, "dtype": planes.dtype.name}
    with gdal.opened(paths[0], _DRIVER, "w", {"GDAL_PAM_ENABLED": "NO"}, **size, **options) as dataset:
        from rasterio.enums import ColorInterp

        if raster.metadata.colours == "rgb":
            dataset.colorinterp = [ColorInterp[name] for name in ("red", "green", "blue", "alpha")[:count]]
        place = raster.metadata.geo.place or Place()
        if not place.transform or place.transform[4] < 0:  # GDAL reads a south-up grid right only from the sidecars.
            gdal.put_place(dataset, place)
        dataset.write(planes.transpose(2, 0, 1))


JPEG2000 = Format(
    "JPEG 2000",
    (".jp2",),
    read,
    write,
    keeps=frozenset(
        {"alpha", "nodata", "wavelengths", "bad_bands", "times", "georeferencing", "items", "bands", "envi"}
    ),
    dtypes=("uint8", "uint16", "int16"),
    sidecars=stand_ins.sidecars_for,
)
