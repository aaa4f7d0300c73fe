"""`read` and `write`: choose the format, and turn whatever goes wrong into a message that names the file."""

import os
import re
import shutil
import warnings
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from rankfill.engine.arrays import memory
from rankfill.engine.arrays.raster import Raster, channels
from rankfill.engine.errors import FileWarning, RankfillError, describe_bytes, plural
from rankfill.engine.formats import atomic, complaints, infrared_files, stack
from rankfill.engine.formats.arrays import foreign, matlab, npy
from rankfill.engine.formats.base import FEATURES, RAW_ADVICE, Format, PlacedLayer, features_of
from rankfill.engine.formats.containers import containers
from rankfill.engine.formats.envi import envi, pairs
from rankfill.engine.formats.geo import jpeg2000, sidecars
from rankfill.engine.formats.photo import bitmaps, jpeg, openraster, png
from rankfill.engine.formats.raw import MAPPED_FROM
from rankfill.engine.formats.tiff import reading as tiff_reading
from rankfill.engine.formats.tiff import tiff

LAYERED_SUFFIX = ".ora"  # It is only written.
WRITTEN = (
    png.PNG,
    jpeg.JPEG,
    tiff.TIFF,
    envi.ENVI,
    matlab.MATLAB,
    npy.NPY,
    npy.NPZ,
    containers.HDF5,
    jpeg2000.JPEG2000,
)
FORMATS = (*WRITTEN, bitmaps.BMP, bitmaps.WEBP, bitmaps.HEIC, bitmaps.AVIF, tiff.DNG, tiff.FLEXTIGHT)
_WITH_VARIABLES = (tiff.TIFF, tiff.DNG, matlab.MATLAB, npy.NPZ, containers.HDF5)
_CAMERA_RAW = (".nef", ".nrw", ".cr2", ".cr3", ".crw", ".arw", ".raf", ".orf", ".rw2", ".pef", ".srw", ".3fr", ".iiq")
_SIGNATURES = {  # As patterns.
    b"\x89PNG": png.PNG,
    b"\xff\xd8\xff": jpeg.JPEG,
    rb"II[*+]\0|MM\0[*+]": tiff.TIFF,
    b"MATLAB": matlab.MATLAB,
    b"\x93NUMPY": npy.NPY,
    b"\x89HDF|CDF[\1\2\5]": containers.HDF5,
    b"....jP  |\xff\x4f\xff\x51": jpeg2000.JPEG2000,
    b"....ftypavi": bitmaps.AVIF,
    b"....ftyphe": bitmaps.HEIC,
    b"RIFF....WEBP": bitmaps.WEBP,
    b"BM": bitmaps.BMP,
}
_NOT_READ = {  # Sound files of other kinds, so that none is called damaged.
    b"RIFF....AVI ": "an AVI video",
    b"RIFF....WAVE": "a WAV recording",
    b"....ftyp(isom|iso2|mp4|qt  |M4V|3gp)": "an MP4 or QuickTime video",
    b"\x1a\x45\xdf\xa3": "a Matroska or WebM video",
    b"GIF8[79]a": "a GIF",
    b"%PDF": "a PDF",
    b"8BPS": "a Photoshop document",
    b"\xff\x0a|....JXL ": "a JPEG XL picture",
    b"\x76\x2f\x31\x01": "an OpenEXR picture",
    b"\x0e\x03\x13\x01": "an HDF4 file",
    b"GRIB": "a GRIB file",
    b"SIMPLE  =": "a FITS file",
}

PathLike = str | os.PathLike[str]


def read(path: PathLike | Sequence[PathLike], *, variable: str | None = None) -> Raster:
    """Open a picture or a cube. A folder, or a list of files, opens as one stack.

    `variable` names the array or numbers the page of a TIFF, in a file that has several.
    """
    if isinstance(path, list | tuple) and path:
        raster = stack.read_stack([_as_path(each) for each in path], lambda each: _read_file(each, variable))
    elif is_folder(path := _as_path(path)):
        raster = stack.read_stack(stack.in_order(listed(path)), lambda each: _read_file(each, variable))
    else:
        raster = infrared_files.added_to(_read_file(path, variable), path, lambda other: _read_file(other, None))
    for note in raster.metadata.origin.notes:
        warnings.warn(note, FileWarning, stacklevel=2)
    return raster


