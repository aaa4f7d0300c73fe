import csv

import numpy as np
from PySide6.QtCore import QPoint, QPointF
from PySide6.QtTest import QTest
from support.data import lit_surface
from support.user import LEFT, PLAIN

import rankfill
from rankfill.engine.driver import plan
from rankfill.engine.methods.registry import METHODS
from rankfill.gui.canvas.viewer import COMPARE
from rankfill.model.comparisons.table import COLUMNS

PSNR = [column.key for column in COLUMNS].index("psnr")


def test_methods_are_compared_sorted_wiped_and_exported(photo, tmp_path):
    window, grid = photo.window, photo.window.viewer.grid
    photo.slide(window.damage_panel.density, 10)
    photo.compare(["homt", "als", "rpca"], "3, 99")
    runs = photo.document.compared
    assert [run.settings.label() for run in runs] == ["homt, rank 3", "als, rank 3", "rpca"]
    assert "homt, rank 99" in photo.message and "als, rank 99" in photo.message
    assert window.viewer.tabs.currentIndex() == COMPARE and [cell.isVisible() for cell in grid.cells] == [True] * 3
    assert [each[-1][1] for each in window.curves.psnr.series] == [run.scores.psnr for run in runs]
    photo.choose(window.curves.axis, "seconds")
    assert window.curves.psnr.series[0][-1][0] == runs[0].result.history[-1].seconds

    photo.choose(grid.view, "error")
    photo.choose(grid.cells[2].view, "corruptions")
    photo.settle()
    legends = [cell.layers[0].legend for cell in grid.cells]
    assert legends[0] == legends[1] and legends[0].startswith("Error") and legends[2].startswith("Corruptions")
    window.viewer.camera.zoom_by(3, QPointF(5, 5))
    assert (grid.cells[0].to_picture(QPointF(9, 9)) - grid.cells[2].to_picture(QPointF(9, 9))).manhattanLength() < 0.3
    photo.choose(grid.arrangement, "wipe")
    QTest.keyClick(grid.sides[1], "r")
    assert [layer.caption.split("\n")[0] for layer in grid.wiper.layers] == ["homt, rank 3", "rpca"]

    header = window.runs.horizontalHeader()
    QTest.mouseClick(header.viewport(), LEFT, PLAIN, QPoint(header.sectionViewportPosition(PSNR) + 20, 8))
    shown = [float(window.runs.item(row, PSNR).text()) for row in range(3)]
    assert shown == sorted(shown)
    QTest.mouseClick(window.runs.viewport(), LEFT, PLAIN, window.runs.visualItemRect(window.runs.item(0, 2)).center())
    for item, name in (("Repaired", "als.png"), ("Table", "runs.csv"), ("Comparison", "grid.png")):
        photo.menu("export", item)
        photo.name_file(tmp_path / name)
    assert np.array_equal(rankfill.read(tmp_path / "als.png").data, runs[1].result.repaired)
    rows = list(csv.DictReader((tmp_path / "runs.csv").read_text().splitlines()))
    assert [float(row["psnr"]) for row in rows] == [run.scores.psnr for run in runs]
    assert rankfill.read(tmp_path / "grid.png").data.std() > 0

    QTest.mouseClick(window.runs.viewport(), LEFT, PLAIN, QPoint(10, window.runs.rowViewportPosition(0) + 12))
    assert photo.document.compared == [runs[0], runs[2]]


def test_every_method_runs_from_the_window_with_its_own_form(photo):
    photo.drag((10, 10), (30, 30))
    photo.set_rank(2)
    for name in METHODS:
        photo.choose(photo.window.repair_panel.method, name)
        assert photo.run().settings.method == name and photo.window.viewer.layers.repaired.image


def test_ormc_lists_and_plots_the_spoilt_frame_and_the_rank_curve_is_shown(user, tmp_path):
    stack = lit_surface(24).truth + np.random.default_rng(0).normal(0, 0.002, (24, 24, 40))
    stack[..., 6] = np.random.default_rng(1).random((24, 24))
    np.save(tmp_path / "stack.npy", stack)
    user.drop(tmp_path / "stack.npy")
    user.settle()
    user.choose(user.window.repair_panel.method, "ormc")
    run, details = user.run(), user.window.details
    assert "bands, counting from 1: 7." in user.message and details.weights.isVisible()
    assert details.weights.marks.getData()[0].tolist() == [7]
    assert details.ranks.marks.getData()[0].tolist() == [run.settings.rank] == [3]


def test_a_long_run_is_asked_about_first(photo, monkeypatch):
    monkeypatch.setattr(plan, "_LONG_SECONDS", 0)
    photo.click(photo.window.repair_panel.run)
    assert "may take" in photo.answer("Cancel") and not photo.window.runner.running
