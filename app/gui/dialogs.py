"""File dialogs and questions. None of them runs an event loop of its own: each calls back with the answer."""

from collections.abc import Callable, Mapping
from pathlib import Path

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFileDialog, QMessageBox, QWidget

from rankfill.engine.formats.files import FORMATS, WRITTEN

_FILTERS = {f"{kind.name} ({' '.join(f'*{suffix}' for suffix in kind.suffixes)})": kind.suffixes for kind in WRITTEN}


def choose_file(parent: QWidget, title: str, folder: Path, then: Callable[[Path], object]) -> None:
    patterns = " ".join(f"*{suffix} *{suffix.upper()}" for kind in FORMATS for suffix in kind.suffixes)
    dialog = _file_dialog(parent, title, folder, [f"Pictures and cubes ({patterns})", "All files (*)"])
    dialog.setOption(QFileDialog.Option.HideNameFilterDetails)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    dialog.fileSelected.connect(lambda name: then(Path(name)))
    dialog.open()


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
