"""Taking a repair elsewhere: as a recipe, a command, Python or a picture on the clipboard."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from PySide6.QtCore import QObject
from PySide6.QtWidgets import QApplication, QWidget

from rankfill.engine.errors import RankfillError
from rankfill.gui.dialogs import prompts
from rankfill.gui.session import Session
from rankfill.gui.widgets.sheets import picture_image
from rankfill.model.document.document import Document
from rankfill.model.passes.passes import Recipe
from rankfill.model.recipes.recipe import write_recipe


class Sharing(QObject):
    def __init__(self, session: Session, window: QWidget) -> None:
        super().__init__(session)
        self._session, self._window = session, window
        self._worker = session.worker(newest_only=False)

    def save_recipe(self) -> None:
        def write(path: Path) -> None:
            assert recipe is not None
            self._worker.submit(
                partial(write_recipe, path, recipe), lambda _: self._session.status.emit(f"Wrote {path}")
            )

        if recipe := self._recipe():
            suggestion = self._session.folder / f"{Path(self._session.document.name).stem}.toml"
            prompts.choose_target(self._window, "Save the recipe", suggestion, write, (".toml",))

    def copy_text(self, make: Callable[[Document, Recipe], str]) -> None:
        if recipe := self._recipe():
            self._worker.submit(
                partial(make, self._session.document, recipe), partial(self._copied, QApplication.clipboard().setText)
            )

    def copy_picture(self) -> None:
        document, bands = self._session.document, self._session.bands
        outcome = document.outcome()
        self._worker.submit(
            lambda: picture_image(document.display.picture(outcome().data, bands)),
            partial(self._copied, QApplication.clipboard().setImage),
        )

    def _copied(self, put: Callable, content: object) -> None:
        put(content)
        self._session.status.emit("Copied.")

    def _recipe(self) -> Recipe | None:
        try:
            return self._session.document.recipe(self._session.document.current)
        except RankfillError as error:
            self._session.failed.emit(str(error))
            return None
