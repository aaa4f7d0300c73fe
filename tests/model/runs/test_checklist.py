"""The account as the window lists it, and as a project keeps it."""

from dataclasses import replace

import numpy as np
import pytest
from support.data import landscape, smooth_picture

import rankfill
from rankfill.engine.driver.settings import Settings
from rankfill.engine.methods.findings import Finding
from rankfill.model.document.checklist import Checklist
from rankfill.model.document.document import Document
from rankfill.model.presentation import display, maps
from rankfill.model.projects import project
from rankfill.model.runs.execution import execute


def ran(document, settings):
    document.add_run(execute(document.request(settings)))
    return document.current


def ticks(checklist, run):
    return {line.stage: line.ticked for line in checklist.lines(run) if line.ticked is not None}


@pytest.fixture
def peppered():
    return Document(rankfill.Raster(rankfill.damage.apply(smooth_picture(), salt_pepper=0.03).data), "a.png")


@pytest.fixture
def striped(tmp_path):
    cube = landscape((64, 64), 12).astype("f4")
    cube[..., 4] += np.random.default_rng(0).normal(0, 0.05, 64).astype("f4")
    np.save(tmp_path / "cube.npy", cube)
    document = Document.open(tmp_path / "cube.npy")
    ran(document, Settings(options={"stripes": "columns"}))
    return document


def test_a_stage_stays_unticked_when_a_narrower_fix_leaves_out_another(peppered):
    peppered.mask.replace(np.eye(48, 64, dtype=bool))
    checklist, first = Checklist(), ran(peppered, Settings("homt", rank=3, fix="all"))
    second = ran(peppered, checklist.untick(first, "noise"))
    third = ran(peppered, checklist.untick(second, "corruptions"))
    assert ticks(checklist, third) == {"corruptions": False, "noise": False}
    assert ticks(checklist, first) == {"noise": True}  # With fix all, corruptions cannot be left out alone.


def test_ticking_restores_the_setting_and_not_the_default(striped):
    checklist = Checklist()
    without = ran(striped, checklist.untick(striped.current, "stripes"))
    assert checklist.tick(without, "stripes").options["stripes"] == "columns"


def test_marks_that_were_left_offer_a_search(peppered):
    run = ran(peppered, Settings())
    result = replace(run.result, findings=(Finding("marks", left="Saw 3 marks."),))
    run.assessment = replace(run.assessment, result=result, account=result.account)
    assert [line.offer for line in Checklist().lines(run) if line.offers_search] == ["Find damage"]


def test_a_warning_that_the_account_has_is_not_said_again(peppered):
    run = ran(peppered, Settings())
    run.warnings = (run.account[0].summary, "Another.")
    assert run.notes() == ["Another."]


def test_a_stage_is_drawn_wherever_it_changed_any_band(striped):
    changes = striped.current.result.changes
    picture, _ = maps.drawn_stage("stripes", striped.raster, changes)
    assert changes.changed["stripes"] > 0
    assert np.array_equal((picture != display.UNCHANGED).any(2), changes.changed_by("stripes").any(2))


def test_filled_values_that_were_nan_are_drawn():
    values = smooth_picture().astype("f4")
    values[5:8, 5:8] = np.nan
    document = Document(rankfill.Raster(values), "a.tif")
    picture, _ = maps.drawn_stage("holes", document.raster, ran(document, Settings()).result.changes)
    assert np.array_equal((picture != display.UNCHANGED).any(2), np.isnan(values).any(2))


def test_a_reopened_run_has_the_same_account(striped, tmp_path):
    project.writer(striped, Settings(), tmp_path / "a.rankfill")()
    before, after = striped.current, project.load(tmp_path / "a.rankfill")[0].current
    assert after.account == before.account
    assert after.result.account == before.account
    assert np.array_equal(after.result.changes.changed_by("stripes"), before.result.changes.changed_by("stripes"))
