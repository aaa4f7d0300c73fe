"""A message under the picture. It covers nothing and blocks nothing."""

from PySide6.QtCore import Qt
from PySide6.QtGui import QFontDatabase
from PySide6.QtWidgets import QFrame, QPlainTextEdit, QToolButton, QWidget

from rankfill.gui.theme import Theme
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.qt import make

_MOST = 1200  # Characters.
_TRACE_LINES = 8  # In sight at once.


class Banner(QFrame):
    def __init__(self, theme: Theme, parent: QWidget) -> None:
        super().__init__(parent)
        self.setObjectName("banner")
        self._theme = theme
        self.label = controls.label(wrap=True)
        self.label.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self._close = make(QToolButton, toolTip="Dismiss")
        self._close.clicked.connect(self.hide)
        self.trace = make(QPlainTextEdit, readOnly=True, toolTip="The traceback, with the last call at its end")
        self.trace.setFont(QFontDatabase.systemFont(QFontDatabase.SystemFont.FixedFont))
        line = controls.row(self.label, self._close)
        line.setStretch(0, 1)
        self.setLayout(controls.column(line, self.trace, margins=(14, 7, 8, 7)))
        self.hide()

    def show_error(self, text: str) -> None:
        self._show(text, "error")

    def show_note(self, text: str) -> None:
        self._show(text, "note")

    def _show(self, text: str, level: str) -> None:
        """Lines that start with a tab are a traceback."""
        lines = text.split("\n")
        trace = [line[1:] for line in lines if line.startswith("\t")]
        text = "\n".join(line for line in lines if not line.startswith("\t"))
        self.trace.setPlainText("\n".join(trace))
        self.trace.setFixedHeight((min(len(trace), _TRACE_LINES) + 1) * self.trace.fontMetrics().lineSpacing())
        self.trace.setVisible(bool(trace))
        self.label.setText(text if len(text) < _MOST else f"{text[:_MOST]}…")
        self._close.setIcon(self._theme.icon("close"))
        self.setProperty("level", level)
        self.style().unpolish(self)
        self.style().polish(self)
        self.show()