def _read_file(path: Path, variable: str | None) -> Raster:
    try:
        if not path.is_file():
            raise RankfillError(f"{path} is a folder, not a file." if path.is_dir() else f"There is no file {path}.")
        if path.suffix.lower() == ".hdr" and (tiff_path := _tiff_described_by(path)):
            path = tiff_path
        kind = _format_of(path)
        try:
            with complaints.collected() as heard:
                raster = kind.read(path, variable)
        except RankfillError as error:
            if path.stem in str(error):
                raise
            raise RankfillError(f"{path.name}: {error}") from error
        except (MemoryError, PermissionError):
            raise
        except Exception as error:  # Decoders raise nearly anything on a damaged file.
            told = error.__cause__ if "See previous exception" in str(error) else error  # As rasterio chains GDAL's.
            cause = " ".join(str(told).split())[:200].rstrip(".") or type(error).__name__
            raise RankfillError(
                f"Cannot read {path.name} as {kind.name}: {cause}. It may be damaged, or cut short."
            ) from error
        origin = raster.metadata.origin
        sources = origin.files or (path,)
    except MemoryError as error:
        raise RankfillError(f"There is not enough memory to open {path.name}. Crop it first.") from error
    except OSError as error:
        raise RankfillError(f"Cannot read {error.filename or path}: {error.strerror or error}.") from error
    notes = [*origin.notes, *complaints.as_notes(path.name, heard)]
    if variable is not None and kind not in _WITH_VARIABLES:
        notes.append(f"The variable {variable!r} is not used, since {path.name} holds only one array.")
    sources = tuple(source.resolve() for source in sources)
    origin = replace(origin, files=sources, variable=variable, notes=tuple(notes))
    return raster.with_metadata(origin=origin)


def _tiff_described_by(header: Path) -> Path | None:
    names = (header.with_name(header.stem + suffix) for suffix in ("", ".tif", ".tiff", ".TIF", ".TIFF"))
    tiffs = (name for name in names if _by_suffix(name) is tiff.TIFF and os.path.isfile(name))  # noqa: PTH113
    return next((name for name in tiffs if tiff_reading.header_beside(name)), None)


def parts_of(path: Path) -> list[Path]:
    """The files that make up this picture or cube, as far as can be told without decoding it."""
    parts = [path]
    with suppress(RankfillError, OSError, ValueError):  # Reading it will say what is wrong.
        if _by_suffix(path) in (envi.ENVI, None):
            parts = list(pairs.pair(path))
        parts += [*sidecars.placing(parts[0]), *filter(None, [infrared_files.beside(path)])]
    return parts


def detached(raster: Raster) -> Raster:
    """With no map of its file, if there is room for a copy, so that the file can be replaced or cut short."""
    with suppress(RankfillError):
        return raster.with_data(memory.copy_of(raster.data)) if memory.is_mapped(raster.data) else raster
    return raster


def listed(folder: Path) -> list[Path]:
    """The pictures and cubes in a folder, in natural order. An ENVI pair is listed once, by its header."""
    try:
        found = [file for file in folder.iterdir() if not file.name.startswith(".") and file.is_file()]
    except OSError as error:
        raise RankfillError(f"Cannot read the folder {folder}: {error.strerror}.") from error
    found = [file for file in found if has_known_suffix(file) and file.suffix.lower() not in pairs.DATA_SUFFIXES]
    found = [file for file in found if file.suffix.lower() != ".hdr" or not _tiff_described_by(file)]
    if not found:
        raise RankfillError(f"The folder {folder} holds no picture or cube.")
    return stack.natural_order(found)


def write(path: PathLike, raster: Raster | np.ndarray) -> None:
    """Save in the format that the suffix names, with the metadata that it can hold. A failure leaves the old file."""
    path, raster = _as_path(path), foreign.raster_from(raster)
    kind, (targets, beside, outdated) = format_for(path), _footprint(path, raster)
    assert kind.write is not None
    with _encoding(path), atomic.replacing([*beside, *targets]) as staged:
        for temporary, content in zip(staged, beside.values(), strict=False):
            temporary.write_bytes(content)
        kind.write(staged[len(beside) :], raster)
    atomic.remove(outdated, path)


