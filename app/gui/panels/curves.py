"""The live curves: PSNR and SSIM against a reference, or else the method's own cost."""

import math
from typing import Any

from PySide6.QtCore import QSignalBlocker, QTimer
from PySide6.QtWidgets import QCheckBox, QSizePolicy, QWidget

from rankfill.gui.controllers.files import Files
from rankfill.gui.controllers.runner import Runner
from rankfill.gui.session import Session
from rankfill.gui.widgets import controls
from rankfill.model.runs.comparison import colour
from rankfill.model.runs.execution import Update
from rankfill.model.runs.run import CurvePoint
from rankfill.model.runs.scores import show

_NO_REFERENCE = "PSNR and SSIM need a clean picture to compare with, so this is the method's own cost."


class Curve(controls.Plot):
    """One quantity for one run or several, each with a dot on its latest value.

    Each plot draws after its own short delay, so that they never all hold the event loop in one turn.
    """

    def __init__(self, session: Session, field: str, title: str, colour: str, delay: int, bottom: str = "") -> None:
        super().__init__(session.theme, title, bottom)
        self._field, self._colour = field, colour
        self._items: dict[tuple[int, str], tuple[Any, Any]] = {}
        self.series: list[list[tuple[float, float]]] = []
        self._compared, self._axis = False, "iteration"
        self._timer = QTimer(self, singleShot=True, interval=delay)
        self._timer.timeout.connect(self._draw)
        self._draw()

    @property
    def points(self) -> list[tuple[float, float]]:
        return [pair for each in self.series for pair in each]

    def show_curves(self, curves: list[list[CurvePoint]], axis: str, compared: bool) -> None:
        series = [
            [(getattr(point, axis), value) for point in curve if math.isfinite(value := getattr(point, self._field))]
            for curve in curves
        ]
        if (series, axis, compared) != (self.series, self._axis, self._compared):
            self.series, self._axis, self._compared = series, axis, compared
            self._timer.start()

    def _draw(self) -> None:
        wanted = {
            (index, colour(index) if self._compared else self._colour): each for index, each in enumerate(self.series)
        }
        for key in wanted.keys() - self._items.keys():
            self._items[key] = self.line(key[1]), self.line(key[1], 6)  # A short, thick line is a cheap dot.
        for key, (line, dot) in self._items.items():
            x, y = [pair[0] for pair in wanted.get(key, [])], [pair[1] for pair in wanted.get(key, [])]
            line.setData(x, y)
            dot.setData([x[-1], x[-1] * 1.001] if x else [], y[-1:] * 2)
        if self.getAxis("bottom").labelText not in ("", self._axis):
            self.getAxis("bottom").setLabel(self._axis)
        # The axes move in steps, because laying one out again costs more than all the rest.
        x, y = map(list, zip(*self.points or [(0, 0.0), (0, 1.0)], strict=True))
        step = 2.0 ** math.floor(math.log2(max((max(y) - min(y)) / 3, 2e-3 * abs(max(y)), 1e-30)))
        last = 1.5 ** math.ceil(math.log(1.03 * max(*x, 9 if self._axis == "iteration" else 0.01), 1.5))
        ranges = [[0, last], [step * math.floor(min(y) / step - 0.1), step * math.ceil(max(y) / step + 0.1)]]
        if ranges != self.viewRange():
            self.setRange(xRange=ranges[0], yRange=ranges[1], padding=0)


class CurvesPanel(QWidget):
    def __init__(self, session: Session, runner: Runner, files: Files) -> None:
        super().__init__()
        self._session, self._runner, self._files = session, runner, files
        self.opened_is_clean = QCheckBox("Score against the opened image")
        self.opened_is_clean.setToolTip("Tick this when the opened picture is clean, and the damage is only yours")
        self.load = controls.button("", "A clean copy of this picture, used for scoring only", self._load_or_drop)
        self.load.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.axis = controls.choice(
            {"iteration": "By iteration", "seconds": "By seconds"}, "What the curves run against"
        )
        self.axis.currentIndexChanged.connect(self._refresh)
        self.figures, self.terms = controls.label(name="heading"), controls.note()
        self.psnr = Curve(session, "psnr", "PSNR (dB)", "line", 30)
        self.ssim = Curve(session, "ssim", "SSIM", "second_line", 70, "iteration")
        self.cost = Curve(session, "cost", "cost", "line", 30, "iteration")
        layout = controls.column(controls.row(self.figures, None, self.axis), self.terms, spacing=3)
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
        ):
            signal.connect(self._refresh)
        session.compared_changed.connect(self._refresh)
        session.comparing_changed.connect(self._refresh)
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
        if self._session.comparing:
            scored = all(each.scores for each in document.compared) and bool(document.compared or document.reference)
            terms = "Colours as in the table" if scored else _NO_REFERENCE
            self._show(scored, [each.curve for each in document.compared], terms)
        elif self._runner.running:
            return
        elif run is None:
            self._begin()
        elif run.scores:
            self._show(True, [run.curve], run.scores.terms.capitalize())
        else:
            self._show(
                False, [run.curve], "Run again to score against the reference." if document.reference else _NO_REFERENCE
            )

    def _begin(self) -> None:
        scored = self._session.document.reference is not None
        self._show(scored, [], "" if scored else _NO_REFERENCE)

    def _take_update(self, update: Update) -> None:
        scored = update.data_range is not None
        earlier = [run.curve for run in self._session.document.compared] if self._session.comparing else []
        self._show(
            scored,
            [*earlier, update.curve],
            f"Estimated from a sample, data range {update.data_range:g}" if scored else _NO_REFERENCE,
        )

    def _show(self, scored: bool, curves: list[list[CurvePoint]], terms: str) -> None:
        curves, comparing = [list(curve) for curve in curves], self._session.comparing
        for plot in (self.psnr, self.ssim, self.cost):
            shown = scored != (plot is self.cost)
            plot.setVisible(shown)
            plot.show_curves(curves if shown else [], self.axis.currentData() if comparing else "iteration", comparing)
        self.axis.setVisible(comparing)
        last = (
            None
            if comparing
            else next((p for curve in curves for p in reversed(curve) if not math.isnan(p.psnr)), None)
        )
        figures = f"PSNR {show(last.psnr, '.2f', ' dB')}    SSIM {show(last.ssim, '.4f')}" if last else "PSNR and SSIM"
        self.figures.setText(figures if scored else "Cost")
        self.terms.setText(terms)
