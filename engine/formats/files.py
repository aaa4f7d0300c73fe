"""`read` and `write`: choose the format, and turn whatever goes wrong into a message that names the file."""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rankfill.engine.errors import RankfillError, plural
from rankfill.engine.formats import atomic, envi, jpeg, matlab, npy, png, tiff
from rankfill.engine.formats.base import FEATURES, Format, features_of
from rankfill.engine.raster import Raster, as_raster, channels

FORMATS = (png.PNG, jpeg.JPEG, tiff.TIFF, envi.ENVI, matlab.MATLAB, npy.NPY)
_SIGNATURES = {
    b"\x89PNG": png.PNG,
    b"\xff\xd8\xff": jpeg.JPEG,
    (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"): tiff.TIFF,
    b"MATLAB": matlab.MATLAB,
    b"\x93NUMPY": npy.NPY,
}
_SUFFIXES = ", ".join(kind.suffixes[0] for kind in FORMATS)

PathLike = str | os.PathLike[str]


def read(path: PathLike) -> Raster:
    """Open a picture or a cube: PNG, JPEG, TIFF, ENVI (by its header or its data file), MATLAB or NumPy."""
    path = _as_path(path)
    try:
        if not path.is_file():
            raise RankfillError(f"{path} is a folder, not a file." if path.is_dir() else f"There is no file {path}.")
        kind = _format_of(path)
        try:
            raster = kind.read(path)
        except RankfillError as error:
            if path.stem in str(error):
                raise
            raise RankfillError(f"{path.name}: {error}") from error
        except (MemoryError, PermissionError):
            raise
        except Exception as error:  # Decoders raise nearly anything on a damaged file.
            cause = " ".join(str(error).split())[:200] or type(error).__name__
            raise RankfillError(
                f"Cannot read {path.name} as {kind.name}: {cause}. It may be damaged, or cut short."
            ) from error
    except MemoryError as error:
        raise RankfillError(f"There is not enough memory to open {path.name}. Crop it first.") from error
    except OSError as error:
        raise RankfillError(f"Cannot read {error.filename or path}: {error.strerror or error}.") from error
    return replace(raster, _sources=tuple(source.resolve() for source in raster._sources or (path,)))


def write(path: PathLike, raster: Raster | np.ndarray) -> None:
    """Save in the format that the suffix names, with the metadata that it can hold. A failure leaves the old file."""
    path, raster = _as_path(path), as_raster(raster)
    with atomic.replacing(check_target(path, raster)) as staged:
        try:
            format_for(path).write(staged, raster)
        except (OSError, RankfillError):
            raise
        except Exception as error:  # An encoder's own limit, such as JPEG's 65,500 pixels a side.
            raise RankfillError(
                f"Cannot write {path.name}: {error or type(error).__name__}. Try .tif or .npy."
            ) from error


def check_target(path: Path, raster: Raster) -> list[Path]:
    """The files that `write` would make, or its refusal."""
    kind = format_for(path)
    if reason := _cannot_hold(kind, raster):
        able = ", ".join(other.suffixes[0] for other in FORMATS if not _cannot_hold(other, raster))
        raise RankfillError(f"Cannot write {path.name}: {kind.name} cannot hold {reason}. Use one of {able}.")
    atomic.check_writable(path)
    targets = kind.files(path)
    if len(targets) > 1 and any(target.resolve() in raster._sources for target in targets):
        raise RankfillError(
            f"Cannot write {path.name} over the files that it was read from: a header and its data cannot be replaced "
            "in one step. Choose another name."
        )
    return targets


def losses(path: Path, raster: Raster) -> list[str]:
    """What writing this raster there would not keep."""
    kind = format_for(path)
    lost = [FEATURES[name] for name in features_of(raster) if name not in kind.keeps]
    return ["the exact values", *lost] if kind.lossy else lost


def lossless_suffix(raster: Raster) -> str:
    """The source's own suffix; for a JPEG, or with no source, that of the format that keeps the most."""
    own = _by_suffix(raster._sources[-1]) if raster._sources else None
    if own and not own.lossy and not _cannot_hold(own, raster):
        return raster._sources[-1].suffix.lower()
    able = [kind for kind in FORMATS if not kind.lossy and not _cannot_hold(kind, raster)]
    return max(able, key=lambda kind: len(kind.keeps.intersection(features_of(raster)))).suffixes[0]


def format_for(path: Path) -> Format:
    if kind := _by_suffix(path):
        return kind
    raise RankfillError(
        f"Cannot tell which format to write {path.name or path} in. End its name with one of {_SUFFIXES}."
    )


def has_known_suffix(path: Path) -> bool:
    return _by_suffix(path) is not None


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
        start = file.read(8)
    if not start:
        raise RankfillError(f"{path.name} is empty. Was the copy cut short?")
    named = _by_suffix(path)
    if named is envi.ENVI and envi.header_for(path):
        return named
    signed = next((kind for signature, kind in _SIGNATURES.items() if start.startswith(signature)), None)  # type: ignore[arg-type]
    if kind := signed or named or (envi.header_for(path) and envi.ENVI):
        return kind
    raise RankfillError(f"{path.name} is in no format that rankfill reads. Those are {_SUFFIXES}.")


def _cannot_hold(kind: Format, raster: Raster) -> str | None:
    if kind.channels and channels(raster.data) not in kind.channels:
        return plural(channels(raster.data), "channel")
    if kind.dtypes and raster.data.dtype.name not in kind.dtypes:
        return f"{raster.data.dtype.name} values"
    return None
