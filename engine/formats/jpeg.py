"""JPEG."""

from pathlib import Path

from PIL import Image, JpegImagePlugin

from rankfill.engine.formats import photo
from rankfill.engine.formats.base import Format
from rankfill.engine.raster import Raster


def read(path: Path, variable: str | None) -> Raster:
    with JpegImagePlugin.JpegImageFile(path) as image:
        photo.check_header(path, image)
        return photo.photo_raster(photo.decode(image), image, lossy=True)


def write(paths: list[Path], raster: Raster) -> None:
    exif = raster._metadata.get("exif")
    extras = {
        "icc_profile": raster._metadata.get("icc"),
        "exif": exif and b"Exif\0\0" + exif,
        "dpi": raster._metadata.get("dpi"),
        "xmp": raster._metadata.get("xmp"),
    }
    pixels = photo.with_planes(raster.data)
    is_cmyk = raster._metadata.get("colours") == "cmyk"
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
