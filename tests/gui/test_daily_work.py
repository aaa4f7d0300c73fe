"""Room for the picture, checks with no reference, work that is never lost, and small habits."""

import csv
import os
import threading

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QSettings, Qt
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QDialog, QLabel, QMessageBox
from support.data import landscape, smooth_picture
from support.user import LEFT, PLAIN, User, wait_until

import rankfill
from rankfill.engine.arrays.metadata import GeoMetadata, Place
from rankfill.engine.formats import raw
from rankfill.gui.dialogs.batch import BatchDialog
from rankfill.gui.window import MainWindow
from rankfill.model.passes import rules

SHIFT = Qt.KeyboardModifier.ShiftModifier


def canvas_share(window):
    return sum(p.width() * p.height() for p in window.viewer.panes if p.isVisible()) / window.width() / window.height()


def test_the_picture_has_room_the_plots_can_be_read_and_run_never_moves(photo):
    window, run = photo.window, photo.window.repair_panel.run
    place = run.mapTo(window, QPoint())
    assert window.size().toTuple() == (1366, 768) and canvas_share(window) >= 0.6
    words = " ".join(each.text() for each in window.findChildren(QLabel) if each.isVisible()).lower()
    assert "rank" not in words and "nodata" not in words and not window.runs.isVisible()
    photo.drag((10, 20), (40, 20))
    photo.run()
    assert canvas_share(window) >= 0.6 and run.mapTo(window, QPoint()) == place
    assert all(plot.isVisible() and plot.height() >= 100 for plot in (window.curves.psnr, window.curves.ssim))
    for least, most in ((0.78, 1), (0.6, 0.7)):
        photo.key(Qt.Key.Key_Tab)
        photo.settle()
        assert least <= canvas_share(window) <= most
    QTest.mouseDClick(window.curves.psnr.viewport(), LEFT)
    dialog = photo.dialog(QDialog)
    assert window.curves.psnr.height() > 300
    dialog.reject()
    assert window.curves.psnr.window() is window


def test_folded_panels_and_the_masks_colour_are_remembered(photo):
    photo.click(photo.window.panels.sections["Test damage"].button)
    photo.press("F7")
    photo.choose(photo.window.viewer.contrast.mask_colour, "#20e070")
    photo.window.close_now()
    other = MainWindow(QSettings(photo.window.session.settings.fileName(), QSettings.Format.IniFormat))
    assert other.damage_panel.isHidden() and other.viewer.layers.colours["mask"].name() == "#20e070"
    other.close_now()


def test_a_wide_pictures_panes_go_one_above_the_other(user, tmp_path):
    rankfill.write(tmp_path / "wide.png", smooth_picture((30, 150)))
    user.drop(tmp_path / "wide.png")
    user.settle()
    user.press("2")
    user.settle()
    first, second = user.window.viewer.panes[:2]
    assert first.x() == second.x() and first.y() < second.y() and "150 × 30" in user.window._about.text()


def test_methods_are_ordered_by_estimate_the_best_is_one_click_and_scoring_can_come_later(photo):
    window = photo.window
    photo.drag((10, 20), (40, 20))
    photo.compare(["als", "biharmonic"], "1")
    first, second = photo.document.compared
    assert first.quality.psnr > second.quality.psnr + 3 and first.settings.method == "biharmonic"
    photo.click(window.viewer.grid.best)
    assert photo.document.current is first and window.repair_panel.settings().method == "biharmonic"
    assert np.array_equal(
        first.result.repaired,
        rankfill.repair(smooth_picture(), photo.document.mask.snapshot(), method="biharmonic").repaired,
    )
    photo.click(window.curves.opened_is_clean)
    photo.settle()
    assert first.scores.psnr == rankfill.metrics.psnr(smooth_picture(), first.result.repaired)
    assert f"{first.scores.psnr:.2f}" in window.curves.figures.text()


def test_the_table_says_what_makes_runs_differ_and_has_no_empty_column(photo):
    photo.drag((10, 20), (40, 20))
    photo.run()
    photo.press("Ctrl+T")
    photo.settle()
    table = photo.window.runs
    cells = {
        table.horizontalHeaderItem(n).text(): table.item(1, n).text()
        for n in range(table.columnCount())
        if not table.isColumnHidden(n)
    }
    assert all(cells.values()) and cells["Differs in"] == "try 2"


def test_only_what_is_not_exported_is_asked_about(photo, tmp_path):
    photo.drag((10, 20), (40, 20))
    photo.compare(["als", "biharmonic"], "1")
    for command, name in (("repaired", "b.png"), ("table", "runs.csv")):
        assert not photo.window.close() and photo.answer("Cancel")
        photo.command(command)
        photo.name_file(tmp_path / name)
    assert photo.window.close()


