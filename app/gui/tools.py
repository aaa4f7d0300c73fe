"""What dragging on the picture does."""

from enum import Enum

from PySide6.QtCore import QObject, QPointF, QRectF, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPainterPathStroker, QPen

from rankfill.gui.session import Session

LARGEST_BRUSH = 300


class Tool(Enum):
    PAN = "pan"
    BRUSH = "brush"
    ERASER = "eraser"
    LINE = "line"
    BOX = "box"
    THRESHOLD = "threshold"


class Tools(QObject):
    """The chosen tool, and the drag in progress. Points are in the picture's coordinates."""

    changed = Signal()
    marking = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self.tool = Tool.BRUSH
        self.size = 9
        self._start: QPointF | None = None
        self._last = QPointF()
        session.opened.connect(self._forget)

    @property
    def marks(self) -> bool:
        return self.tool not in (Tool.PAN, Tool.THRESHOLD)

    def choose(self, tool: Tool) -> None:
        self.release()
        self.tool = tool
        self.changed.emit()

    def resize(self, size: int) -> None:
        self.size = min(max(size, 1), LARGEST_BRUSH)
        self.changed.emit()

    def press(self, point: QPointF) -> None:
        self._start = self._last = point
        self._session.document.mask.begin_drag()
        self.marking.emit()
        self.move(point)

    def move(self, point: QPointF) -> None:
        if self._start is not None and self.tool in (Tool.BRUSH, Tool.ERASER):
            self._session.document.mask.paint(_pair(self._last), _pair(point), self.size, self.tool is Tool.ERASER)
        self._last = point

    def release(self) -> None:
        if self._start is None:
            return
        mask = self._session.document.mask
        if self.tool is Tool.LINE:
            mask.paint(_pair(self._start), _pair(self._last), self.size)
        elif self.tool is Tool.BOX:
            mask.fill_box(_pair(self._start), _pair(self._last))
        mask.end_drag()
        self._start = None

    def draw(self, painter: QPainter, cursor: QPointF) -> None:
        """Outline what a click or the drag so far would cover, in black and white so that it shows on anything."""
        outline = QPainterPath()
        if self.tool is Tool.BOX and self._start is not None:
            outline.addRect(QRectF(self._start, cursor).normalized())
        elif self.tool is Tool.LINE and self._start is not None and self._start != cursor:
            path, stroker = QPainterPath(self._start), QPainterPathStroker()
            path.lineTo(cursor)
            stroker.setWidth(self.size)
            stroker.setCapStyle(Qt.PenCapStyle.RoundCap)
            outline = stroker.createStroke(path)
        elif self.marks and self.tool is not Tool.BOX:
            outline.addEllipse(cursor, self.size / 2, self.size / 2)
        for colour, width in ((QColor(0, 0, 0, 170), 3), (QColor("white"), 1)):
            pen = QPen(colour, width)
            pen.setCosmetic(True)
            painter.strokePath(outline, pen)

    def _forget(self) -> None:
        self._start = None


def _pair(point: QPointF) -> tuple[float, float]:
    return point.x(), point.y()
