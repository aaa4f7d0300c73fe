"""Start Qt and the window."""

import gc
import os
import re
import signal
import subprocess
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from PySide6.QtCore import QEvent, QLibraryInfo, QTimer, QtMsgType, Signal, qInstallMessageHandler
from PySide6.QtGui import QFileOpenEvent
from PySide6.QtWidgets import QApplication

from rankfill.gui.background import explain
from rankfill.gui.window import MainWindow


class _Application(QApplication):
    """On macOS, "Open with" comes as an event, and not as an argument."""

    asked_to_open = Signal(Path)

    def event(self, event: QEvent) -> bool:
        if isinstance(event, QFileOpenEvent):
            self.asked_to_open.emit(Path(event.file()))
        return super().event(event)


def launch(path: Path | None, advice: str) -> int:
    """Run the window until it closes. `advice` follows the message if Qt cannot reach a screen."""
    application = QApplication.instance() or _start_qt(advice)
    window = MainWindow()
    keep_responsive(window)
    sys.excepthook = lambda kind, error, trace: window.banner.show_error(explain(error))
    signal.signal(signal.SIGINT, lambda *_: QTimer.singleShot(0, window.close))
    if isinstance(application, _Application):
        application.asked_to_open.connect(lambda asked: window.opener.open_all([asked]))
    window.show()
    if path is not None:
        window.opener.open_all([path])
    window.opener.offer_recovery()
    return application.exec()


def _start_qt(advice: str) -> QApplication:
    """When Qt finds no screen it prints a page and aborts. Say it in one line, with the usual exit status."""
    heard: list[str] = []

    def listen(kind: QtMsgType, context: Any, message: str) -> None:
        heard.append(" ".join(message.split()))
        if kind == QtMsgType.QtFatalMsg:
            missing = ", ".join(missing_libraries())  # Qt blames xcb-cursor, whichever it is.
            cause = (
                f"the system lacks {missing}"
                if missing
                else next((each for each in heard if "xcb-cursor" not in each), message)
            )
            print(f"rankfill: The window cannot open: {cause.rstrip('.')}. {advice}", file=sys.stderr, flush=True)
            os._exit(2)

    qInstallMessageHandler(listen)
    application = _Application(["rankfill"])
    application.setDesktopFileName("rankfill")
    qInstallMessageHandler(None)
    return application


def missing_libraries() -> list[str]:
    """Those that Qt's X11 plugin needs, as the loader itself finds them."""
    plugin = Path(QLibraryInfo.path(QLibraryInfo.LibraryPath.PluginsPath), "platforms", "libqxcb.so")
    with suppress(OSError):
        listing = subprocess.run(["ldd", plugin], capture_output=True, text=True, errors="replace").stdout
        return sorted(set(re.findall(r"(\S+) => not found", listing)))
    return []


def keep_responsive(window: MainWindow) -> None:
    """Share the interpreter so that the window stays quick while other threads work.

    Drawing takes and drops the GIL hundreds of times, so another thread must hand it back at once. And cycles are
    collected on this thread only, since a Qt object must not be destroyed on another.
    """
    sys.setswitchinterval(2e-4)
    gc.freeze()
    window.runner.compiled.connect(gc.freeze)  # Walking numba's objects again would take a tenth of a second.
    gc.disable()
    timer = QTimer(window, interval=500)
    timer.timeout.connect(_collect)
    timer.start()


def _collect() -> None:
    gc.collect(2 if gc.get_count()[2] >= 60 else 1)
