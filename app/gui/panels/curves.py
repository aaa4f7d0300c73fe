"""The live curves: PSNR and SSIM against a reference, or else the method's own cost."""

import math

from PySide6.QtCore import QSignalBlocker
from PySide6.QtWidgets import QCheckBox, QSizePolicy, QWidget

from rankfill.gui import widgets
from rankfill.gui.files import Files
from rankfill.gui.runner import Runner
from rankfill.gui.session import Session
from rankfill.model.runs import Point, Update
from rankfill.model.scores import show

_NO_REFERENCE = "PSNR and SSIM need a clean picture to compare with, so this is the method's own cost."


class Curve(widgets.Plot):
    """One quantity against the iteration, with a dot on its latest value."""

    def __init__(self, session: Session, field: str, title: str, colour: str, bottom: str = "") -> None:
        super().__init__(session.theme, title, bottom)
        self._field, self._colour = field, colour
        self.curve = self.line(colour)
        self._dot = self.plot(pen=None, symbol="o", symbolSize=6, symbolPen=None)
        self._drawn: list[tuple[int, float]] | None = None

    def show_points(self, points: list[Point]) -> None:
        pairs = [(point.iteration, value) for point in points if math.isfinite(value := getattr(point, self._field))]
        if pairs == self._drawn:
            return
        self._drawn = pairs
        x, y = [pair[0] for pair in pairs], [pair[1] for pair in pairs]
        self.curve.setData(x, y)
        self._dot.setData(x[-1:], y[-1:], symbolBrush=getattr(self._theme.colours, self._colour))
        self.setXRange(0, max([10, *x]), padding=0.03)
        low, high = min(y, default=0.0), max(y, default=1.0)
        margin = max(0.08 * (high - low), 1e-3 * abs(high), 1e-12)
        self.setYRange(low - margin, high + margin, padding=0)


class CurvesPanel(QWidget):
    def __init__(self, session: Session, runner: Runner, files: Files) -> None:
        super().__init__()
        self._session, self._runner, self._files = session, runner, files
        self.opened_is_clean = QCheckBox("Score against the opened image")
        self.opened_is_clean.setToolTip("Tick this when the opened picture is clean, and the damage is only yours")
        self.load = widgets.button("", "A clean copy of this picture, used for scoring only", self._load_or_drop)
        self.load.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.figures, self.terms = widgets.label(name="heading"), widgets.note()
        self.psnr = Curve(session, "psnr", "PSNR (dB)", "line")
        self.ssim = Curve(session, "ssim", "SSIM", "second_line", "iteration")
        self.cost = Curve(session, "cost", "cost", "line", "iteration")
        layout = widgets.column(self.figures, self.terms, spacing=3)
        for plot, stretch in ((self.psnr, 5), (self.ssim, 6), (self.cost, 11)):
            layout.addWidget(plot, stretch)
        layout.addWidget(self.opened_is_clean)
        layout.addWidget(self.load)
        self.setLayout(layout)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)

        self.opened_is_clean.toggled.connect(lambda clean: session.document.score_opened(clean))
        for signal in (session.opened, session.reference_changed, session.runs_changed, runner.ended, runner.curve_grew):
            signal.connect(self._refresh)
        runner.started.connect(self._begin)
        runner.updated.connect(self._take_update)

    def _load_or_drop(self) -> None:
        if self._session.document.loaded_reference:
            self._session.document.set_reference(None)
        else:
            self._files.choose_reference()

    def _refresh(self) -> None:
        document = self._session.document
        run, loaded = document.current, document.loaded_reference is not None
        with QSignalBlocker(self.opened_is_clean):
            self.opened_is_clean.setChecked(document.scores_opened and not loaded)
        self.opened_is_clean.setEnabled(not loaded)
        self.load.setText("Drop the loaded reference" if loaded else "Load a reference…")
        if self._runner.running:
            return
        if run is None:
            self._begin()
        elif run.scores:
            self._show(True, run.curve, run.scores.terms.capitalize())
        else:
            self._show(False, run.curve, "Run again to score against the reference." if document.reference else _NO_REFERENCE)

    def _begin(self) -> None:
        self._scored = self._session.document.reference is not None
        self._show(self._scored, [], "" if self._scored else _NO_REFERENCE)

    def _take_update(self, update: Update) -> None:
        terms = "" if update.data_range is None else f"Whole image, data range {update.data_range:g}"
        self._show(self._scored, update.curve, terms if self._scored else _NO_REFERENCE)

    def _show(self, scored: bool, curve: list[Point], terms: str) -> None:
        points = list(curve)
        for plot in (self.psnr, self.ssim, self.cost):
            plot.setVisible(scored != (plot is self.cost))
            plot.show_points(points if scored != (plot is self.cost) else [])
        last = next((point for point in reversed(points) if not math.isnan(point.psnr)), None)
        figures = f"PSNR {show(last.psnr, '.2f', ' dB')}    SSIM {show(last.ssim, '.4f')}" if last else "PSNR and SSIM"
        self.figures.setText(figures if scored else "Cost")
        self.terms.setText(terms)
