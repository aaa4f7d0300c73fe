"""One view of the picture: it draws a layer, or wipes between two, and passes the mouse to the camera and the tools."""

import math

from PySide6.QtCore import QEvent, QPointF, QRect, QRectF, Qt, QTimer
from PySide6.QtGui import (
    QColor,
    QEnterEvent,
    QHelpEvent,
    QKeyEvent,
    QMouseEvent,
    QPainter,
    QPainterPath,
    QPaintEvent,
    QPen,
    QResizeEvent,
    QShowEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QAbstractSpinBox, QApplication, QToolTip, QWidget

from rankfill.engine.arrays.boxes import Box
from rankfill.engine.arrays.masks import box
from rankfill.gui.canvas.camera import BAND, Camera
from rankfill.gui.canvas.tool_kinds import as_point, steering_outline
from rankfill.gui.canvas.tools import Tools, draw_outline
from rankfill.gui.session import Session
from rankfill.gui.widgets.sheets import Layer
from rankfill.model.comparisons.comparison import colour

_GRIP = 8  # How near the wipe's edge the mouse takes hold of it.


def _rectangle(box: Box) -> QRectF:
    return QRectF(QPointF(box[1].start, box[0].start), QPointF(box[1].stop, box[0].stop))


class Pane(QWidget):
    def __init__(self, session: Session, camera: Camera, tools: Tools, marks: bool = True) -> None:
        super().__init__()
        self._marks = marks
        self._session, self._camera, self._tools = session, camera, tools
        self.layers: list[Layer] = []
        self.wipe = 0.5
        self.reserved = 0  # Pixels at the right of the legend, for a control.
        self._drag: str | None = None
        self._mouse: QPointF | None = None
        self._pressed = QPointF()
        self.setMouseTracking(True)
        self.setMinimumSize(80, 80)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setAttribute(Qt.WidgetAttribute.WA_OpaquePaintEvent)
        for signal in (camera.changed, tools.changed, session.theme.changed, session.view_changed):
            signal.connect(self.update)

    def to_picture(self, point: QPointF) -> QPointF:
        return self._camera.transform().inverted()[0].map(point)

    def from_picture(self, point: QPointF) -> QPointF:
        return self._camera.transform().map(point)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(event.rect(), QColor(self._session.theme.colours.canvas))
            layers = [self._session.original] if self._session.original else self.layers
            edge = round(self.wipe * self.width()) if len(layers) == 2 else self.width()
            view = self.rect().adjusted(0, BAND, 0, -BAND)
            areas = (QRect(0, BAND, edge, view.height()), QRect(edge, BAND, self.width() - edge, view.height()))
            for layer, area in zip(layers, areas, strict=False):
                painter.save()
                painter.setClipRect(area & event.rect())
                self._draw(painter, layer)
                painter.restore()
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if len(layers) == 2:
                painter.setPen(QPen(QColor("white"), 2))
                painter.setBrush(QColor(self._session.theme.colours.accent))
                painter.drawLine(edge, BAND, edge, self.height() - BAND)
                painter.drawEllipse(QPointF(edge, self.height() / 2), _GRIP, _GRIP)
            for index, layer in enumerate(layers):
                self._label(painter, layer.caption, index == 1, top=True, sides=len(layers))
                self._label(painter, layer.legend, index == 1, top=False, sides=len(layers))
            painter.setClipRect(view)
            self._draw_marks(painter)

    def _draw(self, painter: QPainter, layer: Layer) -> None:
        seen = QRectF(self.to_picture(QPointF(0, 0)), self.to_picture(QPointF(self.width(), self.height())))
        zoom, (height, width) = self._camera.zoom * self.devicePixelRatioF(), self._session.input.data.shape[:2]
        painter.setTransform(self._camera.transform())
        painter.setClipRect(QRectF(0, 0, width, height), Qt.ClipOperation.IntersectClip)
        if layer.image is None:
            return
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, zoom < 2)
        layer.image.draw(painter, seen, zoom)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, False)
        for overlay in (each for name, each in layer.overlays.items() if name not in self._session.hidden_overlays):
            overlay.draw(painter, seen, zoom)
        if layer.inset:
            frame, outline = _rectangle(layer.inset[0]), QPainterPath()
            outline.addRect(frame)
            painter.translate(frame.topLeft())
            painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, zoom < 2)
            layer.inset[1].draw(painter, seen.translated(-frame.topLeft()), zoom)
            painter.translate(-frame.topLeft())
            draw_outline(painter, outline)

    def _draw_marks(self, painter: QPainter) -> None:
        session, outline, reach = self._session, QPainterPath(), 6 / self._camera.zoom
        painter.setTransform(self._camera.transform())
        pins = [*session.pins, *[self._region()] * (self._drag == "pin")]
        for number, frame in enumerate(map(_rectangle, pins)):
            pin, more = QPainterPath(), reach * (frame.width() * frame.height() <= 1)
            pin.addRoundedRect(frame.adjusted(-more, -more, more, more), more, more)
            draw_outline(painter, pin, colour(number))
        if session.outlined:
            outline.addRect(_rectangle(session.outlined).adjusted(-reach, -reach, reach, reach))
        draw_outline(painter, outline, "#ffd228")
        if session.has_document and self._marks:
            cursor = None if self._mouse is None else self.to_picture(self._mouse)
            draw_outline(painter, steering_outline(session.document.steering, cursor), "#35e0d0")
        if self._marks and self._mouse is not None and self._drag in (None, "tool"):
            self._tools.draw(painter, self.to_picture(self._mouse), self.layers[0].image if self.layers else None)
        elif self._marks and self._mouse is None and self._tools.dragging and self.hasFocus():  # By the keyboard.
            self._tools.draw(painter, self._camera.centre)

    def _label(self, painter: QPainter, text: str, right: bool, top: bool, sides: int) -> None:
        """In a band of its own, cut short if need be. The tooltip has all of it."""
        width = (self.width() - 16 - self.reserved * (not top)) // sides
        area = QRect(8 + width * right, 0 if top else self.height() - BAND, width, BAND)
        painter.setPen(QColor(self._session.theme.colours.text))
        shown = painter.fontMetrics().elidedText(text.replace("\n", ": "), Qt.TextElideMode.ElideRight, width)
        side = Qt.AlignmentFlag.AlignRight if right else Qt.AlignmentFlag.AlignLeft
        painter.drawText(area, side | Qt.AlignmentFlag.AlignVCenter, shown)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QKeyEvent) and event.type() == QEvent.Type.KeyPress and event.key() == Qt.Key.Key_Tab:
            self._session.panels_toggled.emit()
            return True
        if isinstance(event, QHelpEvent) and not BAND < event.y() < self.height() - BAND:
            texts = (text for layer in self.layers for text in (layer.caption, layer.legend) if text)
            QToolTip.showText(event.globalPos(), "\n".join(texts), self)
        return super().event(event)

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._claim_camera()

    def showEvent(self, event: QShowEvent) -> None:
        QTimer.singleShot(0, self, self._claim_camera)  # By then the layout has given this pane its size.

    def _claim_camera(self) -> None:
        if self.isVisible():
            self._camera.resize(self.size())

    def wheelEvent(self, event: QWheelEvent) -> None:
        self._camera.zoom_by(1.25 ** (event.angleDelta().y() / 120), self.to_picture(event.position()))

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self._drag is not None:
            return
        self._mouse = self._pressed = event.position()
        self._drag = self._gesture(self._mouse) if event.button() == Qt.MouseButton.LeftButton else "pan"
        shift = bool(event.modifiers() & Qt.KeyboardModifier.ShiftModifier)
        if self._drag == "tool":
            picking = event.modifiers() & (Qt.KeyboardModifier.ControlModifier | Qt.KeyboardModifier.AltModifier)
            self._tools.press(self.to_picture(self._mouse), joined=shift, picking=bool(picking))
        elif self._drag == "pan" and shift and self._session.document.display.has_bands:
            self._drag = "pin"

    def _region(self) -> Box:
        corners = (as_point(self.to_picture(each)) for each in (self._pressed, self._mouse or self._pressed))
        return box(self._session.input.data.shape, *corners)

    def mouseMoveEvent(self, event: QMouseEvent) -> None:
        before, self._mouse = self._mouse, event.position()
        point = self.to_picture(self._mouse)
        if self._drag == "pan" and before is not None:
            self._camera.pan_by(self._mouse - before)
        elif self._drag == "wipe":
            self.wipe = min(max(self._mouse.x() / self.width(), 0.0), 1.0)
        elif self._drag == "tool":
            self._tools.move(point)
        shapes = {"pan": Qt.CursorShape.OpenHandCursor, "wipe": Qt.CursorShape.SplitHCursor}
        self.setCursor(shapes.get(self._drag or self._gesture(self._mouse), Qt.CursorShape.CrossCursor))
        self._session.hovered.emit(math.floor(point.y()), math.floor(point.x()))
        self.update()

    def mouseReleaseEvent(self, event: QMouseEvent) -> None:
        if self._drag == "tool":
            self._tools.move(self.to_picture(event.position()))
            self._tools.release()
        elif event.button() == Qt.MouseButton.LeftButton:
            is_click = (event.position() - self._pressed).manhattanLength() < 4
            self._mouse = self._pressed if is_click else event.position()
            if is_click or self._drag == "pin":
                self._session.pin(self._region(), keeping=self._drag == "pin")
        self._drag = None
        self.update()

    def enterEvent(self, event: QEnterEvent) -> None:
        """Take the keyboard, so that Space pans and does not press the last button again. Typing is left alone."""
        if not isinstance(QApplication.focusWidget(), QAbstractSpinBox):
            self.setFocus()

    def leaveEvent(self, event: QEvent) -> None:
        self._mouse = None
        self.update()

    def _gesture(self, at: QPointF) -> str:
        if len(self.layers) == 2 and abs(at.x() - self.wipe * self.width()) <= _GRIP:
            return "wipe"
        return "tool" if self._marks and self._tools.marks else "pan"
