"""EXIF data in a TIFF. tifffile writes no subdirectories, so they are appended afterwards."""

import struct
from pathlib import Path
from typing import Any

import tifffile
from PIL import Image, TiffImagePlugin

from rankfill.engine.formats.tiff.tags import EXIF_TEXT

_EXIF, _GPS, _INTEROP = 34665, 34853, 40965
_STAND_IN = -1  # tifffile refuses a subdirectory's tag, so it writes the unused one just before.


def read(path: Path, page: Any) -> bytes | None:
    """As the block that JPEG and PNG hold."""
    exif = Image.Exif()
    for code in EXIF_TEXT:
        text = page.tags.valueof(code)
        if isinstance(text, str) and text and not (code == 270 and text.startswith(("{", "<", "ImageJ", "rankfill "))):
            exif[code] = text.encode()
    if _EXIF in page.tags or _GPS in page.tags:
        with path.open("rb") as file:
            header = file.read(16 if page.parent.is_bigtiff else 8)
            for code in (code for code in (_EXIF, _GPS) if code in page.tags):
                directory = _directory(header, code)
                file.seek(page.tags[code].valueoffset)
                directory.load(file)
                exif[code] = {tag: value for tag, value in directory.items() if tag != _INTEROP}
    return exif.tobytes().removeprefix(b"Exif\0\0") if len(exif) else None


def _directory(header: bytes, code: int) -> Any:
    directory = TiffImagePlugin.ImageFileDirectory_v2(header[:8] if header[2] != 43 else header, group=code)
    directory._bigtiff = len(header) == 16  # noqa: SLF001 - Pillow knows a BigTIFF only when it is little-endian
    return directory


def _load(block: bytes) -> Image.Exif:
    exif = Image.Exif()
    exif.load(block)
    return exif


def tags(block: bytes) -> list[tuple[int, int, int, Any]]:
    exif = _load(block)
    texts = {code: value.encode("latin-1", "replace") for code in EXIF_TEXT if isinstance(value := exif.get(code), str)}
    links = [(code + _STAND_IN, 4, 1, 0) for code in (_EXIF, _GPS) if exif.get_ifd(code)]
    return [*((code, 2, 0, text + b"\0") for code, text in texts.items()), *links]


def append_directories(path: Path, block: bytes) -> None:
    exif = _load(block)
    with tifffile.TiffFile(path) as written:
        order, big, own = written.byteorder, written.is_bigtiff, written.pages.first.tags
        places = {code: own[code + _STAND_IN].offset for code in (_EXIF, _GPS) if code + _STAND_IN in own}
    with path.open("r+b") as file:
        header = file.read(16 if big else 8)
        for code, place in places.items():
            directory = _directory(header, code)
            directory.update({tag: value for tag, value in exif.get_ifd(code).items() if tag != _INTEROP})
            start = file.seek(file.seek(0, 2) + 1 & ~1)
            file.write(directory.tobytes(start))
            file.seek(place)
            file.write(struct.pack(order + ("HHQQ" if big else "HHII"), code, 16 if big else 4, 1, start))
