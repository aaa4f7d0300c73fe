"""JPEG."""

from pathlib import Path

from PIL import Image, JpegImagePlugin

from rankfill.engine.arrays.raster import Raster
from rankfill.engine.formats.base import Format
from rankfill.engine.formats.photo import pictures


def read(path: Path, variable: str | None) -> Raster:
    with JpegImagePlugin.JpegImageFile(path) as image:
        pictures.check_header(path, image)
        return pictures.photo_raster(pictures.decode(image), image, lossy=True)


def write(paths: list[Path], raster: Raster) -> None:
    exif = raster.metadata.photo.exif
    extras = {
        "icc_profile": raster.metadata.photo.icc,
        "exif": exif and b"Exif\0\0" + exif,
        "dpi": raster.metadata.photo.dpi,
        "xmp": raster.metadata.photo.xmp,
    }
    pixels = pictures.with_planes(raster.data)
    is_cmyk = raster.metadata.colours == "cmyk"
    image = Image.frombytes("CMYK", pixels.shape[1::-1], pixels.data) if is_cmyk else Image.fromarray(pixels)
    image.save(paths[0], "JPEG", quality=95, subsampling=0, **{name: value for name, value in extras.items() if value})


JPEG = Format(
    "JPEG",
    (".jpg", ".jpeg"),
    read,
    write,
    keeps=frozenset({"icc", "exif", "xmp", "dpi", "world_file", "sidecars"}),
    dtypes=("uint8",),
    channels=(1, 3),
    lossy=True,
)
