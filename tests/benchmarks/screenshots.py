"""Take the screenshots in docs/ again. Needs a screen, such as `xvfb-run -s "-screen 0 1440x900x24"`."""

import tempfile
from pathlib import Path

import common
from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QApplication
from support.user import User

from rankfill.gui.window import MainWindow


def shoot(user, name):
    user.settle()
    user.window.grab().save(str(common.IMAGES / f"{name}.png"))


def cube(user):
    user.menu("theme", "Dark")
    user.menu("samples", "Indian Pines")
    user.settle()
    user.run()
    user.choose(user.window.viewer.arrangement, "all")
    shoot(user, "cube")


def comparison(user):
    user.menu("samples", "Cameraman")
    user.settle()
    user.compare(["homt", "lp-reg", "lp-admm", "rpca"], "32")
    user.choose(user.window.viewer.grid.cells[1].view, "error")
    user.choose(user.window.viewer.grid.cells[2].view, "corruptions")
    shoot(user, "compare")


def photo(user):
    user.menu("theme", "Light")
    user.menu("samples", "Brick")
    user.settle()
    user.choose(user.window.viewer.arrangement, "side")
    user.click(user.window.mask_panel.buttons["Clear"])
    user.tool("threshold")
    user.settle()
    user.choose(user.window.mask_panel.threshold.mode, "above")
    shoot(user, "threshold")
    user.tool("brush")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        application = QApplication([])
        person = User(MainWindow(QSettings(str(Path(folder) / "settings.ini"), QSettings.Format.IniFormat)))
        person.window.resize(1366, 768)
        for job in (cube, photo, comparison):
            job(person)
        person.window.close_now()
