"""OpenRaster, the layered format that GIMP and Krita open: a zip of PNG files, and an XML list of them."""

import io
import tempfile
import zipfile
from collections.abc import Iterable
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from PIL import Image

from rankfill.engine.arrays.raster import Raster, channels
from rankfill.engine.errors import RankfillError, plural
from rankfill.engine.formats import atomic
from rankfill.engine.formats.base import PlacedLayer
from rankfill.engine.formats.photo import pictures, png

_THUMBNAIL = 256  # Pixels: the most that the format allows.


def _check(raster: Raster) -> None:
    """Refuse what a PNG inside it could not hold."""
    if raster.data.dtype.name not in ("uint8", "uint16") or channels(raster.data) not in (1, 3):
        raise RankfillError(
            f"OpenRaster holds grey or RGB in 8 or 16 bits, but this has {plural(channels(raster.data), 'channel')} of "
            f"{raster.data.dtype.name}. Export the repairs as a layer in a TIFF instead."
        )


def write(path: Path, layers: Iterable[PlacedLayer], merged: Raster) -> None:
    """The layers go from the bottom up, and `merged` is what they add up to. A failure leaves the old file."""
    _check(merged)
    height, width = merged.data.shape[:2]
    image = ElementTree.Element("image", version="0.0.5", w=str(width), h=str(height))
    if dpi := merged.metadata.photo.dpi:
        image.attrib |= {"xres": str(max(round(dpi[0]), 1)), "yres": str(max(round(dpi[1]), 1))}
    stack = ElementTree.SubElement(image, "stack")
    with (
        atomic.replacing([path]) as (staged,),
        tempfile.TemporaryDirectory() as scratch,
        zipfile.ZipFile(staged, "w") as archive,
    ):

        def store(name: str, raster: Raster) -> None:
            png.write([encoded := Path(scratch, "layer.png")], raster)
            archive.write(encoded, name)

        archive.writestr("mimetype", "image/openraster")  # It must come first, and uncompressed.
        for number, layer in enumerate(layers):
            store(source := f"data/layer{number}.png", layer.raster)
            place = {"name": layer.name, "src": source, "x": str(layer.left), "y": str(layer.top)}
            stack.insert(0, ElementTree.Element("layer", place, opacity="1.0", visibility="visible"))
        archive.writestr("stack.xml", ElementTree.tostring(image, "utf-8", xml_declaration=True))
        store("mergedimage.png", merged)
        archive.writestr("Thumbnails/thumbnail.png", _thumbnail(merged))


def _thumbnail(raster: Raster) -> bytes:
    step = max(max(raster.data.shape[:2]) // (2 * _THUMBNAIL), 1)
    values = pictures.full_scale(raster).data[::step, ::step]
    levels = (values >> 8 * (values.itemsize - 1)).astype(np.uint8)
    small, encoded = Image.fromarray(pictures.with_planes(levels)), io.BytesIO()
    small.thumbnail((_THUMBNAIL, _THUMBNAIL))
    small.save(encoded, "PNG")
    return encoded.getvalue()
