"""The pinned pixels of a series against time. The last one has its measurements, its fills and their uncertainty."""

import numpy as np
import pyqtgraph as pg

from rankfill.engine.arrays.boxes import Box
from rankfill.engine.arrays.raster import as_cube
from rankfill.gui.session import Session
from rankfill.gui.widgets.plot import Plot
from rankfill.model.checks.histories import PixelHistory, history
from rankfill.model.comparisons.comparison import colour

_FILLED = "#ff2d78"
_TIP = (
    "Solid dots were measured, and pink rings filled. The band around a fill reaches two standard errors each way.\n"
    "The wheel zooms, a drag pans, and a double click enlarges"
)


class _TimeAxis(pg.DateAxisItem):
    """Dates, or plain numbers for times that are no dates."""

    has_dates = True

    def tickValues(self, low: float, high: float, size: float) -> list:
        return (pg.DateAxisItem if self.has_dates else pg.AxisItem).tickValues(self, low, high, size)

    def tickStrings(self, values: list, scale: float, spacing: float) -> list[str]:
        return (pg.DateAxisItem if self.has_dates else pg.AxisItem).tickStrings(self, values, scale, spacing)


class HistoryPlot(Plot):
    def __init__(self, session: Session) -> None:
        self._axis = _TimeAxis(utcOffset=0)
        super().__init__(session.theme, bottom_axis=self._axis)
        self._session, self._worker = session, session.worker()
        self.setMouseEnabled(True, False)
        self.setAutoVisible(y=True)
        self.setToolTip(_TIP)
        self.low, self.high = (self.line("#00000000", 0.1) for _ in range(2))
        self.addItem(pg.FillBetweenItem(self.low, self.high, pg.mkBrush(f"{_FILLED}38")))
        self.cursor_line = pg.InfiniteLine(pen=pg.mkPen("#88888880"))
        self.addItem(self.cursor_line, ignoreBounds=True)
        self.lines: list = []
        self.measured = self.plot(pen=None, symbolSize=5, symbolPen=None)
        self.filled = self.plot(pen=None, symbolSize=6, symbolBrush=None, symbolPen=pg.mkPen(_FILLED, width=1.3))

    def show_pixels(self, boxes: list[Box]) -> None:
        """Off the window's thread, since a method may have to measure its uncertainty first."""
        document, source, band = self._session.document, self._session.input, self._session.band
        result, masks = document.current.result if document.current else None, []
        for box in boxes:
            masked, shape = document.mask.within(box), as_cube(source.data)[box].shape
            damaged = document.input.holes_at(box[0].start, box[1].start) if shape[:2] == (1, 1) else None
            masks.append(np.broadcast_to(masked.copy() if damaged is None else masked | damaged, shape))
        assert source.times is not None
        self._axis.has_dates = source.times.dtype.kind == "M"
        shown = int(np.argsort(np.argsort(source.times, kind="stable"))[document.display.date])
        self._worker.submit(
            lambda: [history(source, box, band, mask, result) for box, mask in zip(boxes, masks, strict=True)],
            lambda found: self._draw(found, shown),
        )

    def _draw(self, found: list[PixelHistory], shown: int) -> None:
        self.lines += [self.line(colour(index), 1.0) for index in range(len(self.lines), len(found))]
        for line in self.lines[len(found) :]:
            line.setData([], [])
        for line, each in zip(self.lines, found, strict=False):
            line.setData(*_points(each, each.joined))
        last = found[-1]
        self.measured.setData(*_points(last, last.measured), symbolBrush=colour(len(found) - 1))
        self.filled.setData(*_points(last, last.filled))
        for edge, sign in ((self.low, -2), (self.high, 2)):
            edge.setData(*_points(last, last.joined + sign * last.errors))
        self.cursor_line.setValue(last.times[shown])
        self.set_legend([(colour(len(found) - 1), "measured"), (_FILLED, "filled")])


def _points(of: PixelHistory, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return of.times[np.isfinite(values)], values[np.isfinite(values)]
