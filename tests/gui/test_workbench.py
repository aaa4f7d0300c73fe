import subprocess
import sys
from pathlib import Path

import numpy as np
from PySide6.QtCore import QSettings, Qt
from PySide6.QtGui import QColor, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractSlider,
    QAbstractSpinBox,
    QApplication,
    QComboBox,
    QDialog,
    QLabel,
    QScrollBar,
)
from support.data import landscape, smooth_picture
from support.user import wait_until

import rankfill
from rankfill.gui.canvas.viewer import CORRUPTIONS
from rankfill.gui.window import MainWindow

PICTURE = smooth_picture()


def opened(user, path, data):
    rankfill.write(path, data)
    user.drop(path)
    user.settle()


def seen(user, x, y, pane=0):
    return user.window.viewer.panes[pane].grab().toImage().pixelColor(user.at(x, y, pane))


def test_a_stroke_repairs_itself_on_release_and_is_one_undo_step(user, tmp_path):
    scratched = PICTURE.copy()
    scratched[20, 10:18] = scratched[20, 28:50] = 255
    opened(user, tmp_path / "a.png", scratched)
    user.press("J")
    user.drag((10, 20), (17, 20))
    user.drag((28, 20), (49, 20))
    user.settle()
    mended = user.document.input.raster.data.copy()
    assert np.abs(mended - PICTURE.astype(int)).max() < 9 and np.array_equal(mended[30:], PICTURE[30:])
    assert not user.document.mask.share and seen(user, 30, 20) == QColor(*mended[20, 30])
    user.key(Qt.Key.Key_O, action=QTest.keyPress)
    user.settle()
    assert seen(user, 30, 20) == QColor("white")
    user.key(Qt.Key.Key_O, action=QTest.keyRelease)
    user.press("Ctrl+Z")
    user.press("Ctrl+Z")
    assert np.array_equal(user.document.input.raster.data, scratched) and seen(user, 30, 20) == QColor("white")
    assert np.array_equal(user.document.raster.data, scratched)


def test_an_accepted_result_is_the_next_input_until_it_is_undone(photo):
    photo.drag((10, 20), (40, 20))
    mask, run = photo.document.mask.snapshot(), photo.run()
    photo.click(photo.window.repair_panel.accept)
    photo.settle()
    assert np.array_equal(photo.document.input.raster.data, run.result.repaired) and not photo.document.mask.share
    photo.press("Ctrl+Z")
    assert np.array_equal(photo.document.input.raster.data, PICTURE) and np.array_equal(
        photo.document.mask.snapshot(), mask
    )
    assert photo.document.current is run


def test_corruptions_are_reviewed_largest_first_and_rejected_or_protected(user, tmp_path):
    spotted = rankfill.damage.apply(PICTURE, salt_pepper=0.002).data
    spotted[10, 10], spotted[30, 50, 0], spotted[40, 20, :1] = 0, 0, 0
    opened(user, tmp_path / "a.png", spotted)
    run, zoom = user.run(), user.window.viewer.camera.zoom
    user.press("N")
    user.settle()
    assert user.window.session.outlined == (slice(10, 11), slice(10, 11)) and user.window.viewer.camera.zoom > zoom
    count = run.detection.count
    user.press("X")
    user.settle()
    assert not run.result.repaired[10, 10].any() and run.detection.count == count - 3
    user.press("Ctrl+0")
    user.press("P")
    user.drag((50, 30))
    user.press("Ctrl+E")
    user.name_file(tmp_path / "b.png")
    exported = rankfill.read(tmp_path / "b.png").data
    assert not exported[10, 10].any() and exported[30, 50, 0] == 0 and exported[40, 20].all()
    user.press("Ctrl+Z")
    user.settle()
    assert run.result.repaired[30, 50, 0] > 50


