"""What the window shows while methods are tried."""

import numpy as np

import rankfill
from rankfill.engine.damage.kinds import Damage
from rankfill.model.comparisons.table import COLUMNS
from rankfill.model.document.samples import FOLDER
from rankfill.model.runs.execution import Update


def test_the_pane_says_that_the_rank_is_being_chosen(photo):
    window = photo.window
    photo.choose(window.repair_panel.method, "homt")
    window.repair_panel.run.click()  # No event is handled after this, so the run cannot end.
    window.runner.updated.emit(Update("rank", 1, 0.1, 2, [], None, None, 0.1))
    assert window.viewer.layers.repaired.caption == "Choosing the rank…"


def test_a_threshold_masks_the_values_outside_its_limits(photo):
    panel, data = photo.window.mask_panel.threshold, photo.document.raster.data.mean(2)
    photo.tool("threshold")
    photo.settle()
    photo.choose(panel.mode, "outside")
    photo.type(panel.low, 100)
    photo.type(panel.high, 150)
    photo.click(panel.add)
    photo.settle()
    assert np.array_equal(photo.document.mask.snapshot(), (data < 100) | (data > 150))


def test_a_cubes_time_and_precision_are_in_sight_on_a_small_screen(user, tmp_path):
    user.window.resize(1440, 860)
    rankfill.write(tmp_path / "cube.npy", rankfill.read(FOLDER / "indian_pines.hdr").data[:24, :24, ::12])
    user.drop(tmp_path / "cube.npy")
    user.settle()
    user.document.set_damage(Damage(missing=0.2, salt_pepper=0.05))
    user.compare(["homt", "tnnr-admmap"], "2")
    table, keys = user.window.runs, [column.key for column in COLUMNS]
    columns = [keys.index(key) for key in ("seconds", "precision", "recall")]
    assert max(table.columnViewportPosition(at) + table.columnWidth(at) for at in columns) <= table.viewport().width()
