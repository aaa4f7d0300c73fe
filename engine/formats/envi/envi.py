"""ENVI: a text header beside a file of raw values."""

import gzip
import math
import zlib
from pathlib import Path

import numpy as np

from rankfill.engine.arrays import memory
from rankfill.engine.arrays.metadata import Metadata, Origin
from rankfill.engine.arrays.raster import Raster, as_cube
from rankfill.engine.errors import RankfillError, describe_bytes
from rankfill.engine.formats.base import Format, check_size
from rankfill.engine.formats.envi import envi_header, esri, fields, pairs
from rankfill.engine.formats.envi.envi_header import STRUCTURE, Header
from rankfill.engine.formats.raw import RawLayout

_CODES = {1: "u1", 2: "i2", 3: "i4", 4: "f4", 5: "f8", 12: "u2", 13: "u4", 14: "i8", 15: "u8"}  # ENVI's real types.
_DTYPES = {code: np.dtype(name) for code, name in _CODES.items()}
_AXES = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}  # The file's axes, as those of (H, W, C).
_WIDER = {"int8": "int16", "float16": "float32"}  # ENVI has neither.


def read(path: Path, variable: str | None) -> Raster:
    data_path, header_path = pairs.pair(path)
    content = envi_header.content_of(header_path)
    if esri.is_esri(text := envi_header.text_of(content)):
        return esri.read(data_path, header_path, text)
    header = envi_header.parse(header_path.name, content)
    if "spectral library" in (header.word("file type") or ""):
        raise RankfillError(f"{header.name} describes a library of spectra, which is no picture or cube.")
    layout, notes = layout_of(header, data_path), []
    if any(_padding(header, "minor")):
        raise RankfillError(f"{header.name} gives minor frame offsets. Save the file again from ENVI, without them.")
    if header.integer("file compression", 0):
        data = _unpack(layout, header.name)
    elif any(padding := _padding(header, "major")):
        data = _without_padding(layout, header.name, *padding)
    else:
        layout.check(header.name)
        data = layout.read()
        if (size := data_path.stat().st_size) > layout.end:
            notes.append(
                f"{data_path.name} holds {size:,} bytes, but {header.name} describes only {layout.end:,}. If the "
                "picture looks wrong, check the header's sizes and data type."
            )
    metadata = Metadata(Origin((data_path, header_path), notes=tuple(notes)), "bands")
    return fields.described(Raster(data, metadata=metadata), header, data_path)


def _padding(header: Header, kind: str) -> list[int]:
    words = envi_header.items(header.fields.get(f"{kind} frame offsets", "")) or ["0", "0"]
    if len(words) != 2 or not all(word.isdecimal() for word in words):
        raise RankfillError(f"{header.name} must give two whole numbers under '{kind} frame offsets'.")
    return [int(word) for word in words]


def _without_padding(layout: RawLayout, describer: str, before: int, after: int) -> np.ndarray:
    """A major frame is a line, or in BSQ a band."""
    sides = [(*layout.shape, 1)[axis] for axis in layout.axes]
    frame = before + math.prod(sides[1:]) * layout.dtype.itemsize + after
    RawLayout(layout.path, layout.offset, np.dtype("u1"), (sides[0], frame)).check(describer)
    frames = np.memmap(layout.path, "u1", "r", layout.offset, (sides[0], frame))
    return layout.arranged(memory.copy_of(frames[:, before : frame - after]).view(layout.dtype))


def layout_of(header: Header, data_path: Path) -> RawLayout:
    height, width, bands = (header.integer(key) for key in ("lines", "samples", "bands"))
    interleave = header.word("interleave") or "bsq"
    if interleave not in _AXES:
        raise RankfillError(f"{header.name} gives 'interleave = {interleave[:40]}'. It must be bsq, bil or bip.")
    shape = (height, width) if bands == 1 else (height, width, bands)
    return RawLayout(data_path, header.integer("header offset", 0), _dtype(header), shape, _AXES[interleave])


def _unpack(layout: RawLayout, describer: str) -> np.ndarray:
    """gzip, a block at a time, so that memory follows what the file holds and not what the header says."""
    check_size(Path(describer), layout.shape)
    content, needed = bytearray(), layout.end - layout.offset
    try:
        with gzip.open(layout.path) as file:
            file.seek(layout.offset)
            while len(content) <= needed and (block := file.read(1 << 24)):
                content += block
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise RankfillError(
            f"{describer} says that {layout.path.name} is compressed, but it is no whole gzip file."
        ) from error
    if len(content) < needed:
        raise RankfillError(
            f"{describer} describes {describe_bytes(needed)} of values, but {layout.path.name} unpacks to "
            f"{describe_bytes(len(content))}. Was the copy cut short?"
        )
    stored = layout.arranged(np.frombuffer(content, layout.dtype, math.prod(layout.shape)))
    return stored.astype(layout.dtype.newbyteorder("="), copy=False)


def _dtype(header: Header) -> np.dtype:
    code, order = header.integer("data type"), header.integer("byte order", 0)
    if code not in _DTYPES:
        real = ", ".join(map(str, _DTYPES))
        raise RankfillError(f"{header.name} gives 'data type = {code}'. The types of real numbers are {real}.")
    if order > 1:
        raise RankfillError(f"{header.name} gives 'byte order = {order}'. It must be 0 or 1.")
    return _DTYPES[code].newbyteorder(">" if order else "<")


def write(paths: list[Path], raster: Raster) -> None:
    envi, source = raster.metadata.envi, Header("", raster.metadata.envi.header or {})
    data = as_cube(raster.data.view(np.uint8) if raster.data.dtype == bool else raster.data)
    interleave = source.word("interleave") or ("bip" if raster.metadata.tiff.arrangement == "contig" else "bsq")
    code = next(code for code, dtype in _DTYPES.items() if dtype.name == _WIDER.get(data.dtype.name, data.dtype.name))
    own = (data.shape[1], data.shape[0], data.shape[2], 0, code, interleave, source.integer("byte order", 0))
    written = dict(zip(STRUCTURE, map(str, own), strict=False)) | fields.fields_of(raster)[0]
    paths[1].write_bytes(envi_header.render(written, envi.spellings, envi.comments))
    layout_of(Header("", written), paths[0]).write(data)


def _loses(raster: Raster) -> list[str]:
    name = raster.data.dtype.name
    return fields.fields_of(raster)[1] + [f"the type {name}, which becomes {_WIDER.get(name)}"] * (name in _WIDER)


ENVI = Format(
    "ENVI",
    (".hdr", *pairs.DATA_SUFFIXES),
    read,
    write,
    keeps=frozenset(
        {"nodata", "wavelengths", "bad_bands", "times", "envi", "envi_comments", "georeferencing", "items", "bands"}
    ),
    dtypes=("bool", *_WIDER, *(dtype.name for dtype in _DTYPES.values())),
    files=pairs.files,
    sidecars=fields.sidecars_of,
    loses=_loses,
)
