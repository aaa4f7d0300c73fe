"""The plots beside the table: a sweep, a cube's spectra and bands, profiles, the rank's curve, and ORMC's weights."""

import numpy as np
from PySide6.QtCore import Signal
from PySide6.QtWidgets import QTabWidget, QWidget

from rankfill.gui.controllers.files import Files
from rankfill.gui.controllers.runner import Runner
from rankfill.gui.panels.plots.bands import BandsPanel
from rankfill.gui.panels.plots.profiles import ProfilesPanel
from rankfill.gui.panels.plots.spectrum import SpectrumPanel
from rankfill.gui.panels.plots.sweep import SweepPanel
from rankfill.gui.session import Session
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.plot import Plot
from rankfill.model.presentation import charts

_MOST_DRAWN = 2000


class ChartPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self.title = controls.label(name="note")
        self.title.setMinimumWidth(1)
        self.plot = Plot(session.theme)
        self.plot.getAxis("left").setLogMode(True)
        self.line = self.plot.line("line", 1)
        self.marks = self.plot.plot(pen=None, symbol="o", symbolSize=7, symbolPen=None, symbolBrush="#e8710a")
        layout = controls.column(self.title, self.plot, margins=(10, 4, 8, 2), spacing=0)
        layout.setStretch(1, 1)
        self.setLayout(layout)

    def show_chart(self, chart: charts.Chart) -> None:
        self.title.setText(chart.title)
        self.plot.set_legend([("line", chart.title)])
        logs, step = np.log10(np.maximum(chart.y, 1e-16)), len(chart.x) // _MOST_DRAWN + 1
        self.line.setData(chart.x[::step], logs[::step])
        self.marks.setData(chart.x[chart.marked][:_MOST_DRAWN], logs[chart.marked][:_MOST_DRAWN])


class DetailsPanel(QTabWidget):
    changed = Signal()

    def __init__(self, session: Session, runner: Runner, files: Files) -> None:
        super().__init__()
        self.has_plots = self._checking = False
        self.profiles = ProfilesPanel(session)
        self._session, self._runner = session, runner
        self.spectrum, self.ranks, self.weights = (
            SpectrumPanel(session, files),
            ChartPanel(session),
            ChartPanel(session),
        )
        self.bands = BandsPanel(session)
        self.sweep = SweepPanel(session, runner, files)
        pages = {
            "Sweep": self.sweep,
            "Spectrum": self.spectrum,
            "Bands": self.bands,
            "Profiles": self.profiles,
            "Rank": self.ranks,
            "Weights": self.weights,
        }
        for name, page in pages.items():
            self.addTab(page, name)
        self.tabBar().setToolTip("Plots of the chosen run")
        self.setDocumentMode(True)
        self.tabBar().setDrawBase(False)
        session.opened.connect(self._refresh)
        session.runs_changed.connect(self._refresh)

    def follow_tab(self, checking: bool) -> None:
        """A photo's profiles come with the view of what changed."""
        self._checking = checking
        if self._session.has_document:
            self._refresh()
            if (
                checking
                and not self._session.document.display.is_series
                and self.isTabVisible(self.indexOf(self.profiles))
            ):
                self.setCurrentWidget(self.profiles)

    def _refresh(self) -> None:
        document, current = self._session.document, self.currentWidget()
        result = document.current.result if document.current else None
        shown: dict[QWidget, bool] = {self.spectrum: document.display.has_bands}
        shown[self.sweep] = self.sweep.refresh()
        if shown[self.sweep] and self._runner.comparing:
            current = self.sweep
        shown[self.bands] = document.display.has_bands and result is not None
        shown[self.profiles] = result is not None and (self._checking or document.display.has_bands)
        for page, find in ((self.ranks, charts.rank_chart), (self.weights, charts.weight_chart)):
            chart = find(result) if result else None
            shown[page] = chart is not None
            if chart:
                page.show_chart(chart)
        self.setTabText(self.indexOf(self.spectrum), "Over time" if document.display.is_series else "Spectrum")
        for each, visible in shown.items():
            self.setTabVisible(self.indexOf(each), visible)
        pages = [each for each, visible in shown.items() if visible]
        if shown[self.weights] and not (shown[self.sweep] and current is self.sweep):
            current = self.weights
        if pages:
            self.setCurrentWidget(current if current in pages else pages[0])
        self.has_plots = bool(pages)
        self.changed.emit()
