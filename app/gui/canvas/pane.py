"""One view of the picture: it draws a layer, or wipes between two, and passes the mouse to the camera and the tools."""

import math

from PySide6.QtCore import QEvent, QPointF, QRect, QRectF, Qt, QTimer
from PySide6.QtGui import (
    QColor,
    QEnterEvent,
    QMouseEvent,
    QPainter,
    QPainterPath,
    QPaintEvent,
    QPen,
    QResizeEvent,
    QShowEvent,
    QWheelEvent,
)
from PySide6.QtWidgets import QAbstractSpinBox, QApplication, QWidget

from rankfill.engine.arrays.boxes import Box
from rankfill.gui.canvas.camera import Camera
from rankfill.gui.canvas.tool_kinds import steering_outline
from rankfill.gui.canvas.tools import Tools, draw_outline
from rankfill.gui.session import Session
from rankfill.gui.widgets.sheets import Layer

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
        return self._camera.transform(self.size()).inverted()[0].map(point)

    def from_picture(self, point: QPointF) -> QPointF:
        return self._camera.transform(self.size()).map(point)

    def paintEvent(self, event: QPaintEvent) -> None:
        with QPainter(self) as painter:
            painter.fillRect(event.rect(), QColor(self._session.theme.colours.canvas))
            layers = [self._session.original] if self._session.original else self.layers
            edge = round(self.wipe * self.width()) if len(layers) == 2 else self.width()
            areas = (QRect(0, 0, edge, self.height()), QRect(edge, 0, self.width() - edge, self.height()))
            for layer, area in zip(layers, areas, strict=False):
                painter.save()
                painter.setClipRect(area & event.rect())
                self._draw(painter, layer)
                painter.restore()
            painter.setRenderHint(QPainter.RenderHint.Antialiasing)
            if len(layers) == 2:
                painter.setPen(QPen(QColor("white"), 2))
                painter.setBrush(QColor(self._session.theme.colours.accent))
                painter.drawLine(edge, 0, edge, self.height())
                painter.drawEllipse(QPointF(edge, self.height() / 2), _GRIP, _GRIP)
            for index, layer in enumerate(layers):
                self._label(painter, layer.caption, right=index == 1, top=True)
                self._label(painter, layer.legend, right=index == 1, top=False)
            self._draw_marks(painter)

    def _draw(self, painter: QPainter, layer: Layer) -> None:
        seen = QRectF(self.to_picture(QPointF(0, 0)), self.to_picture(QPointF(self.width(), self.height())))
        zoom, (height, width) = self._camera.zoom * self.devicePixelRatioF(), self._session.input.data.shape[:2]
        painter.setTransform(self._camera.transform(self.size()))
        painter.setClipRect(QRectF(0, 0, width, height), Qt.ClipOperation.IntersectClip)
        if layer.image is None:
            return
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, zoom < 2)
        layer.image.draw(painter, seen, zoom)
        painter.setRenderHint(QPainter.RenderHint.SmoothPixmapTransform, False)
        for overlay in layer.overlays.values():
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
        painter.setTransform(self._camera.transform(self.size()))
        if session.pinned:
            outline.addEllipse(QPointF(session.pinned[1] + 0.5, session.pinned[0] + 0.5), reach + 0.5, reach + 0.5)
        if session.outlined:
            outline.addRect(_rectangle(session.outlined).adjusted(-reach, -reach, reach, reach))
        draw_outline(painter, outline, "#ffd228")
        if session.has_document and self._marks:
            cursor = None if self._mouse is None else self.to_picture(self._mouse)
            draw_outline(painter, steering_outline(session.document.steering, cursor), "#35e0d0")
        if self._marks and self._mouse is not None and self._drag in (None, "tool"):
            self._tools.draw(painter, self.to_picture(self._mouse))
        elif self._marks and self._mouse is None and self._tools.dragging and self.hasFocus():  # By the keyboard.
            self._tools.draw(painter, self._camera.centre)

    def _label(self, painter: QPainter, text: str, right: bool, top: bool) -> None:
        if not text:
            return
        flags = Qt.AlignmentFlag.AlignRight if right else Qt.AlignmentFlag.AlignLeft
        flags |= Qt.AlignmentFlag.AlignTop if top else Qt.AlignmentFlag.AlignBottom
        box = painter.boundingRect(self.rect().adjusted(15, 11, -15, -11), flags | Qt.TextFlag.TextWordWrap, text)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(16, 18, 22, 200))
        painter.drawRoundedRect(box.adjusted(-7, -3, 7, 3), 5, 5)
        painter.setPen(QColor("white"))
        painter.drawText(box, flags | Qt.TextFlag.TextWordWrap, text)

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
        if self._drag == "tool":
            self._tools.press(self.to_picture(self._mouse))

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
        elif event.button() == Qt.MouseButton.LeftButton and (event.position() - self._pressed).manhattanLength() < 4:
            point = self.to_picture(event.position())
            self._session.pin(math.floor(point.y()), math.floor(point.x()))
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
