"""What a run says that it did."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.data import landscape, smooth_picture

import rankfill
from rankfill.engine.methods.registry import METHODS
from rankfill.engine.options import options_of
from rankfill.model.document.samples import FOLDER


def said(result):
    return {record.stage: record for record in result.account}


@pytest.mark.parametrize("method", METHODS)
@settings(max_examples=6)
@given(
    bands=st.sampled_from([1, 3, 6, 20]),
    fix=st.sampled_from(["holes", "defects", "all"]),
    kinds=st.sets(st.sampled_from([("salt_pepper", 0.03), ("line_offsets", 0.05), ("gaussian", 0.02), ("blocks", 1)])),
    has_gap=st.booleans(),
    protects=st.booleans(),
    steps=st.sampled_from([1, 4, 10**6]),
)
def test_each_value_that_changed_is_counted_under_one_stage(method, bands, fix, kinds, has_gap, protects, steps):
    bands = bands if METHODS[method].suits(bands) else 3
    damaged = rankfill.damage.apply(smooth_picture((36, 32, bands)), missing=0.02, **dict(kinds))
    mask = damaged.mask.copy()
    mask[8:20, 8:20, : bands // 2] |= has_gap
    quick = {"max_iterations": 4} if "max_iterations" in options_of(METHODS[method].options) else {}
    result = rankfill.repair(
        damaged.data,
        mask,
        method=method,
        rank=2 if METHODS[method].on_matrices and METHODS[method].has_rank else None,
        fix=fix,
        protect=np.tri(36, 32, dtype=bool) if protects else None,
        on_step=lambda step: step.iteration < steps,
        **quick,
    )
    by_stage = [result.changes.changed_by(record.stage) for record in result.account]
    assert [record.changed for record in result.account] == [each.sum() for each in by_stage]
    assert np.array_equal(sum(by_stage, np.zeros(mask.shape, int)), result.repaired != damaged.data)


def test_stripes_are_told_with_their_direction_and_their_strength():
    scene = landscape((128, 128), 1) * 400
    record = said(rankfill.repair((scene + np.random.default_rng(0).normal(0, 8, (128, 1))).astype(np.uint16)))[
        "stripes"
    ]
    words = record.summary.split()
    assert words[:5] == ["Removed", "stripes", "along", "the", "columns,"]
    assert float(words[5]) == pytest.approx(8, rel=0.2)


def test_a_clean_picture_is_told_to_be_clean():
    result = rankfill.repair(np.tile(np.linspace(40, 200, 64).astype(np.uint8), (64, 1)), fix="all")
    assert [(record.stage, record.changed, record.summary.split()[:2]) for record in result.account] == [
        (stage, 0, ["Found", "no"]) for stage in ("stripes", "corruptions", "marks", "noise")
    ]


def test_marks_that_are_seen_and_left_are_counted():
    scan = rankfill.damage.apply(rankfill.read(FOLDER / "portrait.png").data[:256, :256], dust=12, seed=1).data
    assert "use Find damage" in said(rankfill.repair(scan, sensitivity=0.1))["marks"].summary


@pytest.mark.parametrize("bands", [1, 30])
@pytest.mark.parametrize("stage", ["stripes", "corruptions", "noise"])
def test_each_record_has_the_settings_that_leave_its_stage_out(stage, bands):
    data = rankfill.damage.apply(landscape((64, 64), bands), line_offsets=0.05, salt_pepper=0.01, gaussian=0.01).data
    record = said(rankfill.repair(data, fix="all"))[stage]
    assert record.changed
    again = said(rankfill.repair(data, **{"fix": "all", **record.off}))
    assert stage not in again or not again[stage].changed


def test_corruptions_that_only_fixing_holes_leaves_are_offered():
    damaged = rankfill.damage.apply(smooth_picture(), salt_pepper=0.05, missing=0.1)
    record = said(rankfill.repair(damaged.data, damaged.mask, method="homt", rank=4))["corruptions"]
    assert (record.changed, record.offer) == (0, {"fix": "defects"})


@pytest.mark.parametrize("fix", ["holes", "defects", "all"])
@pytest.mark.parametrize("bands", [4, 20])
def test_a_run_that_is_stopped_at_any_step_leaves_a_valid_fill(bands, fix):
    rng = np.random.default_rng(0)
    scene = (
        1000 + rng.normal(0, 5, (40, 40, 1)) + rng.normal(0, 1, (40, 40, bands)) + rng.normal(0, 3, (40, bands))
    ).astype("f4")
    gap = np.zeros(scene.shape, bool)
    gap[10:20, 10:20, : bands // 2] = True
    errors = []
    rankfill.repair(
        scene * ~gap, gap, fix=fix, on_step=lambda step: errors.append(np.abs(step.repaired() - scene).max())
    )
    stopped = rankfill.repair(scene * ~gap, gap, fix=fix, on_step=lambda step: False)
    assert max(*errors, np.abs(stopped.repaired - scene).max()) < 40
    assert stopped.account[-1].stage == "stop"
