"""Which data file goes with which header."""

import glob
import os
from pathlib import Path

from rankfill.engine.errors import RankfillError

DATA_SUFFIXES = (".img", ".dat", ".raw", ".bsq", ".bil", ".bip", ".bin", ".cube", ".rfl", ".envi")
_SIDECARS = (".hdr", ".xml", ".sta", ".enp", ".ovr", ".prj", ".tfw", ".blw", ".stx", ".clr", ".txt", ".log", ".json")
_NEVER_DATA = (*_SIDECARS, ".png", ".jpg", ".npy", ".mat")


def header_for(path: Path) -> Path | None:
    """The header beside a data file: name.hdr, or name.img.hdr."""
    return _beside(path, [f"{path.name}.hdr", f"{path.stem}.hdr"])


def _beside(path: Path, names: list[str]) -> Path | None:
    """The first of these files that exists, whatever the case of its suffix."""
    for name in names:
        stem, dot, suffix = name.rpartition(".")
        for spelling in (name, *(stem + dot + case(suffix) for case in (str.upper, str.title) if dot)):
            if spelling and (found := path.with_name(spelling)) != path and os.path.isfile(found):  # noqa: PTH113
                return found
    return None


def _usual_data(header: Path) -> Path | None:
    return _beside(header, [header.stem + suffix for suffix in (*DATA_SUFFIXES, "", ".gz", ".img.gz")])


def pair(path: Path) -> tuple[Path, Path]:
    """The data file and the header, from either."""
    if path.suffix.lower() != ".hdr":
        if header := header_for(path):
            return path, header
        raise RankfillError(f"{path.name} has no ENVI header. Put {path.stem}.hdr beside it.")
    if data := _usual_data(path):
        return data, path
    namesakes = path.parent.glob(f"{glob.escape(path.stem)}.*")
    others = sorted(each for each in namesakes if each.stem == path.stem and each.suffix.lower() not in _NEVER_DATA)
    if len(others) > 1:
        raise RankfillError(f"{path.name} could describe {' or '.join(each.name for each in others)}. Open that one.")
    if not others:
        raise RankfillError(f"{path.name} is only a header. Put its data file, such as {path.stem}.img, beside it.")
    return others[0], path


def files(path: Path) -> list[Path]:
    """To write: the data file and then the header, so that a header never stands without its data."""
    if path.suffix.lower() != ".hdr":
        data, header = path, header_for(path) or path.with_suffix(".hdr")
    else:
        own_suffix = Path(path.stem).suffix.lower() in DATA_SUFFIXES
        data, header = (
            _usual_data(path) or (path.with_name(path.stem) if own_suffix else path.with_suffix(".img")),
            path,
        )
    if header.is_file() and (described := _usual_data(header)) not in (None, data):
        raise RankfillError(
            f"Cannot write {path.name}: {header.name} is the header of {described}. Choose another name."
        )
    return [data, header]
