"""A user at the real window: everything here goes through mouse and key events."""

import os
import time

from PySide6.QtCore import QCoreApplication, QEvent, QMimeData, QPoint, QPointF, Qt, QTimer, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QKeySequence, QWheelEvent
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QCheckBox, QFileDialog, QLineEdit, QMenu, QMessageBox

import rankfill
from rankfill.gui.dialogs.compare import CompareDialog

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier


HUNG = int(
    os.environ.get("RANKFILL_HUNG", 900)
)  # Seconds. It only ends a test that would never end: no machine is this slow.


def wait_until(condition):
    """QTest.qWait keeps the GIL, which would starve the threads that we are waiting for."""
    deadline = time.monotonic() + HUNG
    while True:
        QApplication.processEvents()
        QCoreApplication.sendPostedEvents(None, QEvent.Type.DeferredDelete)
        if answer := condition():
            return answer
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.002)


class User:
    def __init__(self, window):
        self.window = window
        window.show()
        self.focus()

    @property
    def document(self):
        return self.window.session.document

    @property
    def message(self):
        return self.window.banner.label.text() if self.window.banner.isVisible() else None

    def focus(self):
        self.window.activateWindow()
        wait_until(self.window.isActiveWindow)

    def settle(self):
        parts, timer = (self.window.session, self.window.runner), self.window.viewer.reviewer.timer
        wait_until(lambda: not any(part.busy for part in parts) and not timer.isActive())
        wait_until(lambda: not any(timer.isActive() for timer in self.window.curves.findChildren(QTimer)))
        QApplication.processEvents()

    def click(self, widget):
        assert widget.isVisible() and widget.isEnabled()
        QTest.mouseClick(
            widget, LEFT, PLAIN, QPoint(8, widget.height() // 2) if isinstance(widget, QCheckBox) else QPoint()
        )
        QApplication.processEvents()

    def press(self, keys):
        self.focus()
        QTest.keySequence(self.window, QKeySequence(keys))

    def key(self, key, modifier=PLAIN, action=QTest.keyClick):
        """On the picture. `action` may only press it, or only release it."""
        self.focus()
        self.window.viewer.panes[0].setFocus()
        action(self.window.viewer.panes[0], key, modifier)

    def command(self, name):
        """Choose an action in the menu that holds it."""
        action = self.window.commands.named[name]
        menu = next(owner for owner in action.associatedObjects() if isinstance(owner, QMenu))
        assert action.isEnabled()
        menu.popup(self.window.mapToGlobal(QPoint(100, 40)))
        QTest.mouseClick(menu, LEFT, PLAIN, menu.actionGeometry(action).center())
        self.settle()

    def button(self, name):
        if not self.window.mask_panel.buttons[name].isVisible():
            self.click(self.window.mask_panel.fold.button)
        self.click(self.window.mask_panel.buttons[name])
        self.settle()

    def tool(self, name):
        """From the strip; or from the menu, if it does not suit the data."""
        toolbar, button = self.window.toolbar, self.window.toolbox.buttons.get(name)
        if button and button.isHidden():
            self.command(name)
        else:
            self.click(button or toolbar.widgetForAction(toolbar.named[name]))

    def menu(self, name, text):
        menu = self.window.toolbar.named[name].menu()
        menu.popup(self.window.mapToGlobal(QPoint(100, 40)))
        action = next(action for action in menu.actions() if text in action.text())
        assert action.isEnabled()
        QTest.mouseClick(menu, LEFT, PLAIN, menu.actionGeometry(action).center())

    def tab(self, index):
        tabs = self.window.viewer.tabs
        QTest.mouseClick(tabs, LEFT, PLAIN, tabs.tabRect(index).center())

    def choose(self, box, value):
        assert box.isVisible() and box.findData(value) >= 0
        while box.currentData() != value:
            QTest.keyClick(box, Qt.Key.Key_Down if box.findData(value) > box.currentIndex() else Qt.Key.Key_Up)

    def type(self, box, text):
        assert box.isVisible() and box.isEnabled()
        box.setFocus()
        box.selectAll()
        QTest.keyClicks(box, str(text))
        QTest.keyClick(box, Qt.Key.Key_Return)

    def slide(self, slider, value):
        while slider.value() != value:
            QTest.keyClick(slider, Qt.Key.Key_Right if value > slider.value() else Qt.Key.Key_Left)

    def at(self, x, y, pane=0):
        """Where the centre of a pixel is in a pane."""
        return self.window.viewer.panes[pane].from_picture(QPointF(x + 0.5, y + 0.5)).toPoint()

    def drag(self, *pixels, button=LEFT, pane=0, modifier=PLAIN):
        target, points = self.window.viewer.panes[pane], [self.at(x, y, pane) for x, y in pixels]
        QTest.mousePress(target, button, modifier, points[0])
        for point in points[1:]:
            QTest.mouseMove(target, point)
        QTest.mouseRelease(target, button, modifier, points[-1])

    def click_plot(self, plot, x):
        view = plot.getViewBox()
        at = plot.mapFromScene(view.mapViewToScene(QPointF(x, view.viewRect().center().y())))
        QTest.mouseMove(plot.viewport(), at)
        QTest.mouseClick(plot.viewport(), LEFT, PLAIN, at)
        self.settle()

    def wheel(self, x, y, notches, pane=0):
        at, none = QPointF(self.at(x, y, pane)), Qt.MouseButton.NoButton
        event = QWheelEvent(
            at, at, QPoint(), QPoint(0, 120 * notches), none, PLAIN, Qt.ScrollPhase.NoScrollPhase, False
        )
        QApplication.sendEvent(self.window.viewer.panes[pane], event)

    def drop(self, *paths):
        mime = QMimeData()
        mime.setUrls([QUrl.fromLocalFile(str(path)) for path in paths])
        QApplication.sendEvent(
            self.window, QDragEnterEvent(QPoint(300, 300), Qt.DropAction.CopyAction, mime, LEFT, PLAIN)
        )
        QApplication.sendEvent(self.window, QDropEvent(QPointF(300, 300), Qt.DropAction.CopyAction, mime, LEFT, PLAIN))

    def open_picture(self, path, picture):
        rankfill.write(path, picture)
        self.drop(path)
        self.settle()
        return self

    def dialog(self, kind):
        return wait_until(lambda: next((box for box in self.window.findChildren(kind) if box.isVisible()), None))

    def name_file(self, path):
        line = self.dialog(QFileDialog).findChild(QLineEdit, "fileNameEdit")
        line.setText(str(path))
        QTest.keyClick(line, Qt.Key.Key_Return)
        self.settle()

    def answer(self, text):
        """Press a button of the question on screen, and return what it asked."""
        box = self.dialog(QMessageBox)
        question = box.text()
        self.click(next(button for button in box.buttons() if text in button.text()))
        return question

    def set_rank(self, rank):
        if not self.window.repair_panel.rank.isVisible():  # A photo's own method has none.
            self.choose(self.window.repair_panel.method, "homt")
        if self.window.repair_panel.automatic.isChecked():
            self.click(self.window.repair_panel.automatic)
        self.type(self.window.repair_panel.rank, rank)

    def compare(self, methods, ranks, parts="whole", **varied):
        self.click(self.window.repair_panel.compare)
        dialog = self.dialog(CompareDialog)
        for name, tick in dialog.ticks.items():
            if tick.isChecked() != (name in methods):
                self.click(tick)
        if dialog.parts.isVisible():
            self.choose(dialog.parts, parts)
        for (box, values), (name, text) in zip(dialog.varied, varied.items(), strict=False):
            self.choose(box, name)
            values.setText(text)
        self.type(dialog.ranks, ranks)
        self.settle()

    def run(self):
        self.click(self.window.repair_panel.run)
        self.settle()
        return self.document.current
