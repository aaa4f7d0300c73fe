"""The tools: what a drag with each one does, and the outline that shows it. A tool is a class and a row of TOOLS."""

import math
from dataclasses import dataclass
from typing import ClassVar

from msgspec import structs
from PySide6.QtCore import QPointF, QRectF, Qt
from PySide6.QtGui import QPainterPath, QPainterPathStroker, QPolygonF

from rankfill.engine.arrays import masks
from rankfill.engine.arrays.raster import as_cube
from rankfill.gui.session import Session
from rankfill.model.document.brushes import Brushes
from rankfill.model.document.healing import restore
from rankfill.model.masks.layer import MaskLayer
from rankfill.model.passes import rules
from rankfill.model.passes.retouches import AnyRetouch
from rankfill.model.passes.steering import Steering


@dataclass(frozen=True)
class Drag:
    """The pointer's way so far, in the picture's coordinates, and the settings that it is made with."""

    session: Session
    points: tuple[rules.Point, ...]
    size: int
    tolerance: float
    bands: tuple[int, int] | None
    brushes: Brushes
    picking: bool = False  # Whether Ctrl or Alt was held when it began.

    @property
    def ends(self) -> tuple[rules.Point, rules.Point]:
        return self.points[0], self.points[-1]

    @property
    def frame(self) -> QRectF:
        return QRectF(QPointF(*self.points[0]), QPointF(*self.points[-1])).normalized()


@dataclass(frozen=True)
class Tool:
    name: str  # Also that of its icon, in resources/icons.
    key: str
    tip: str
    drags: ClassVar[bool] = True  # Otherwise a drag pans.
    paints: ClassVar[bool] = False  # Whether `dab` does its work as it goes, or `rule` on release.
    heals: ClassVar[bool] = False  # Whether Repair as you paint takes its rule.
    needs_input_in_view: ClassVar[bool] = True
    is_brush: ClassVar[bool] = False  # Whether it has a size.

    def dab(self, drag: Drag, mask: MaskLayer) -> None:
        """The drag has grown by a point."""

    def rule(self, drag: Drag) -> rules.Rule | None:
        """What the finished drag does to the mask."""
        return None

    def retouch(self, drag: Drag) -> AnyRetouch | None:
        """What is done under its rule at once, in place of masking."""
        return None

    def finish(self, drag: Drag) -> None:
        """What the finished drag does besides."""

    def outline(self, drag: Drag) -> QPainterPath:
        """What a click, or the drag so far, would cover."""
        return QPainterPath()


class Panning(Tool):
    drags = False


class Brush(Tool):
    paints = heals = is_brush = True

    def dab(self, drag: Drag, mask: MaskLayer) -> None:
        mask.apply(rules.Stroke(drag.points[-2:], drag.size, bands=drag.bands))

    def rule(self, drag: Drag) -> rules.Marking:
        return rules.Stroke(drag.points, drag.size, bands=drag.bands)

    def outline(self, drag: Drag) -> QPainterPath:
        path = QPainterPath()
        path.addEllipse(QPointF(*drag.points[-1]), drag.size / 2, drag.size / 2)
        return path


class Eraser(Brush):
    heals = False

    def rule(self, drag: Drag) -> rules.Marking:
        return structs.replace(super().rule(drag), erase=True)

    def dab(self, drag: Drag, mask: MaskLayer) -> None:
        mask.apply(rules.Stroke(drag.points[-2:], drag.size, erase=True, bands=drag.bands))
        drag.session.document.protect.apply(rules.Stroke(drag.points[-2:], drag.size, erase=True))


class ProtectingBrush(Brush):
    heals = needs_input_in_view = False

    def dab(self, drag: Drag, mask: MaskLayer) -> None:
        drag.session.document.protect.apply(rules.Stroke(drag.points[-2:], drag.size))


class SnappingBrush(Tool):
    heals = is_brush = True

    def rule(self, drag: Drag) -> rules.Marking:
        return rules.SnappedStroke(drag.points, drag.size, unbroken=True, bands=drag.bands)

    def outline(self, drag: Drag) -> QPainterPath:
        return _stroked(drag.points, drag.size)


class StraightLine(Tool):
    heals = is_brush = True

    def rule(self, drag: Drag) -> rules.Marking:
        return rules.Stroke(drag.ends, drag.size, bands=drag.bands)

    def outline(self, drag: Drag) -> QPainterPath:
        return _stroked(drag.ends, drag.size)


class Frame(Tool):
    """If it gives no rule, `Tools.framed` tells of its rectangle."""

    def outline(self, drag: Drag) -> QPainterPath:
        return _rectangle(drag.frame)


class BoxTool(Frame):
    heals = True

    def rule(self, drag: Drag) -> rules.Marking:
        return rules.Rectangle(drag.ends, bands=drag.bands)


