"""The keys that are held, or that a focused control may want for itself, and so cannot be shortcuts of actions."""

from PySide6.QtCore import QPointF, Qt
from PySide6.QtGui import QKeyEvent

from rankfill.engine.arrays.masks import box
from rankfill.gui.canvas.tool_kinds import as_point
from rankfill.gui.canvas.tools import Tools
from rankfill.gui.canvas.viewer import Viewer
from rankfill.gui.session import Session

LISTED = {
    "Space, held": "Pan with any tool. So does the middle or right button",
    "O, held": "See the original",
    "Tab, on the picture": "Hide or show all panels. Shift+Tab moves on to the controls",
    "Shift+click": "Paint a straight line from the last stroke's end. With Pan, pin one more spectrum",
    "Shift+drag, with Pan": "Pin a region's mean spectrum",
    "Ctrl+click, with Clone": "Pick another source. So does Alt+click",
    "Wheel": "Zoom at the cursor",
    "Arrows": "The next or previous band",
    "Shift+arrows": "Pan",
    "Enter, on the picture": "Press or release the tool at the centre of the view",
}
_ARROWS = {Qt.Key.Key_Left: (-1, 0), Qt.Key.Key_Right: (1, 0), Qt.Key.Key_Up: (0, -1), Qt.Key.Key_Down: (0, 1)}
_PAN = 24  # Screen pixels.


class Keys:
    def __init__(self, session: Session, tools: Tools, viewer: Viewer) -> None:
        self._session, self._tools, self._viewer = session, tools, viewer

    def handle(self, event: QKeyEvent, down: bool) -> bool:
        session, key, camera = self._session, Qt.Key(event.key()), self._viewer.camera
        if not session.has_document:
            return False
        if key in (Qt.Key.Key_Space, Qt.Key.Key_O):
            if not event.isAutoRepeat():
                (self._tools.hold_pan if key == Qt.Key.Key_Space else self._viewer.layers.hold_original)(down)
        elif down and key in _ARROWS and event.modifiers() & Qt.KeyboardModifier.ShiftModifier:
            camera.pan_by(QPointF(*_ARROWS[key]) * -_PAN)
            self._tools.move(camera.centre)
        elif down and key in _ARROWS and session.document.display.has_bands:
            step = _ARROWS[key][0] - _ARROWS[key][1]
            session.show_band(min(max(session.band + step, 0), session.document.display.count - 1), False)
        elif (
            down
            and key in (Qt.Key.Key_Return, Qt.Key.Key_Enter)
            and any(pane.hasFocus() for pane in self._viewer.panes)
        ):
            self._click(camera.centre)
        else:
            return False
        return True

    def let_go(self) -> None:
        """The window hears no release once it has lost the keyboard."""
        self._tools.hold_pan(False)
        self._viewer.layers.hold_original(False)

    def _click(self, point: QPointF) -> None:
        if self._tools.dragging:
            self._tools.release()
        elif self._tools.marks:
            self._tools.press(point)
        else:
            self._session.pin(box(self._session.input.data.shape, *[as_point(point)] * 2))
