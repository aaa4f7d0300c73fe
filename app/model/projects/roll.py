"""A roll: several pictures, each with its own work, and the states that take a frame from new to exported.

    new > marked > repaired or unchanged > approved > exported;  new > failed, if a recipe cannot be applied

Any new work takes a frame back to marked or repaired. `frames` says only what the disk holds: work goes into a new
file, then the index is replaced, and only then does a state change. A scan that is out of reach changes no state.
"""

import secrets
import threading
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from msgspec import structs

from rankfill.engine.arrays.raster import Raster
from rankfill.engine.driver.settings import Settings
from rankfill.engine.errors import RankfillError
from rankfill.engine.formats import atomic, files, mask_files
from rankfill.model.document.document import Document
from rankfill.model.document.following import follow
from rankfill.model.document.source import checksum, stamp_of
from rankfill.model.document.work import Work
from rankfill.model.passes.passes import Recipe
from rankfill.model.passes.rules import Pixels
from rankfill.model.projects import project, stored_roll
from rankfill.model.projects.claims import Claim
from rankfill.model.projects.stored_roll import VERSION, FrameState, RollFrame, StoredRoll
from rankfill.model.runs import export
from rankfill.model.runs.replaying import Replayer

_FOLDER = "rolls"


class Roll:
    """Its methods may be called from any thread. One that raises has changed nothing."""

    def __init__(self, stored: StoredRoll, claim: Claim) -> None:
        self._stored, self._claim, self._turn = stored, claim, threading.RLock()
        self.problems: dict[int, str] = {}  # Why a frame did not open, the last time that it was tried.

    @classmethod
    def of(cls, paths: Sequence[Path]) -> "Roll":
        atomic.make_folder((claim := Claim.new(_FOLDER)).path)
        return cls(StoredRoll(VERSION, tuple(RollFrame(str(path.resolve())) for path in paths)), claim)

    @classmethod
    def load(cls, path: Path) -> "Roll":
        """A saved roll. The work goes on in a copy, so the file changes only when it is saved again."""
        claim, stamp = Claim.new(_FOLDER), stamp_of(path)
        try:
            atomic.make_folder(claim.path)
            frames = stored_roll.unpack(path, claim.path)
        except RankfillError:
            claim.discard()
            raise
        return cls(StoredRoll(VERSION, frames, str(path.resolve()), stamp, is_saved=True), claim)

    @classmethod
    def abandoned(cls) -> "Roll | None":
        """One with unsaved work, whose window is no longer running. One that cannot be read is left as it is."""
        for claim in Claim.abandoned(_FOLDER):
            if not (claim.path / stored_roll.INDEX).exists():
                claim.discard()
                continue
            with suppress(RankfillError):
                roll = cls(stored_roll.read_index(claim.path), claim)
                if roll.at_risk:
                    return roll
                roll.discard()
            claim.release()
        return None

    @property
    def frames(self) -> tuple[RollFrame, ...]:
        return self._stored.frames

    @property
    def project(self) -> Path | None:
        return Path(self._stored.saved_as) if self._stored.saved_as else None

    @property
    def at_risk(self) -> set[int]:
        """The frames whose work is neither saved nor exported."""
        stored = self._stored
        waiting = {
            index for index, frame in enumerate(stored.frames) if frame.state in ("marked", "repaired", "approved")
        }
        return set() if stored.is_saved else waiting

    def discard(self) -> None:
        with self._turn:
            self._claim.discard()

    def leave(self) -> None:
        """Let go of the work, so that it is offered back at the next start."""
        self._claim.release()

    def open(self, index: int) -> Document:
        try:
            with self._turn:  # Or its file might be replaced, and deleted, before it is read.
                document = self._read(self.frames[index])
        except RankfillError as error:
            self.problems[index] = str(error)
            raise
        self.problems.pop(index, None)
        return document

    def state(self, index: int, document: Document) -> FrameState:
        """Of an open frame, whose newest work may not be on disk yet."""
        return self.frames[index].state if is_kept(document) else _state_of(document.work)

    def keeper(self, index: int, document: Document, settings: Settings, approved: bool = False) -> Callable[[], None]:
        """Take a frame's work as it is now, and give a function that writes it from any thread."""
        work, write = document.work, self._writer(index, document, settings)
        if approved and not work.has_repair:
            raise RankfillError("There is no repair of this frame to approve. Run one first.")

        def keep() -> None:
            with self._turn:
                frame = write()
                self._commit({index: structs.replace(frame, state="approved") if approved else frame})
                document.written.whole = work

        return keep

    def approve_all(self) -> int:
        """Every repaired frame, and their count. One that nothing was found in needs a look first."""
        with self._turn:
            repaired = {index: frame for index, frame in enumerate(self.frames) if frame.state == "repaired"}
            self._commit({index: structs.replace(frame, state="approved") for index, frame in repaired.items()})
        return len(repaired)

    def apply(
        self, index: int, seen: RollFrame, recipe: Recipe, mask: Path | None, replayer: Replayer
    ) -> Document | None:
        """Repair a frame afresh. None if that was stopped, or if the frame is no longer as it was `seen`."""
        if self.frames[index] != seen:
            return None
        document = Document.open(Path(seen.path))
        if mask:
            marks = Pixels.of(
                mask_files.read_mask(mask, document.raster.data.shape, document.raster.metadata.geo.place)
            )
            recipe = (*recipe[:-1], replace(recipe[-1], mask=(*recipe[-1].mask, marks)))
        follow(document, recipe, replayer)
        notes = dict.fromkeys([*replayer.notes, *(replayer.last.notes() if replayer.last else ())])
        with self._turn:
            if replayer.stopped or not replayer.go_on() or self.frames[index] != seen:
                return None
            frame = self._writer(index, document, recipe[-1].settings)()
            self._commit({index: structs.replace(frame, note=" ".join(notes))})
        return document

    def fail(self, index: int, cause: str) -> None:
        """A recipe could not be applied. Work that the frame already has stands."""
        with self._turn:
            frame, self.problems[index] = self.frames[index], cause
            if frame.work is None:
                with suppress(RankfillError):
                    self._commit({index: structs.replace(frame, state="failed", note=cause)})

    def start_again(self, index: int) -> None:
        """Drop a frame's work, at the user's word."""
        with self._turn:
            self._commit({index: RollFrame(self.frames[index].path)})

    def look_in(self, folder: Path) -> int:
        """Find there, by their names, the scans that are no longer where they were. It returns their count."""
        with self._turn:
            found = {
                index: structs.replace(frame, path=str(scan))
                for index, frame in enumerate(self.frames)
                if not Path(frame.path).is_file() and (scan := folder.resolve() / Path(frame.path).name).is_file()
            }
            self._commit(found)
            self.problems = {index: cause for index, cause in self.problems.items() if index not in found}
        return len(found)

    def export(self, index: int, folder: Path, replacing: bool) -> str:
        """Write an approved frame, and say what the format lost, if anything."""
        with self._turn:
            frame, document = self.frames[index], self.open(index)
            result, name = document.outcome()(), Path(frame.path).name
            is_approved = frame.state in ("approved", "exported") and document.work.has_repair
            if not is_approved or frame.checksum not in (None, checksum(result)):
                raise RankfillError(f"The work on {name} is not what was approved. Look at it, and approve it again.")
            target = self._target(index, result, folder)
            written = files.check_target(target, result)
            if target.resolve() in {Path(each.path) for each in self.frames}:
                raise RankfillError(f"{target.name} is a picture of this roll. Choose another folder.")
            if not replacing and any(each.exists() for each in written):
                raise FileExistsError(target)
            files.write(target, result)
            with suppress(RankfillError):  # Then it stays approved, which loses nothing.
                self._commit({index: structs.replace(frame, state="exported")})
        return export.loss_warning(target, result) or ""

    def save(self, path: Path, replacing: bool = False) -> None:
        def unchanged() -> bool:
            return replacing or path.resolve() != self.project or stamp_of(path) == self._stored.saved_stamp

        with self._turn, project.saving_over(path, unchanged):
            stored_roll.pack(self.frames, self._claim.path, path)
            self._stored = StoredRoll(VERSION, self.frames, str(path.resolve()), stamp_of(path), is_saved=True)
            with suppress(RankfillError):  # Then a crash would offer back work that is safe already.
                stored_roll.write_index(self._claim.path, self._stored)

    def _read(self, frame: RollFrame) -> Document:
        if frame.work is None:
            return Document.open(Path(frame.path))
        document = project.load(self._claim.path / frame.work, Path(frame.path), recovery=True)[0]
        document.project, document.written.whole = None, document.work
        return document

    def _writer(self, index: int, document: Document, settings: Settings) -> Callable[[], RollFrame]:
        """Its function writes a new file of work, and gives the frame that would name it."""
        name, state, outcome = secrets.token_hex(6) + project.SUFFIX, _state_of(document.work), document.outcome()
        write = project.writer(document, settings, self._claim.path / name, recovery=True)
        has_repair = document.work.has_repair

        def written() -> RollFrame:
            write()
            digest = checksum(outcome()) if has_repair else None
            is_unchanged = state == "repaired" and digest == checksum(document.as_read)
            return RollFrame(self.frames[index].path, "unchanged" if is_unchanged else state, "", name, digest)

        return written

    def _commit(self, changed: Mapping[int, RollFrame]) -> None:
        old = self.frames
        frames = tuple(changed.get(index, frame) for index, frame in enumerate(old))
        stored = structs.replace(self._stored, frames=frames, is_saved=self._stored.is_saved and frames == old)
        try:
            stored_roll.write_index(self._claim.path, stored)
            self._stored = stored
        finally:
            self._remove_unused([*old, *frames])

    def _remove_unused(self, frames: Iterable[RollFrame]) -> None:
        for name in {frame.work for frame in frames} - {frame.work for frame in self.frames}:
            if name:
                with suppress(OSError):
                    (self._claim.path / name).unlink()

    def _target(self, index: int, source: Raster, folder: Path) -> Path:
        stem = Path(self.frames[index].path).stem
        if sum(Path(frame.path).stem.casefold() == stem.casefold() for frame in self.frames) > 1:
            stem = f"{stem}_{index + 1}"
        return folder / f"{stem}{files.lossless_suffix(source)}"


def is_kept(document: Document) -> bool:
    """Whether the roll holds an open frame's work as it is now."""
    return document.work == document.written.whole


def _state_of(work: Work) -> FrameState:
    """A run that was stopped is no repair, unless the user approves it."""
    if work.has_repair and not (work.current and work.current.stopped):
        return "repaired"
    return "new" if work.is_blank else "marked"
