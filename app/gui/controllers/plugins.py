"""Bringing in the user's own methods, and the pictures that other programs made. Both happen off-thread."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject, Signal
from PySide6.QtWidgets import QWidget

from rankfill.engine import plugins
from rankfill.engine.driver.settings import Settings
from rankfill.engine.errors import RankfillError
from rankfill.engine.methods.base import Method
from rankfill.gui.background import explain
from rankfill.gui.dialogs import prompts
from rankfill.gui.session import Session
from rankfill.model.document.importing import imported_run
from rankfill.model.runs.run import Run


class Plugins(QObject):
    loaded = Signal(str)  # The name of the first method of a file that the user chose.
    picture_added = Signal()

    def __init__(self, session: Session, window: QWidget) -> None:
        super().__init__(session)
        self._session, self._window = session, window
        self._loading, self._reading = session.worker(newest_only=False), session.worker(False, disposable=True)
        self._loading.failed.connect(lambda: session.status.emit(""))
        self.files: list[Path] = []

    def choose(self) -> None:
        prompts.choose_script(self._window, self.files[-1].parent if self.files else self._session.folder, self.load)

    def offer(self, path: Path) -> None:
        """A file that was dropped may have been meant for another window, so it is not run unasked."""
        question = f"Load {path.name} as a plug-in? That runs the code in it."
        prompts.ask(self._window, question, {"Load": partial(self.load, path)})

    def load(self, path: Path, choosing: bool = True) -> None:
        def take(methods: list[Method]) -> None:
            self._session.methods_changed.emit()
            self._session.status.emit(f"Loaded {', '.join(method.name for method in methods)} from {path.name}")
            if choosing:
                self.loaded.emit(methods[0].name)

        if choosing:  # Also if it fails, so that it can be mended and reloaded.
            self.files = [*(each for each in self.files if each != path), path]
        self._session.dismissed.emit()
        self._session.status.emit(f"Loading {path.name}…")
        self._loading.submit(partial(plugins.load_file, path), take)

    def reload(self) -> None:
        for path in self.files:
            self.load(path, choosing=False)

    def load_installed(self) -> None:
        def take(errors: list[RankfillError]) -> None:
            self._session.methods_changed.emit()
            if errors:
                self._session.failed.emit("\n".join(map(explain, errors)))

        self._loading.submit(plugins.load_installed, take)

    def choose_picture(self) -> None:
        title = "Add another program's repair to the comparison"
        prompts.choose_files(self._window, title, self._session.folder, self.add_pictures, ())

    def add_pictures(self, paths: list[Path]) -> None:
        document = self._session.document

        def take(run: Run) -> None:
            beside = document.compared or ([document.current] if document.current else [])
            document.add_run(run)
            document.compare([*beside, run])
            self.picture_added.emit()
            if notes := [*run.warnings, *([] if run.scores else ["With no reference, this picture has no scores."])]:
                self._session.noted.emit(" ".join(notes))

        self._session.dismissed.emit()
        for path in paths:
            self._reading.submit(partial(imported_run, document.request(Settings()), path), take)
