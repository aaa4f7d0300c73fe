"""Take the screenshots in docs/ again. Needs a screen, such as `xvfb-run -s "-screen 0 1440x900x24"`."""

import os
import tempfile
from pathlib import Path

import common
from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QApplication
from support import jobs
from support.user import User

from rankfill.gui.window import MainWindow


def take(job, theme, folder):
    user = User(MainWindow(QSettings(str(folder / f"{job.__name__}.ini"), QSettings.Format.IniFormat)))
    user.window.resize(1366, 768)
    user.menu("theme", theme)

    def shoot(name):
        user.settle()
        user.window.grab().save(str(common.IMAGES / f"{name}.png"))

    job(user, folder, shoot)
    user.window.close_now()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["XDG_DATA_HOME"], application = scratch, QApplication([])
        jobs.make_scan(Path(scratch, "scan.tif"))
        jobs.make_scene(Path(scratch, "scene.hdr"))
        jobs.make_print(Path(scratch, "print.png"))
        jobs.make_noisy(Path(scratch, "noisy.png"))
        jobs.make_roll(Path(scratch, "roll"))
        for job in (
            jobs.run_a_papers_method,
            jobs.clean_a_scan,
            jobs.mend_a_print,
            jobs.denoise_a_photo,
            jobs.compare_methods,
        ):
            take(job, "Light", Path(scratch))
        for job in (jobs.repair_a_cube, jobs.clean_a_roll):
            take(job, "Dark", Path(scratch))
