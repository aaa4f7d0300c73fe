"""The plan of every file that a job reads and writes. Each command checks one before its work starts."""

import hashlib
import os
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from pathlib import Path

from rankfill.engine.arrays.raster import Raster
from rankfill.engine.errors import RankfillError
from rankfill.engine.formats import atomic, files
from rankfill.engine.formats.checksums import file_checksum


@dataclass(frozen=True)
class Identity:
    """Which input this is. A name does not say: each roll has its 01.tif, and a frame may be scanned again."""

    place: Path
    checksum: str  # SHA-256: of a single file, or of the checksums of its parts. Empty if it cannot be read.

    @classmethod
    def of(cls, path: Path) -> "Identity":
        parts = [file_checksum(part) for part in files.parts_of(path)]
        if len(parts) == 1 or not all(parts):
            return cls(_place(path), min(parts))
        return cls(_place(path), hashlib.sha256(" ".join(parts).encode()).hexdigest())


def _place(path: Path) -> Path:
    return Path(os.path.realpath(path))


@dataclass
class FilePlan:
    reads: set[Path] = field(default_factory=set)  # Their places, with links followed.
    writes: list[Path] = field(default_factory=list)  # All that is created, replaced or deleted.
    sidecar_of: dict[Path, Path] = field(default_factory=dict)  # Those of the writes that the user did not name.

    def will_read(self, paths: Iterable[Path | None]) -> None:
        """With the header, the data file, the infrared and the sidecars of each. A folder stands for its pictures."""
        for path in filter(None, paths):
            for each in files.listed(path) if files.is_folder(path) else [path]:
                self.reads.update(map(_place, files.parts_of(each)))

    def will_write(self, paths: Iterable[Path | None]) -> None:
        """Single files, such as a table or a report."""
        for path in filter(None, paths):
            atomic.check_writable(path)
            self.writes.append(path)

    def will_write_raster(self, path: Path, raster: Raster) -> None:
        own = files.format_for(path).files(path)
        for target in files.check_target(path, raster):
            self.writes.append(target)
            if target not in own:
                self.sidecar_of[target] = path

    def check(self, force: bool, left_by_this_job: Collection[Path] = ()) -> None:
        """Refuse to write a file twice, or without `force` to touch one that an earlier run of the job did not make."""
        seen = set()
        for target in self.writes:
            if _place(target) in seen and target not in self.sidecar_of:  # b.tif and b.img share a b.prj.
                raise RankfillError(f"Two outputs would both be written to {target}. Give them different names.")
            seen.add(_place(target))
            if force or not os.path.lexists(target):
                continue
            advice = "Choose another name, or add --force to overwrite it."
            if target in self.sidecar_of and target not in left_by_this_job:
                writing = f"writing {self.sidecar_of[target].name} would replace or delete it"
                raise RankfillError(f"{target} already exists, and {writing}. {advice}")
            if _place(target) in self.reads:
                raise RankfillError(f"{target} already exists, and is an input of this job. {advice}")
            if target not in left_by_this_job:
                raise RankfillError(f"{target} already exists. {advice}")
