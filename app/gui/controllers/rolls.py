"""The open roll in the window: which frame is on show, and the jobs that the user asks of the roll."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

import numpy as np
from PySide6.QtCore import QObject, Qt, QTimer, Signal
from PySide6.QtWidgets import QWidget

from rankfill.engine.driver.settings import Settings
from rankfill.engine.errors import RankfillError, plural
from rankfill.engine.formats import files
from rankfill.gui.background import Then, attempt, explain
from rankfill.gui.controllers.runner import Runner
from rankfill.gui.dialogs import prompts
from rankfill.gui.session import Session
from rankfill.model.document.document import Document
from rankfill.model.document.work import Work
from rankfill.model.passes.passes import Recipe
from rankfill.model.presentation.thumbnails import thumbnail
from rankfill.model.projects.roll import Roll, is_kept
from rankfill.model.projects.stored_roll import FrameState, RollFrame
from rankfill.model.runs.replaying import Replayer

T = TypeVar("T")
Pair = tuple[np.ndarray, ...]  # A frame's thumbnail, and that of its repair if it has one.


class Rolls(QObject):
    changed = Signal()

    def __init__(self, session: Session, runner: Runner, settings: Callable[[], Settings], window: QWidget) -> None:
        super().__init__(session)
        self._session, self._runner, self._settings, self._window = session, runner, settings, window
        # The disk's jobs keep their order, so a frame is put away before it is fetched again.
        self._disk, self._repairing, self._looking = (session.worker(newest_only=False) for _ in range(3))
        self.roll: Roll | None = None
        self._document: Document | None = None  # The open frame's.
        self._on_its_way: Work | None = None  # To the disk.
        self._failure = ""  # Why the last write failed.
        self.index = self.wanted = self.working = -1
        self.thumbnails: dict[int, Pair] = {}
        self.timer = QTimer(self, singleShot=True, interval=500)
        self.timer.timeout.connect(self._keep)
        for signal in (session.history_changed, session.runs_changed, session.damage_changed):
            signal.connect(self._follow)
        session.opened.connect(lambda: None if session.document is self._document else self.close())
        runner.ended.connect(self._move, Qt.ConnectionType.QueuedConnection)
        self._disk.failed.connect(self._stay)

    @property
    def at_risk(self) -> set[int]:
        """The frames whose work is neither saved nor exported."""
        if self.roll is None:
            return set()
        return self.roll.at_risk | ({self.index} if self._document and not is_kept(self._document) else set())

    @property
    def can_approve(self) -> bool:
        return self._document is not None and self._document.work.has_repair

    def state(self, index: int) -> FrameState:
        assert self.roll is not None
        if index == self.index and self._document:
            return self.roll.state(index, self._document)
        return self.roll.frames[index].state

    def start(self, paths: Sequence[Path], first: Document | None = None) -> None:
        """`first` is the open document, if it is to stay open as one of the frames."""
        self.take(Roll.of(paths), first)

    def take(self, roll: Roll, first: Document | None = None) -> None:
        self.close()
        self.roll = roll
        if first is None:
            self.go_to(0)
        else:
            scans = [frame.path for frame in roll.frames]
            self.index = self.wanted = scans.index(str(first.raster.metadata.origin.files[-1]))
            self._document, first.project, first.written.whole = first, None, Work()
            self._keep()
        self._look_at_scans()

    def close(self) -> None:
        """The roll's folder goes, so the user has been asked about any work that was at risk."""
        for worker in (self._repairing, self._looking):
            worker.drop()
        if roll := self.roll:
            self._disk.submit(roll.discard, lambda _: None)
        self.roll = self._document = self._on_its_way = None
        self.index = self.wanted = self.working = -1
        self.thumbnails = {}
        self.changed.emit()

    def step(self, by: int) -> None:
        self.go_to(self.wanted + by)

    def go_to(self, index: int) -> None:
        if self.roll and 0 <= index < len(self.roll.frames):
            self.wanted = index
            self.changed.emit()
            self._move()

    def after_keeping(self, job: Callable[[], T], then: Callable[[T], object]) -> None:
        """Do a job on the roll once it holds the open frame's work. If it cannot hold it, the job is not done."""
        roll, document = self.roll, self._document
        work = document.work if document else None

        def checked() -> T:
            if document and document.written.whole != work:
                raise RankfillError(self._failure)
            return job()

        def take(answer: T) -> None:
            if roll is self.roll:
                then(answer)
                self.changed.emit()

        self._keep()
        self._disk.submit(checked, take)

    def approve(self, approved: bool) -> None:
        if self.can_approve:
            self._write(approved)

    def approve_all(self) -> None:
        def tell(count: int) -> None:
            assert self.roll is not None
            left = sum(frame.state not in ("approved", "exported") for frame in self.roll.frames)
            others = (
                f" {plural(left, 'frame')} with no finished repair, or no change, must be looked at." if left else ""
            )
            self._session.status.emit(f"Approved {plural(count, 'frame')}.{others}")

        if roll := self.roll:
            self.after_keeping(roll.approve_all, tell)

    def choose_new_home(self) -> None:
        def found(count: int) -> None:
            self._session.status.emit(f"Found {plural(count, 'missing scan')} there.")
            self._look_at_scans()
            self.go_to(max(self.wanted, 0))

        def look(folder: Path) -> None:
            if roll := self.roll:
                self._disk.submit(partial(roll.look_in, folder), found)

        prompts.choose_folder(self._window, "Find the roll's scans", self._session.folder, look)

    def apply(self, recipe: Recipe, masks: Mapping[Path, Path] | None, again: bool) -> None:
        """To each frame in turn, but for the open one. Those that have work are left alone, unless `again`."""
        assert self.roll is not None
        roll, worker = self.roll, self._repairing
        todo = [
            i for i, frame in enumerate(roll.frames) if i != self.index and (again or frame.state in ("new", "failed"))
        ]
        counts = Counter[str]()

        def repair(index: int, seen: RollFrame) -> tuple[str, Pair]:
            self.working, path = index, Path(seen.path)
            replayer = Replayer(report=lambda _: worker.go_on(), go_on=worker.go_on, live=True)
            try:
                if masks is not None and path not in masks:
                    raise RankfillError(f"There is no mask named {path.stem} or {path.stem}_mask.")
                done = roll.apply(index, seen, recipe, masks[path] if masks else None, replayer)
            except Exception as error:
                roll.fail(index, explain(error))
                return "failed", ()
            return (roll.frames[index].state, _pictures(done)()) if done else ("left as you made it", ())

        def take(index: int, done: tuple[str, Pair]) -> None:
            self.working = next((each for each in todo if each > index), -1)
            counts[done[0]] += 1
            if done[1]:
                self.thumbnails[index] = done[1]
                if index == self.index == self.wanted:
                    self._reload()
            tally = ", ".join(f"{count} {name}" for name, count in counts.items())
            advice = "Approve each that is good." if self.working < 0 else "Esc stops."
            self._session.status.emit(f"Of {plural(len(todo), 'frame')}: {tally}. {advice}")
            self.changed.emit()

        for index in todo:
            worker.submit(partial(repair, index, roll.frames[index]), partial(take, index))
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

        def write() -> tuple[int, int, list[str]]:
            done, taken, notes = 0, 0, []
            for index in (index for index, frame in enumerate(roll.frames) if frame.state == "approved"):
                try:
                    notes.append(roll.export(index, folder, replacing))
                    done += 1
                except FileExistsError:
                    taken += 1
                except RankfillError as error:
                    notes.append(f"{Path(roll.frames[index].path).name} was not written. {error}")
            return done, taken, notes

        def take(outcome: tuple[int, int, list[str]]) -> None:
            done, taken, notes = outcome
            self._session.status.emit(f"Wrote {plural(done, 'frame')} to {folder}")
            if any(notes):
                self._session.noted.emit(" ".join(dict.fromkeys(filter(None, notes))))
            if taken:
                answers: dict[str, Then] = {"Replace": partial(self.export, folder, True)}
                prompts.ask(self._window, f"{plural(taken, 'frame')} would replace a file in {folder}.", answers)

        self._session.status.emit("Writing the approved frames…")
        self.after_keeping(write, take)

    @property
    def _is_free_to_leave(self) -> bool:
        if self._document is None:
            return True
        return not (self._runner.running or self._session.editing) and is_kept(self._document)

    def _move(self) -> None:
        """To the wanted frame, once the strokes and the repair of this one have ended and are on disk."""
        if (roll := self.roll) is None or self.wanted == self.index:
            return
        if self._document and self._runner.running:
            self._session.status.emit("The next frame opens when this repair has ended. Esc stops it.")
        elif self._document and self._session.editing:
            self._session.after_edits(self._move)
        else:
            self.after_keeping(partial(self._fetch, roll, self.wanted), partial(self._show, self.wanted))

    def _reload(self) -> None:
        """A recipe has been applied to the open frame. If the user has begun on it meanwhile, their work stands."""
        if self.roll and self._is_free_to_leave:
            self.after_keeping(partial(self._fetch, self.roll, self.index), partial(self._show, self.index))

    def _fetch(self, roll: Roll, index: int) -> tuple[RollFrame, Document | RankfillError] | None:
        if index != self.wanted:
            return None
        return roll.frames[index], attempt(partial(roll.open, index))

    def _show(self, index: int, fetched: tuple[RollFrame, Document | RankfillError] | None) -> None:
        assert self.roll is not None
        if fetched is None or index != self.wanted:
            return
        frame, found = fetched
        if isinstance(found, RankfillError):
            self._refuse(index, found)
        elif not self._is_free_to_leave:
            self._move()
        elif frame != self.roll.frames[index]:  # A recipe reached it while it was being read.
            self.after_keeping(partial(self._fetch, self.roll, index), partial(self._show, index))
        else:
            self._document, self.index, self._on_its_way = found, index, None
            self._session.open(found)
            if frame.note and frame.state != "failed":
                (self._session.noted if found.current and found.current.notes() else self._session.status).emit(
                    frame.note
                )

    def _refuse(self, index: int, error: RankfillError) -> None:
        """The frame keeps its state and its work, and is tried again at the next visit."""
        assert self.roll is not None
        roll, frame = self.roll, self.roll.frames[index]
        self._session.failed.emit(str(error))
        if not Path(frame.path).is_file():
            prompts.ask(self._window, f"{error} The work on it is kept.", {"Find the scans…": self.choose_new_home})
        elif frame.work:
            again = partial(self.after_keeping, partial(roll.start_again, index), lambda _: self.go_to(index))
            prompts.ask(self._window, f"{error} The work on it is kept.", {"Drop that work, and start again": again})
        elif self._document is None:
            self.step(1)

    def _stay(self) -> None:
        """A frame whose work could not be written is not left."""
        self._session.status.emit("")
        if self._document:
            self.wanted = self.index
        self.changed.emit()

    def _follow(self) -> None:
        if self._document and self._document is self._session.document:
            self.timer.start()
            self.changed.emit()

    def _keep(self) -> None:
        if (document := self._document) and document.work != (self._on_its_way or document.written.whole):
            self._write(approved=False)

    def _write(self, approved: bool) -> None:
        assert self.roll is not None and self._document is not None
        roll, index, document = self.roll, self.index, self._document
        keep, pictures = roll.keeper(index, document, self._settings(), approved), _pictures(document)
        work = self._on_its_way = document.work

        def write() -> Pair | None:
            try:
                keep()
            except Exception as error:
                self._failure = f"The work on {document.name} is only in this window. {explain(error)}"
                return None
            return pictures()

        def take(pair: Pair | None) -> None:
            if self._on_its_way is work:
                self._on_its_way = None
            if pair is None:
                self._session.failed.emit(self._failure)
            elif roll is self.roll:
                self.thumbnails[index] = pair
            self.changed.emit()

        self._disk.submit(write, take)

    def _look_at_scans(self) -> None:
        def take(index: int, pair: Pair) -> None:
            if pair and index not in self.thumbnails:
                self.thumbnails[index] = pair
                self.changed.emit()

        for index, frame in enumerate(self.roll.frames if self.roll else ()):
            self._looking.submit(partial(_first_look, Path(frame.path)), partial(take, index))
        self.changed.emit()


def _pictures(document: Document) -> Callable[[], Pair]:
    raster, outcome, has_repair = document.raster, document.outcome(), document.work.has_repair
    return lambda: tuple(thumbnail(raster, each.data) for each in ((raster, outcome()) if has_repair else (raster,)))


def _first_look(path: Path) -> Pair:
    with suppress(RankfillError):
        raster = files.read(path)
        return (thumbnail(raster, raster.data),)
    return ()
