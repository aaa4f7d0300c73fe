"""Masking by value: a histogram with limits to drag, and a live preview on the picture."""

import numpy as np
import pyqtgraph as pg
from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QCheckBox, QSizePolicy, QWidget

from rankfill.gui.controllers.marker import Marker
from rankfill.gui.session import Session
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.plot import Plot
from rankfill.gui.widgets.qt import make
from rankfill.model.passes.rules import Threshold
from rankfill.model.passes.threshold import histogram, shown

_YELLOW = (235, 180, 20)
# Where the limits start in each mode, as shares of the range of the values.
_FIRST_LIMITS = {"below": (0, 0.1), "above": (0.9, 1), "between": (0.4, 0.6), "outside": (0.1, 0.9)}


class ThresholdPanel(QWidget):
    previewed = Signal(object)  # An (H, W) plane, or None.
    added = Signal()

    def __init__(self, session: Session, marker: Marker) -> None:
        super().__init__()
        self._session, self._marker = session, marker
        self._counting, self._previewing = session.worker(), session.worker()
        self._active = self._limits_set = False
        self._span = (0.0, 1.0)
        self.mode = controls.choice({mode: mode.title() for mode in _FIRST_LIMITS}, "Which values to mask")
        self.source = controls.choice({}, "One band masks whole pixels; each band masks single values")
        self.low = controls.NumberBox(-1e300, 1e300, "The lower limit")
        self.high = controls.NumberBox(-1e300, 1e300, "The upper limit")
        self.halo = make(QCheckBox, "Halo", toolTip="Also mask the glow and the JPEG ringing around each mark")
        self.add = controls.button("Add to mask", "Add the yellow values to the mask", self._add, primary=True)

        self.plot = Plot(session.theme)
        self.plot.setFixedHeight(96)
        self.plot.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.plot.hideAxis("left")
        self._bars = pg.PlotCurveItem(pen=None, brush=(128, 138, 155, 190), fillLevel=0)
        self.region = pg.LinearRegionItem(
            brush=(*_YELLOW, 60), hoverBrush=(*_YELLOW, 90), pen=pg.mkPen(_YELLOW, width=2)
        )
        self.plot.addItem(self._bars)
        self._flanks = [pg.LinearRegionItem(brush=(*_YELLOW, 60), pen=pg.mkPen(None), movable=False) for _ in range(2)]
        for item in (*self._flanks, self.region):
            self.plot.addItem(item, ignoreBounds=True)
        self._form = controls.form(
            {"Values": self.mode, "In": self.source, "Limits": controls.row(self.low, self.high)}
        )
        self.setLayout(controls.column(self._form, self.plot, self.halo, self.add, margins=(0, 0, 0, 6)))

        self.mode.currentIndexChanged.connect(self._suggest_limits)
        self.source.currentIndexChanged.connect(self._count)
        self.low.valueChanged.connect(self._preview)
        self.high.valueChanged.connect(self._preview)
        self.region.sigRegionChanged.connect(self._drag)
        session.opened.connect(self._reset)
        session.input_ready.connect(self._count)
        session.patched.connect(self._count)
        session.bands_changed.connect(self._follow_band)

    def set_active(self, active: bool) -> None:
        self.setVisible(active)
        if active != self._active:
            self._active = active
            self._previewing.drop()
            self.previewed.emit(None)
            self._count()

    def threshold(self) -> Threshold:
        mode, source = self.mode.currentData(), self.source.currentData()
        low, high = self.low.value(), self.high.value()
        if mode in ("between", "outside"):
            low, high = sorted((low, high))
        band = self._session.band if source == "shown" else source
        return Threshold(
            None if mode == "below" else low,
            None if mode == "above" else high,
            band,
            mode == "outside",
            self.halo.isChecked(),
            bands=self._marker.bands,
        )

    def _reset(self) -> None:
        display = self._session.document.display
        sources: dict[int | str, str] = {"mean": "Brightness"}
        if display.is_photo and display.count == 3:
            sources |= {0: "Red", 1: "Green", 2: "Blue", "each": "Each channel"}
        elif display.count > 1:
            sources = {"shown": "", "each": "Each band", "mean": "Mean of the bands"}
        with QSignalBlocker(self.source):
            self.source.clear()
            for value, text in sources.items():
                self.source.addItem(text, value)
        self._form.setRowVisible(self.source, len(sources) > 1)
        self.halo.setChecked(False)
        self.halo.setVisible(display.is_photo)
        self._limits_set = False
        self._name_band()

    def _name_band(self) -> None:
        if (index := self.source.findData("shown")) >= 0:
            self.source.setItemText(index, self._session.document.display.band_name(self._session.band).capitalize())

    def _follow_band(self) -> None:
        self._name_band()
        self._count()

    def _count(self) -> None:
        if self._active:
            raster, source = self._session.input, self.threshold().source
            self._counting.submit(lambda: histogram(raster, source), self._show_counts)

    def _show_counts(self, counted: tuple[np.ndarray, np.ndarray]) -> None:
        counts, edges = counted
        self._span = float(edges[0]), float(edges[-1])
        self._bars.setData(edges, np.sqrt(counts), stepMode="center")  # The root keeps rare values in sight.
        self.plot.setXRange(*self._span, padding=0.04)
        if self._limits_set:
            self._preview()
        else:
            self._suggest_limits()

    def _suggest_limits(self) -> None:
        shares = _FIRST_LIMITS[self.mode.currentData()]
        self._limits_set = True
        low, high = np.interp(shares, (0, 1), self._span)
        self._set_limits(low, high)

    def _drag(self) -> None:
        low, high = self.region.getRegion()
        self._set_limits(low, high, move_region=False)

    def _set_limits(self, low: float, high: float, move_region: bool = True) -> None:
        whole = self._session.input.data.dtype.kind != "f"
        for box, value in ((self.low, low), (self.high, high)):
            with QSignalBlocker(box):
                box.setSingleStep(1 if whole else float(f"{(self._span[1] - self._span[0]) / 100:.1g}"))
                box.setValue(round(value) if whole else float(f"{value:.4g}"))
        self._preview(move_region=move_region)

    def _preview(self, *_: object, move_region: bool = True) -> None:
        if not self._active:
            return
        rule, raster, bands = self.threshold(), self._session.input, self._session.bands
        self.low.setVisible(rule.low is not None)
        self.high.setVisible(rule.high is not None)
        beyond = self._span[1] - self._span[0]  # An open end lies out of sight.
        self._shade(rule, beyond)
        if move_region:
            ends = (
                self._span[0] - beyond if rule.low is None else rule.low,
                self._span[1] + beyond if rule.high is None else rule.high,
            )
            with QSignalBlocker(self.region):
                self.region.setRegion(ends)
        self._previewing.submit(
            lambda: shown(raster, rule.low, rule.high, rule.source, rule.outside, bands), self.previewed.emit
        )

    def _shade(self, rule: Threshold, beyond: float) -> None:
        """Yellow lies over the values that are chosen, on whichever side of the limits they are."""
        self.region.setBrush((*_YELLOW, 0 if rule.outside else 60))
        self.region.setHoverBrush((*_YELLOW, 0 if rule.outside else 90))
        self.region.update()
        low, high = sorted((self.low.value(), self.high.value()))
        ends = (self._span[0] - beyond, low), (high, self._span[1] + beyond)
        for flank, own in zip(self._flanks, ends, strict=True):
            flank.setVisible(rule.outside)
            flank.setRegion(own)

    def _add(self) -> None:
        for box in (self.low, self.high):
            box.interpretText()
        self._marker.apply(self.threshold())
        self.added.emit()
