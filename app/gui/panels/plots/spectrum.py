"""The spectra of the pinned pixels and regions, or of the one under the cursor, before and after."""

import numpy as np
from PySide6.QtWidgets import QWidget

from rankfill.engine.arrays.boxes import Box
from rankfill.gui.controllers.files import Files
from rankfill.gui.panels.plots.history import HistoryPlot
from rankfill.gui.session import Session
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.plot import Plot
from rankfill.model.checks import spectra
from rankfill.model.comparisons.comparison import colour

_TIP = (
    "Faint is the input, and strong the repair. Pink values are masked, and amber corrupted.\nThin lines are a "
    "region's spread; or two standard errors around a fill, once the map of uncertainty has been shown.\n"
    "The wheel zooms, a drag pans, and a double click enlarges"
)


class SpectrumPanel(QWidget):
    def __init__(self, session: Session, files: Files) -> None:
        super().__init__()
        self._session = session
        self._pixel = (0, 0)
        self.title = controls.label(name="note")
        self.title.setMinimumWidth(1)
        self.plot = Plot(session.theme)
        self.plot.setMouseEnabled(True, False)
        self.plot.setAutoVisible(y=True)
        self.plot.setToolTip(_TIP)
        self.lines: list[list] = []  # For each pin: before, after, and the two edges of its spread.
        dots = {"pen": None, "symbolSize": 6, "symbolPen": None}
        self.masked, self.corrupted = (self.plot.plot(symbolBrush=each, **dots) for each in ("#ff2d78", "#e8a00a"))
        self.history = HistoryPlot(session)
        self.history.hide()
        self.whole = controls.button("All", "Zoom out to all the bands or dates", self._zoom_out)
        self.export = controls.button("CSV…", "Export these spectra", lambda: files.export_spectra(self._boxes()))
        heading = controls.row(self.title, self.whole, self.export)
        heading.setStretch(0, 1)
        layout = controls.column(heading, self.plot, self.history, margins=(10, 0, 8, 2), spacing=0)
        layout.setStretch(1, 1)
        layout.setStretch(2, 1)
        self.setLayout(layout)
        session.opened.connect(self._reset)
        session.hovered.connect(self._point_at)
        session.input_ready.connect(self._draw)
        session.bands_changed.connect(lambda: self._draw() if session.document.display.is_series else None)
        for signal in (session.runs_changed, session.view_changed, session.history_changed):
            signal.connect(self._draw)

    def _reset(self) -> None:
        shape = self._session.document.raster.data.shape
        self._pixel = shape[0] // 2, shape[1] // 2
        self.plot.setVisible(not self._session.document.display.is_series)
        self.history.setVisible(self._session.document.display.is_series)
        self._zoom_out()

    def _zoom_out(self) -> None:
        self.plot.enableAutoRange()
        self.history.enableAutoRange()

    def _point_at(self, row: int, column: int) -> None:
        height, width = self._session.document.raster.data.shape[:2]
        if not self._session.pins and 0 <= row < height and 0 <= column < width and (row, column) != self._pixel:
            self._pixel = row, column
            self._draw()

    def _boxes(self) -> list[Box]:
        row, column = np.minimum(self._pixel, np.subtract(self._session.input.data.shape[:2], 1)).tolist()
        return self._session.pins or [(slice(row, row + 1), slice(column, column + 1))]

    def _draw(self) -> None:
        if not self._session.has_document or not (document := self._session.document).display.has_bands:
            return
        source, boxes, result = self._session.input, self._boxes(), document.current and document.current.result
        names = "; ".join(map(spectra.name_of, boxes)) + ("" if self._session.pins else " (click to pin)")
        if document.display.is_series:
            self.title.setText(f"{names}, by date")
            self.history.show_pixels(boxes)
            return
        for ink in map(colour, range(len(self.lines), len(boxes))):
            self.lines.append([self.plot.line(*each) for each in ((f"{ink}70", 1), (ink, 1.6), (ink, 0.4), (ink, 0.4))])
        for lines in self.lines[len(boxes) :]:
            for line in lines:
                line.setData([], [])
        for lines, box in zip(self.lines, boxes, strict=False):
            before = spectra.spectrum(source, box)
            after = spectra.spectrum(source.with_data(result.repaired), box) if result else before
            spread = after.spread if after.spread.any() else np.nan
            if (
                result
                and result.changes.has_uncertainty
                and result.changes.is_measured
                and source.data[box].size == len(after.mean)
            ):
                spread = 2 * result.changes.uncertainty_at(box[0].start, box[1].start)
            for line, values in zip(
                lines, (before.mean, after.mean, after.mean - spread, after.mean + spread), strict=True
            ):
                line.setData(*spectra.line(source, values)) if np.isfinite(values).any() else line.setData([], [])
        self.plot.set_legend([(colour(index), spectra.name_of(box)) for index, box in enumerate(boxes)])
        self._mark(boxes[-1], before.mean, after.mean)
        self.title.setText(f"{names}, by {'band' if source.wavelengths is None else 'nm'}")

    def _mark(self, box: Box, before: np.ndarray, after: np.ndarray) -> None:
        """What was masked and found, if the last pin is one pixel."""
        document, (row, column) = self._session.document, (part.start for part in box)
        result, within = document.current and document.current.result, document.mask.within(box)
        holes = document.input.holes_at(row, column)
        masked = within[0, 0] if holes is None else within[0, 0] | holes
        found = result.changes.at(row, column) if result else False
        for dots, marks, values in ((self.masked, masked, after), (self.corrupted, found, before)):
            x, y = spectra.line(document.raster, np.where(marks & (within[..., 0].size == 1), values, np.nan))
            dots.setData(x[np.isfinite(y)], y[np.isfinite(y)])
