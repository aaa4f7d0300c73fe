"""The live curves: PSNR and SSIM against a reference, or else the method's own cost."""

import math

from PySide6.QtCore import QSignalBlocker, QTimer
from PySide6.QtWidgets import QCheckBox, QSizePolicy, QWidget

from rankfill.gui import widgets
from rankfill.gui.files import Files
from rankfill.gui.runner import Runner
from rankfill.gui.session import Session
from rankfill.model.runs import Point, Update
from rankfill.model.scores import show

_NO_REFERENCE = "PSNR and SSIM need a clean picture to compare with, so this is the method's own cost."


class Curve(widgets.Plot):
    """One quantity against the iteration, with a dot on its latest value.

    Each curve draws after its own short delay, so that they never all hold the event loop in one turn.
    """

    def __init__(self, session: Session, field: str, title: str, colour: str, delay: int, bottom: str = "") -> None:
        super().__init__(session.theme, title, bottom)
        self._field = field
        self.curve = self.line(colour)
        self._dot = self.line(colour, 6)  # A very short, thick line: far cheaper to draw than a symbol.
        self.points: list[tuple[int, float]] = []
        self._timer = QTimer(self, singleShot=True, interval=delay)
        self._timer.timeout.connect(self._draw)
        self._draw()

    def show_points(self, points: list[Point]) -> None:
        pairs = [(point.iteration, value) for point in points if math.isfinite(value := getattr(point, self._field))]
        if pairs != self.points:
            self.points = pairs
            self._timer.start()

    def _draw(self) -> None:
        x, y = [pair[0] for pair in self.points], [pair[1] for pair in self.points]
        self.curve.setData(x, y)
        self._dot.setData([x[-1], x[-1] * 1.001] if x else [], y[-1:] * 2)
        # The axes move in steps, because laying one out again costs more than all the rest.
        low, high = min(y, default=0.0), max(y, default=1.0)
        step = 2.0 ** math.floor(math.log2(max((high - low) / 3, 2e-3 * abs(high), 1e-30)))
        last = 10 * 1.5 ** math.ceil(math.log(max([10, *x]) / 9.7, 1.5))
        ranges = [[0, last], [step * math.floor(low / step - 0.1), step * math.ceil(high / step + 0.1)]]
        if ranges != self.viewRange():
            self.setRange(xRange=ranges[0], yRange=ranges[1], padding=0)


class CurvesPanel(QWidget):
    def __init__(self, session: Session, runner: Runner, files: Files) -> None:
        super().__init__()
        self._session, self._runner, self._files = session, runner, files
        self.opened_is_clean = QCheckBox("Score against the opened image")
        self.opened_is_clean.setToolTip("Tick this when the opened picture is clean, and the damage is only yours")
        self.load = widgets.button("", "A clean copy of this picture, used for scoring only", self._load_or_drop)
        self.load.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self._scored = False
        self.figures, self.terms = widgets.label(name="heading"), widgets.note()
        self.psnr = Curve(session, "psnr", "PSNR (dB)", "line", 30)
        self.ssim = Curve(session, "ssim", "SSIM", "second_line", 70, "iteration")
        self.cost = Curve(session, "cost", "cost", "line", 30, "iteration")
        layout = widgets.column(self.figures, self.terms, spacing=3)
        for plot, stretch in ((self.psnr, 5), (self.ssim, 6), (self.cost, 11)):
            layout.addWidget(plot, stretch)
        layout.addWidget(self.opened_is_clean)
        layout.addWidget(self.load)
        self.setLayout(layout)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Expanding)

        self.opened_is_clean.toggled.connect(lambda clean: session.document.score_opened(clean))
        for signal in (
            session.opened,
            session.reference_changed,
            session.runs_changed,
            runner.ended,
            runner.curve_grew,
        ):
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
            self._show(
                False, run.curve, "Run again to score against the reference." if document.reference else _NO_REFERENCE
            )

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
