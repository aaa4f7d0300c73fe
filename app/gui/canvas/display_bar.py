"""How the picture is shown: its contrast over a histogram, its colour map, and the mask's colour."""

import numpy as np
from PySide6.QtCore import QRectF, QSignalBlocker, Qt, Signal
from PySide6.QtGui import QColor, QMouseEvent, QPainter, QPaintEvent
from PySide6.QtWidgets import QSlider, QWidget

from rankfill.gui.canvas.bars import MARGINS, number_box
from rankfill.gui.canvas.layers import Layers
from rankfill.gui.session import Session
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.qt import make
from rankfill.model.presentation.display import COLOUR_MAPS

_MASK_COLOURS = {"#ff2d78": "Pink", "#20e070": "Green", "#20d0ff": "Cyan", "#ffe020": "Yellow", "#000000": "Black"}


class Histogram(QWidget):
    """Dragging moves the nearer of the two limits."""

    dragged = Signal(float, float)

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._end = session, 0
        self.edges, self.counts, self.limits = np.arange(2.0), np.zeros(1), [0.0, 1.0]
        self.setMinimumSize(70, 28)
        self.setToolTip("The values on show. Drag a line to move black or white")

    def paintEvent(self, event: QPaintEvent) -> None:
        colours, width = self._session.theme.colours, self.width() / len(self.counts)
        with QPainter(self) as painter:
            for index, height in enumerate(np.sqrt(self.counts / max(self.counts.max(), 1)) * self.height()):
                painter.fillRect(QRectF(index * width, self.height() - height, width, height), QColor(colours.disabled))
            for x in np.interp(self.limits, self.edges[[0, -1]], (0, self.width() - 2)):
                painter.fillRect(QRectF(x, 0, 2, self.height()), QColor(colours.accent))

    def _value(self, event: QMouseEvent) -> float:
        return float(np.interp(event.position().x(), (0, self.width()), self.edges[[0, -1]]))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        self._end = int(np.abs(np.subtract(self.limits, self._value(event))).argmin())
        self.mouseMoveEvent(event)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        self.limits[self._end] = self._value(event)
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self.limits[0] != self.limits[1]:
            self.dragged.emit(*self.limits)


class DisplayBar(QWidget):
    def __init__(self, session: Session, layers: Layers) -> None:
        super().__init__()
        self._session, self._worker = session, session.worker()
        self.black, self.white = (
            number_box(f"The value shown as {end}. The data is not changed", 84) for end in ("black", "white")
        )
        self.automatic = controls.button(
            "Auto", "A photo's own range, or each band's 1st to 99th percentile", self._reset
        )
        self._layers, self.histogram = layers, Histogram(session)
        self.colour_map = controls.choice({name: name.title() for name in COLOUR_MAPS}, "The colours of one band")
        self.mask_colour = controls.choice(_MASK_COLOURS, "The mask's colour. Q hides it")
        self.opacity = make(QSlider, Qt.Orientation.Horizontal, minimum=30, maximum=255, toolTip="The mask's opacity")
        self.opacity.setMaximumWidth(90)
        contrast = controls.label("Contrast", "note"), self.black, self.histogram, self.white, self.automatic
        mask = controls.label("Mask", "note"), self.mask_colour, self.opacity
        self.setLayout(layout := controls.row(*contrast, self.colour_map, *mask, margins=MARGINS))
        layout.setStretch(2, 1)
        self.mask_colour.setCurrentIndex(max(self.mask_colour.findData(session.settings.value("mask/colour")), 0))
        opacity = str(session.settings.value("mask/opacity"))
        self.opacity.setValue(int(opacity[:3]) if opacity.isdecimal() else layers.colours["mask"].alpha())
        self._colour_mask(remember=False)
        self.mask_colour.currentIndexChanged.connect(lambda: self._colour_mask())
        self.opacity.valueChanged.connect(lambda: self._colour_mask())
        self.colour_map.currentIndexChanged.connect(self._choose_colours)
        self.histogram.dragged.connect(lambda black, white: session.set_contrast((black, white)))
        for box in (self.black, self.white):
            box.valueChanged.connect(self._choose)
        session.opened.connect(self._refresh)
        session.bands_changed.connect(self._refresh)

    def _choose(self) -> None:
        if self.black.value() != self.white.value():
            self._session.set_contrast((self.black.value(), self.white.value()))

    def _colour_mask(self, remember: bool = True) -> None:
        colour = QColor(self.mask_colour.currentData())
        colour.setAlpha(self.opacity.value())
        self._layers.colour_mask(colour)
        if remember:
            self._session.remember("mask/colour", self.mask_colour.currentData())
            self._session.remember("mask/opacity", self.opacity.value())

    def _choose_colours(self) -> None:
        self._session.document.display.colour_map = self.colour_map.currentData()
        self._session.bands_changed.emit()

    def _reset(self) -> None:
        self._session.set_contrast(None)

    def _refresh(self) -> None:
        shown, bands = self._session.document.display, self._session.bands
        self.colour_map.setVisible(len(bands) == 1)
        with QSignalBlocker(self.colour_map):
            self.colour_map.setCurrentIndex(self.colour_map.findData(shown.colour_map))
        self.automatic.setEnabled(shown.contrast is not None)
        self._worker.submit(lambda: (shown.limits(bands[0]), shown.histogram(bands)), self._show)

    def _show(self, found: tuple[tuple[float, float], tuple[np.ndarray, np.ndarray]]) -> None:
        limits, (self.histogram.edges, self.histogram.counts) = found
        self.histogram.limits = list(limits)
        self.histogram.update()
        for box, value in zip((self.black, self.white), limits, strict=True):
            with QSignalBlocker(box):
                box.setSingleStep(float(f"{abs(limits[1] / 50 - limits[0] / 50):.1g}"))
                box.setValue(float(f"{value:.5g}"))
