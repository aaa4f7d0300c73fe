import shutil
from pathlib import Path

import numpy as np
import pytest
from PySide6.QtCore import QObject, QPointF, QSettings, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QLabel
from support.data import smooth_picture
from support.user import wait_until

import rankfill
from rankfill.gui import theme
from rankfill.gui.canvas.viewer import REPAIRED


def start_endless_run(user):
    user.menu("samples", "Astronaut")
    user.settle()
    panel = user.window.repair_panel
    user.choose(panel.method, "hoat")
    user.set_rank(30)
    user.click(panel.fold.button)
    user.type(panel.forms["hoat"].fields["tolerance"], 0)
    user.type(panel.forms["hoat"].fields["max_iterations"], 100_000)
    user.click(panel.run)
    wait_until(lambda: user.window.curves.psnr.points and user.window.viewer.layers.repaired.image)
    assert user.window.runner.running


def test_the_picture_and_the_curves_move_during_a_run_and_stop_keeps_the_result(user):
    start_endless_run(user)
    user.press("Esc")
    user.settle()
    assert user.document.current.stopped and user.document.current.scores.psnr > 20
    assert user.window.toolbar.named["repaired"].isEnabled() and "stopped" in user.window.runs.item(0, 0).text()


def test_opening_another_file_during_a_run_leaves_nothing_of_it(user):
    start_endless_run(user)
    user.menu("samples", "Cameraman")
    user.settle()
    assert user.document.name == "camera.png" and not user.document.runs and user.message is None
    assert user.window.viewer.layers.repaired.image is None and not user.window.curves.psnr.points
    assert user.window.repair_panel.run.isEnabled()


def test_closing_during_a_run_ends_the_worker(user):
    start_endless_run(user)
    workers = list(user.window.runner._threads)
    assert user.window.close() and all(worker.isFinished() for worker in workers)


def test_each_drag_is_one_undo_step(photo):
    mask = photo.document.mask
    photo.drag((5, 10), (20, 10), (40, 10))
    painted = mask.snapshot()
    photo.press("E")
    photo.drag((20, 0), (20, 10), (20, 30))
    erased = mask.snapshot()
    assert painted[10, 20] and not erased[10, 20] and erased[10, 5]
    photo.press("Ctrl+Z")
    assert np.array_equal(mask.snapshot(), painted)
    photo.press("Ctrl+Z")
    assert mask.snapshot() is None
    photo.press("Ctrl+Shift+Z")
    assert np.array_equal(mask.snapshot(), painted)


def test_box_line_invert_and_clear(photo):
    photo.tool("box")
    photo.drag((30, 20), (0, 0), (10, 5))
    assert photo.document.mask.snapshot().sum() == 21 * 16
    photo.button("Invert")
    assert photo.document.mask.snapshot().sum() == 48 * 64 - 21 * 16
    photo.button("Clear")
    photo.tool("line")
    photo.drag((5, 40), (30, 5), (55, 40))
    assert photo.document.mask.snapshot()[40, 30] and not photo.document.mask.snapshot()[5, 30]


def test_the_mask_is_drawn_where_it_was_painted_at_any_zoom(photo):
    photo.wheel(40, 12, 4)
    photo.drag((40, 12), (36, 14), button=Qt.MouseButton.MiddleButton)
    photo.window.tools.resize(1)
    photo.drag((41, 13))
    assert np.argwhere(photo.document.mask.snapshot()).tolist() == [[13, 41]]
    shot = photo.window.viewer.panes[0].grab().toImage()
    plain, masked = (QColor(*smooth_picture()[13, x]) == shot.pixelColor(photo.at(x, 13)) for x in (43, 41))
    assert plain and not masked


def test_panes_zoom_together_about_the_cursor_and_the_wipe_moves(photo):
    photo.choose(photo.window.viewer.arrangement, "side")
    photo.set_rank(2)
    photo.run()
    panes, before = photo.window.viewer.panes, photo.at(50, 10, pane=1)
    photo.wheel(50, 10, 3, pane=1)
    assert (photo.at(50, 10, pane=1) - before).manhattanLength() <= 2
    assert (panes[0].to_picture(QPointF(9, 9)) - panes[1].to_picture(QPointF(9, 9))).manhattanLength() < 0.2
    photo.press("Ctrl+0")
    photo.choose(photo.window.viewer.arrangement, "wipe")
    photo.tab(REPAIRED)
    photo.settle()
    photo.drag((31.5, 20), (10, 20))
    assert panes[0].wipe < 0.3 and photo.document.mask.snapshot() is None


def test_the_whole_picture_stays_in_view_in_every_arrangement(photo):
    photo.tab(REPAIRED)
    for arrangement in ("all", "single", "side", "all"):
        photo.choose(photo.window.viewer.arrangement, arrangement)
        photo.settle()
        assert 0 < photo.at(0, 0).x() < photo.at(63, 0).x() < photo.window.viewer.panes[0].width()


