"""A plot of one figure for each band. Clicking it goes to that band."""

from typing import Any

import pyqtgraph as pg
from PySide6.QtWidgets import QWidget

from rankfill.gui.session import Session
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.plot import Plot
from rankfill.model.checks.band_charts import KINDS, band_chart
from rankfill.model.presentation.charts import Chart

_ABSENT = {
    "noise": "Only subspace measures noise",
    "corruptions": "This method finds none",
    "psnr": "PSNR needs a reference",
}


class BandsPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._worker = session, session.worker()
        self.kind = controls.choice(KINDS, "The figure to plot")
        self.title = controls.label(name="note")
        self.title.setMinimumWidth(1)
        self.plot = Plot(session.theme)
        self.plot.setToolTip("Click to show that band")
        self.line = self.plot.line("line", 1.3)
        self._shown = pg.InfiniteLine(pen="#e8710a")
        self.plot.addItem(self._shown, ignoreBounds=True)
        heading = controls.row(self.title, self.kind)
        heading.setStretch(0, 1)
        layout = controls.column(heading, self.plot, margins=(10, 0, 8, 2), spacing=0)
        layout.setStretch(1, 1)
        self.setLayout(layout)
        self.plot.scene().sigMouseClicked.connect(self._go_to_band)
        for signal in (self.kind.currentIndexChanged, session.opened, session.runs_changed):
            signal.connect(self._refresh)
        session.bands_changed.connect(lambda: self._shown.setValue(session.band + 1))

    def _go_to_band(self, event: Any) -> None:
        number = round(self.plot.getViewBox().mapSceneToView(event.scenePos()).x())
        self._session.show_band(min(max(number, 1), self._session.document.display.count) - 1, False)

    def _refresh(self) -> None:
        document, kind = self._session.document, self.kind.currentData()
        run = document.current if document.display.has_bands else None
        self._shown.setValue(self._session.band + 1)
        self._worker.submit(lambda: band_chart(run, kind) if run else None, self._show)

    def _show(self, chart: Chart | None) -> None:
        self.title.setText(chart.title if chart else _ABSENT[self.kind.currentData()])
        self.line.setData(*((chart.x, chart.y) if chart else ([], [])))
