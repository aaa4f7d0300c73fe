"""How quickly the window answers on a 24-megapixel 16-bit photo. Needs a screen, such as xvfb-run's."""

import os
import tempfile
import time
from pathlib import Path

import common
import numpy as np
from full_size import scan
from PySide6.QtCore import QSettings, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication
from support.user import LEFT, PLAIN, User, wait_until

import rankfill
from rankfill.gui.application import keep_responsive
from rankfill.gui.window import MainWindow


def timed(action, count=40):
    """Milliseconds from each event until the window has been drawn."""
    times = []
    for number in range(count):
        start = time.perf_counter()
        action(number)
        QApplication.processEvents()
        times.append(1e3 * (time.perf_counter() - start))
    return times


def gestures(user, view):
    pane, middle = user.window.viewer.panes[0], user.window.viewer.panes[0].rect().center()
    found = {}
    for name, button in (("brush dab", LEFT), ("pan", Qt.MouseButton.MiddleButton)):
        found[name] = timed(lambda _, button=button: QTest.mousePress(pane, button, PLAIN, middle), 1)
        found[name] += timed(lambda n: QTest.mouseMove(pane, middle + type(middle)(3 * n + 3, n % 7), 0))
        QTest.mouseRelease(pane, button, PLAIN, middle)
    found["zoom"] = timed(lambda n: user.wheel(3000, 2000, 1 if n % 8 < 4 else -1))
    for name, times in found.items():
        yield f"{name}, {view}", f"{np.median(times):.1f} ms", f"{max(times):.1f} ms"


def strokes(user):
    """Seconds from the release of a 200-pixel stroke until its repair is drawn."""
    user.press("J")
    user.press("Ctrl+1")
    user.window.viewer.camera.close_in((slice(300, 500), slice(300, 500)))
    times = []
    for number in range(9):
        start = time.perf_counter()
        user.drag((300, 300 + 20 * number), (500, 300 + 20 * number))
        wait_until(lambda number=number: len(user.document.passes) > number)
        times.append(time.perf_counter() - start)
    return np.median(times), times[0]


def opened(user, path, height, width):
    rankfill.write(path, scan(height, width)[0])
    has_work = user.window.session.has_document
    user.drop(path)
    if has_work:
        user.answer("Discard")
    user.settle()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["XDG_DATA_HOME"], application = scratch, QApplication([])
        person = User(MainWindow(QSettings(str(Path(scratch, "settings.ini")), QSettings.Format.IniFormat)))
        keep_responsive(person.window)
        person.window.resize(1366, 768)
        opened(person, Path(scratch, "small.tif"), 1000, 1000)
        person.run()  # So that nothing is still being loaded.
        small = strokes(person)
        opened(person, Path(scratch, "large.tif"), 4000, 6000)
        rows = list(gestures(person, "whole picture"))
        person.press("Ctrl+1")
        rows += gestures(person, "actual size")
        print(common.table(("gesture", "median", "slowest"), rows))
        person.button("Clear")
        large = strokes(person)
        ratio = f"{large[0] / small[0]:.2f} x"
        print(f"\nA stroke: {large[0]:.2f} s (the first {large[1]:.2f}), and {small[0]:.2f} s on 1 megapixel: {ratio}")
        print(common.machine())
        person.window.close_now()
