"""A form made from the fields of an options dataclass."""

import math
from contextlib import suppress
from typing import Any

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QWidget

from rankfill.engine.errors import RankfillError
from rankfill.engine.options import Option
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.qt import make

_FARTHEST = {int: 2.0**53, float: 1e308}  # The ends of a box for an option with no limits: what a float holds.


def _is_typed(option: Option) -> bool:
    """Whether it takes what neither a tick nor a spin box can show."""
    if option.words or option.kind is str:
        return True
    return not option.is_bounded and (bool(option.blank) or math.isinf(option.default))


class _WordOrNumber(QComboBox):
    """A list of words, over which a number can be typed. What is neither gives way to the last good value."""

    def __init__(self, option: Option) -> None:
        super().__init__()
        self._option, self._value, self.typed = option, option.default, QLineEdit()
        self.setLineEdit(self.typed)
        self.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.setToolTip(option.help)
        self.addItems([*filter(None, [option.blank]), *option.words])
        self.typed.editingFinished.connect(lambda: self.show_value(self.value()))

    def value(self) -> Any:
        with suppress(RankfillError):
            self._value = self._option.parse(self.currentText())
        return self._value

    def show_value(self, value: Any) -> None:
        self._value = value
        self.setEditText(self._option.show(value))


class OptionsForm(QWidget):
    edited = Signal()

    def __init__(self, options: list[Option]) -> None:
        super().__init__()
        self._options = {option.name: option for option in options}
        self.fields = {option.name: self._field(option) for option in options}
        self._layout = controls.form({option.label: self.fields[option.name] for option in options})
        self.setLayout(self._layout)
        self.set_values({option.name: option.default for option in options})

    def values(self, commit: bool = True) -> dict[str, Any]:
        """`commit` takes in what is still being typed."""
        values: dict[str, Any] = {}
        for name, field in self.fields.items():
            option = self._options[name]
            if isinstance(field, QCheckBox):
                values[name] = field.isChecked()
            elif isinstance(field, _WordOrNumber):
                values[name] = field.value()
            else:
                if commit:
                    field.interpretText()
                values[name] = None if field.value() < option.low else option.kind(field.value())
        return values

    def set_values(self, values: dict[str, Any]) -> None:
        for name, field in self.fields.items():
            with QSignalBlocker(field):
                if isinstance(field, QCheckBox):
                    field.setChecked(values[name])
                elif isinstance(field, _WordOrNumber):
                    field.show_value(values[name])
                else:
                    field.setValue(field.minimum() if values[name] is None else values[name])

    def show_field(self, name: str, shown: bool) -> None:
        self._layout.setRowVisible(self.fields[name], shown)

    def _field(self, option: Option) -> QCheckBox | _WordOrNumber | controls.NumberBox:
        if _is_typed(option):
            choice = _WordOrNumber(option)
            choice.activated.connect(self.edited)
            choice.typed.editingFinished.connect(self.edited)
            return choice
        if option.kind is bool:
            tick = make(QCheckBox, toolTip=option.help)
            tick.toggled.connect(self.edited)
            return tick
        if not option.is_bounded:
            box = controls.NumberBox(-_FARTHEST[option.kind], _FARTHEST[option.kind], option.help, option.kind is int)
            box.setSingleStep(1 if option.kind is int else 10 ** math.floor(math.log10(abs(option.default) or 0.1)))
            box.valueChanged.connect(self.edited)
            return box
        if option.kind is int or option.high - option.low > 50:
            step = 1.0 if option.kind is int or not option.default else 0.25
        else:
            step = min(option.default or 0.01, 0.1)
        box = controls.NumberBox(
            option.low - (step if option.blank else 0), option.high, option.help, option.kind is int
        )
        box.setSingleStep(step)
        box.setSpecialValueText(option.blank or "")
        box.valueChanged.connect(self.edited)
        return box
