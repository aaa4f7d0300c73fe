"""Saving the work: as a project when asked, and as a recovery file after every change."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, QTimer, Signal
from PySide6.QtWidgets import QWidget

from rankfill.engine.driver.settings import Settings
from rankfill.engine.errors import RankfillError, plural
from rankfill.gui.background import Then, attempt
from rankfill.gui.controllers.rolls import Rolls
from rankfill.gui.dialogs import prompts
from rankfill.gui.session import Session
from rankfill.model.document.source import paths_of, stamp_of
from rankfill.model.projects import project
from rankfill.model.projects.claims import Claim

_FOLDER = "recovery"


class Projects(QObject):
    saved = Signal(object)  # A path.

    def __init__(self, session: Session, rolls: Rolls, settings: Callable[[], Settings], window: QWidget) -> None:
        super().__init__(session)
        self._rolls = rolls
        self._session, self._settings, self._window = session, settings, window
        self._disk, self._recovering = session.worker(newest_only=False), session.worker(newest_only=False)
        self._disk.failed.connect(lambda: session.status.emit(""))
        self._recovery: Claim | None = None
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
            rolls.changed,
            self.saved,
        ):
            signal.connect(self._schedule)

    @property
    def at_risk(self) -> bool:
        if self._rolls.roll:
            return bool(self._rolls.at_risk)
        return self._session.has_document and self._session.document.unsaved

    @property
    def _path(self) -> Path | None:
        return self._rolls.roll.project if self._rolls.roll else self._session.document.project

    def after_saving(self, then: Then) -> None:
        """Go on if no work would be lost, and otherwise ask."""

        def ask() -> None:
            if not self.at_risk:
                then()
                return
            where = f"{plural(len(self._rolls.at_risk), 'frame')} of the roll" if self._rolls.roll else None
            question = f"The work on {where or self._session.document.name} is neither saved nor exported."
            # Work that is done while the file is written is asked about in its turn.
            save = partial(self.save, partial(self.after_saving, then))
            prompts.ask(self._window, question, {"Save project": save, "Discard": then})

        self._session.after_edits(ask)

    def save(self, then: Then | None = None) -> None:
        if path := self._path:
            self._write(path, then, replacing=False)
        else:
            self.save_as(then)

    def save_as(self, then: Then | None = None) -> None:
        """The dialog itself asks before it replaces a file."""
        roll = self._rolls.roll
        name = Path(roll.frames[0].path).parent.name or "roll" if roll else Path(self._session.document.name).stem
        suggestion = self._path or self._session.folder / (name + project.SUFFIX)
        write = partial(self._write, then=then, replacing=True)
        prompts.choose_target(self._window, "Save the project", suggestion, write, (project.SUFFIX,))

    def _write(self, path: Path, then: Then | None, replacing: bool) -> None:
        if path.suffix.lower() != project.SUFFIX:  # Or a slip could put the project in its source's place.
            self._session.failed.emit(f"A project's name must end with {project.SUFFIX}, and {path.name} does not.")
            return
        if self._session.editing:
            self._session.after_edits(partial(self._write, path, then, replacing))
            return

        def done(error: RankfillError | None) -> None:
            self._session.status.emit("" if error else f"Saved {path}")
            if isinstance(error, project.ChangedOnDiskError):
                answers: dict[str, Then] = {
                    "Save as…": partial(self.save_as, then),
                    "Replace": partial(self._write, path, then, replacing=True),
                }
                prompts.ask(self._window, str(error), answers)
            elif error:
                self._session.failed.emit(str(error))
            else:
                self.saved.emit(path)
                if then:
                    then()

        self._session.status.emit(f"Saving {path.name}…")
        if roll := self._rolls.roll:
            self._rolls.after_keeping(partial(attempt, partial(roll.save, path, replacing)), done)
        else:
            save = project.saver(self._session.document, self._settings(), path, replacing)
            self._disk.submit(partial(attempt, save), done)

    def abandoned(self) -> Claim | None:
        """The newest recovery file of a window that is no longer running."""
        return next((claim for claim in Claim.abandoned(_FOLDER) if project.name_in(claim.path)), None)

    def adopt(self, recovery: Claim) -> None:
        """Go on in the recovery file that the open work came from."""
        if old := self._recovery:
            self._recovering.submit(old.discard, lambda _: None)
        self._recovery = recovery

    def close(self) -> None:
        """After the workers have finished."""
        self.timer.stop()
        if self._recovery:
            self._recovery.discard()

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
        if not self._session.has_document:
            return
        document = self._session.document
        if self._recovering.busy:
            self.timer.start()
        elif not document.unsaved:
            if self._recovery:
                self._recovery.clear()
        elif paths_of(document.raster) and not self._rolls.roll:  # A roll keeps its own.
            try:
                self._recovery = self._recovery or Claim.new(_FOLDER, project.SUFFIX)
            except RankfillError as error:
                self._warn(error)
                return
            write = project.writer(document, self._settings(), self._recovery.path, recovery=True)
            self._recovering.submit(partial(attempt, write), self._warn)

    def _warn(self, error: RankfillError | None) -> None:
        if error and not self._has_warned:
            self._session.noted.emit(f"Your work would not survive a crash, so save it often. {error}")
        self._has_warned = error is not None
