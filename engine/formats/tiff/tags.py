"""A TIFF's tags: those that are understood, and the rest, which are copied as they are."""

from typing import Any

import numpy as np

from rankfill.engine.arrays.metadata import Tag

NODATA, XMP, IPTC, PHOTOSHOP, ICC, DNG, STAMP = 42113, 700, 33723, 34377, 34675, 50706, "rankfill "
GEO_TAGS = (33550, 33922, 34264, 34735, 34736, 34737, 42112, 50844)
IMAGEJ_TAGS = (50838, 50839)
EXIF_TEXT = (269, 270, 271, 272, 306, 315, 33432)  # Name, description, make, model, date, artist and copyright.
_ORIENTATION, _IFD_TYPES = 274, (13, 18)
# How the old values were stored, and their statistics.
_STORAGE = {*range(254, 267), 273, *range(277, 285), 288, 289, 292, 293, 296, 297, 305, 317, 320, *range(322, 335)}
_STORAGE |= {*range(338, 342), 347, *range(512, 533), 32995, 32996, 32997, 32998, 50674}
_CARRIED = {NODATA, XMP, IPTC, PHOTOSHOP, ICC, 34665, 34853, *GEO_TAGS, *EXIF_TEXT}
_NOT_CARRIED = {37724: "Photoshop's layers", 34412: "Zeiss's description", 40965: "the interoperability tags"}


def bytes_of(file: Any, tag: Any) -> bytes:
    file.filehandle.seek(tag.valueoffset)
    return file.filehandle.read(tag.valuebytecount)


def copy_tag(file: Any, tag: Any) -> Tag:
    """As `extratags` takes it. Text is copied as bytes, whatever its encoding."""
    content = bytes_of(file, tag)
    if tag.dtype in (1, 2, 7):
        return tag.code, int(tag.dtype), tag.count, content
    return (
        tag.code,
        int(tag.dtype),
        tag.count,
        tuple(np.frombuffer(content, file.byteorder + tag.dataformat[-1].replace("l", "i").replace("L", "I")).tolist()),
    )


def others(file: Any, page: Any, is_turned: bool) -> tuple[tuple[Tag, ...], list[str]]:
    """The tags to copy, and what is in those that cannot be."""
    if DNG in file.pages.first.tags:
        return (), ["the DNG's colour calibration and other settings"]
    copied, lost = [], []
    for tag in page.tags:
        if tag.code in _NOT_CARRIED or (tag.dtype in _IFD_TYPES and tag.code not in (*_STORAGE, *_CARRIED)):
            lost.append(_NOT_CARRIED.get(tag.code, f"the TIFF's tag {tag.code}"))
        elif tag.code == _ORIENTATION:
            copied += [copy_tag(file, tag)] * (not is_turned and tag.value != 1)
        elif tag.code not in _STORAGE and tag.code not in _CARRIED and tag.count:
            copied.append(copy_tag(file, tag))
    return tuple(copied), lost
