"""The list of what a run did."""

import dataclasses
import hashlib

import numpy as np
import pytest
from support.data import landscape, smooth_picture

import rankfill
from rankfill.gui.canvas.viewer import CHANGED, REPAIRED


def opened(user, path, values):
    rankfill.write(path, values)
    user.drop(path)
    user.settle()
    return user


@pytest.fixture
def peppered(user, tmp_path):
    return opened(user, tmp_path / "a.png", rankfill.damage.apply(smooth_picture(), salt_pepper=0.03).data)


def test_an_unticked_stage_stays_listed_and_comes_back_when_it_is_ticked(peppered):
    account, panel = peppered.window.account, peppered.window.repair_panel
    first = peppered.run()
    peppered.click(account.rows["corruptions"].tick)
    peppered.settle()
    assert panel.settings().options["impulses"] is False
    assert peppered.document.recipe(peppered.document.current)[-1].settings.options["impulses"] is False
    assert not account.rows["corruptions"].tick.isChecked()
    peppered.click(account.rows["corruptions"].tick)
    peppered.settle()
    assert len(peppered.document.runs) == 3
    assert np.array_equal(peppered.document.current.result.repaired, first.result.repaired)
    assert account.rows["corruptions"].tick.isChecked()


def test_clicking_a_line_shows_that_stage_until_another_view_is_chosen(peppered):
    viewer = peppered.window.viewer
    peppered.run()
    peppered.click(peppered.window.account.rows["corruptions"].text)
    peppered.settle()
    assert viewer.tabs.currentIndex() == CHANGED
    assert "corruptions" in viewer.layers.changes.caption
    peppered.tab(REPAIRED)
    peppered.tab(CHANGED)
    peppered.settle()
    assert viewer.layers.changes.caption == "Input minus repair"


def test_an_offer_sets_the_form_and_runs(peppered):
    panel = peppered.window.repair_panel
    peppered.set_rank(3)
    peppered.choose(panel.fix, "holes")
    peppered.drag((10, 10), (14, 14))
    peppered.settle()
    peppered.run()
    peppered.click(peppered.window.account.rows["corruptions"].offer)
    peppered.settle()
    assert panel.fix.currentData() == "defects"
    assert peppered.document.current.result.changes.changed["corruptions"] > 0


def test_a_run_that_changed_nothing_is_not_called_a_repair(photo):
    photo.run()
    assert photo.window.account.unchanged.isVisible()
    assert photo.window.viewer.layers.repaired.caption.startswith("Unchanged")


def test_the_report_gives_the_checksum_of_the_source_as_it_was_read(peppered, tmp_path):
    as_read = hashlib.sha256((tmp_path / "a.png").read_bytes()).hexdigest()
    peppered.run()
    rankfill.write(tmp_path / "a.png", smooth_picture())
    peppered.window.files.export_report()
    peppered.name_file(tmp_path / "report.html")
    assert as_read in (tmp_path / "report.html").read_text()


def test_an_export_says_that_a_sidecar_may_be_deleted(user, tmp_path):
    opened(user, tmp_path / "a.tif", landscape((20, 24), 6).astype("f4"))
    (tmp_path / "b.tif.aux.xml").write_text("<PAMDataset/>")
    user.window.files.export_input()
    user.name_file(tmp_path / "b.tif")
    assert "b.tif.aux.xml describes the old file, and will be replaced or deleted." in user.answer("Export anyway")


def test_what_a_decoder_says_of_a_mask_reaches_the_banner(photo, tmp_path, monkeypatch):
    mask = rankfill.Raster(np.eye(48, 64, dtype=np.uint8) * 255)
    origin = dataclasses.replace(mask.metadata.origin, notes=("mask.png has a bad chunk.",))
    monkeypatch.setattr("rankfill.engine.formats.files.read", lambda path: mask.with_metadata(origin=origin))
    photo.window.files.load_mask(tmp_path / "mask.png")
    photo.settle()
    assert photo.message == "mask.png has a bad chunk."
