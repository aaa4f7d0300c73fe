"""The zoom and pan that all panes share."""

import math

from PySide6.QtCore import QObject, QPointF, QSize, Signal
from PySide6.QtGui import QTransform

from rankfill.engine.arrays.boxes import Box

_MOST_ZOOM = 128.0
_MARGIN = 6
_TIE = 1e-4  # Pixels. Rounding errors must not decide which way half a pixel goes.
BAND = 22  # Pixels above and below the picture, for its caption and its legend.


class Camera(QObject):
    changed = Signal()

    def __init__(self, parent: QObject) -> None:
        super().__init__(parent)
        self._picture, self._pane = QSize(1, 1), QSize(1, 1)
        self._fitted = True  # Until the user zooms or pans, the picture follows the panes' size.
        self._held = False
        self.centre = QPointF()
        self.zoom = 1.0

    def transform(self) -> QTransform:
        """From the picture's coordinates to a pane's. Panes on show differ in size by a pixel at most."""
        pane = self._pane
        left, top = pane.width() / 2 - self.centre.x() * self.zoom, pane.height() / 2 - self.centre.y() * self.zoom
        return QTransform(self.zoom, 0, 0, self.zoom, round(left + _TIE), round(top + _TIE))

    def in_view(self, most: int) -> Box:
        """The pixels that a pane shows, cut to `most` each way about their middle."""

        def span(centre: float, pane: int, picture: int) -> slice:
            start, stop = max(0, centre - pane / self.zoom / 2), min(picture, centre + pane / self.zoom / 2)
            spare = max(0, stop - start - most) / 2
            return slice(math.floor(start + spare), math.ceil(stop - spare))

        rows = span(self.centre.y(), self._pane.height(), self._picture.height())
        return rows, span(self.centre.x(), self._pane.width(), self._picture.width())

    def show_picture(self, size: QSize) -> None:
        self._picture, self._held = size, False
        self.fit()

    @property
    def held(self) -> bool:
        return self._held

    def hold(self) -> None:
        """From now on the picture stays where it is on the screen, whatever appears beside it or under it."""
        self._held = True

    def let_go(self) -> None:
        """The user is rearranging the window, so a fitted picture follows the panes' size again."""
        self._held = False

    def resize(self, pane: QSize) -> None:
        growth, self._pane = pane - self._pane, pane
        if self._held:
            self.centre = self.centre + QPointF(growth.width(), growth.height()) / (2 * self.zoom)
        elif self._fitted:
            self.fit()
        self.changed.emit()

    def fit_if_fitted(self) -> None:
        if self._fitted:
            self.fit()

    def fit(self) -> None:
        self._fitted, self.zoom = True, self._fitting_zoom()
        self.centre = QPointF(self._picture.width() / 2, self._picture.height() / 2)
        self.changed.emit()

    def zoom_by(self, factor: float, about: QPointF | None = None) -> None:
        """Zoom, keeping the picture's point `about` where it is."""
        about = self.centre if about is None else about
        fitting = self._fitting_zoom()
        zoom = min(max(self.zoom * factor, min(fitting / 2, 1)), max(_MOST_ZOOM, fitting))
        centre, self.zoom = about + (self.centre - about) * (self.zoom / zoom), zoom
        self._move(centre)

    def close_in(self, box: Box) -> None:
        """Show these pixels with three times as much around them."""
        rows, columns = box
        height, width = (max(3 * (part.stop - part.start), 40) for part in box)
        self.zoom = max(min(self._pane.width() / width, self._pane.height() / height), self._fitting_zoom())
        self._move(QPointF((columns.start + columns.stop) / 2, (rows.start + rows.stop) / 2))

    def pan_by(self, screen_step: QPointF) -> None:
        self._move(self.centre - screen_step / self.zoom)

    def _move(self, centre: QPointF) -> None:
        self._fitted = False
        self.centre = QPointF(
            min(max(centre.x(), 0), self._picture.width()), min(max(centre.y(), 0), self._picture.height())
        )
        self.changed.emit()

    def _fitting_zoom(self) -> float:
        width, height = max(self._pane.width() - 2 * _MARGIN, 1), max(self._pane.height() - 2 * BAND, 1)
        return min(width / self._picture.width(), height / self._picture.height())