def test_an_earlier_run_can_be_shown_and_says_when_it_is_outdated(photo):
    photo.drag((20, 20), (40, 30))
    for rank in (1, 3):
        photo.set_rank(rank)
        photo.run()
    latest = photo.window.viewer.layers.repaired.image.values
    photo.window.runs.selectRow(0)
    photo.drag((5, 5))
    photo.settle()
    assert (
        photo.document.current.settings.rank == 1 and (photo.window.viewer.layers.repaired.image.values != latest).any()
    )
    assert "before your last change" in photo.window.viewer.layers.repaired.caption


def test_a_loaded_reference_gives_scores_and_gaussian_noise_sets_fix(photo, tmp_path):
    photo.click(photo.window.curves.load)
    photo.name_file(tmp_path / "photo.png")
    photo.click(photo.window.damage_panel.fold.button)
    photo.type(photo.window.damage_panel.others.fields["gaussian"], "0,05")
    photo.set_rank(3)
    run = photo.run()
    assert (run.settings.fix, run.made_by.damage.gaussian) == ("all", 0.05)
    assert (
        f"{run.scores.psnr:.2f} dB" in photo.window.curves.figures.text() and "255" in photo.window.curves.terms.text()
    )


def test_bad_input_gets_one_message_and_never_costs_the_mask(photo, tmp_path):
    photo.drag((5, 5), (20, 20))
    mask = photo.document.mask.snapshot()
    (tmp_path / "cut.png").write_bytes((tmp_path / "photo.png").read_bytes()[:500])
    rankfill.write(tmp_path / "small.png", np.ones((3, 3), bool))

    photo.drop(tmp_path / "cut.png")
    photo.settle()
    assert "cut.png" in photo.message
    photo.button("Load…")
    photo.name_file(tmp_path / "small.png")
    assert "3 x 3, but the data is 48 x 64" in photo.message
    photo.set_rank(76)
    assert photo.run() is None and "from 1 to 75 for patches" in photo.message
    photo.click(photo.window.mask_panel.buttons["Save…"])
    photo.name_file(tmp_path / "photo.png" / "mask.png")
    assert "no folder" in photo.message
    photo.set_rank(3)
    photo.tool("box")
    photo.drag((0, 0), (63, 47))
    assert photo.run() is None and "Everything is masked" in photo.message
    photo.press("Ctrl+Z")
    assert np.array_equal(photo.document.mask.snapshot(), mask)


def test_an_unsaved_mask_is_asked_about(photo, tmp_path):
    photo.drag((5, 5), (20, 20))
    mask = photo.document.mask.snapshot()
    assert not photo.window.close() and "neither saved nor exported" in photo.answer("Cancel")
    photo.menu("samples", "Cameraman")
    photo.answer("Save project")
    photo.name_file(tmp_path / "kept")
    assert photo.document.name == "camera.png"
    photo.menu("recent", "kept.rankfill")
    photo.settle()
    assert np.array_equal(photo.document.mask.snapshot(), mask) and not photo.document.unsaved


def test_a_lossy_export_is_asked_about_first(photo, tmp_path):
    photo.set_rank(2)
    photo.run()
    photo.press("Ctrl+E")
    photo.name_file(tmp_path / "out.jpg")
    assert not (tmp_path / "out.jpg").exists() and "exact values" in photo.answer("Export anyway")
    photo.settle()
    assert (tmp_path / "out.jpg").exists()


@pytest.mark.parametrize(
    "data", [np.uint8([[7]]), np.zeros((9, 9, 2)), np.full((1, 1, 7), 3.5), np.array([[np.nan, 1e300]])]
)
def test_odd_pictures_just_work(user, tmp_path, data):
    np.save(tmp_path / "odd.npy", data)
    user.drop(tmp_path / "odd.npy")
    user.settle()
    user.tool("threshold")
    user.click(user.window.curves.opened_is_clean)
    run = user.run()
    assert user.message is None or "interpolated" in user.message
    assert np.array_equal(run.result.repaired[data == data], data[data == data])


def test_no_label_reads_its_text_as_markup(photo, tmp_path):
    photo.drop(tmp_path / "<b>absent.png")
    photo.settle()
    holding = [label for label in photo.window.findChildren(QLabel) if "<b>" in label.text()]
    assert holding and all(label.textFormat() == Qt.TextFormat.PlainText for label in holding)


def test_the_window_fits_a_small_screen_in_both_themes(photo, tmp_path):
    shades = []
    for name in ("Dark", "Light"):
        photo.menu("theme", name)
        shades.append(photo.window.grab().toImage().pixelColor(700, 8).lightness())
    assert shades[0] < 60 < 200 < shades[1]
    assert photo.window.minimumSizeHint().width() <= 1366 and photo.window.minimumSizeHint().height() <= 700


def test_settings_stored_by_every_release_still_open(qapp, tmp_path):
    stored, owner = shutil.copy(Path(__file__).parents[1] / "stored" / "settings-1.ini", tmp_path), QObject()
    assert theme.Theme(QSettings(str(stored), QSettings.Format.IniFormat), owner).colours == theme.DARK
