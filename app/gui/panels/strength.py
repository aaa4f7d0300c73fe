"""How hard to smooth a photo's noise. The values live in its method's options."""

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtWidgets import QSlider, QWidget

from rankfill.engine.methods.base import Method
from rankfill.engine.options import options_of
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.form import OptionsForm
from rankfill.gui.widgets.qt import make

_COLOUR_ROW = 2  # After the note, and the slider for brightness.


class StrengthPanel(QWidget):
    moved = Signal()

    def __init__(self, method: Method, form: OptionsForm) -> None:
        super().__init__()
        self._options = form
        self.sliders, self._percents, rows = dict[str, QSlider](), {}, {}
        for name in method.strengths:
            option = options_of(method.options)[name]
            self.sliders[name] = slider = make(
                QSlider, Qt.Orientation.Horizontal, maximum=round(100 * option.high), singleStep=5, toolTip=option.help
            )
            self._percents[name] = percent = controls.label(name="note")
            percent.setFixedWidth(percent.fontMetrics().horizontalAdvance("000% "))
            rows[option.label] = controls.row(slider, percent)
            form.show_field(name, False)
            slider.valueChanged.connect(lambda value, name=name: self._slide(name, value))
        self._rows = controls.form(rows)
        self._rows.insertRow(0, controls.note("Strength, previewed in the view as you slide:"))
        self.setLayout(self._rows)

    def refresh(self, is_colour: bool) -> None:
        self._rows.setRowVisible(_COLOUR_ROW, is_colour)
        for name, slider in self.sliders.items():
            with QSignalBlocker(slider):
                slider.setValue(round(100 * self._options.values(commit=False)[name]))
            self._percents[name].setText(f"{slider.value()}%")

    def _slide(self, name: str, percent: int) -> None:
        self._options.set_values({**self._options.values(), name: percent / 100})
        self._percents[name].setText(f"{percent}%")
        self.moved.emit()