def test_changes_on_disk_are_noticed_and_a_source_that_shrinks_does_no_harm(user, tmp_path, monkeypatch):
    monkeypatch.setattr(raw, "MAPPED_FROM", 0)
    rankfill.write(tmp_path / "a.npy", landscape((64, 64), 8))
    user.drop(tmp_path / "a.npy")
    user.settle()
    user.press("Ctrl+S")
    user.name_file(tmp_path / "a.rankfill")
    os.truncate(tmp_path / "a.npy", 10)
    os.utime(tmp_path / "a.rankfill", (1, 1))
    assert "a.npy has changed on disk" in wait_until(lambda: user.message) and user.run().result
    user.press("Ctrl+S")
    assert "a.rankfill has changed" in user.answer("Cancel")


@pytest.mark.parametrize("cleared", [False, True])
def test_edits_wait_for_a_search_and_a_cleared_one_never_lands(photo, monkeypatch, cleared):
    may_end, select = threading.Event(), rules.Colour.select
    monkeypatch.setattr(rules.Colour, "select", lambda *given: may_end.wait() and select(*given))
    photo.press("K")
    photo.drag((30, 20))
    photo.press("G")
    photo.press("E")
    photo.drag((30, 20))
    if cleared:
        photo.click(photo.window.mask_panel.buttons["Clear"])
    may_end.set()
    photo.settle()
    kinds = [type(rule) for rule in photo.document.mask.rules]
    assert kinds == ([] if cleared else [rules.Colour, rules.Grow, rules.Stroke])


def test_tolerance_acts_on_the_last_pick_and_shift_paints_a_line(photo):
    photo.press("K")
    photo.drag((30, 20))
    photo.settle()
    before = photo.document.mask.share
    photo.type(photo.window.toolbar.tolerance, 1)
    photo.settle()
    assert 0 < photo.document.mask.share < before and len(photo.document.mask.rules) == 1
    photo.press("Ctrl+Z")
    photo.press("B")
    photo.drag((5, 40))
    photo.drag((55, 40), modifier=SHIFT)
    assert photo.document.mask.snapshot()[40, 5:56].all()
    photo.type(photo.window.viewer.zoom, 300)
    assert photo.window.viewer.camera.zoom == pytest.approx(3)


def test_a_cubes_band_colours_coordinates_and_spectra(user, tmp_path):
    cube, window = landscape((40, 40), 16), user.window
    source = rankfill.Raster(cube, wavelengths=np.r_[400:480:10, 900:980:10])
    rankfill.write(tmp_path / "a.tif", source.with_metadata(geo=GeoMetadata(Place(None, (2.0, 0, 100, 0, -2, 900)))))
    user.drop(tmp_path / "a.tif")
    user.settle()
    user.type(window.viewer.bands.number, 7)
    user.choose(window.viewer.contrast.colour_map, "viridis")
    user.drag((3, 5))
    user.drag((10, 10), (13, 12), modifier=SHIFT)
    user.settle()
    assert window.session.bands == (6,) and np.ptp(window.viewer.layers.input.image.values[..., :3], 2).min() > 0
    assert "E 127.00, N 875.00" in window._position.text() and np.isnan(
        window.details.spectrum.lines[0][1].getData()[1][8]
    )
    histogram = window.viewer.contrast.histogram
    QTest.mouseClick(histogram, LEFT, PLAIN, QPoint(histogram.width() // 3, 9))
    assert user.document.display.contrast[0] > np.percentile(cube[..., 6], 2)
    user.click(window.details.spectrum.export)
    user.name_file(tmp_path / "spectra.csv")
    row = list(csv.DictReader((tmp_path / "spectra.csv").read_text().splitlines()))[2]
    assert float(row["x 10 to 13, y 10 to 12: input"]) == pytest.approx(cube[10:13, 10:14, 2].mean())


def test_a_roll_keeps_each_frames_work_copies_strokes_only_if_asked_and_survives_a_crash(photo, tmp_path):
    rankfill.write(tmp_path / "second.png", smooth_picture(seed=1))
    photo.drag((10, 20), (40, 20))
    mask, rolls = photo.document.mask.snapshot(), photo.window.rolls
    photo.command("folder")
    dialog = photo.dialog(BatchDialog)
    photo.click(dialog.run)
    assert "drawn by hand" in dialog.problem.text()
    photo.click(dialog.strokes)
    photo.click(dialog.run)
    photo.settle()
    for key, has_run in (("PgDown", True), ("PgUp", False)):
        photo.press(key)
        photo.settle()
        assert np.array_equal(photo.document.mask.snapshot(), mask) and bool(photo.document.current) == has_run
    rolls.roll.leave()  # As when its process is gone.
    other = User(MainWindow(QSettings(str(tmp_path / "other.ini"), QSettings.Format.IniFormat)))
    other.window.opener.offer_recovery()
    assert "2 frames" in other.answer("Restore")
    other.settle()
    assert np.array_equal(other.document.mask.snapshot(), mask) and not other.window.findChildren(QMessageBox)
    other.window.close_now()
