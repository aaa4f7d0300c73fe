"""The controls of Find damage. They show while the mask has its rule, and act at once."""

import math

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QSlider, QWidget

from rankfill.engine.detection.marks.marks import MOST_SENSITIVITY
from rankfill.engine.detection.scenes import weights
from rankfill.gui.controllers.finder import Finder
from rankfill.gui.dialogs import prompts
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
        self.forget = controls.button(
            "Forget what was taught", "Keep only the corrections themselves", lambda: finder.adjust(taught=())
        )
        self.download = controls.button("", "It tells damage from the picture's own detail", self._ask_to_download)
        hint = controls.note(
            "Click a false find to drop it and others like it. Snap a missed mark to find others like it. "
            "Drag a box to keep to that area."
        )
        form = controls.form({"Sensitivity": self.sensitivity, "Marks": self.only})
        self.setLayout(controls.column(form, hint, self.everywhere, self.forget, self.download, margins=(0, 0, 0, 6)))

        self.sensitivity.sliderPressed.connect(self._begin_gesture)
        self.sensitivity.valueChanged.connect(self._slide)
        self.only.currentIndexChanged.connect(lambda: finder.adjust(only=self.only.currentData()))
        finder.changed.connect(self._refresh)
        self._refresh()

    def _ask_to_download(self) -> None:
        question = (
            "Find damage makes fewer false finds with a model of scenes, which does not come with rankfill.\n\n"
            f"Download {weights.REPOSITORY} ({weights.SIZE}, Apache 2.0 licence) from the Hugging Face hub to "
            f"{weights.location().parent}? None of your pictures is sent anywhere."
        )
        prompts.ask(self, question, {"Download": self._finder.download_scene_model})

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
            self.forget.setVisible(bool(rule.taught))
            self.download.setVisible(not weights.is_present())
            self.download.setEnabled(not self._finder.downloading)
            self.download.setText("Downloading…" if self._finder.downloading else "Get the scene model…")
