"""Means along lines, and each band's noise, before and after the chosen run."""

import numpy as np
from PySide6.QtCore import QSignalBlocker
from PySide6.QtGui import QShowEvent
from PySide6.QtWidgets import QWidget

from rankfill.gui.session import Session
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.plot import Plot
from rankfill.model.checks import profiles


class ProfilesPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._worker = session, session.worker()
        self.kind, self.plot = controls.choice({}, "The figure to plot"), Plot(session.theme)
        self.kind.setSizeAdjustPolicy(self.kind.SizeAdjustPolicy.AdjustToContents)
        self.plot.setMouseEnabled(True, False)
        self.plot.setAutoVisible(y=True)
        self.before, self.after = self.plot.line("#e8710a", 1), self.plot.line("line", 1.3)
        self.plot.set_legend([("#e8710a", "before"), ("line", "after")])
        title = controls.label("Orange is before, and blue after", "note")
        title.setMinimumWidth(1)
        heading = controls.row(title, self.kind)
        heading.setStretch(0, 1)
        self.setLayout(layout := controls.column(heading, self.plot, margins=(10, 0, 8, 2), spacing=0))
        layout.setStretch(1, 1)
        for signal in (self.kind.currentIndexChanged, session.runs_changed, session.bands_changed):
            signal.connect(self._refresh)

    def showEvent(self, event: QShowEvent) -> None:
        self._refresh()

    def _refresh(self) -> None:
        run, bands = self._session.document.current, self._session.bands
        if not (self.isVisible() and run and run.kept and (result := run.result)):
            return
        kinds, chosen = profiles.kinds_for(result, self._session.document.display.count), self.kind.currentData()
        with QSignalBlocker(self.kind):
            self.kind.clear()
            for kind in kinds:
                self.kind.addItem(profiles.KINDS[kind], kind)
            self.kind.setCurrentIndex(max(self.kind.findData(chosen), 0))
        kind, request, angle = self.kind.currentData(), run.kept.request, result.details.get("stripe_angle", 90)

        def measure() -> list[np.ndarray]:
            source = request.input.raster
            both = ((source, request.holes), (source.with_data(result.repaired), None))
            return [profiles.profile(kind, *each, bands, angle) for each in both]

        def show(found: list[np.ndarray]) -> None:
            for line, values in zip((self.before, self.after), found, strict=True):
                line.setData(
                    *(np.arange(len(values)) + (kind == "noise"), values) if np.isfinite(values).any() else ([], [])
                )
            self.plot.enableAutoRange()

        self._worker.submit(measure, show)
