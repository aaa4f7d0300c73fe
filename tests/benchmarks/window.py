"""How long the window's event loop stalls during a run, and how much live scoring slows the solver.

Needs a screen, such as xvfb-run's. The first row starts with an empty kernel cache, in a process of its own.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import common
import numpy as np
from PySide6.QtCore import QEventLoop, QSettings, Qt, QTimer
from PySide6.QtWidgets import QApplication
from support.user import User

import rankfill
from rankfill.engine.damage.kinds import Damage
from rankfill.gui.application import keep_responsive
from rankfill.gui.window import MainWindow
from rankfill.model.document.document import Document
from rankfill.model.document.samples import FOLDER, SAMPLES


def longest_stall(window, interval=5):
    """Press Run, and time the gaps between the ticks of a timer until the last picture is drawn."""
    loop, ticks = QEventLoop(), [time.perf_counter()]

    def tick():
        ticks.append(time.perf_counter())
        if not window.runner.busy and not window.session.busy:
            loop.quit()

    timer = QTimer(interval=interval, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(tick)
    timer.start()
    window.repair_panel.run.click()
    loop.exec()
    timer.stop()
    return np.diff(ticks).max(), ticks[-1] - ticks[0]


def documents():
    yield from ((sample.title, sample.open(), None) for sample in SAMPLES)
    large = Document(rankfill.Raster(np.tile(rankfill.read(FOLDER / "coffee.png").data, (8, 6, 1))), "large")
    large.set_damage(Damage(salt_pepper=0.05, scratches=5))
    yield "11.5-megapixel colour photo, `homt` on the whole at rank 8", large, 8


def measure(user, name, document, rank):
    window = user.window
    window.session.open(document)
    if rank:
        user.set_rank(rank)
        window.repair_panel.matrices.setCurrentIndex(window.repair_panel.matrices.findData(None))
    user.settle()
    request = document.request(window.repair_panel.settings())
    stalls = [longest_stall(window)[0] for _ in range(1 if rank else 2)]
    watched, alone, shares = [], [], []
    for _ in range(2 if rank else 3):
        longest_stall(window, 200)  # A quick timer would itself take time from the solver.
        watched.append(document.current.timing.seconds + document.current.timing.watching_seconds)
        shares.append(document.current.timing.watching_seconds / document.current.timing.seconds)
        document.current.release()
        start = time.perf_counter()
        rankfill.repair(request.input.raster, request.input.with_holes(request.mask), **request.settings.arguments())
        alone.append(time.perf_counter() - start)
    slower = min(watched) / min(alone) - 1
    stall = f"{max(stalls) * 1e3:.0f} ms"
    return name, stall, f"{max(shares):.0%}", f"{min(alone):.2f} s", f"{slower:+.0%}"


def start_up(user):
    compiling = user.window.runner.compiling
    user.window.session.open(SAMPLES[1].open())
    QApplication.processEvents()
    stall, seconds = longest_stall(user.window)
    what = "compiles" if compiling else "does not compile"
    longest = f"{stall * 1e3:.0f} ms"
    print(f"{what}; first result after {seconds:.1f} s; longest stall {longest}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        if sys.argv[1:] != ["start"]:
            for which in ("First start", "Second start"):
                child = [sys.executable, __file__, "start"]
                print(
                    f"{which}:",
                    subprocess.check_output(child, env={**os.environ, "NUMBA_CACHE_DIR": folder}, text=True),
                )
        application = QApplication([])
        person = User(MainWindow(QSettings(str(Path(folder) / "settings.ini"), QSettings.Format.IniFormat)))
        keep_responsive(person.window)
        if sys.argv[1:] == ["start"]:
            start_up(person)
        else:
            rows = [measure(person, *each) for each in documents()]
            print(
                common.table(
                    (
                        "run",
                        "longest stall",
                        "scoring, over the solver's time",
                        "the library alone",
                        "in the window, scored live",
                    ),
                    rows,
                )
            )
            print(f"\n{common.machine()}")
        person.window.close_now()