def write_layers(path: Path, layers: Iterable[PlacedLayer], merged: Raster) -> None:
    """The layers go from the bottom up, and `merged` is what they add up to."""
    if path.suffix.lower() != LAYERED_SUFFIX:
        raise RankfillError(f"A layered file is written as OpenRaster. End its name with {LAYERED_SUFFIX}.")
    openraster.write(path, layers, merged)


@contextmanager
def _encoding(path: Path) -> Iterator[None]:
    try:
        yield
    except RankfillError:
        raise
    except Exception as error:  # An encoder's own limit, such as JPEG's 65,500 pixels a side.
        raise RankfillError(f"Cannot write {path.name}: {error or type(error).__name__}. Try .tif or .npy.") from error


@dataclass
class Output:
    array: np.ndarray | None
    like: Raster | None = None  # Whose metadata the file gets. If this is cleared, no file is written.


@contextmanager
def writing(path: PathLike, like: Raster) -> Iterator[Output]:
    """An array to fill, which becomes a file when the block ends.

    A large one is a map of a nameless file in the same folder, and never of the new file itself: Windows renames no
    file that is mapped.
    """
    path, size = _as_path(path), like.data.nbytes
    check_target(path, like)
    if size >= MAPPED_FROM and shutil.disk_usage(path.parent).free < 2 * size:
        raise RankfillError(f"Writing {path.name} needs {describe_bytes(2 * size)} free in {path.parent}. Make room.")
    array = memory.scratch(like.data.shape, like.data.dtype, path.parent if size >= MAPPED_FROM else None)
    yield (output := Output(array, like))
    if output.like:
        write(path, output.like.with_data(array))


def _able_format(path: Path, raster: Raster) -> Format:
    kind = format_for(path)
    if reason := _cannot_hold(kind, raster):
        able = ", ".join(other.suffixes[0] for other in WRITTEN if not _cannot_hold(other, raster))
        raise RankfillError(f"Cannot write {path.name}: {kind.name} cannot hold {reason}. Use one of {able}.")
    return kind


def check_target(path: Path, raster: Raster) -> list[Path]:
    """Every file that `write` would create, replace or delete, or its refusal. The sidecars come last."""
    targets, beside, outdated = _footprint(path, raster)
    return [*targets, *beside, *outdated]


def _footprint(path: Path, raster: Raster) -> tuple[list[Path], dict[Path, bytes], list[Path]]:
    """The format's own files, the sidecars to write with their contents, and the sidecars to delete."""
    kind, targets = format_for(path), _own_files(path, raster)
    is_for_maps, geo = "georeferencing" in kind.keeps, raster.metadata.geo
    with _encoding(path):
        prj = {".prj": geo.prj} if is_for_maps and geo.place and geo.prj else {}
        beside = sidecars.named(targets[0], kind.sidecars(raster) | prj)
        outdated = sidecars.stale(targets[0], [*beside, *targets]) if is_for_maps else []
        if kind is tiff.TIFF and tiff_reading.header_beside(path) and (old_header := pairs.header_for(path)):
            outdated.append(old_header)
    return targets, {name: content for name, content in beside.items() if not _holds(name, content)}, outdated


def _holds(sidecar: Path, content: bytes) -> bool:
    """Then it is left alone, so a.png and a.tif can share an a.prj."""
    with suppress(OSError):
        return sidecar.is_file() and sidecar.read_bytes() == content
    return False


def _own_files(path: Path, raster: Raster) -> list[Path]:
    kind = _able_format(path, raster)
    atomic.check_writable(path)
    targets = kind.files(path)
    if path.resolve() == raster.metadata.origin.infrared_file:
        raise RankfillError(f"Cannot write {path.name}: it holds this scan's infrared. Choose another name.")
    if len(targets) > 1 and any(target.resolve() in raster.metadata.origin.files for target in targets):
        raise RankfillError(
            f"Cannot write {path.name} over the files that it was read from: a header and its data cannot be replaced "
            "in one step. Choose another name."
        )
    if os.name == "nt" and path.resolve() in raster.metadata.origin.files and memory.is_mapped(raster.data):
        raise RankfillError(f"Cannot write {path.name} over the file that is open. Choose another name.")
    return targets


