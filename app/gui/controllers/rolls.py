"""The open roll: moving between its frames, repairing them all alike, and exporting those that are approved."""

import secrets
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
from PySide6.QtCore import QLockFile, QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from rankfill.engine.driver.settings import Settings
from rankfill.engine.errors import RankfillError, plural
from rankfill.engine.formats import files
from rankfill.gui.background import Then, explain
from rankfill.gui.dialogs import prompts
from rankfill.gui.session import Session
from rankfill.model.document.document import Document
from rankfill.model.passes.passes import Recipe
from rankfill.model.projects import project
from rankfill.model.projects.roll import FrameState, Roll, state_of, thumbnail
from rankfill.model.recipes import snippets

Pair = tuple[np.ndarray, ...]  # A frame's thumbnail, and that of its repair if it has one.


class Rolls(QObject):
    changed = Signal()

    def __init__(self, session: Session, settings: Callable[[], Settings], window: QWidget) -> None:
        super().__init__(session)
        self._session, self._settings, self._window = session, settings, window
        # The disk's jobs keep their order, so a frame is put away before it is fetched again.
        self._disk, self._repairing, self._looking = (session.worker(newest_only=False) for _ in range(3))
        self.roll: Roll | None = None
        self._lock: QLockFile | None = None
        self._document: Document | None = None  # The open frame's.
        self._kept: object = None  # Its state when it was last put away, and when its frame's state was last set.
        self._judged: object = None
        self.index = self.wanted = self.working = -1
        self.thumbnails: dict[int, Pair] = {}
        self.timer = QTimer(self, singleShot=True, interval=500)
        self.timer.timeout.connect(self._put_away)
        for signal in (session.history_changed, session.runs_changed):
            signal.connect(self._follow)
        session.opened.connect(lambda: None if session.document is self._document else self.close())

    @property
    def unexported(self) -> int:
        return self.roll.unexported if self.roll else 0

    def start(self, paths: Sequence[Path], first: Document | None = None) -> None:
        """`first` is the open document, if it is to stay open as one of the frames."""
        self.take(Roll.of(paths, snippets.data_folder("rolls") / secrets.token_hex(6)), first)

    def take(self, roll: Roll, first: Document | None = None) -> None:
        self.close()
        self.roll, self._lock = roll, self._lock_of(roll.folder)
        if first is None:
            self.go_to(0)
        else:
            self.index = self.wanted = [frame.path for frame in roll.frames].index(
                str(first.raster.metadata.origin.files[-1])
            )
            self._document, self._kept, self._judged = first, None, None
            self._follow()
        for index, frame in enumerate(roll.frames):
            self._looking.submit(partial(_first_look, Path(frame.path)), partial(self._take_look, index))
        self.changed.emit()

    def abandoned(self) -> Roll | None:
        """One whose window is no longer running."""
        with suppress(RankfillError, OSError):
            for folder in (each for each in snippets.data_folder("rolls").iterdir() if each.is_dir()):
                if lock := self._lock_of(folder):
                    lock.unlock()
                    if (roll := Roll.left_in(folder)) and roll.unexported:
                        return roll
                    Roll([], folder).discard()
        return None

    def _lock_of(self, folder: Path) -> QLockFile | None:
        lock = QLockFile(f"{folder}.lock")
        lock.setStaleLockTime(0)  # Stale only when its process is gone.
        return lock if lock.tryLock(0) else None

    def close(self) -> None:
        for worker in (self._repairing, self._looking):
            worker.drop()
        if roll := self.roll:
            self._disk.submit(roll.discard, lambda _: None)
        if self._lock:
            self._lock.unlock()
        self.roll = self._lock = self._document = None
        self.index = self.wanted = self.working = -1
        self.thumbnails = {}
        self.changed.emit()

    def step(self, by: int) -> None:
        self.go_to(self.wanted + by)

    def go_to(self, index: int) -> None:
        if (roll := self.roll) is None or not 0 <= index < len(roll.frames):
            return

        def fetch() -> Document | str | None:
            try:
                return roll.open(index) if index == self.wanted else None
            except RankfillError as error:
                return str(error)

        def take(found: Document | str | None) -> None:
            if roll is not self.roll or index != self.wanted or found is None:
                return
            if isinstance(found, str):
                self._session.failed.emit(found)
                self._set(index, "failed", found)
                if self._document is None:
                    self.step(1)
                return
            self._put_away()
            self._document, self.index = found, index
            self._kept = self._judged = _work(found)
            self._session.open(found)
            if note := roll.frames[index].note:
                (self._session.noted if found.current and found.current.notes() else self._session.status).emit(note)
            self.changed.emit()

        self._put_away()
        self.wanted = index
        self._disk.submit(fetch, take)
        self.changed.emit()

    def approve(self, approved: bool) -> None:
        if self._document and state_of(self._document) == "repaired":
            self._set(self.index, "approved" if approved else "repaired")

    def apply(self, recipe: Recipe, masks: Mapping[Path, Path] | None, again: bool) -> None:
        """To each frame in turn, but for the open one. Those that have work are left alone, unless `again`."""
        assert self.roll is not None
        roll, worker = self.roll, self._repairing
        todo = [
            i for i, frame in enumerate(roll.frames) if i != self.index and (again or frame.state in ("new", "failed"))
        ]

        def repair(index: int) -> tuple[FrameState, str, Pair] | None:
            self.working, path = index, Path(roll.frames[index].path)
            try:
                if masks is not None and path not in masks:
                    raise RankfillError(f"There is no mask named {path.stem} or {path.stem}_mask.")
                done = roll.apply(index, recipe, masks[path] if masks else None, lambda _: worker.go_on(), worker.go_on)
            except Exception as error:
                return "failed", explain(error), ()
            if done is None:
                return None
            before, after = done[0].raster, done[0].outcome()().data
            state: FrameState = "unchanged" if np.array_equal(before.data, after, equal_nan=True) else "repaired"
            return state, done[1], (thumbnail(before, before.data), thumbnail(before, after))

        def take(index: int, done: tuple[FrameState, str, Pair] | None) -> None:
            self.working = next((each for each in todo if each > index), -1)
            if done and index == self.index and self._document and state_of(self._document) != "new":
                self._kept = None  # The user has worked on it meanwhile, and that stands.
                self._put_away()
            elif done:
                self.thumbnails |= {index: done[2]} if done[2] else {}
                self._set(index, *done[:2])
                if index == self.index:
                    self.go_to(index)
            count = todo.index(index) + 1
            self._session.status.emit(
                f"{count} of {len(todo)} frames are done. "
                + ("Esc stops." if count < len(todo) else "Approve each that is good.")
            )

        for index in todo:
            worker.submit(partial(repair, index), partial(take, index))
        self.working = next(iter(todo), -1)
        self._session.status.emit(
            f"Repairing {plural(len(todo), 'frame')}. Esc stops." if todo else "No other frame is left to repair."
        )
        self.changed.emit()

    def stop(self) -> None:
        if self._repairing.busy:
            self._repairing.drop()
            self.working = -1
            self._session.status.emit("Stopped. Apply to folder goes on from there.")
            self.changed.emit()

    def choose_export(self) -> None:
        prompts.choose_folder(self._window, "Export the approved frames", self._session.folder, self.export)

    def export(self, folder: Path, replacing: bool = False) -> None:
        if (roll := self.roll) is None:
            return
        chosen, taken, notes = (
            [i for i, frame in enumerate(roll.frames) if frame.state == "approved"],
            [],
            dict[str, None](),
        )

        def write() -> list[int]:
            done = []
            for index in chosen:
                try:
                    notes[roll.export(index, folder, replacing)] = None
                    done.append(index)
                except FileExistsError:
                    taken.append(index)
                except RankfillError as error:
                    notes[str(error)] = None
            return done

        def take(done: list[int]) -> None:
            for index in (each for each in done if roll is self.roll and roll.frames[each].state == "approved"):
                self._set(index, "exported")
            self._session.status.emit(f"Wrote {plural(len(done), 'frame')} to {folder}")
            if any(notes):
                self._session.noted.emit(" ".join(notes).strip())
            if taken:
                answers: dict[str, Then] = {"Replace": partial(self.export, folder, True)}
                prompts.ask(self._window, f"{plural(len(taken), 'frame')} would replace a file in {folder}.", answers)

        self._put_away()
        self._session.status.emit(f"Writing {plural(len(chosen), 'frame')}…")
        self._disk.submit(write, take)

    def _set(self, index: int, state: FrameState, note: str | None = None) -> None:
        assert self.roll is not None
        frame = self.roll.frames[index]
        frame.state, frame.note = state, frame.note if note is None else note
        self._disk.submit(self.roll.note_down, lambda _: None)
        self.changed.emit()

    def _follow(self) -> None:
        """Any new work on the open frame takes back its approval."""
        if (document := self._document) is self._session.document and document and _work(document) != self._judged:
            self._judged = _work(document)
            self._set(self.index, state_of(document), "")
            self.timer.start()

    def _put_away(self) -> None:
        if (document := self._document) is None or (roll := self.roll) is None or _work(document) == self._kept:
            return
        self._kept, index, outcome = _work(document), self.index, document.outcome()
        save = project.saver(document, self._settings(), roll.work_file(index), recovery=True)
        is_repaired = state_of(document) == "repaired"

        def work() -> Pair:
            save()
            pictures = [document.raster.data, *[outcome().data] * is_repaired]
            return tuple(thumbnail(document.raster, each) for each in pictures)

        def take(pair: Pair) -> None:
            if roll is self.roll:
                self.thumbnails[index] = pair
                self.changed.emit()

        self._disk.submit(work, take)

    def _take_look(self, index: int, pair: Pair) -> None:
        if pair and index not in self.thumbnails:
            self.thumbnails[index] = pair
            self.changed.emit()


def _work(document: Document) -> tuple:
    return (
        id(document.history.position),
        document.mask.revision,
        document.protect.revision,
        document.current,
        document.passes,
    )


def _first_look(path: Path) -> Pair:
    with suppress(RankfillError):
        raster = files.read(path)
        return (thumbnail(raster, raster.data),)
    return ()
