"""The spectrum under the cursor, before and after."""

import numpy as np
from PySide6.QtWidgets import QWidget

from rankfill.gui import widgets
from rankfill.gui.session import Session


class SpectrumPanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self._pixel = (0, 0)
        self.title = widgets.label(name="note")
        self.title.setMinimumWidth(1)
        self.plot = widgets.Plot(session.theme)
        self.before, self.after = self.plot.line("disabled", 1), self.plot.line("line")
        layout = widgets.column(self.title, self.plot, margins=(10, 4, 8, 2), spacing=0)
        layout.setStretch(1, 1)
        self.setLayout(layout)
        session.opened.connect(self._reset)
        session.hovered.connect(self._point_at)
        session.input_ready.connect(self._draw)
        session.runs_changed.connect(self._draw)

    def _reset(self) -> None:
        shape = self._session.document.raster.data.shape
        self._pixel = shape[0] // 2, shape[1] // 2

    def _point_at(self, row: int, column: int) -> None:
        height, width = self._session.document.raster.data.shape[:2]
        if 0 <= row < height and 0 <= column < width and (row, column) != self._pixel:
            self._pixel = row, column
            self._draw()

    def _draw(self) -> None:
        document = self._session.document
        if not document.display.has_bands:
            return
        result = document.current and document.current.result
        self.before.setData(*document.display.spectrum(self._session.input.data, *self._pixel))
        self.after.setData(
            *(document.display.spectrum(result.repaired, *self._pixel) if result else (np.empty(0),) * 2)
        )
        unit = "band" if document.raster.wavelengths is None else "nm"
        key = ": input in grey, repaired in blue" if result else ""
        self.title.setText(f"Spectrum at x {self._pixel[1]}, y {self._pixel[0]}, by {unit}{key}")