class MarkPicker(Frame):
    _CLICK = 4  # Pixels. A shorter drag is a click, which reaches as far.

    def rule(self, drag: Drag) -> rules.Rule | None:
        is_click = max(drag.frame.width(), drag.frame.height()) < self._CLICK
        return rules.DropBlob(drag.points[0], self._CLICK) if is_click else None


class LassoTool(Tool):
    heals = True

    def rule(self, drag: Drag) -> rules.Marking:
        return rules.Lasso(drag.points, bands=drag.bands)

    def outline(self, drag: Drag) -> QPainterPath:
        path = QPainterPath()
        path.addPolygon(QPolygonF([QPointF(*point) for point in drag.points + drag.points[:1]]))
        return path


class ColumnTool(Tool):
    def rule(self, drag: Drag) -> rules.Marking | None:
        first, last = math.floor(drag.frame.left()), math.floor(drag.frame.right())
        return rules.Columns(max(first, 0), last, bands=drag.bands) if last >= 0 else None

    def outline(self, drag: Drag) -> QPainterPath:
        frame, height = drag.frame, drag.session.input.data.shape[0]
        return _rectangle(QRectF(QPointF(frame.left() // 1, 0), QPointF(frame.right() // 1 + 1, height)))


class RowTool(Tool):
    def rule(self, drag: Drag) -> rules.Marking | None:
        first, last = math.floor(drag.frame.top()), math.floor(drag.frame.bottom())
        return rules.Rows(max(first, 0), last, bands=drag.bands) if last >= 0 else None

    def outline(self, drag: Drag) -> QPainterPath:
        frame, width = drag.frame, drag.session.input.data.shape[1]
        return _rectangle(QRectF(QPointF(0, frame.top() // 1), QPointF(width, frame.bottom() // 1 + 1)))


class ColourPicker(Tool):
    def rule(self, drag: Drag) -> rules.Marking | None:
        session, (column, row) = drag.session, map(math.floor, drag.points[0])
        data = as_cube(session.input.data)
        if not (0 <= row < data.shape[0] and 0 <= column < data.shape[1]):
            return None
        span = max(high - low for low, high in map(session.document.display.limits, session.bands))
        values, square = tuple(float(data[row, column, band]) for band in session.bands), self._square(drag)
        within = (as_point(square.topLeft()), as_point(square.bottomRight())) if square.width() > 6 else None
        return rules.Colour(session.bands, values, drag.tolerance * span, within, drag.brushes.halo, bands=drag.bands)

    def outline(self, drag: Drag) -> QPainterPath:
        return _rectangle(self._square(drag))

    def _square(self, drag: Drag) -> QRectF:
        (x, y), reach = drag.points[0], max(drag.frame.width(), drag.frame.height())
        return QRectF(x - reach, y - reach, 2 * reach, 2 * reach)


class GuideLine(Tool):
    needs_input_in_view = False
    _SHORTEST, _STEP = 4, 16  # Pixels.

    def finish(self, drag: Drag) -> None:
        document = drag.session.document
        if math.dist(*drag.ends) >= self._SHORTEST:
            document.steer(structs.replace(document.steering, guides=(*document.steering.guides, self._steadied(drag))))

    def outline(self, drag: Drag) -> QPainterPath:
        return _line(self._steadied(drag))

    def _steadied(self, drag: Drag) -> tuple[rules.Point, ...]:
        """A hand trembles, so only a point every so often is kept."""
        kept = [drag.points[0]]
        for point in drag.points:
            kept += [point] * (min(math.dist(point, kept[-1]), math.dist(point, drag.points[-1])) >= self._STEP)
        return *kept, drag.points[-1]


class StainBrush(Brush):
    heals = False

    def rule(self, drag: Drag) -> rules.Marking:
        return rules.Stroke(drag.points, drag.size)

    def dab(self, drag: Drag, mask: MaskLayer) -> None:
        mask.apply(rules.Stroke(drag.points[-2:], drag.size))

    def retouch(self, drag: Drag) -> AnyRetouch:
        return drag.brushes.stain()


class CloneBrush(Tool):
    """A drag picks the source, or paints with it. One that begins on the mask steers the next run's fill instead."""

    is_brush = True
    _SHORTEST = 4  # Pixels. A shorter drag from the mask is a click, which ends that steering.

    def retouch(self, drag: Drag) -> AnyRetouch | None:
        return None if drag.picking or self._is_on_mask(drag) else drag.brushes.clone(drag.points[0], drag.size)

    def rule(self, drag: Drag) -> rules.Marking | None:
        return rules.Stroke(drag.points, drag.size, bands=drag.bands) if self.retouch(drag) else None

    def finish(self, drag: Drag) -> None:
        (x, y), (u, v), document, brushes = *drag.ends, drag.session.document, drag.brushes
        if self.retouch(drag):
            brushes.target = brushes.target or (x, y)
        elif self._is_on_mask(drag) and not drag.picking:
            shift = (round(u - x), round(v - y)) if math.dist(*drag.ends) >= self._SHORTEST else None
            document.steer(structs.replace(document.steering, heal_from=shift))
        else:
            brushes.source, brushes.target = (x, y), None
            drag.session.status.emit("That is the source. Now paint where its copy should go.")

    def outline(self, drag: Drag) -> QPainterPath:
        return _stroked(drag.points, drag.size) if self.retouch(drag) else _line(drag.ends)

    def _is_on_mask(self, drag: Drag) -> bool:
        document, start = drag.session.document, drag.points[0]
        return bool(document.mask.within(masks.box(document.raster.data.shape, start, start)).any())


class SourceBox(Tool):
    needs_input_in_view = False
    _SMALLEST = 12  # Pixels. A patch has to fit.

    def finish(self, drag: Drag) -> None:
        document, is_box = drag.session.document, min(drag.frame.width(), drag.frame.height()) >= self._SMALLEST
        document.steer(structs.replace(document.steering, source=(rules.Rectangle(drag.ends),) if is_box else ()))

    def outline(self, drag: Drag) -> QPainterPath:
        return _rectangle(drag.frame)


class RestoringBrush(Tool):
    needs_input_in_view, is_brush = False, True

    def finish(self, drag: Drag) -> None:
        restore(drag.session.document, rules.Stroke(drag.points, drag.size))

    def outline(self, drag: Drag) -> QPainterPath:
        return _stroked(drag.points, drag.size)


def steering_outline(steering: Steering, cursor: QPointF | None) -> QPainterPath:
    """The guide lines, the source, and a line from the cursor to the place that heals it."""
    path = QPainterPath()
    for points in steering.guides:
        path.addPath(_line(points))
    for corners in (each.corners for each in steering.source if isinstance(each, rules.Rectangle)):
        path.addRect(QRectF(QPointF(*corners[0]), QPointF(*corners[1])))
    if steering.heal_from and cursor is not None:
        path.addPath(_line((as_point(cursor), as_point(cursor + QPointF(*steering.heal_from)))))
    return path


TOOLS = {
    tool.name: tool
    for tool in (
        Panning("pan", "H", "Pan. In a cube, click to pin a spectrum. Shift adds one, or drags a region"),
        Brush("brush", "B", "Brush: paint the mask"),
        SnappingBrush("snap", "S", "Snap: draw roughly along a crack or a scratch, and just that is masked"),
        Eraser("eraser", "E", "Eraser: rub out the mask, or protection"),
        StraightLine("line", "L", "Line: mask a straight stroke"),
        BoxTool("box", "R", "Box: mask a rectangle"),
        LassoTool("lasso", "F", "Lasso: mask what you draw around"),
        ColumnTool("column", "C", "Column: click one, or drag across several"),
        RowTool("row", "W", "Row: click one, or drag across several"),
        ColourPicker("colour", "K", "Colour: click to mask all that is like it, or drag out from it to stay near"),
        MarkPicker(
            "pick", "A", "Pick: click a part of the mask to drop it, or drag a box to keep Find damage within it"
        ),
        Panning("threshold", "T", "Threshold: mask by value"),
        ProtectingBrush("protect", "P", "Protect: paint where the original values must stay"),
        GuideLine("guide", "U", "Guide: drag along an edge, from one side of a hole to the other"),
        SourceBox("source", "Y", "Source: drag a box for wide fills to take their texture from. A click removes it"),
        StainBrush("stain", "I", "Stain: paint roughly over a stain or a shadow, and the detail under it stays"),
        CloneBrush(
            "clone", "M", "Clone: click a source, and paint with it. Or drag from the mask to where to heal it from"
        ),
        RestoringBrush("restore", "Z", "Restore: paint the original back, also after Accept"),
        Frame("preview", "V", "Preview: drag a region to try the settings on it"),
    )
}


def as_point(point: QPointF) -> rules.Point:
    return round(point.x(), 2), round(point.y(), 2)


def _line(points: tuple[rules.Point, ...]) -> QPainterPath:
    path = QPainterPath()
    path.addPolygon(QPolygonF([QPointF(*point) for point in points]))
    return path


def _rectangle(rectangle: QRectF) -> QPainterPath:
    path = QPainterPath()
    path.addRect(rectangle)
    return path


def _stroked(points: tuple[rules.Point, ...], size: int) -> QPainterPath:
    path, stroker = QPainterPath(), QPainterPathStroker()
    if len(set(points)) == 1:
        path.addEllipse(QPointF(*points[0]), size / 2, size / 2)
        return path
    path.addPolygon(QPolygonF([QPointF(*point) for point in points]))
    stroker.setWidth(size)
    stroker.setCapStyle(Qt.PenCapStyle.RoundCap)
    stroker.setJoinStyle(Qt.PenJoinStyle.RoundJoin)
    return stroker.createStroke(path).simplified()