def test_a_cubes_corruptions_show_from_any_band_and_review_brings_their_spectra(user, tmp_path):
    cube = landscape((24, 24), 40).astype(np.float32)
    cube[5, 7, 12] += 2
    cube[18, 3, 29] += 1
    opened(user, tmp_path / "a.hdr", cube)
    session, own = user.window.session, (slice(1, 2), slice(1, 2))
    session.show_band(0, False)
    session.pin(own)
    user.run()
    user.tab(CORRUPTIONS)
    user.settle()
    picture = user.window.viewer.layers.corruptions.image.values
    assert np.argwhere((picture != picture[0, 0]).any(2)).tolist() == [[5, 7], [18, 3]]
    for row, column in (5, 7), (18, 3):
        user.press("N")
        user.settle()
        assert session.pins == [own, (slice(row, row + 1), slice(column, column + 1))]


def test_a_region_is_previewed_without_a_run(user, tmp_path):
    opened(user, tmp_path / "a.png", np.where(np.arange(64)[:, None] == 30, 0, PICTURE).astype(np.uint8))
    user.press("C")
    user.drag((30, 5))
    user.press("V")
    user.drag((20, 10), (40, 30))
    user.settle()
    assert abs(seen(user, 30, 20).green() - int(PICTURE[20, 30, 1])) < 9 and not user.document.runs
    user.press("Esc")
    assert seen(user, 30, 20).green() < 40


def test_masks_follow_the_band_scope_and_a_composite_is_chosen_by_wavelength(user, tmp_path):
    opened(
        user, tmp_path / "a.hdr", rankfill.Raster(smooth_picture((20, 30, 8)), wavelengths=np.arange(400.0, 800, 50))
    )
    panel, window = user.window.mask_panel, user.window
    user.type(window.viewer.bands.places[0], 460)
    assert window.session.bands[0] == 1 and window.viewer.bands.places[0].value() == 450
    window.session.show_band(2, False)
    user.key(Qt.Key.Key_Right)
    user.choose(panel.scope, "shown")
    user.tool("column")
    user.drag((4, 9), (5, 2))
    user.choose(panel.scope, "range")
    user.type(panel.last, 2)
    user.tool("row")
    user.drag((4, 9))
    user.choose(panel.scope, "all")
    user.key(Qt.Key.Key_Right)
    user.button("Whole band")
    expected = np.zeros((20, 30, 8), bool)
    expected[:, 4:6, 3] = expected[9, :, :2] = expected[..., 4] = True
    assert np.array_equal(user.document.mask.snapshot(), expected)


def test_space_pans_contrast_stretches_and_the_keyboard_can_paint(photo):
    photo.wheel(30, 20, 3)
    centre = photo.window.viewer.camera.centre
    photo.key(Qt.Key.Key_Space, action=QTest.keyPress)
    photo.drag((30, 20), (34, 20))
    photo.key(Qt.Key.Key_Space, action=QTest.keyRelease)
    assert photo.window.viewer.camera.centre.x() < centre.x() - 3 and not photo.document.mask.share
    photo.press("F7")
    photo.type(photo.window.viewer.contrast.white, 20)
    photo.settle()
    assert seen(photo, 30, 20) == QColor("white")
    for key, modifier in (
        (Qt.Key.Key_Return, ()),
        (Qt.Key.Key_Down, (Qt.KeyboardModifier.ShiftModifier,)),
        (Qt.Key.Key_Return, ()),
    ):
        photo.key(key, *modifier)
    assert photo.document.mask.share and not photo.window.tools.dragging


def test_a_picture_is_copied_and_pasted(photo):
    photo.press("Ctrl+C")
    photo.settle()
    photo.press("Ctrl+V")
    photo.settle()
    assert photo.document.name == "pasted.png" and np.array_equal(photo.document.raster.data, PICTURE)
    photo.run()
    photo.command("command")
    assert QApplication.clipboard().text().startswith("rankfill repair ")
    QApplication.clipboard().clear()


