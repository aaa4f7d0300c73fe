"""JPEG."""

import struct
from pathlib import Path

import numpy as np
from PIL import Image, JpegImagePlugin

from rankfill.engine.arrays.raster import Raster
from rankfill.engine.errors import RankfillError
from rankfill.engine.formats.base import OTHER_PAGES, Format
from rankfill.engine.formats.geo import gdal, sidecars, stand_ins
from rankfill.engine.formats.photo import blocks, pictures

_PHOTOSHOP, _MOST_IN_SEGMENT = b"Photoshop 3.0\0", 65_000
# How the segments start that are carried, or that only say how the pixels are stored.
_UNDERSTOOD = (b"JFIF", b"JFXX", b"Exif", b"http://ns.adobe.com/xap/", b"ICC_PROFILE", b"Adobe", b"Ducky", _PHOTOSHOP)
_UNDECODED = 128  # What libjpeg gives, without a word, for the part of a picture that is not there.


def read(path: Path, variable: str | None) -> Raster:
    with JpegImagePlugin.JpegImageFile(path) as image:
        pictures.check_header(path, image)
        pixels, segments = pictures.decode(image), list(image.applist)
    if np.all(pixels[-1, -1] == _UNDECODED):
        _check_whole(path)
    resources = b"".join(body.removeprefix(_PHOTOSHOP) for _, body in segments if body.startswith(_PHOTOSHOP))
    iptc, photoshop = blocks.split_photoshop(resources)
    text = tuple(("Comment", body.decode("utf-8", "surrogateescape")) for kind, body in segments if kind == "COM")
    found = pictures.blocks_in(image.info, iptc=iptc, photoshop=photoshop, text=text, lossy=True)
    raster = pictures.photo_raster(pixels, found, not sidecars.make_a_map(path), image.mode == "CMYK")
    left_out = (
        OTHER_PAGES if body.startswith(b"MPF") else f"the JPEG's {kind} segments"
        for kind, body in segments
        if kind != "COM" and not body.startswith(_UNDERSTOOD)
    )
    raster = raster.with_metadata(left_out=(*dict.fromkeys(left_out), *blocks.lost_video(path.read_bytes())))
    return sidecars.described(raster, path, "JPEG") if sidecars.exist(path) else raster


def _check_whole(path: Path) -> None:
    """GDAL can be told to heed libjpeg's warnings."""
    try:
        with gdal.opened(path, "JPEG", env={"GDAL_ERROR_ON_LIBJPEG_WARNING": "TRUE"}) as dataset:
            dataset.read(1, window=((dataset.height - 1, dataset.height), (0, 1)))
    except OSError as error:
        if (
            "premature"
            in str(error.__cause__ or error).lower() + str(getattr(error.__cause__, "__cause__", "")).lower()
        ):
            raise RankfillError(
                f"{path.name} holds fewer pixels than its header says. Was the copy cut short?"
            ) from error


def write(paths: list[Path], raster: Raster) -> None:
    photo = raster.metadata.photo
    resources = blocks.join_photoshop(photo.iptc, photo.photoshop)
    comments = (
        (text if key == "Comment" else f"{key}: {text}").encode("utf-8", "surrogateescape") for key, text in photo.text
    )
    extras = {
        "icc_profile": photo.icc,
        "exif": photo.exif and b"Exif\0\0" + photo.exif,
        "dpi": photo.dpi,
        "xmp": photo.xmp,
        "extra": b"".join([_segments(b"\xed", _PHOTOSHOP, resources), *(_segments(b"\xfe", b"", c) for c in comments)]),
    }
    pixels = pictures.with_planes(pictures.full_scale(raster).data)
    is_cmyk = raster.metadata.colours == "cmyk"
    image = Image.frombytes("CMYK", pixels.shape[1::-1], pixels.data) if is_cmyk else Image.fromarray(pixels)
    image.save(paths[0], "JPEG", quality=95, subsampling=0, **{name: value for name, value in extras.items() if value})


def _segments(marker: bytes, start: bytes, body: bytes) -> bytes:
    parts = (start + body[at : at + _MOST_IN_SEGMENT] for at in range(0, len(body), _MOST_IN_SEGMENT))
    return b"".join(b"\xff" + marker + struct.pack(">H", len(part) + 2) + part for part in parts)


JPEG = Format(
    "JPEG",
    (".jpg", ".jpeg", ".jfif", ".jpe"),
    read,
    write,
    keeps=frozenset({"icc", "exif", "xmp", "iptc", "photoshop", "text", "dpi", "georeferencing", "items"}),
    dtypes=("uint8",),
    channels=(1, 3),
    lossy=True,
    sidecars=stand_ins.sidecars_for_picture,
)
