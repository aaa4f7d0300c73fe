"""The blocks that describe a photo: EXIF, XMP, IPTC and Photoshop's resources.

Each is carried without its orientation, which has been applied, and without its thumbnail, which shows the damage.
"""

import re
import struct
from collections.abc import Iterator
from contextlib import suppress

ORIENTATION = 0x0112
_IPTC = 0x0404
# Photoshop's thumbnails; and its copies of the resolution, profile, EXIF and XMP, which would be stale.
_STALE = (0x0409, 0x040C, 0x03ED, 0x040F, 0x0422, 0x0423, 0x0424)
_THUMBNAIL_TAGS = ((513, 514), (273, 279))  # Its offset and length: as a JPEG, or as a strip.
_XMP_ORIENTATION = re.compile(rb"""(tiff:Orientation(?:=["']|>))([1-8])""")
_XMP_VIDEO = re.compile(rb"""(Camera:(?:MotionPhoto|MicroVideo)(?:=["']|>))1""")
_MP4_START = re.compile(rb"ftyp(?:mp4|iso|qt  )")


def lost_video(content: bytes) -> tuple[str, ...]:
    """A motion photo is a still with an MP4 after it."""
    return ("the motion photo's video",) if _MP4_START.search(content, 8) else ()


def _entries(block: bytes | bytearray, order: str, directory: int) -> Iterator[tuple[int, int, struct.Struct]]:
    """Each tag's code, the place of its value, and how that is packed if it is one whole number."""
    for at in range(directory + 2, directory + 2 + 12 * struct.unpack_from(order + "H", block, directory)[0], 12):
        code, kind = struct.unpack_from(order + "HH", block, at)
        yield code, at + 8, struct.Struct(order + ("I" if kind == 4 else "H"))


def clean_exif(given: bytes, turn: bool) -> tuple[bytes | None, int | None]:
    """The block, and the orientation that it gave. All is edited in place, which keeps a maker's note valid."""
    block, orientation = bytearray(given.removeprefix(b"Exif\0\0")), None
    if (order := {b"II": "<", b"MM": ">"}.get(bytes(block[:2]))) is None:
        return None, None
    with suppress(struct.error):
        (first,) = struct.unpack_from(order + "I", block, 4)
        for code, at, value in _entries(block, order, first):
            if code == ORIENTATION and turn:
                (orientation,) = value.unpack_from(block, at)
                value.pack_into(block, at, 1)
        link = first + 2 + 12 * struct.unpack_from(order + "H", block, first)[0]
        (second,) = struct.unpack_from(order + "I", block, link)
        struct.pack_into("I", block, link, 0)
        tags = {c: value.unpack_from(block, at)[0] for c, at, value in _entries(block, order, second)} if second else {}
        for start, length in ((tags[a], tags[b]) for a, b in _THUMBNAIL_TAGS if a in tags and b in tags):
            block[start : start + length] = bytes(len(block[start : start + length]))
    start, end = block.find(b"\xff\xd8\xff\xdb"), 0
    while start >= 0 and (end := block.find(b"\xff\xd9", start) + 2) > 1:  # A preview inside a maker's note.
        block[start:end] = bytes(end - start)
        start = block.find(b"\xff\xd8\xff\xdb", end)
    return bytes(block), orientation


def clean_xmp(xmp: bytes | str | None, turn: bool) -> tuple[bytes | None, int | None]:
    content = xmp.encode() if isinstance(xmp, str) else xmp
    if not content:
        return None, None
    before, opening, rest = content.partition(b"<xmp:Thumbnails>")
    content = before + rest.partition(b"</xmp:Thumbnails>")[2] if opening and b"</xmp:Thumbnails>" in rest else content
    content = _XMP_VIDEO.sub(rb"\g<1>0", content)  # The video is not carried, so nothing may promise it.
    found = _XMP_ORIENTATION.search(content) if turn else None
    return (_XMP_ORIENTATION.sub(rb"\g<1>1", content), int(found[2])) if found else (content, None)


def split_photoshop(block: bytes) -> tuple[bytes | None, bytes | None]:
    """Its IPTC record, and its other resources."""
    iptc, kept, at = None, [], 0
    with suppress(struct.error, IndexError):
        while block[at : at + 4] == b"8BIM":
            code, start = struct.unpack_from(">H", block, at + 4)[0], at + 6 + (block[at + 6] + 2 & ~1) + 4
            (size,) = struct.unpack_from(">I", block, start - 4)
            if code == _IPTC:
                iptc = block[start : start + size]
            elif code not in _STALE:
                kept.append(block[at : start + size] + bytes(size % 2))
            at = start + size + size % 2
    return iptc, b"".join(kept) or None


def join_photoshop(iptc: bytes | None, others: bytes | None) -> bytes:
    record = b"8BIM" + struct.pack(">HHI", _IPTC, 0, len(iptc)) + iptc + bytes(len(iptc) % 2) if iptc else b""
    return record + (others or b"")
