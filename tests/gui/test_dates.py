"""A stack of dates, and the dialog for bands and nodata."""

import numpy as np
from support.data import landscape

import rankfill
from rankfill.gui.canvas.bars import BandBar
from rankfill.gui.dialogs.facts import FactsDialog
from rankfill.model.projects import project
from rankfill.model.recipes.recipe import write_recipe


def test_the_composite_the_mask_and_the_export_go_by_date(user, tmp_path):
    (tmp_path / "dates").mkdir()
    for seed, name in enumerate(("1 may", "2 june")):
        rankfill.write(tmp_path / "dates" / f"{name}.tif", landscape((64, 64), 5, spectra_seed=seed))
    user.drop(tmp_path / "dates")
    user.answer("A stack")
    user.settle()
    window = user.window
    first, bar = window.session.bands, window.findChild(BandBar)
    bar.date.activated.emit(1)
    assert bar.date.currentText() == "2 june.tif" and window.session.bands == tuple(band + 5 for band in first)
    user.choose(window.mask_panel.scope, "date")
    user.tool("box")
    user.drag((20, 20), (40, 40))
    assert user.document.mask.values.any((0, 1)).tolist() == [False] * 5 + [True] * 5
    repaired = user.run().result.repaired
    user.command("by date")
    user.name_file(tmp_path)
    user.settle()
    assert np.array_equal(rankfill.read(tmp_path / "2 june_repaired.tif").data, repaired[..., 5:])


def test_bad_bands_nodata_and_wavelengths_are_one_undo_step_and_are_stored(user, tmp_path):
    cube = landscape((32, 32), 20)
    cube[..., 8:13], cube[:3] = 0, -5
    np.save(tmp_path / "a.npy", cube)
    user.drop(tmp_path / "a.npy")
    user.settle()
    user.command("facts")
    dialog = user.dialog(FactsDialog)
    dialog.nodata.setText("five")
    user.click(dialog.ok)
    assert "must be a number" in dialog.message.text()
    dialog.nodata.setText("-5")
    dialog.wavelengths.setPlainText("400\n2300")
    user.click(dialog.propose)
    assert dialog.bad.text() == "9-13"
    user.click(dialog.ok)
    user.settle()
    document, run = user.document, user.run()
    assert (document.raster.nodata, document.raster.wavelengths[1], document.raster.bad_bands.sum()) == (-5, 500, 5)
    write_recipe(tmp_path / "a.toml", document.recipe(run))
    replayed = rankfill.replay(cube, tmp_path / "a.toml")
    assert np.array_equal(replayed.data, run.result.repaired) and replayed.nodata == -5
    project.saver(document, run.settings, tmp_path / "a.rankfill")()
    assert project.load(tmp_path / "a.rankfill")[0].facts == document.facts
    user.command("undo")
    assert document.raster.nodata is None and document.is_outdated(run)


def test_the_stripes_option_takes_a_word_or_an_angle(photo):
    panel = photo.window.repair_panel
    field = panel.forms["patch"].fields["stripes"]
    for text, value in (("rows", "rows"), ("12.5", 12.5), ("sideways", 12.5), ("auto", None)):
        field.setEditText(text)
        assert panel.settings().options["stripes"] == value
