"""The live curves: PSNR and SSIM against a reference; or their estimates; or else the method's own cost."""

import math
from typing import Any

from PySide6.QtCore import QSignalBlocker, QSize, QTimer
from PySide6.QtWidgets import QCheckBox, QSizePolicy, QWidget

from rankfill.gui.controllers.files import Files
from rankfill.gui.controllers.runner import Runner
from rankfill.gui.session import Session
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.plot import Plot
from rankfill.model.comparisons.comparison import colour, labels
from rankfill.model.runs.execution import Update
from rankfill.model.runs.run import CurvePoint, Run
from rankfill.model.runs.scores import show

_NO_REFERENCE = "PSNR and SSIM need a clean picture to compare with."
_ESTIMATED = "Estimated in the holes, from hidden values"
_LEAST_HEIGHT = 104  # Pixels, for an axis's title and four ticks.


class Curve(Plot):
    """One quantity for one run or several, each with a dot on its latest value.

    Each plot draws after its own short delay, so that they never all hold the event loop in one turn.
    """

    def __init__(self, session: Session, field: str, title: str, colour: str, delay: int) -> None:
        super().__init__(session.theme, title)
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

    def show_curves(self, curves: list[list[CurvePoint]], names: list[str], axis: str, compared: bool) -> None:
        inks = [colour(index) if compared else self._colour for index in range(len(curves))]
        self.set_legend(list(zip(inks, names, strict=False)))
        series = [
            [(getattr(point, axis), value) for point in curve if math.isfinite(value := getattr(point, self._field))]
            for curve in curves
        ]
        if (series, axis, compared) != (self.series, self._axis, self._compared):
            self.series, self._axis, self._compared = series, axis, compared
            self._timer.start()

    def sizeHint(self) -> QSize:
        """Taller on a tall screen."""
        return QSize(200, max(_LEAST_HEIGHT, self.window().height() // 4 - 90))

    def name_axis(self, name: str) -> None:
        if self.getAxis("left").labelText != name:
            self.getAxis("left").setLabel(name)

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
        self.opened_is_clean = QCheckBox("Score against opened image")
        self.opened_is_clean.setToolTip("Tick this when the opened picture is clean, and the damage is only yours")
        self.load = controls.button(
            "", "Load or drop a reference: a clean copy, used for scoring only", self._load_or_drop
        )
        self.load.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
        self.axis = controls.choice(
            {"iteration": "By iteration", "seconds": "By seconds"}, "What the curves run against"
        )
        self.axis.currentIndexChanged.connect(self._refresh)
        self.figures, self.terms = controls.label(name="heading"), controls.note()
        self.figures.setMinimumWidth(1)
        self.psnr = Curve(session, "psnr", "PSNR (dB)", "line", 30)
        self.ssim = Curve(session, "ssim", "SSIM", "second_line", 70)
        self.cost = Curve(session, "cost", "cost", "line", 30)
        self._plots = QWidget()
        plots = controls.column(controls.row(self.figures, None, self.axis), self.terms, spacing=1)
        for plot in (self.psnr, self.ssim, self.cost):
            plot.setMinimumHeight(_LEAST_HEIGHT)
            plot.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
            plots.addWidget(plot, 1)
        self._plots.setLayout(plots)
        self.setLayout(controls.column(self._plots, controls.row(self.opened_is_clean, self.load), spacing=3))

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
        self.load.setText("Drop" if loaded else "Load…")
        if self._session.comparing:
            self._show_runs(document.compared)
        elif not self._runner.running:
            self._show_runs([run] if run else [])

    def _show_runs(self, runs: list[Run]) -> None:
        self._plots.setVisible(any(run.curve for run in runs) or self._runner.running)
        if all(run.scores for run in runs) and (runs or self._session.document.reference):
            terms = (
                runs[0].scores.terms.capitalize() if len(runs) == 1 and runs[0].scores else "Colours as in the table"
            )
            self._show(True, [run.curve for run in runs], terms if runs else "")
        elif any(run.quality for run in runs):
            spread = f" ± {runs[0].quality.spread:.1f} dB" if len(runs) == 1 and runs[0].quality else ""
            self._show(True, [list(run.estimate.curve) if run.estimate else [] for run in runs], _ESTIMATED, spread)
        else:
            obstacle = next((run.estimate.obstacle for run in runs if run.estimate), "")
            self._show(
                False, [run.curve for run in runs], f"{obstacle or _NO_REFERENCE} This is the method's own cost."
            )

    def _begin(self) -> None:
        self._show_runs([])

    def _take_update(self, update: Update) -> None:
        earlier = self._session.document.compared if self._session.comparing else []
        if update.data_range is not None:
            self._show(
                True,
                [*(run.curve for run in earlier), update.curve],
                f"From a sample, data range {update.data_range:g}",
            )
        elif update.estimated or any(run.quality for run in earlier):
            curves = [list(run.estimate.curve) if run.estimate else [] for run in earlier]
            self._show(True, [*curves, update.estimated or []], _ESTIMATED, "")
        else:
            self._show(
                False,
                [*(run.curve for run in earlier), update.curve],
                "Until there are scores, this is the method's own cost.",
            )

    def _show(self, scored: bool, curves: list[list[CurvePoint]], terms: str, spread: str | None = None) -> None:
        """A `spread`, even an empty one, marks estimates."""
        curves, comparing = [list(curve) for curve in curves], self._session.comparing
        document = self._session.document
        if comparing:
            names = [*labels(document.compared, with_damage=True), "running"]
        else:
            names = labels([document.current]) if document.current and not self._runner.running else ["running"]
        for plot in (self.psnr, self.ssim, self.cost):
            shown = scored != (plot is self.cost)
            plot.setVisible(shown)
            plot.show_curves(
                curves if shown else [], names, self.axis.currentData() if comparing else "iteration", comparing
            )
        self.axis.setVisible(comparing)
        last = (
            None
            if comparing
            else next((p for curve in curves for p in reversed(curve) if not math.isnan(p.psnr)), None)
        )
        figures = f"PSNR {show(last.psnr, '.2f', ' dB')}    SSIM {show(last.ssim, '.4f')}" if last else "PSNR and SSIM"
        if spread is not None:
            figures = f"Est. {last.psnr:.1f}{spread or ' dB'}    SSIM {show(last.ssim, '.4f')}" if last else "Estimates"
        self.psnr.name_axis("PSNR (dB)" if spread is None else "Est. PSNR")
        self.ssim.name_axis("SSIM" if spread is None else "Est. SSIM")
        self.figures.setText(figures if scored else "Cost")
        self.terms.setText(terms)
