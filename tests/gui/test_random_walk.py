"""Random actions, also while runs are in flight. RANKFILL_WALKS sets how many seeds are walked."""

import os
import time
from contextlib import suppress

import numpy as np
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication, QDialog, QMessageBox
from support.data import smooth_picture

import rankfill
from rankfill.gui.canvas.tool_kinds import TOOLS
from rankfill.model.masks.layer import in_bands
from rankfill.model.recipes.recipe import write_recipe
from rankfill.model.recipes.replay import replay


def act(user, rng, files):
    window, roll = user.window, rng.random()
    named, (height, width) = window.commands.named, user.document.raster.data.shape[:2]
    if roll < 0.25 and window.viewer.panes[0].isVisible():
        named[rng.choice(list(TOOLS))].trigger()
        modifier = Qt.KeyboardModifier.ShiftModifier if rng.random() < 0.2 else Qt.KeyboardModifier.NoModifier
        user.drag(*rng.integers(-3, (width + 3, height + 3), (rng.integers(1, 4), 2)).tolist(), modifier=modifier)
    elif roll < 0.5:
        named[rng.choice(["run", "run", "accept", "accept", "undo", "redo", "heal", "next", "reject"])].trigger()
    elif roll < 0.8:
        named[rng.choice([name for name in named if name != "quit"])].trigger()
    elif roll < 0.92:
        panel, viewer = window.repair_panel, window.viewer
        box = rng.choice(
            [
                panel.fix,
                viewer.arrangement,
                window.mask_panel.scope,
                window.details.bands.kind,
                viewer.change_kind,
                viewer.contrast.colour_map,
            ]
        )
        box.setCurrentIndex(rng.integers(box.count()))
        panel.method.setCurrentIndex(panel.method.findData(rng.choice(["auto", "auto", "als", "biharmonic", "homt"])))
        if window.runs.rowCount():
            window.runs.selectRow(rng.integers(window.runs.rowCount()))
    elif roll < 0.93 and window.finder.rule:
        window.mask_panel.finding.sensitivity.setValue(rng.integers(-20, 21))
    elif roll < 0.94:
        window.toolbar.tolerance.setValue(rng.integers(30))
    elif roll < 0.96:
        window.damage_panel.density.setValue(rng.choice([0, 0, 5]))
    elif roll < 0.99:
        user.key([Qt.Key.Key_Left, Qt.Key.Key_Right, Qt.Key.Key_Return, Qt.Key.Key_O, Qt.Key.Key_Tab][rng.integers(5)])
    else:
        user.drop(*rng.choice(files, rng.integers(1, 3), replace=False))
    time.sleep(rng.choice([0, 0, 0.01, 0.05]))
    QApplication.processEvents()


def dismiss(user):
    for dialog in (each for each in user.window.findChildren(QDialog) if each.isVisible()):
        discard = isinstance(dialog, QMessageBox) and [each for each in dialog.buttons() if each.text() == "Discard"]
        discard[0].click() if discard else dialog.reject()


def check_nothing_is_stale(user, path):
    document, layers, bands = user.document, user.window.viewer.layers, user.window.session.bands

    def shows(layer, data):
        return np.array_equal(layer.image.values[..., 2::-1], document.display.picture(data, bands))

    assert shows(layers.input, document.input.raster.data) and "healing" not in layers.input.overlays
    mask = in_bands(document.mask.within(np.s_[:, :]), bands)
    assert (
        np.array_equal(layers.input.overlays["mask"].values, mask)
        if document.mask.share
        else "mask" not in layers.input.overlays
    )
    run, outcome = document.current, document.outcome()().data
    assert shows(layers.repaired, outcome) if run else layers.repaired.image is None
    if (run or document.passes) and not any(each.stopped for each in ([run, *run.passes] if run else document.passes)):
        write_recipe(path, document.recipe(run))
        assert np.array_equal(replay(document.raster, path).data, outcome), path.read_text()
        other = document.raster.with_data(document.raster.data[::-1, ::-1])
        with suppress(rankfill.RankfillError):  # Its rules may mask all of another picture.
            repaired = replay(other, path).data
            assert repaired.shape == outcome.shape and np.array_equal(repaired, replay(other, path, threads=1).data)


@pytest.mark.parametrize("seed", range(int(os.environ.get("RANKFILL_WALKS", 4))))
def test_a_random_walk_meets_no_exception_hang_or_stale_result(user, tmp_path, seed):
    rng, files = np.random.default_rng(seed), [tmp_path / "photo.png", tmp_path / "cube.hdr"]
    for path, shape in zip(files, ((48, 64, 3), (24, 30, 20)), strict=True):
        rankfill.write(path, rankfill.damage.apply(smooth_picture(shape), salt_pepper=0.01).data)
    user.drop(files[seed % 2])
    user.settle()
    for _ in range(8):
        for _ in range(25):
            act(user, rng, files)
            dismiss(user)
        for _ in range(2):
            user.settle()
            dismiss(user)
        check_nothing_is_stale(user, tmp_path / "recipe.toml")
    QApplication.clipboard().clear()