def losses(path: PathLike, raster: Raster | np.ndarray) -> list[str]:
    """What writing this raster there would not keep, as phrases. Nothing is written."""
    path, raster = _as_path(path), foreign.raster_from(raster)
    kind = _able_format(path, raster)
    lost = [FEATURES[name].words for name in features_of(raster) if name not in kind.keeps] + kind.loses(raster)
    lost += raster.metadata.left_out
    return ["the exact values", *lost] if kind.lossy else lost


def lossless_suffix(raster: Raster) -> str:
    """The source's own suffix; for a JPEG, or with no source, that of the format that keeps the most."""
    own = _by_suffix(raster.metadata.origin.files[-1]) if raster.metadata.origin.files else None
    if (
        own
        and own in WRITTEN
        and not own.lossy
        and not _cannot_hold(own, raster)
        and not raster.metadata.origin.is_stack
    ):
        return raster.metadata.origin.files[-1].suffix.lower()
    able = [kind for kind in WRITTEN if not kind.lossy and not _cannot_hold(kind, raster)]
    as_it_is = [kind for kind in able if kind is not png.PNG or not raster.metadata.photo.bits]
    return max(as_it_is, key=lambda kind: len(kind.keeps.intersection(features_of(raster)))).suffixes[0]


def format_for(path: Path) -> Format:
    if (kind := _by_suffix(path)) and kind.write:
        return kind
    problem = f"{kind.name} is only read" if kind else f"Cannot tell which format to write {path.name or path} in"
    raise RankfillError(f"{problem}. End the name with one of {_suffixes(WRITTEN)}.")


def _suffixes(kinds: tuple[Format, ...]) -> str:
    return ", ".join(kind.suffixes[0] for kind in kinds)


def keeps_suffix(path: Path) -> bool:
    """Whether a repair of this file is written in its own format."""
    return (kind := _by_suffix(path)) is not None and kind.write is not None and not kind.lossy


def has_known_suffix(path: Path) -> bool:
    return _by_suffix(path) is not None


def is_container(path: Path) -> bool:
    return _by_suffix(path) is containers.HDF5


def is_folder(path: Path) -> bool:
    return os.path.isdir(path)  # noqa: PTH112 - unlike Path.is_dir, this never raises


def _as_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise RankfillError(f"Expected the name of a file, not {type(path).__name__} {str(path)[:40]!r}.")
    return Path(path)


def _by_suffix(path: Path) -> Format | None:
    return next((kind for kind in FORMATS if path.suffix.lower() in kind.suffixes), None)


def _format_of(path: Path) -> Format:
    """By the first bytes where they tell, since a JPEG named .png is common. ENVI values can start with anything."""
    with path.open("rb") as file:
        start = file.read(12)
    if path.suffix.lower() in _CAMERA_RAW and not tiff_reading.is_from_nikon_scan(path):
        raise RankfillError(f"{path.name} {RAW_ADVICE}")
    if not start:
        raise RankfillError(f"{path.name} is empty. Was the copy cut short?")
    named = _by_suffix(path)
    if named in (envi.ENVI, None) and pairs.header_for(path):
        return envi.ENVI
    signed = next((kind for signature, kind in _SIGNATURES.items() if re.match(signature, start, re.DOTALL)), None)
    other = next((words for signature, words in _NOT_READ.items() if re.match(signature, start, re.DOTALL)), None)
    if other and named is not envi.ENVI:
        raise RankfillError(f"{path.name} is {other}, which rankfill does not read. Convert it to TIFF or PNG first.")
    if kind := signed or named:
        return kind
    raise RankfillError(f"{path.name} is in no format that rankfill reads. Those are {_suffixes(FORMATS)}.")


def _cannot_hold(kind: Format, raster: Raster) -> str | None:
    if raster.metadata.colours == "cmyk" and kind in (png.PNG, jpeg.JPEG):
        if kind is png.PNG:
            return "CMYK"
    elif kind.channels and channels(raster.data) not in kind.channels:
        return plural(channels(raster.data), "channel")
    if kind.dtypes and raster.data.dtype.name not in kind.dtypes:
        return f"{raster.data.dtype.name} values"
    return kind.refuses(raster)
