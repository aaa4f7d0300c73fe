"""File dialogs and questions. None of them runs an event loop of its own: each calls back with the answer."""

from collections.abc import Callable, Mapping
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QFileDialog, QGridLayout, QMessageBox, QWidget

from rankfill.engine.formats.files import FORMATS, WRITTEN
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.qt import make

_FILTERS = {f"{kind.name} ({' '.join(f'*{suffix}' for suffix in kind.suffixes)})": kind.suffixes for kind in WRITTEN}


def choose_file(parent: QWidget, title: str, folder: Path, then: Callable[[Path], object]) -> None:
    dialog = _opening(parent, title, folder, ())
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    dialog.fileSelected.connect(lambda name: then(Path(name)))
    dialog.open()


def choose_files(
    parent: QWidget, title: str, folder: Path, then: Callable[[list[Path]], object], also: tuple[str, ...]
) -> None:
    dialog = _opening(parent, title, folder, also)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFiles)
    dialog.filesSelected.connect(lambda names: then([Path(name) for name in names]))
    dialog.open()


def choose_script(parent: QWidget, folder: Path, then: Callable[[Path], object]) -> None:
    dialog = _file_dialog(parent, "Load a plug-in", folder, ["Python (*.py)"])
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    dialog.fileSelected.connect(lambda name: then(Path(name)))
    dialog.open()


def choose_folder(parent: QWidget, title: str, folder: Path, then: Callable[[Path], object]) -> None:
    dialog = _file_dialog(parent, title, folder, [])
    dialog.setFileMode(QFileDialog.FileMode.Directory)
    dialog.fileSelected.connect(lambda name: then(Path(name)))
    dialog.open()


def _opening(parent: QWidget, title: str, folder: Path, also: tuple[str, ...]) -> QFileDialog:
    suffixes = (*(suffix for kind in FORMATS for suffix in kind.suffixes), *also)
    patterns = " ".join(f"*{suffix} *{suffix.upper()}" for suffix in suffixes)
    dialog = _file_dialog(parent, title, folder, [f"What rankfill reads ({patterns})", "All files (*)"])
    dialog.setOption(QFileDialog.Option.HideNameFilterDetails)
    return dialog


def choose_target(
    parent: QWidget, title: str, suggestion: Path, then: Callable[[Path], object], suffixes: tuple[str, ...] = ()
) -> None:
    """The dialog itself asks before it overwrites the file that it names."""
    filters = {f"{suffix[1:].upper()} (*{suffix})": (suffix,) for suffix in suffixes} if suffixes else _FILTERS
    dialog = _file_dialog(parent, title, suggestion.parent, list(filters))
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.selectNameFilter(next(name for name, own in filters.items() if suggestion.suffix in own))
    dialog.setDefaultSuffix(suggestion.suffix)
    dialog.selectFile(suggestion.name)
    dialog.filterSelected.connect(lambda name: dialog.setDefaultSuffix(filters[name][0]))
    dialog.fileSelected.connect(lambda name: then(Path(name)))
    dialog.open()


def _file_dialog(parent: QWidget, title: str, folder: Path, filters: list[str]) -> QFileDialog:
    dialog = QFileDialog(parent, title, str(folder))
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    dialog.setNameFilters(filters)
    return dialog


def ask(parent: QWidget, text: str, answers: Mapping[str, Callable[[], object]]) -> None:
    """A question with these answers and Cancel."""
    box = QMessageBox(QMessageBox.Icon.Question, "rankfill", "", QMessageBox.StandardButton.Cancel, parent)
    box.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setText(text)
    buttons = {box.addButton(name, QMessageBox.ButtonRole.AcceptRole): then for name, then in answers.items()}
    box.finished.connect(lambda: buttons.get(box.clickedButton(), lambda: None)())  # type: ignore[call-overload]
    box.open()


def pick(parent: QWidget, text: str, choices: Mapping[str, Callable[[], object]]) -> None:
    """A question with a list of answers."""
    dialog, listed = _dialog(parent, "rankfill"), controls.choice({name: name for name in choices}, "The choices")
    accept = controls.button("Open", "Open this one", dialog.accept, primary=True)
    buttons = controls.row(None, controls.button("Cancel", "Open none", dialog.reject), accept)
    dialog.setLayout(controls.column(controls.label(text), listed, buttons, margins=(18, 16, 18, 14), spacing=10))
    accept.setDefault(True)
    dialog.accepted.connect(lambda: choices[listed.currentData()]())
    dialog.open()


def show_table(parent: QWidget, title: str, rows: Mapping[str, str]) -> None:
    """In two columns of pairs."""
    dialog, grid, half = (
        _dialog(parent, title),
        make(QGridLayout, horizontalSpacing=14, verticalSpacing=3),
        -(-len(rows) // 2),
    )
    for index, (key, text) in enumerate(rows.items()):
        grid.addWidget(controls.label(key, "heading"), index % half, index // half * 2)
        grid.addWidget(controls.label(text), index % half, index // half * 2 + 1)
    close = controls.row(None, controls.button("Close", "Close this list", dialog.reject))
    dialog.setLayout(controls.column(grid, close, margins=(18, 16, 18, 14)))
    dialog.open()


def _dialog(parent: QWidget, title: str) -> QDialog:
    dialog = make(QDialog, parent, windowTitle=title)
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    return dialog
