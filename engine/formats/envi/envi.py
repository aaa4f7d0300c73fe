"""ENVI: a text header beside a file of raw values."""

import gzip
import math
import zlib
from dataclasses import replace
from pathlib import Path

import numpy as np
from spectral.io.envi import envi_to_dtype

from rankfill.engine.arrays.metadata import (
    EnviMetadata,
    Metadata,
    Origin,
)
from rankfill.engine.arrays.raster import Raster, as_cube
from rankfill.engine.errors import RankfillError, describe_bytes
from rankfill.engine.formats.base import Format, check_size
from rankfill.engine.formats.envi import envi_header
from rankfill.engine.formats.envi.envi_header import STRUCTURE, Header, as_list, as_number
from rankfill.engine.formats.geo import envi_geotiff
from rankfill.engine.formats.raw import RawLayout

DATA_SUFFIXES = (".img", ".dat", ".raw", ".bsq", ".bil", ".bip", ".bin", ".cube", ".rfl", ".envi")
_DTYPES = {int(code): np.dtype(char) for code, char in envi_to_dtype.items() if np.dtype(char).kind != "c"}
_AXES = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}  # The file's axes, as those of (H, W, C).
_WIDER = {"int8": "int16", "float16": "float32"}  # ENVI has neither.
_PROCESSING = "rankfill processing"
# Written from the Raster itself, as the structure is. Every other field is copied.
_ATTRIBUTES = ("data ignore value", "wavelength", "wavelength units", "bbl")


def header_for(path: Path) -> Path | None:
    """The header beside a data file: name.hdr, or name.img.hdr."""
    return _beside(path, [f"{path.name}.hdr", f"{path.stem}.hdr"])


def _beside(path: Path, names: list[str]) -> Path | None:
    """The first of these files that exists, whatever the case of its suffix."""
    for name in names:
        stem, dot, suffix = name.rpartition(".")
        for spelling in (name, *(stem + dot + case(suffix) for case in (str.upper, str.title) if dot)):
            if spelling and (found := path.with_name(spelling)) != path and found.is_file():
                return found
    return None


def _data_for(header: Path) -> Path | None:
    return _beside(header, [header.stem + suffix for suffix in (*DATA_SUFFIXES, "", ".gz", ".img.gz")])


def _pair(path: Path) -> tuple[Path, Path]:
    if path.suffix.lower() != ".hdr":
        if header := header_for(path):
            return path, header
        raise RankfillError(f"{path.name} has no ENVI header. Put {path.stem}.hdr beside it.")
    if data := _data_for(path):
        return data, path
    raise RankfillError(f"{path.name} is only a header. Put its data file, such as {path.stem}.img, beside it.")


def read(path: Path, variable: str | None) -> Raster:
    data_path, header_path = _pair(path)
    if header_path.stat().st_size > envi_header.MOST_BYTES:
        raise RankfillError(
            f"{header_path.name} is larger than {describe_bytes(envi_header.MOST_BYTES)}, so it is no header."
        )
    header = envi_header.parse(header_path.name, header_path.read_bytes())
    layout, bands, notes = layout_of(header, data_path), header.integer("bands"), []
    if header.integer("file compression", 0):
        data = _unpack(layout, header.name)
    else:
        layout.check(header.name)
        data = layout.read()
        if (size := data_path.stat().st_size) > layout.end:
            notes.append(
                f"{data_path.name} holds {size:,} bytes, but {header.name} describes only {layout.end:,}. If the "
                "picture looks wrong, check the header's sizes and data type."
            )
    good = header.numbers("bbl", bands)
    others = {key: value for key, value in header.fields.items() if key not in (*STRUCTURE, "file type", *_ATTRIBUTES)}
    return Raster(
        data,
        nodata=header.exact("data ignore value"),
        wavelengths=_wavelengths(header, bands),
        bad_bands=None if good is None else good == 0,
        metadata=Metadata(
            Origin((data_path, header_path), notes=tuple(notes)),
            "bands",
            envi=EnviMetadata(header.fields, others or None),
        ),
    )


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


def _wavelengths(header: Header, bands: int) -> np.ndarray | None:
    return envi_header.wavelengths_of(header.numbers("wavelength", bands), header.word("wavelength units"))


def files(path: Path) -> list[Path]:
    """The data file and then the header, so that a header never stands without its data."""
    if path.suffix.lower() != ".hdr":
        data, header = path, header_for(path) or path.with_suffix(".hdr")
    else:
        own_suffix = Path(path.stem).suffix.lower() in DATA_SUFFIXES
        data, header = _data_for(path) or (path.with_name(path.stem) if own_suffix else path.with_suffix(".img")), path
    if header.is_file() and (described := _data_for(header)) not in (None, data):
        raise RankfillError(
            f"Cannot write {path.name}: {header.name} is the header of {described}. Choose another name."
        )
    return [data, header]


def write(paths: list[Path], raster: Raster) -> RawLayout:
    source = Header("", raster.metadata.envi.header or {})
    data = as_cube(raster.data.view(np.uint8) if raster.data.dtype == bool else raster.data)
    interleave = source.word("interleave") or ("bip" if raster.metadata.tiff.arrangement == "contig" else "bsq")
    code = next(code for code, dtype in _DTYPES.items() if dtype.name == _WIDER.get(data.dtype.name, data.dtype.name))
    own = (data.shape[1], data.shape[0], data.shape[2], 0, code, interleave, source.integer("byte order", 0))
    fields = dict(zip(STRUCTURE, map(str, own), strict=False))
    fields["file type"] = source.fields.get("file type", "ENVI Standard")
    fields |= {key: value for key, value in envi_geotiff.envi_fields(raster)[0].items() if key not in _ATTRIBUTES}
    if record := raster.metadata.processing:
        earlier = envi_header.items(fields.get(_PROCESSING, ""))
        fields[_PROCESSING] = envi_header.as_names([*earlier, record])
    if raster.nodata is not None:
        fields["data ignore value"] = as_number(raster.nodata)
    if raster.bad_bands is not None:
        fields["bbl"] = as_list(int(not bad) for bad in raster.bad_bands)
    written = _wavelengths(source, data.shape[2])
    if (raster.wavelengths is None and written is None) or np.array_equal(written, raster.wavelengths):  # type: ignore[arg-type]
        fields |= {key: source.fields[key] for key in ("wavelength units", "wavelength") if key in source.fields}
    elif raster.wavelengths is not None:
        fields |= {"wavelength units": "Nanometers", "wavelength": as_list(raster.wavelengths)}

    paths[1].write_bytes(envi_header.render(fields))
    return replace(layout_of(Header("", fields), paths[0]), shape=raster.data.shape)


def _loses(raster: Raster) -> list[str]:
    wider = _WIDER.get(raster.data.dtype.name)
    return envi_geotiff.envi_fields(raster)[1] + [f"the type {raster.data.dtype.name}, which becomes {wider}"] * bool(
        wider
    )


ENVI = Format(
    "ENVI",
    (".hdr", *DATA_SUFFIXES),
    read,
    write,
    keeps=frozenset({"nodata", "wavelengths", "bad_bands", "envi", "geotiff", "sidecars"}),
    dtypes=("bool", *_WIDER, *(dtype.name for dtype in _DTYPES.values())),
    files=files,
    streams=lambda raster: raster.data.dtype.name not in ("bool", *_WIDER),
    loses=_loses,
)
