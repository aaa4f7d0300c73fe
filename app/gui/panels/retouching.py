"""The settings of the Stain and the Clone tool, on show while that tool is chosen."""

from PySide6.QtWidgets import QCheckBox, QWidget

from rankfill.gui.canvas.tools import Tools
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.qt import make
from rankfill.model.document.brushes import Brushes

_MIRRORS = {"none": "No", "horizontal": "Left to right", "vertical": "Top to bottom"}


class RetouchPanel(QWidget):
    def __init__(self, tools: Tools) -> None:
        super().__init__()
        self._tools, usual = tools, Brushes()
        self.one_tone = make(
            QCheckBox,
            "Black-and-white or toned print",
            toolTip="Any other colour is then the stain's, so that rust goes too. Not for colour photos",
        )
        self.mirror = controls.choice(_MIRRORS, "Mirror the copy")
        self.angle = controls.NumberBox(-180, 180, "Turn the copy clockwise by this many degrees")
        self.softness = controls.NumberBox(0, 100, "How much of the brush's radius fades out", whole=True)
        self.opacity = controls.NumberBox(1, 100, "How much the copy covers", whole=True)
        self.match_tone = make(QCheckBox, "Match the tone", toolTip="Give the copy the tone around the stroke")
        self.softness.setValue(100 * usual.softness)
        self.opacity.setValue(100 * usual.opacity)
        fields = {
            "Mirror": self.mirror,
            "Turn, °": self.angle,
            "Soft edge, %": self.softness,
            "Opacity, %": self.opacity,
        }
        contents: dict[str, tuple[controls.LayoutItem, ...]] = {
            "stain": (
                controls.note("Paint over a stain, or round it, in one stroke and a little wide."),
                self.one_tone,
            ),
            "clone": (
                controls.note("Click the source, then paint. Ctrl+click picks another."),
                controls.form(fields),
                self.match_tone,
            ),
        }
        self._pages = {name: QWidget() for name in contents}
        for name, page in self._pages.items():
            page.setLayout(controls.column(*contents[name], margins=(0, 2, 0, 6), spacing=4))
        self.setLayout(controls.column(*self._pages.values()))
        for signal in (
            self.one_tone.toggled,
            self.match_tone.toggled,
            self.mirror.currentIndexChanged,
            *(box.valueChanged for box in (self.angle, self.softness, self.opacity)),
        ):
            signal.connect(self._pass_on)
        tools.changed.connect(self._follow_tool)
        self._follow_tool()

    def _pass_on(self) -> None:
        brushes = self._tools.brushes
        brushes.one_tone, brushes.match_tone = self.one_tone.isChecked(), self.match_tone.isChecked()
        brushes.mirror, brushes.angle = self.mirror.currentData(), self.angle.value()
        brushes.softness, brushes.opacity = self.softness.value() / 100, self.opacity.value() / 100
        self._tools.changed.emit()

    def _follow_tool(self) -> None:
        self.one_tone.setChecked(self._tools.brushes.one_tone)
        for name, page in self._pages.items():
            page.setVisible(name == self._tools.tool.name)
        self.setVisible(self._tools.tool.name in self._pages)
