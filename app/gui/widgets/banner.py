"""A message under the picture. It covers nothing and blocks nothing."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QToolButton, QWidget

from rankfill.gui.theme import Theme
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.qt import make

_MOST = 1200  # Characters.


class Banner(QFrame):
    def __init__(self, theme: Theme, parent: QWidget) -> None:
        super().__init__(parent)
        self.setObjectName("banner")
        self._theme = theme
        self.label = controls.label(wrap=True)
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._close = make(QToolButton, toolTip="Dismiss")
        self._close.clicked.connect(self.hide)
        layout = controls.row(self.label, self._close, margins=(14, 7, 8, 7))
        layout.setStretch(0, 1)
        self.setLayout(layout)
        self.hide()

    def show_error(self, text: str) -> None:
        self._show(text, "error")

    def show_note(self, text: str) -> None:
        self._show(text, "note")

    def _show(self, text: str, level: str) -> None:
        self.label.setText(text if len(text) < _MOST else f"{text[:_MOST]}…")
        self._close.setIcon(self._theme.icon("close"))
        self.setProperty("level", level)
        self.style().unpolish(self)
        self.style().polish(self)
        self.show()