def test_every_control_has_a_tooltip_and_takes_the_keyboard_and_no_shortcut_is_doubled(photo):
    kinds = (QAbstractButton, QAbstractSlider, QAbstractSpinBox, QComboBox)
    controls = [each for kind in kinds for each in photo.window.findChildren(kind) if not isinstance(each, QScrollBar)]
    ours = [
        c for c in controls if not c.objectName().startswith(("qt_", "Scroll")) and c.parent() is not photo.window.runs
    ]
    assert (
        len(ours) > 100 and [c for c in ours if not c.toolTip() or not c.focusPolicy() & Qt.FocusPolicy.TabFocus] == []
    )
    keys = [key.toString() for action in photo.window.commands.named.values() for key in action.shortcuts()]
    assert len(keys) == len(set(keys))
    photo.press(QKeySequence("F1"))
    assert {"Ctrl+0", "[", "Space, held"} <= {label.text() for label in photo.dialog(QDialog).findChildren(QLabel)}


def test_the_layout_is_remembered(photo, tmp_path):
    photo.window.resize(780, 590)
    photo.choose(photo.window.viewer.arrangement, "wipe")
    height = photo.window.height()
    photo.window.close()
    again = MainWindow(QSettings(str(tmp_path / "settings.ini"), QSettings.Format.IniFormat))
    assert (again.height(), again.viewer.arrangement.currentData()) == (height, "wipe")
    again.close_now()
    again.deleteLater()


def test_the_window_asks_which_array_and_where_a_source_went(user, tmp_path):
    np.savez(tmp_path / "a.npz", one=PICTURE, two=PICTURE // 2)
    user.drop(tmp_path / "a.npz")
    listed = user.dialog(QDialog).findChild(QComboBox)
    QTest.keyClick(listed, Qt.Key.Key_Down)
    QTest.keyClick(listed.window(), Qt.Key.Key_Return)
    user.settle()
    user.drag((5, 5))
    user.set_rank(2)
    user.press("Ctrl+S")
    user.name_file(tmp_path / "work")
    (tmp_path / "a.npz").rename(tmp_path / "b.npz")
    user.click(user.window.repair_panel.automatic)
    user.drop(tmp_path / "work.rankfill")
    assert "a.npz is no longer in" in user.answer("Find it")
    user.name_file(tmp_path / "b.npz")
    assert np.array_equal(user.document.raster.data, PICTURE // 2) and user.document.mask.share
    assert user.window.repair_panel.settings().rank == 2


CRASH = """
import os, sys
from pathlib import Path
import platformdirs
from PySide6.QtCore import QSettings
from PySide6.QtWidgets import QApplication
platformdirs.user_data_path = lambda name: Path(os.environ["XDG_DATA_HOME"], name)  # As in the tests, on any system.
sys.path.insert(0, sys.argv[1])
from support.user import User, wait_until
from rankfill.gui.window import MainWindow

application = QApplication([])
user = User(MainWindow(QSettings(sys.argv[2] + ".ini", QSettings.Format.IniFormat)))
user.drop(sys.argv[2])
user.settle()
user.tool("box")
user.drag((10, 10), (19, 19))
user.run()
wait_until(lambda: not user.window.projects.timer.isActive() and not user.window.session.busy)
print("saved", flush=True)
application.exec()
"""


def test_killed_with_unsaved_work_it_offers_that_work_back(user, tmp_path):
    rankfill.write(tmp_path / "scan.png", PICTURE)
    command = [sys.executable, "-P", "-c", CRASH, str(Path(__file__).parents[1]), str(tmp_path / "scan.png")]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as other:
        try:
            assert other.stdout.readline().strip() == b"saved"
            assert user.window.projects.abandoned() is None  # It is still running.
        finally:
            other.kill()
    user.window.opener.offer_recovery()
    assert "scan.png" in user.answer("Restore")
    wait_until(lambda: user.window.session.has_document)
    assert user.document.mask.snapshot().sum() == 100 and user.document.unsaved and user.document.current.result
    user.window.close_now()
    assert not list(rankfill.model.recipes.snippets.data_folder("recovery").iterdir())
