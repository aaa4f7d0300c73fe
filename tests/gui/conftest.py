import gc

import pytest
from PySide6.QtCore import QSettings
from support.data import smooth_picture
from support.user import User, wait_until

from rankfill.gui.window import MainWindow


@pytest.fixture
def user(qtbot, tmp_path, capsys):
    """pytest-qt fails the test if any slot raises."""
    gc.disable()  # As the application does: Qt objects must not be collected on a worker's thread.
    window = MainWindow(QSettings(str(tmp_path / "settings.ini"), QSettings.Format.IniFormat))
    window.resize(1366, 768)
    yield User(window)
    window.close_now()
    window.deleteLater()
    wait_until(lambda: True)
    gc.collect()
    gc.freeze()  # Or each later collection would walk through all that the libraries have loaded since the start.
    gc.enable()
    assert "Traceback" not in capsys.readouterr().err


@pytest.fixture
def photo(user, tmp_path):
    """The window, with a small colour photo open."""
    return user.open_picture(tmp_path / "photo.png", smooth_picture())
