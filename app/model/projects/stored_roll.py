"""A roll on disk: an index of its frames, and a project for each frame that has work.

While a roll is open those lie in a folder. Saved, they lie in one zip.
"""

import json
import os
import shutil
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Literal

import msgspec
from msgspec import Meta, Struct, structs

from rankfill.engine.errors import RankfillError
from rankfill.engine.formats import atomic
from rankfill.model.projects.project import SUFFIX

VERSION = 2
INDEX, _SCANS = "roll.json", "scans.json"
FrameState = Literal["new", "marked", "unchanged", "repaired", "approved", "exported", "failed"]


class RollFrame(Struct, frozen=True):
    path: str
    state: FrameState = "new"
    note: str = ""
    work: Annotated[str, Meta(pattern=r"^[0-9a-f]+\.rankfill\Z")] | None = None  # Its file, which never changes.
    checksum: str | None = None  # Of the repair that was on show. An export must have the same.


class StoredRoll(Struct, frozen=True):
    version: int
    frames: Annotated[tuple[RollFrame, ...], Meta(min_length=1)]
    saved_as: str | None = None  # The file that the user saved the roll in,
    saved_stamp: tuple[int, int] | None = None  # its time and size then,
    is_saved: bool = False  # and whether it holds these very frames.


def write_index(folder: Path, stored: StoredRoll) -> None:
    with atomic.replacing([folder / INDEX]) as (staged,):
        staged.write_text(_as_json(stored))


def read_index(folder: Path) -> StoredRoll:
    try:
        stored = _from_json((folder / INDEX).read_bytes(), folder.name)
    except (OSError, ValueError, LookupError, TypeError) as error:
        raise RankfillError(f"Cannot read the roll in {folder}: {error}.") from error
    if stored.version == 1:
        frames = tuple(_from_version_1(frame, folder / f"{n}{SUFFIX}") for n, frame in enumerate(stored.frames))
        return StoredRoll(VERSION, frames)
    return stored


def _from_version_1(frame: RollFrame, work: Path) -> RollFrame:
    """Its work was named for its place. It was also called failed, over its work, if its scan was out of reach."""
    if not work.exists():
        return frame
    return structs.replace(frame, work=work.name, state="marked" if frame.state == "failed" else frame.state)


def is_roll(path: Path) -> bool:
    with suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return INDEX in archive.namelist()
    return False


def pack(frames: tuple[RollFrame, ...], folder: Path, path: Path) -> None:
    """Each scan is also noted by its path from the file, so that the two can be moved together."""
    home = path.resolve().parent
    scans = [Path(frame.path) for frame in frames]
    relative = [Path(os.path.relpath(scan, home) if scan.anchor == home.anchor else scan).as_posix() for scan in scans]
    with (
        atomic.replacing([path]) as (staged,),
        zipfile.ZipFile(staged, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False) as archive,
    ):
        archive.writestr(INDEX, _as_json(StoredRoll(VERSION, frames)))
        archive.writestr(_SCANS, json.dumps(relative))
        for name in filter(None, (frame.work for frame in frames)):
            archive.write(folder / name, name)


def unpack(path: Path, folder: Path) -> tuple[RollFrame, ...]:
    home = path.resolve().parent
    try:
        with zipfile.ZipFile(path) as archive:
            frames = _from_json(archive.read(INDEX), path.name).frames
            scans = [home / each for each in json.loads(archive.read(_SCANS))]
            if sum(member.file_size for member in archive.infolist()) > shutil.disk_usage(folder).free:
                raise RankfillError(f"There is not enough room in {folder.parent} to open {path.name}.")
            archive.extractall(folder, filter(None, (frame.work for frame in frames)))
        return tuple(
            structs.replace(frame, path=str(scan.resolve())) if scan.is_file() else frame
            for frame, scan in zip(frames, scans, strict=True)
        )
    except OSError as error:
        raise RankfillError(f"Cannot open {path}: {error.strerror or error}.") from error
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, LookupError, TypeError) as error:
        raise RankfillError(f"{path.name} is damaged, or is not a rankfill project ({error}).") from error


def _as_json(stored: StoredRoll) -> str:
    """The standard encoder escapes a file's name that is not valid Unicode, where msgspec's refuses it."""
    return json.dumps(msgspec.to_builtins(stored))


def _from_json(text: bytes, name: str) -> StoredRoll:
    index = json.loads(text)
    if index["version"] > VERSION:
        raise RankfillError(f"{name} was saved by a newer rankfill. Update this one to open it.")
    return msgspec.convert(index, StoredRoll)
