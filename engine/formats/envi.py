"""ENVI: a text header beside a file of raw values."""

import math
from pathlib import Path

import numpy as np
from spectral.io.envi import envi_to_dtype

from rankfill.engine.errors import RankfillError, describe_bytes, describe_shape
from rankfill.engine.formats import envi_header
from rankfill.engine.formats.base import Format, check_size
from rankfill.engine.formats.envi_header import Header, as_list, as_number
from rankfill.engine.raster import Raster, as_cube

DATA_SUFFIXES = (".img", ".dat", ".raw", ".bsq", ".bil", ".bip", ".bin", ".cube", ".rfl", ".envi")
_DTYPES = {int(code): np.dtype(char) for code, char in envi_to_dtype.items() if np.dtype(char).kind != "c"}
_AXES = {"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}  # The file's axes, as those of (H, W, C).
_NANOMETRES = {"nm": 1, "nano": 1, "um": 1e3, "µm": 1e3, "μm": 1e3, "micr": 1e3, "mm": 1e6, "milli": 1e6, "angs": 0.1}
# Written from the Raster itself. Every other field is copied.
_OWN = ("samples", "lines", "bands", "header offset", "file type", "data type", "interleave", "byte order")
_ATTRIBUTES = ("data ignore value", "wavelength", "wavelength units", "bbl")


def header_for(path: Path) -> Path | None:
    """The header beside a data file: name.hdr, or name.img.hdr."""
    return _beside(path, [f"{path.name}.hdr", f"{path.stem}.hdr"])


def _beside(path: Path, names: list[str]) -> Path | None:
    """The first of these files that exists, whatever the case of its suffix."""
    for name in names:
        stem, dot, suffix = name.rpartition(".")
        for spelling in (name, stem + dot + suffix.upper()):
            if spelling and (found := path.with_name(spelling)) != path and found.is_file():
                return found
    return None


def _data_for(header: Path) -> Path | None:
    return _beside(header, [header.stem + suffix for suffix in (*DATA_SUFFIXES, "")])


def _pair(path: Path) -> tuple[Path, Path]:
    if path.suffix.lower() != ".hdr":
        if header := header_for(path):
            return path, header
        raise RankfillError(f"{path.name} has no ENVI header. Put {path.stem}.hdr beside it.")
    if data := _data_for(path):
        return data, path
    raise RankfillError(f"{path.name} is only a header. Put its data file, such as {path.stem}.img, beside it.")


def read(path: Path) -> Raster:
    data_path, header_path = _pair(path)
    if header_path.stat().st_size > envi_header.MOST_BYTES:
        raise RankfillError(
            f"{header_path.name} is larger than {describe_bytes(envi_header.MOST_BYTES)}, so it is no header."
        )
    header = envi_header.parse(header_path.name, header_path.read_bytes())
    shape = (header.integer("lines"), header.integer("samples"), header.integer("bands"))
    dtype, offset, interleave = _dtype(header), header.integer("header offset", 0), header.word("interleave") or "bsq"
    if interleave not in _AXES:
        raise RankfillError(f"{header.name} gives 'interleave = {interleave}'. It must be bsq, bil or bip.")
    if header.integer("file compression", 0):
        raise RankfillError(f"{data_path.name} is compressed. Unpack it with gunzip, and remove 'file compression'.")
    needed, size = offset + math.prod(shape) * dtype.itemsize, data_path.stat().st_size
    if size < needed:
        raise RankfillError(
            f"{header.name} describes {describe_shape(shape)} {dtype.name} values ({describe_bytes(needed)}), "
            f"but {data_path.name} holds {describe_bytes(size)}. Was the copy cut short?"
        )
    check_size(header_path, shape)
    axes = _AXES[interleave]
    stored = np.fromfile(data_path, dtype, math.prod(shape), offset=offset).reshape([shape[axis] for axis in axes])
    data = np.ascontiguousarray(stored.transpose(np.argsort(axes)), dtype.newbyteorder("="))
    good = header.numbers("bbl", shape[2])
    others = {key: value for key, value in header.fields.items() if key not in (*_OWN, *_ATTRIBUTES)}
    return Raster(
        data[..., 0] if shape[2] == 1 else data,
        nodata=header.number("data ignore value"),
        wavelengths=_wavelengths(header, shape[2]),
        bad_bands=None if good is None else good == 0,
        _metadata={"envi": others or None, "envi_header": header, "colours": "bands"},
        _sources=(data_path, header_path),
    )


def _dtype(header: Header) -> np.dtype:
    code, order = header.integer("data type"), header.integer("byte order", 0)
    if code not in _DTYPES:
        real = ", ".join(map(str, _DTYPES))
        raise RankfillError(f"{header.name} gives 'data type = {code}'. The types of real numbers are {real}.")
    if order > 1:
        raise RankfillError(f"{header.name} gives 'byte order = {order}'. It must be 0 or 1.")
    return _DTYPES[code].newbyteorder(">" if order else "<")


def _wavelengths(header: Header, bands: int) -> np.ndarray | None:
    """In nanometres. None when they are in a unit that is no length, such as an index."""
    values, unit = header.numbers("wavelength", bands), header.word("wavelength units") or "unknown"
    if values is None or not np.isfinite(values).all():
        return None
    if unit.lstrip("<").startswith(("unknown", "unspecified")):
        return values * 1e3 if values.max() < 100 else values
    return next((values * factor for prefix, factor in _NANOMETRES.items() if unit.startswith(prefix)), None)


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


def write(paths: list[Path], raster: Raster) -> None:
    source: Header = raster._metadata.get("envi_header") or Header("", {})
    data = as_cube(raster.data.view(np.uint8) if raster.data.dtype == bool else raster.data)
    interleave, order = source.word("interleave") or "bsq", source.integer("byte order", 0)
    code = next(code for code, dtype in _DTYPES.items() if dtype.name == data.dtype.name)
    own = (data.shape[1], data.shape[0], data.shape[2], 0, "ENVI Standard", code, interleave, order)
    fields = dict(zip(_OWN, map(str, own), strict=True))
    fields |= {"file type": source.fields.get("file type", "ENVI Standard"), **(raster._metadata.get("envi") or {})}
    if raster.nodata is not None:
        fields["data ignore value"] = as_number(raster.nodata)
    if raster.bad_bands is not None:
        fields["bbl"] = as_list(int(not bad) for bad in raster.bad_bands)
    written = _wavelengths(source, data.shape[2])
    if (raster.wavelengths is None and written is None) or np.array_equal(written, raster.wavelengths):  # type: ignore[arg-type]
        fields |= {key: source.fields[key] for key in ("wavelength units", "wavelength") if key in source.fields}
    elif raster.wavelengths is not None:
        fields |= {"wavelength units": "Nanometers", "wavelength": as_list(raster.wavelengths)}

    dtype = _DTYPES[code].newbyteorder(">" if order else "<")
    with paths[0].open("wb") as file:
        for plane in data.transpose(_AXES[interleave]):
            file.write(np.ascontiguousarray(plane, dtype).data)
    paths[1].write_bytes(envi_header.render(fields))


ENVI = Format(
    "ENVI",
    (".hdr", *DATA_SUFFIXES),
    read,
    write,
    keeps=frozenset({"nodata", "wavelengths", "bad_bands", "envi"}),
    dtypes=("bool", *(dtype.name for dtype in _DTYPES.values())),
    files=files,
)
