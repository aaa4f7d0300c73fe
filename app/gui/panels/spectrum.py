"""The spectrum at the pinned pixel or under the cursor, before and after, with what was masked and found."""

import numpy as np
from PySide6.QtWidgets import QWidget

from rankfill.engine.arrays.raster import as_cube
from rankfill.gui.session import Session
from rankfill.gui.widgets import controls


class SpectrumPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._pixel = (0, 0)
        self.title = controls.label(name="note")
        self.title.setMinimumWidth(1)
        self.plot = controls.Plot(session.theme)
        self.before, self.after = self.plot.line("disabled", 1), self.plot.line("line")
        dots = {"pen": None, "symbolSize": 6, "symbolPen": None}
        self.masked, self.corrupted = (self.plot.plot(symbolBrush=colour, **dots) for colour in ("#ff2d78", "#e8a00a"))
        self.plot.setToolTip("Grey is the input, and blue the repair. Pink values are masked, and amber corrupted")
        layout = controls.column(self.title, self.plot, margins=(10, 4, 8, 2), spacing=0)
        layout.setStretch(1, 1)
        self.setLayout(layout)
        session.opened.connect(self._reset)
        session.hovered.connect(self._point_at)
        session.input_ready.connect(self._draw)
        for signal in (session.runs_changed, session.view_changed, session.history_changed):
            signal.connect(self._draw)

    def _reset(self) -> None:
        shape = self._session.document.raster.data.shape
        self._pixel = shape[0] // 2, shape[1] // 2

    def _point_at(self, row: int, column: int) -> None:
        height, width = self._session.document.raster.data.shape[:2]
        if not self._session.pinned and 0 <= row < height and 0 <= column < width and (row, column) != self._pixel:
            self._pixel = row, column
            self._draw()

    def _draw(self) -> None:
        if not self._session.has_document or not (document := self._session.document).display.has_bands:
            return
        session, shown = self._session, document.display
        height, width = document.raster.data.shape[:2]
        row, column = session.pinned or self._pixel
        row, column = self._pixel = min(row, height - 1), min(column, width - 1)  # It may be the last document's.
        result, given = document.current and document.current.result, as_cube(session.input.data)[row, column]
        masked = document.mask.within((slice(row, row + 1), slice(column, column + 1)))[0, 0]
        if (holes := document.input.holes_at(row, column)) is not None:
            masked = masked | holes
        repaired = as_cube(result.repaired)[row, column] if result else given
        self.before.setData(*shown.spectrum(given))
        self.after.setData(*(shown.spectrum(repaired) if result else (np.empty(0),) * 2))
        found = result.changes.at(row, column) if result else False
        for dots, marks, values in ((self.masked, masked, repaired), (self.corrupted, found, given)):
            x, y = shown.spectrum(np.where(marks, values, np.nan))
            dots.setData(x[np.isfinite(y)], y[np.isfinite(y)])
        unit = "band" if document.raster.wavelengths is None else "nm"
        hint = "pinned" if session.pinned else "click to pin"
        self.title.setText(f"x {column}, y {row} ({hint}), by {unit}. Pink: masked. Amber: found")
