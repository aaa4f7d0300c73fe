"""A message across the top of the window. It blocks nothing, so a refusal never holds up the work."""

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QFrame, QToolButton

from rankfill.gui import widgets
from rankfill.gui.qt import make
from rankfill.gui.theme import Theme


class Banner(QFrame):
    def __init__(self, theme: Theme) -> None:
        super().__init__()
        self.setObjectName("banner")
        self._theme = theme
        self.label = widgets.label(wrap=True)
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._close = make(QToolButton, toolTip="Dismiss")
        self._close.clicked.connect(self.hide)
        layout = widgets.row(self.label, self._close, margins=(14, 3, 8, 3))
        layout.setStretch(0, 1)
        self.setLayout(layout)
        self.hide()

    def show_error(self, text: str) -> None:
        self._show(text, "error")

    def show_note(self, text: str) -> None:
        self._show(text, "note")

    def _show(self, text: str, level: str) -> None:
        self.label.setText(text)
        self._close.setIcon(self._theme.icon("close"))
        self.setProperty("level", level)
        self.style().unpolish(self)
        self.style().polish(self)
        self.show()
