"""Saving the work: as a project when asked, and as a recovery file after every change."""

import secrets
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from PySide6.QtCore import QLockFile, QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from rankfill.engine.driver.settings import Settings
from rankfill.engine.errors import RankfillError, plural
from rankfill.gui.background import Then
from rankfill.gui.controllers.rolls import Rolls
from rankfill.gui.dialogs import prompts
from rankfill.gui.session import Session
from rankfill.model.document.source import paths_of, stamp_of
from rankfill.model.projects import project
from rankfill.model.recipes import snippets


class Projects(QObject):
    saved = Signal(object)  # A path.

    def __init__(self, session: Session, rolls: Rolls, settings: Callable[[], Settings], window: QWidget) -> None:
        super().__init__(session)
        self._rolls = rolls
        self._session, self._settings, self._window = session, settings, window
        self._disk, self._recovering = session.worker(newest_only=False), session.worker(newest_only=False)
        self._disk.failed.connect(lambda: session.status.emit(""))
        self._locks: dict[Path, QLockFile] = {}  # A recovery file that nobody holds the lock of was left by a crash.
        self._recovery: Path | None = None
        self._has_warned = False
        self.timer = QTimer(self, singleShot=True, interval=500)
        self.timer.timeout.connect(self._autosave)
        watch = QTimer(self, interval=1500)  # Network drives send no word of a change.
        watch.timeout.connect(self._check_sources)
        watch.start()
        for signal in (
            session.opened,
            session.history_changed,
            session.runs_changed,
            session.damage_changed,
            session.compared_changed,
            session.exported,
            self.saved,
        ):
            signal.connect(self._schedule)

    @property
    def at_risk(self) -> bool:
        if self._rolls.roll:
            return bool(self._rolls.unexported)
        return self._session.has_document and self._session.document.unsaved

    def after_saving(self, then: Then) -> None:
        """Go on at once if no work would be lost, and otherwise ask."""
        if self._rolls.unexported:
            question = f"The roll has work on {plural(self._rolls.unexported, 'frame')} that is not exported."
            prompts.ask(self._window, question, {"Discard": then})
        elif self.at_risk:
            answers: dict[str, Then] = {"Save project": partial(self.save, then), "Discard": then}
            prompts.ask(
                self._window, f"The work on {self._session.document.name} is neither saved nor exported.", answers
            )
        else:
            then()

    def save(self, then: Then | None = None) -> None:
        if (path := self._session.document.project) and self._session.document.changed_on_disk(path):
            answers: dict[str, Then] = {
                "Save as…": partial(self.save_as, then),
                "Replace": partial(self._write, path, then),
            }
            prompts.ask(self._window, f"{path.name} has changed since this window saved or opened it.", answers)
        elif path:
            self._write(path, then)
        else:
            self.save_as(then)

    def save_as(self, then: Then | None = None) -> None:
        document = self._session.document
        suggestion = document.project or self._session.folder / (Path(document.name).stem + project.SUFFIX)
        prompts.choose_target(
            self._window, "Save the project", suggestion, partial(self._write, then=then), (project.SUFFIX,)
        )

    def _write(self, path: Path, then: Then | None) -> None:
        if path.suffix.lower() != project.SUFFIX:  # Or a slip could put the project in its source's place.
            self._session.failed.emit(f"A project's name must end with {project.SUFFIX}, and {path.name} does not.")
            return
        document = self._session.document
        state = document.state()
        document.history.open_group = None

        def done(_: None) -> None:
            document.project, document.on_disk[path] = path, stamp_of(path)
            document.mark_saved(state)
            self._session.status.emit(f"Saved {path}")
            self.saved.emit(path)
            if then:
                then()

        self._session.status.emit(f"Saving {path.name}…")
        self._disk.submit(project.saver(document, self._settings(), path), done)

    def abandoned(self) -> Path | None:
        """The newest recovery file of a window that is no longer running."""
        with suppress(RankfillError, OSError):
            found = snippets.data_folder("recovery").glob(f"*{project.SUFFIX}")
            newest_first = sorted(found, key=lambda path: -path.stat().st_mtime)
            return next((path for path in newest_first if project.name_in(path) and self._lock(path)), None)
        return None

    def adopt(self, path: Path) -> None:
        """Go on in the recovery file that the open work came from."""
        if (old := self._recovery) and old != path:
            self._recovering.submit(partial(_remove, old), lambda _: None)
        self._recovery = path

    def discard(self, path: Path) -> None:
        _remove(path)

    def close(self) -> None:
        """After the workers have finished."""
        self.timer.stop()
        if self._recovery:
            _remove(self._recovery)
        for lock in self._locks.values():
            lock.unlock()

    def _lock(self, path: Path) -> bool:
        lock = QLockFile(f"{path}.lock")
        lock.setStaleLockTime(0)  # Stale only when its process is gone.
        if held := lock.tryLock(0):
            self._locks[path] = lock
        return held

    def _check_sources(self) -> None:
        if not self._session.has_document or self._session.busy:  # An export over the source may be under way.
            return
        document = self._session.document
        for path in (each for each in document.raster.metadata.origin.files if document.changed_on_disk(each)):
            document.on_disk[path] = stamp_of(path)
            self._session.noted.emit(
                f"{path.name} has changed on disk. This window has it as it was; open it again for the new one."
            )

    def _schedule(self) -> None:
        if not self.timer.isActive():
            self.timer.start()

    def _autosave(self) -> None:
        document = self._session.document
        if self._recovering.busy:
            self.timer.start()
        elif document.unsaved and paths_of(document.raster) and not self._rolls.roll:  # A roll keeps its own.
            try:
                if self._recovery is None:
                    self._recovery = snippets.data_folder("recovery") / (secrets.token_hex(6) + project.SUFFIX)
                    self._lock(self._recovery)
            except RankfillError as error:
                self._warn(error)
                return
            save = project.saver(document, self._settings(), self._recovery, recovery=True)
            self._recovering.submit(partial(_attempt, save), self._warn)
        elif self._recovery:
            _remove(self._recovery)

    def _warn(self, error: RankfillError | None) -> None:
        if error and not self._has_warned:
            self._has_warned = True
            self._session.noted.emit(f"Your work would not survive a crash, so save it often. {error}")


def _attempt(save: Then) -> RankfillError | None:
    try:
        save()
    except RankfillError as error:
        return error
    return None


def _remove(path: Path) -> None:
    with suppress(OSError):
        path.unlink()
