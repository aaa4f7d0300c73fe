"""What dragging on the picture does."""

import math
from enum import Enum

from PySide6.QtCore import QObject, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPainterPathStroker, QPen, QPolygonF

from rankfill.engine import masks
from rankfill.engine.raster import as_cube
from rankfill.gui.healer import Healer
from rankfill.gui.marker import Marker
from rankfill.gui.session import Session
from rankfill.model import rules

LARGEST_BRUSH = 300


class Tool(Enum):
    PAN = "pan"
    BRUSH = "brush"
    ERASER = "eraser"
    LINE = "line"
    BOX = "box"
    LASSO = "lasso"
    COLUMN = "column"
    ROW = "row"
    COLOUR = "colour"
    THRESHOLD = "threshold"
    PROTECT = "protect"
    PREVIEW = "preview"


_ROUND = (Tool.BRUSH, Tool.ERASER, Tool.PROTECT)  # These paint as they go.
_HEALING = (Tool.BRUSH, Tool.LINE, Tool.BOX, Tool.LASSO)


class Tools(QObject):
    """The chosen tool, and the drag in progress. Points are in the picture's coordinates."""

    changed = Signal()
    marking = Signal()
    framed = Signal(object)  # A box to preview.

    def __init__(self, session: Session, marker: Marker, healer: Healer) -> None:
        super().__init__(session)
        self._session, self._marker, self._healer = session, marker, healer
        self.tool = Tool.BRUSH
        self.size = 9
        self.tolerance = 0.1  # Of a picked colour, as a share of the range on show.
        self.panning = False  # While Space is held.
        self._points: list[rules.Point] = []
        self._heals = False
        session.opened.connect(self._reset)

    @property
    def marks(self) -> bool:
        return self.tool not in (Tool.PAN, Tool.THRESHOLD) and not self.panning

    @property
    def dragging(self) -> bool:
        return bool(self._points)

    def choose(self, tool: Tool) -> None:
        self.release()
        self.tool = tool
        self.changed.emit()

    def resize(self, size: int) -> None:
        self.release()
        self.size = min(max(size, 1), LARGEST_BRUSH)
        self.changed.emit()

    def hold_pan(self, held: bool) -> None:
        self.panning = held
        self.changed.emit()

    def press(self, point: QPointF) -> None:
        self.release()
        self._points, self._heals = [_pair(point)], self._healer.on and self.tool in _HEALING
        if not self._heals:
            self._session.document.history.begin()
        if self.tool is not Tool.PROTECT:
            self.marking.emit()
        self._dab()

    def move(self, point: QPointF) -> None:
        if self._points and _pair(point) != self._points[-1]:
            self._points.append(_pair(point))
            self._dab()

    def release(self) -> None:
        if not self._points:
            return
        document, rule = self._session.document, self._rule()
        ends, self._points = (self._points[0], self._points[-1]), []
        if self._heals and rule:
            self._healer.heal(rule)
            return
        if self.tool is Tool.PREVIEW:
            self.framed.emit(masks.box(document.raster.data.shape, *ends))
        elif rule and self.tool not in _ROUND:
            self._marker.apply(rule)
        document.history.end()

    def _dab(self) -> None:
        if self.tool not in _ROUND:
            return
        document, points, erases = self._session.document, tuple(self._points[-2:]), self.tool is Tool.ERASER
        if self.tool is not Tool.PROTECT:
            layer = self._healer.waiting if self._heals else document.mask
            layer.apply(rules.Stroke(points, self.size, erase=erases, bands=self._marker.bands))
        if self.tool is not Tool.BRUSH:
            document.protect.apply(rules.Stroke(points, self.size, erase=erases))

    def _rule(self) -> rules.Marking | None:
        points, bands = tuple(self._points), self._marker.bands
        ends = points[0], points[-1]
        if self.tool in (Tool.BRUSH, Tool.LINE):
            return rules.Stroke(points if self.tool is Tool.BRUSH else ends, self.size, bands=bands)
        if self.tool is Tool.BOX:
            return rules.Rectangle(ends, bands=bands)
        if self.tool is Tool.LASSO:
            return rules.Lasso(points, bands=bands)
        if self.tool in (Tool.COLUMN, Tool.ROW):
            first, last = sorted(math.floor(end[self.tool is Tool.ROW]) for end in ends)
            kind = rules.Rows if self.tool is Tool.ROW else rules.Columns
            return kind(max(first, 0), last, bands=bands) if last >= 0 else None
        return self._picked(*ends) if self.tool is Tool.COLOUR else None

    def _picked(self, start: rules.Point, end: rules.Point) -> rules.Colour | None:
        session, (column, row) = self._session, map(math.floor, start)
        data = as_cube(session.input.data)
        if not (0 <= row < data.shape[0] and 0 <= column < data.shape[1]):
            return None
        span = max(high - low for low, high in map(session.document.display.limits, session.bands))
        values, frame = tuple(float(data[row, column, band]) for band in session.bands), _around(start, end)
        within = (_pair(frame.topLeft()), _pair(frame.bottomRight())) if frame.width() > 6 else None
        return rules.Colour(session.bands, values, self.tolerance * span, within, bands=self._marker.bands)

    def draw(self, painter: QPainter, cursor: QPointF) -> None:
        """Outline what a click or the drag so far would cover."""
        outline, tool = QPainterPath(), self.tool if self.marks else Tool.PAN
        start, (height, width) = (
            QPointF(*self._points[0]) if self._points else cursor,
            self._session.input.data.shape[:2],
        )
        frame = QRectF(start, cursor).normalized()
        if tool in (Tool.BOX, Tool.PREVIEW):
            outline.addRect(frame)
        elif tool is Tool.COLOUR:
            outline.addRect(_around(_pair(start), _pair(cursor)))
        elif tool is Tool.COLUMN:
            outline.addRect(QRectF(QPointF(frame.left() // 1, 0), QPointF(frame.right() // 1 + 1, height)))
        elif tool is Tool.ROW:
            outline.addRect(QRectF(QPointF(0, frame.top() // 1), QPointF(width, frame.bottom() // 1 + 1)))
        elif tool is Tool.LASSO:
            outline.addPolygon(QPolygonF([QPointF(*point) for point in self._points + self._points[:1]]))
        elif tool is Tool.LINE and start != cursor:
            path, stroker = QPainterPath(start), QPainterPathStroker()
            path.lineTo(cursor)
            stroker.setWidth(self.size)
            stroker.setCapStyle(Qt.PenCapStyle.RoundCap)
            outline = stroker.createStroke(path)
        elif tool is not Tool.PAN:
            outline.addEllipse(cursor, self.size / 2, self.size / 2)
        draw_outline(painter, outline)

    def _reset(self) -> None:
        self._points = []
        if self.tool in (Tool.PAN, Tool.BRUSH, Tool.COLUMN, Tool.ROW):  # In a cube, a first click is for a spectrum.
            self.choose(Tool.PAN if self._session.document.display.has_bands else Tool.BRUSH)


def draw_outline(painter: QPainter, outline: QPainterPath, colour: str = "white") -> None:
    """Over a dark line, so that it shows on anything."""
    for ink, width in ((QColor(0, 0, 0, 170), 3), (QColor(colour), 1)):
        pen = QPen(ink, width)
        pen.setCosmetic(True)
        painter.strokePath(outline, pen)


def _around(centre: rules.Point, edge: rules.Point) -> QRectF:
    across, down = abs(edge[0] - centre[0]), abs(edge[1] - centre[1])
    reach = max(across, down)
    return QRectF(centre[0] - reach, centre[1] - reach, 2 * reach, 2 * reach)


def _pair(point: QPointF) -> rules.Point:
    return round(point.x(), 2), round(point.y(), 2)
