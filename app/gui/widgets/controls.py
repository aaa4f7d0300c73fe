"""Small building blocks that the panels share."""

from collections.abc import Callable, Mapping
from typing import Any

from PySide6.QtCore import QLocale, QSignalBlocker, Qt
from PySide6.QtGui import QValidator
from PySide6.QtWidgets import (
    QComboBox,
    QDoubleSpinBox,
    QFormLayout,
    QHBoxLayout,
    QLabel,
    QLayout,
    QPushButton,
    QSizePolicy,
    QToolButton,
    QVBoxLayout,
    QWidget,
)

from rankfill.gui.widgets.qt import make

LayoutItem = QWidget | QLayout | None  # None is a stretch.
Margins = tuple[int, int, int, int]


def label(text: str = "", name: str = "", wrap: bool = False) -> QLabel:
    """Always plain text, so that a file named like markup stays a name."""
    made = make(QLabel, text, objectName=name, wordWrap=wrap, textFormat=Qt.TextFormat.PlainText)
    if wrap:
        made.setMinimumWidth(1)
    return made


def note(text: str = "") -> QLabel:
    return label(text, "note", wrap=True)


def button(text: str, tip: str, clicked: Callable[[], object], primary: bool = False) -> QPushButton:
    made = make(QPushButton, text, toolTip=tip, objectName="primary" if primary else "")
    made.clicked.connect(lambda: clicked())
    return made


def choice(items: Mapping[Any, str], tip: str) -> QComboBox:
    box = make(QComboBox, toolTip=tip, maxVisibleItems=24)
    for value, text in items.items():
        box.addItem(text, value)
    return box


def refill(box: QComboBox, titles: Mapping[Any, str]) -> None:
    """The choice stays, if it is still there."""
    chosen = box.currentData()
    with QSignalBlocker(box):
        box.clear()
        for name, title in titles.items():
            box.addItem(title, name)
        box.setCurrentIndex(max(box.findData(chosen), 0))


def _filled(layout: Any, items: tuple[LayoutItem, ...], margins: Margins, spacing: int) -> Any:
    layout.setContentsMargins(*margins)
    layout.setSpacing(spacing)
    for item in items:
        if item is None:
            layout.addStretch(1)
        elif isinstance(item, QLayout):
            layout.addLayout(item)
        else:
            layout.addWidget(item)
    return layout


def row(*items: LayoutItem, margins: Margins = (0, 0, 0, 0), spacing: int = 6) -> QHBoxLayout:
    return _filled(QHBoxLayout(), items, margins, spacing)


def column(*items: LayoutItem, margins: Margins = (0, 0, 0, 0), spacing: int = 6) -> QVBoxLayout:
    return _filled(QVBoxLayout(), items, margins, spacing)


def form(fields: Mapping[str, QWidget | QLayout]) -> QFormLayout:
    layout = QFormLayout(fieldGrowthPolicy=QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow, verticalSpacing=5)
    layout.setContentsMargins(0, 0, 0, 0)
    for text, field in fields.items():
        if isinstance(field, QComboBox):  # Let it shrink with its panel.
            field.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        layout.addRow(text, field)
    return layout


def rule() -> QWidget:
    line = label(name="rule")
    line.setFixedHeight(1)
    return line


class Fold(QWidget):
    """A title that shows and hides what is under it."""

    def __init__(self, title: str, content: QLayout) -> None:
        super().__init__()
        self.button = make(QToolButton, objectName="fold", checkable=True, toolTip=f"Show or hide: {title.lower()}")
        self._title, self._content = title, QWidget()
        self._content.setLayout(content)
        self.setLayout(column(self.button, self._content, spacing=4))
        self.button.toggled.connect(self._show)
        self._show(False)

    def _show(self, shown: bool) -> None:
        self.button.setText(f"{'▾' if shown else '▸'} {self._title}")
        self._content.setVisible(shown)


class Section(QWidget):
    """A numbered step of the sidebar, which folds to its title."""

    def __init__(self, step: int, title: str, content: QWidget) -> None:
        super().__init__()
        number = label(str(step), "step")
        number.setFixedSize(18, 18)
        number.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.button = make(
            QToolButton, objectName="section", checkable=True, toolTip=f"Fold or unfold: {title.lower()}"
        )
        self.setLayout(column(row(number, self.button, None, spacing=8), content, spacing=3))
        self.button.toggled.connect(lambda shown: self.button.setText(f"{title} {'▾' if shown else '▸'}"))
        self.button.toggled.connect(content.setVisible)
        self.button.setChecked(True)


class NumberBox(QDoubleSpinBox):
    """A spin box for any magnitude: it shows 0.0001 and 65535 as they are, and reads 1e-6 and 0,5."""

    def __init__(self, low: float, high: float, tip: str, whole: bool = False) -> None:
        super().__init__()
        self._whole = whole
        self.setLocale(QLocale.c())
        self.setDecimals(0 if whole else 300)
        self.setRange(low, high)
        self.setToolTip(tip)
        self.setKeyboardTracking(False)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.setMinimumWidth(64)
        self.setCorrectionMode(QDoubleSpinBox.CorrectionMode.CorrectToPreviousValue)

    def textFromValue(self, value: float) -> str:
        return f"{value:.0f}" if self._whole else f"{value:.8g}"

    def valueFromText(self, text: str) -> float:
        try:
            return float(text.replace(",", "."))
        except ValueError:
            return self.minimum() if text == self.specialValueText() else self.value()

    def validate(self, text: str, position: int) -> Any:
        try:
            fits = self.minimum() <= float(text.replace(",", ".")) <= self.maximum()
        except ValueError:
            fits = bool(text) and text == self.specialValueText()
        return QValidator.State.Acceptable if fits else QValidator.State.Intermediate, text, position

    def wheelEvent(self, event: Any) -> None:
        """Scrolling a panel must not change the settings that pass under the mouse."""
        if self.hasFocus():
            super().wheelEvent(event)
        else:
            event.ignore()
