import csv

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QPointF
from PySide6.QtTest import QTest
from support.data import lit_surface
from support.user import LEFT, PLAIN

import rankfill
from rankfill.engine.driver import plan
from rankfill.engine.methods.registry import METHODS
from rankfill.gui.canvas.viewer import COMPARE
from rankfill.gui.dialogs.compare import CompareDialog
from rankfill.model.comparisons import figures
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


def test_the_original_and_the_observed_data_come_before_the_runs(photo):
    photo.slide(photo.window.damage_panel.density, 10)
    photo.compare(["als"], "2")
    original, observed = (pane.layers[0] for pane in photo.window.viewer.grid.given if pane.isVisible())
    assert (original.caption, observed.caption) == ("Original", "Observed")
    assert 0.05 < (original.image.values != observed.image.values)[..., :3].mean() < 0.15


def test_compare_starts_from_the_rank_just_set_and_from_patches(photo):
    photo.choose(photo.window.repair_panel.method, "homt")
    photo.set_rank(5)
    photo.click(photo.window.repair_panel.compare)
    dialog = photo.dialog(CompareDialog)
    assert (dialog.ranks.text(), dialog.parts.currentData()) == ("5", "patches")
    dialog.reject()


def test_both_layouts_are_told_apart_in_the_panes_and_in_an_enlarged_plot(photo):
    photo.slide(photo.window.damage_panel.density, 10)
    photo.compare(["als", "biharmonic"], "2", "both")
    names = ["als, rank 2, whole", "als, rank 2, patches", "biharmonic"]
    assert [cell.layers[0].caption.split("\n")[0] for cell in photo.window.viewer.grid.cells] == names
    assert [photo.window.runs.item(row, 0).text() for row in range(2)] == ["als", "als, patches"]
    plot = photo.window.curves.psnr
    assert not plot.legend.isVisible()
    QTest.mouseDClick(plot.viewport(), LEFT)
    assert [label.text for _, label in plot.legend.items if plot.legend.isVisible()] == names
    plot.parentWidget().reject()


def test_a_sweep_of_noise_gives_a_curve_and_with_ranks_a_phase_diagram(photo, tmp_path):
    panel = photo.window.details.sweep
    photo.compare(["als"], "2", gaussian="0.02, 0.1")
    runs = photo.document.compared
    assert [run.made_by.damage.gaussian for run in runs] == [0.02, 0.1]
    assert [each.tolist() for each in panel.lines[0].getData()] == [[0.02, 0.1], [run.scores.psnr for run in runs]]
    assert photo.window.viewer.grid.sides[0].itemText(1) == "als, rank 2, gaussian 0.1"
    photo.compare(["als"], "1, 3", gaussian="0.02, 0.1")
    cells = [item.toPlainText() for item in panel.plot.plotItem.items if hasattr(item, "toPlainText")]
    assert panel.isVisible()
    assert sorted(cells) == sorted(f"{run.scores.psnr:.2f}" for run in photo.document.compared)
    photo.click(panel.export)
    photo.name_file(tmp_path / "phase.svg")
    assert "gaussian" in (tmp_path / "phase.svg").read_text()


@pytest.mark.parametrize(("command", "is_inset"), [("figure", False), ("insets", True)])
def test_an_exported_figure_has_the_part_on_show(photo, tmp_path, monkeypatch, command, is_inset):
    photo.slide(photo.window.damage_panel.density, 10)
    photo.compare(["als"], "2")
    photo.window.viewer.camera.zoom_by(6, QPointF(5, 5))
    zooms = []
    monkeypatch.setattr(figures, "write_grid", lambda path, title, rows, zoom: zooms.append(zoom))
    photo.command(command)
    photo.name_file(tmp_path / "figure.png")
    assert zooms == [(photo.window.viewer.camera.in_view(10_000), is_inset)]
