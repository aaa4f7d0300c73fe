"""Apply to folder: what to repeat, and on which files."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QDialog, QLineEdit, QWidget

from rankfill.engine.driver.settings import Settings
from rankfill.engine.errors import RankfillError
from rankfill.gui.dialogs import prompts
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.qt import make
from rankfill.model.document.document import Document
from rankfill.model.passes.passes import Pass, Recipe
from rankfill.model.recipes import batch

_MASKS = {
    "rules": "This picture's finders and thresholds",
    "folder": "A mask for each file, from a folder",
    "none": "None",
}


class BatchChoice(NamedTuple):
    paths: list[Path]
    recipe: Recipe
    masks: dict[Path, Path] | None
    again: bool


class BatchDialog(QDialog):
    def __init__(
        self,
        parent: QWidget,
        document: Document,
        settings: Settings,
        roll: list[Path],
        start: Callable[[BatchChoice], object],
    ) -> None:
        """With a `roll` open, its frames are the files."""
        super().__init__(parent)
        self.setWindowTitle("Apply to folder")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._document, self._settings, self._roll, self._start = document, settings, roll, start
        self.source = make(QLineEdit, str(document.folder or ""), toolTip="The folder of files to repair")
        self.masks = make(QLineEdit, toolTip="It holds NAME or NAME_mask for each file")
        self.mask_kind = controls.choice(_MASKS, "Rules such as Find damage look at each file afresh")
        self.strokes = make(
            QCheckBox, "Also copy what was drawn by hand", toolTip="For dust on the sensor, which stays in place"
        )
        self.again = make(QCheckBox, "Also frames that already have work", toolTip="That work is replaced")
        self.again.setVisible(bool(roll))
        self.problem = controls.note(
            "The files fill a filmstrip, for you to review. Nothing is written until you export."
        )
        self.run = controls.button("Run", "Repair every file", self._accept, primary=True)
        self.run.setDefault(True)
        source, masks = self._row(self.source), self._row(self.masks)
        form = controls.form({"Folder": source, "Masks": self.mask_kind, "Masks in": masks})
        form.setRowVisible(source, not roll)
        form.setRowVisible(masks, False)
        self.mask_kind.currentIndexChanged.connect(
            lambda: form.setRowVisible(masks, self.mask_kind.currentData() == "folder")
        )
        buttons = controls.row(None, controls.button("Cancel", "Close without running", self.reject), self.run)
        parts = form, self.strokes, self.again, self.problem, buttons
        self.setLayout(controls.column(*parts, margins=(18, 16, 18, 14), spacing=10))
        self.setMinimumWidth(560)

    def _row(self, line: QLineEdit) -> QWidget:
        def choose() -> None:
            prompts.choose_folder(self, line.toolTip(), Path(line.text()), lambda path: line.setText(str(path)))

        holder = QWidget()
        holder.setLayout(controls.row(line, controls.button("Choose…", line.toolTip(), choose)))
        return holder

    def _accept(self) -> None:
        kind = self.mask_kind.currentData()
        try:
            if not (self._roll or self.source.text().strip()) or (kind == "folder" and not self.masks.text().strip()):
                raise RankfillError("Name each folder first.")
            rules = self._document.recipe_for_others
            recipe = rules(self._settings, self.strokes.isChecked()) if kind == "rules" else (Pass(self._settings),)
            folder = Path(self.masks.text()) if kind == "folder" else None
            paths, masks = batch.pictures_in(self._roll or [Path(self.source.text()).resolve()], folder)
        except RankfillError as error:
            self.problem.setText(str(error))
            return
        self.accept()
        self._start(BatchChoice(paths, recipe, masks if folder else None, self.again.isChecked()))
