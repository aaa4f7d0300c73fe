"""The last comparison's scores against what it varied: curves for one sweep, and a phase diagram for two."""

from pathlib import Path
from typing import Any

import pyqtgraph as pg
from PySide6.QtWidgets import QComboBox, QWidget

from rankfill.gui.controllers.files import Files
from rankfill.gui.controllers.runner import Runner
from rankfill.gui.session import Session
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.plot import Plot
from rankfill.model.comparisons import figures, sweeps, table
from rankfill.model.comparisons.comparison import colour

_LEGEND_ROOM = 0.5  # To the right of the curves, as a share of their width.


class SweepPanel(QWidget):
    def __init__(self, session: Session, runner: Runner, files: Files) -> None:
        super().__init__()
        self._session, self._runner, self._files = session, runner, files
        self.score, self.method = controls.choice({}, "The score to plot"), controls.choice({}, "Whose diagram to show")
        self.export = controls.button("Export…", "Write this plot as PNG, PDF or SVG", self._export)
        self.plot = Plot(session.theme)
        self.lines: list[Any] = []
        self._items: list[Any] = []
        for box in (self.score, self.method):
            box.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
            box.currentIndexChanged.connect(self._draw)
        heading = controls.row(self.score, self.method, None, self.export)
        self.setLayout(layout := controls.column(heading, self.plot, margins=(10, 0, 8, 2), spacing=0))
        layout.setStretch(1, 1)

    def refresh(self) -> bool:
        """Whether there is anything to plot."""
        sweep = self._runner.sweep
        scores = sweep.scores() if sweep.axes else []
        controls.refill(self.score, {name: table.SCORES[name].axis for name in scores})
        if scores:
            self._draw()
        return bool(scores)

    def _draw(self) -> None:
        sweep, score = self._runner.sweep, self.score.currentData()
        for item in self._items:
            self.plot.removeItem(item)
        self._items, self.lines = [], []
        self.method.setVisible(len(sweep.axes) == 2)
        if len(sweep.axes) == 2:
            self._draw_diagram(sweeps.phase_diagram(sweep.measurements(), sweep.axes, score))
        else:
            self._draw_curves(sweeps.curves(sweep.measurements(), sweep.axes[0], score))
        for item in self._items:
            self.plot.addItem(item)
        self.plot.enableAutoRange()
        if places := [x for line in self.lines for x in line.getData()[0]]:
            self.plot.setXRange(min(places), max(places) + _LEGEND_ROOM * (max(places) - min(places)))

    def _draw_curves(self, graph: figures.Graph) -> None:
        for index, line in enumerate(graph.lines.values()):
            pen, dots = pg.mkPen(colour(index), width=1.6), {"symbolSize": 6, "symbolBrush": colour(index)}
            self.lines.append(pg.PlotDataItem(line.x, line.y, pen=pen, antialias=True, symbolPen=None, **dots))
        self._items += self.lines
        self.plot.set_legend([(colour(index), name) for index, name in enumerate(graph.lines)], always=True)
        for side, title in (("bottom", graph.x_label), ("left", graph.y_label)):
            self.plot.name_side(side, title)
            self.plot.getAxis(side).setTicks(None)

    def _draw_diagram(self, diagram: figures.PhaseDiagram) -> None:
        """Each cell holds its score, so it needs no colour bar."""
        controls.refill(self.method, {name: name for name in diagram.planes})
        text = table.column(self.score.currentData()).text
        plane = diagram.planes[self.method.currentData()]
        brightness = diagram.brightness(plane)
        cells = pg.ImageItem(brightness, axisOrder="row-major", levels=(0, 1), colorMap="viridis")
        self._items.append(cells)
        for row in range(len(diagram.y)):
            for column in range(len(diagram.x)):
                ink = "black" if brightness[row, column] > 0.6 else "white"
                self._items.append(pg.TextItem(text(plane[row, column]), ink, anchor=(0.5, 0.5)))
                self._items[-1].setPos(column + 0.5, row + 0.5)
        self.plot.set_legend([])
        for side, title, places in (("bottom", diagram.x_label, diagram.x), ("left", diagram.y_label, diagram.y)):
            self.plot.name_side(side, title)
            self.plot.getAxis(side).setTicks([[(index + 0.5, f"{each:g}") for index, each in enumerate(places)]])

    def _export(self) -> None:
        sweep, name, scores = self._runner.sweep, self._session.document.name, [self.score.currentData()]
        measured = sweep.measurements()

        def write(path: Path) -> None:
            sweeps.write_plot(path, name, measured, sweep.axes, scores)

        self._files.export_plot(write)
