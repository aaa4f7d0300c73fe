"""PNG. libpng decodes the pixels, since Pillow would cut 16 bits down to 8; the chunks around them are read here."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import imagecodecs
import numpy as np

from rankfill.engine.arrays.metadata import Palette, PhotoMetadata
from rankfill.engine.arrays.raster import Raster
from rankfill.engine.errors import RankfillError
from rankfill.engine.formats.base import OTHER_PAGES, Format, check_size
from rankfill.engine.formats.geo import sidecars, stand_ins
from rankfill.engine.formats.photo import blocks, palettes, pictures

_SIGNATURE, _HEADER_END = b"\x89PNG\r\n\x1a\n", 33
_GREY, _INDEXED, _CHANNELS = 0, 3, {0: 1, 2: 3, 3: 3, 4: 2, 6: 4}  # By colour type.
_STAMP, _XMP, _RAW = "rankfill", "XML:com.adobe.xmp", "Raw profile type "  # The last is ImageMagick's and ExifTool's.
_TEXT, _COLOUR = (b"tEXt", b"zTXt", b"iTXt"), (b"gAMA", b"cHRM", b"sRGB", b"cICP", b"mDCV", b"cLLI")
# Chunks that other parts of the metadata hold, or that describe only the old pixels.
_UNDERSTOOD = (
    *_TEXT,
    b"IHDR",
    b"PLTE",
    b"IDAT",
    b"IEND",
    b"tRNS",
    b"iCCP",
    b"eXIf",
    b"pHYs",
    b"tIME",
    b"hIST",
    b"iDOT",
)
_INCH = 0.0254  # Metres.
_MOST_UNPACKED = 64_000_000  # Bytes of all the text, or of a profile.


def read(path: Path, variable: str | None) -> Raster:
    content = path.read_bytes()
    if not content.startswith(_SIGNATURE):
        raise ValueError("it does not start like one")
    width, height, depth, kind = struct.unpack_from(">IIBB", content, 16)
    check_size(path, (height, width, _CHANNELS[kind]))
    chunks = list(_chunks(content))
    stored = sum(len(body) for name, body in chunks if name == b"IDAT")
    if width * height * depth > 8 * 1040 * stored:  # Deflate shrinks nothing more than 1032-fold.
        raise RankfillError(f"{path.name} holds fewer pixels than its header says. Was the copy cut short?")
    text, found = dict(_texts(chunks)), _blocks(chunks)
    if kind == _INDEXED:
        table = np.frombuffer(dict(chunks)[b"PLTE"], np.uint8).reshape(-1, 3)
        found = replace(found, palette=Palette(table, table * np.uint16(257)))
    elif depth < 8:
        found = replace(found, stretched_from=depth)
    pixels = imagecodecs.png_decode(_pixels_alone(chunks))
    raster = pictures.photo_raster(pixels, found, not sidecars.make_a_map(path))
    others = {name: None for name, _ in chunks if name not in _UNDERSTOOD and name not in dict(found.png_chunks)}
    left_out = (
        OTHER_PAGES if name in b"acTL fcTL fdAT" else f"the PNG's {name.decode('latin-1')} chunk" for name in others
    )
    raster = raster.with_metadata(stamp=text.get(_STAMP), left_out=tuple(dict.fromkeys(left_out)))
    return sidecars.described(raster, path, "PNG", raster.alpha is None) if sidecars.exist(path) else raster


def _chunks(content: bytes) -> Iterator[tuple[bytes, bytes]]:
    at, name = len(_SIGNATURE), b""
    while name != b"IEND" and at < len(content):
        size, name = struct.unpack_from(">I4s", content, at)
        body, at = content[at + 8 : at + 8 + size], at + 12 + size
        if name[:1].isupper() and _chunk(name, body)[-4:] != content[at - 4 : at]:
            raise ValueError(f"its {name.decode('latin-1')} chunk is not whole")
        yield name, body


def _pixels_alone(chunks: list[tuple[bytes, bytes]]) -> bytes:
    needed = (_chunk(name, body) for name, body in chunks if name in (b"IHDR", b"PLTE", b"tRNS", b"IDAT"))
    return b"".join([_SIGNATURE, *needed, _chunk(b"IEND", b"")])


def _unpacked(body: bytes, most: int = _MOST_UNPACKED) -> bytes:
    unpacker = zlib.decompressobj()
    content = unpacker.decompress(body, max(most, 1))
    if unpacker.unconsumed_tail:
        raise RankfillError(f"Its text or profile unpacks to more than {_MOST_UNPACKED:,} bytes.")
    return content


def _texts(chunks: list[tuple[bytes, bytes]]) -> Iterator[tuple[str, str]]:
    left = _MOST_UNPACKED
    for name, (key, _, body) in ((name, body.partition(b"\0")) for name, body in chunks if name in _TEXT):
        with suppress(zlib.error, IndexError):  # A broken one holds nothing.
            if name == b"iTXt":
                body = _unpacked(body[2:].split(b"\0", 2)[2], left) if body[0] else body[2:].split(b"\0", 2)[2]
            elif name == b"zTXt":
                body = _unpacked(body[1:], left)
            left -= len(body)
            yield key.decode("latin-1"), body.decode("utf-8" if name == b"iTXt" else "latin-1", "surrogateescape")


def _blocks(chunks: list[tuple[bytes, bytes]]) -> PhotoMetadata:
    last, texts = dict(chunks), list(_texts(chunks))
    raw = {
        key.removeprefix(_RAW).lower(): bytes.fromhex("".join(text.strip().split("\n")[2:]))
        for key, text in texts
        if key.lower().removeprefix(_RAW.lower()) in ("exif", "app1", "iptc", "8bim", "xmp") and key.startswith(_RAW)
    }
    resources = raw.get("8bim") or raw.get("iptc", b"")
    iptc, photoshop = blocks.split_photoshop(resources) if resources.startswith(b"8BIM") else (resources or None, None)
    across, down, unit = struct.unpack(">IIB", last.get(b"pHYs", bytes(9)))
    return PhotoMetadata(
        icc=_unpacked(last[b"iCCP"].partition(b"\0")[2][1:]) if b"iCCP" in last else None,
        exif=last.get(b"eXIf") or raw.get("exif") or raw.get("app1"),
        xmp=dict(texts).get(_XMP, "").encode("utf-8", "surrogateescape") or raw.get("xmp"),
        iptc=iptc,
        photoshop=photoshop,
        text=tuple(
            each for each in texts if each[0] not in (_STAMP, _XMP) and each[0].removeprefix(_RAW).lower() not in raw
        ),
        dpi=(across * _INCH, down * _INCH) if unit else None,
        png_chunks=tuple((n, body) for n, body in chunks if n in _COLOUR or (n[3:].islower() and n not in _UNDERSTOOD)),
    )


def write(paths: list[Path], raster: Raster) -> None:
    photo, encoded = raster.metadata.photo, _encoded(raster)
    chunks, texts = list(photo.png_chunks), list(photo.text)
    if photo.icc:
        chunks.append((b"iCCP", b"ICC profile\0\0" + zlib.compress(photo.icc)))
    if photo.dpi:
        chunks.append((b"pHYs", struct.pack(">IIB", round(photo.dpi[0] / _INCH), round(photo.dpi[1] / _INCH), 1)))
    if photo.exif:
        chunks.append((b"eXIf", photo.exif))
    if photo.xmp:
        chunks.append((b"iTXt", _XMP.encode() + bytes(5) + photo.xmp))
    if resources := blocks.join_photoshop(photo.iptc, photo.photoshop):
        texts.append((f"{_RAW}iptc", f"\niptc\n{len(resources):8}\n{resources.hex(chr(10), -36)}\n"))
    for key, text in texts + [(_STAMP, raster.metadata.stamp or "")] * bool(raster.metadata.stamp):
        name, gap = (b"tEXt", 1) if text.isascii() else (b"iTXt", 5)
        chunks.append((name, key.encode("latin-1", "replace") + bytes(gap) + text.encode("utf-8", "surrogateescape")))
    paths[0].write_bytes(b"".join([encoded[:_HEADER_END], *(_chunk(*each) for each in chunks), encoded[_HEADER_END:]]))


def _encoded(raster: Raster) -> bytes:
    photo = raster.metadata.photo
    if (values := pictures.unstretched(raster)) is not None and values.ndim == 2 and photo.stretched_from:
        return _packed(values, photo.stretched_from, _GREY, b"")
    if (indices := palettes.indices_of(raster)) is not None and photo.palette:
        depth = next(bits for bits in (1, 2, 4, 8) if len(photo.palette.shown) <= 2**bits)
        return _packed(indices, depth, _INDEXED, _chunk(b"PLTE", photo.palette.shown.tobytes()))
    raster = pictures.full_scale(raster)
    data = raster.data * np.uint8(255) if raster.data.dtype == bool else raster.data
    return bytes(imagecodecs.png_encode(pictures.with_planes(data, raster.alpha), level=4))


def _packed(values: np.ndarray, depth: int, kind: int, palette: bytes) -> bytes:
    """libpng's wrapper writes neither palettes nor fewer than 8 bits."""
    rows = np.packbits(np.unpackbits(values[..., None], 2)[..., -depth:].reshape(len(values), -1), 1)
    header = _chunk(b"IHDR", struct.pack(">IIBBBBB", *values.shape[::-1], depth, kind, 0, 0, 0))
    pixels = _chunk(b"IDAT", zlib.compress(np.pad(rows, ((0, 0), (1, 0))).tobytes()))
    return b"".join([_SIGNATURE, header, palette, pixels, _chunk(b"IEND", b"")])


def _chunk(kind: bytes, body: bytes) -> bytes:
    return struct.pack(">I", len(body)) + kind + body + struct.pack(">I", zlib.crc32(body, zlib.crc32(kind)))


_KEEPS = {"alpha", "icc", "exif", "xmp", "iptc", "photoshop", "text", "dpi", "png_colour", "georeferencing", "items"}
PNG = Format(
    "PNG",
    (".png",),
    read,
    write,
    keeps=frozenset(_KEEPS),
    dtypes=("bool", "uint8", "uint16"),
    channels=(1, 3),
    sidecars=stand_ins.sidecars_for_picture,
    loses=pictures.rescaling,
)
