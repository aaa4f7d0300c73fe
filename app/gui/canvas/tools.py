"""The chosen tool, and the drag in progress."""

from msgspec import structs
from PySide6.QtCore import QObject, QPointF, Qt, Signal
from PySide6.QtGui import QColor, QPainter, QPainterPath, QPen, QTransform

from rankfill.gui.canvas.tool_kinds import TOOLS, Brush, Drag, Eraser, Frame, as_point
from rankfill.gui.controllers.healer import Healer
from rankfill.gui.controllers.marker import Marker
from rankfill.gui.session import Session
from rankfill.gui.widgets.sheets import PictureSheet
from rankfill.model.document.brushes import Brushes
from rankfill.model.passes import rules
from rankfill.model.passes.retouches import Clone

LARGEST_BRUSH = 300
_CROSS = 7  # Screen pixels: each arm of the mark on a clone's source.


class Tools(QObject):
    """Points are in the picture's coordinates."""

    changed = Signal()
    marking = Signal()
    framed = Signal(str, object)  # A tool's name, and the two corners that it was dragged between.

    def __init__(self, session: Session, marker: Marker, healer: Healer) -> None:
        super().__init__(session)
        self._session, self._marker, self._healer = session, marker, healer
        self.tool = TOOLS["brush"]
        self.size = 9
        self.tolerance = 0.1  # Of a picked colour, as a share of the range on show.
        self.brushes = Brushes()
        self.panning = False  # While Space is held.
        self._points: list[rules.Point] = []
        self._heals = self._waits = self._picking = False
        self._last: rules.Point | None = None
        session.opened.connect(self._reset)
        session.pending_edits.append(lambda: self.dragging)

    @property
    def marks(self) -> bool:
        return self.tool.drags and not self.panning

    @property
    def dragging(self) -> bool:
        return bool(self._points)

    def choose(self, name: str) -> None:
        self.release()
        self.tool = TOOLS[name]
        self.changed.emit()

    def resize(self, size: int) -> None:
        self.release()
        self.size = min(max(size, 1), LARGEST_BRUSH)
        self.changed.emit()

    def set_tolerance(self, tolerance: float) -> None:
        self.tolerance = tolerance
        self._pick_again()

    def take_halos(self, halo: bool) -> None:
        self.brushes.halo = halo
        self._pick_again()

    def _pick_again(self) -> None:
        """If the last edit picked a colour, it is made again."""
        document, rule = self._session.document, self._marker.take_back(rules.Colour)
        if isinstance(rule, rules.Colour):
            span = max(high - low for low, high in map(document.display.limits, rule.channels))
            self._marker.apply(structs.replace(rule, tolerance=self.tolerance * span, halo=self.brushes.halo))

    def hold_pan(self, held: bool) -> None:
        self.panning = held
        self.changed.emit()

    def press(self, point: QPointF, joined: bool = False, picking: bool = False) -> None:
        """A brush that is `joined` starts from where the last drag ended."""
        self.release()
        start = self._last if joined and self._last and self.tool.is_brush else as_point(point)
        self._points, self._picking = [start], picking
        self._heals = (self._healer.on and self.tool.heals) or bool(self.tool.retouch(self._drag(self._points)))
        self._waits = self._marker.busy and not self._heals and type(self.tool) in (Brush, Eraser)
        if not self._heals:
            self._session.document.history.begin()
        if self.tool.needs_input_in_view:
            self.marking.emit()
        self._dab()
        self.move(point)

    def move(self, point: QPointF) -> None:
        if self._points and as_point(point) != self._points[-1]:
            self._points.append(as_point(point))
            self._dab()

    def release(self) -> None:
        if not self._points:
            return
        document, drag = self._session.document, self._drag(self._points)
        self._last, self._points, rule = self._points[-1], [], self.tool.rule(drag)
        if self._heals and isinstance(rule, rules.Marking):
            self._healer.heal(rule, self.tool.retouch(drag))
            self.tool.finish(drag)
        if self._heals:
            return
        if rule is None and isinstance(self.tool, Frame):
            self.framed.emit(self.tool.name, drag.ends)
        elif rule and (self._waits or not self.tool.paints):
            self._marker.apply(rule)
        self.tool.finish(drag)
        document.history.end()

    def draw(self, painter: QPainter, cursor: QPointF, picture: PictureSheet | None = None) -> None:
        """Outline what a click or the drag so far would cover. A clone shows its source there, from this picture."""
        if not self.marks:
            return
        drag = self._drag([*self._points, as_point(cursor)])
        outline = self.tool.outline(drag)
        if isinstance(clone := self.tool.retouch(drag), Clone):
            _draw_clone(painter, clone, outline, cursor, picture)
        draw_outline(painter, outline)

    def _dab(self) -> None:
        if self._waits:  # For a search to end, so that edits apply in the order made.
            return
        self.tool.dab(self._drag(self._points), self._healer.waiting if self._heals else self._session.document.mask)

    def _drag(self, points: list[rules.Point]) -> Drag:
        picking = self._picking and self.dragging
        return Drag(self._session, tuple(points), self.size, self.tolerance, self._marker.bands, self.brushes, picking)

    def _reset(self) -> None:
        self._points, self._last = [], None
        self.brushes.forget_picture()
        self.brushes.halo = self._session.document.display.is_photo
        if self.tool.name in ("pan", "brush", "pick", "column", "row", "stain"):
            # In a cube, a first click is for a spectrum.
            self.choose("pan" if self._session.document.display.has_bands else "brush")


def _draw_clone(
    painter: QPainter, clone: Clone, outline: QPainterPath, cursor: QPointF, picture: PictureSheet | None
) -> None:
    (xx, xy, dx), (yx, yy, dy) = clone.to_source().tolist()
    to_source, zoom = QTransform(xx, yx, xy, yy, dx, dy), painter.transform().m11()
    if picture:
        painter.save()
        painter.setClipPath(outline, Qt.ClipOperation.IntersectClip)
        painter.setOpacity(clone.opacity)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing, False)
        painter.setTransform(to_source.inverted()[0], combine=True)
        picture.draw(painter, to_source.mapRect(outline.boundingRect()), zoom)
        painter.restore()
    cross, centre = QPainterPath(), to_source.map(cursor)
    for arm in (QPointF(_CROSS / zoom, 0), QPointF(0, _CROSS / zoom)):
        cross.moveTo(centre - arm)
        cross.lineTo(centre + arm)
    draw_outline(painter, cross, "#35e0d0")


def draw_outline(painter: QPainter, outline: QPainterPath, colour: str = "white") -> None:
    """Over a dark line, so that it shows on anything."""
    for ink, width in ((QColor(0, 0, 0, 170), 3), (QColor(colour), 1)):
        pen = QPen(ink, width)
        pen.setCosmetic(True)
        painter.strokePath(outline, pen)
