"""The controls of Find damage. They show while the mask has its rule, and act at once."""

import math

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QSlider, QWidget

from rankfill.engine.detection.marks.search import MOST_SENSITIVITY
from rankfill.gui.controllers.finder import Finder
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.qt import make

_NOTCHES = 10  # For each doubling of the sensitivity.


class FindingPanel(QWidget):
    def __init__(self, finder: Finder) -> None:
        super().__init__()
        self._finder, self._gesture = finder, object()
        reach = round(_NOTCHES * math.log2(MOST_SENSITIVITY))
        tip = "Further right finds fainter marks, and more false ones"
        self.sensitivity = make(
            QSlider, Qt.Orientation.Horizontal, minimum=-reach, maximum=reach, pageStep=5, toolTip=tip
        )
        signs = {None: "Bright and dark", "bright": "Bright only", "dark": "Dark only"}
        self.only = controls.choice(signs, "Dust is dark on a slide, and bright on a negative")
        self.everywhere = controls.button(
            "Search everywhere", "Lift the limit to an area", lambda: finder.adjust(within=None)
        )
        hint = controls.note("Click a false find to drop it. Drag a box to keep to that area.")
        form = controls.form({"Sensitivity": self.sensitivity, "Marks": self.only})
        self.setLayout(controls.column(form, hint, self.everywhere, margins=(0, 0, 0, 6)))

        self.sensitivity.sliderPressed.connect(self._begin_gesture)
        self.sensitivity.valueChanged.connect(self._slide)
        self.only.currentIndexChanged.connect(lambda: finder.adjust(only=self.only.currentData()))
        finder.changed.connect(self._refresh)
        self._refresh()

    def _begin_gesture(self) -> None:
        self._gesture = object()

    def _slide(self, notch: int) -> None:
        gesture = self._gesture if self.sensitivity.isSliderDown() else None
        self._finder.adjust(gesture, sensitivity=round(2 ** (notch / _NOTCHES), 3))

    def _refresh(self) -> None:
        self.setVisible((rule := self._finder.rule) is not None)
        if rule is not None:
            with QSignalBlocker(self.sensitivity), QSignalBlocker(self.only):
                self.sensitivity.setValue(round(_NOTCHES * math.log2(max(rule.sensitivity, 1 / MOST_SENSITIVITY))))
                self.only.setCurrentIndex(max(self.only.findData(rule.only), 0))
            self.everywhere.setVisible(rule.within is not None)
