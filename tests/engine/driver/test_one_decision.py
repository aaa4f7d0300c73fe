"""Tiles carry out what was decided on the whole picture, so their size hardly matters."""

import re

import numpy as np
import pytest
from support.data import landscape, rmse

import rankfill
from rankfill.engine.driver import plan, tiled
from rankfill.engine.methods.stripes import lines
from rankfill.model.document.samples import FOLDER

NOISE = 0.004


def in_tiles(monkeypatch, data, mask=None, side=64, **settings):
    monkeypatch.setattr(plan, "_TILED_FROM", 0)
    monkeypatch.setattr(tiled, "_SIDE", side)
    result = rankfill.repair(data, mask, **settings)
    assert result.details["tiles"] > 1 or mask is not None
    return result


def decisions(result):
    return [re.sub(r"[\d.,]+ (units|levels)", "", record.summary) for record in result.account]


def noisy(scene):
    return scene + np.random.default_rng(1).normal(0, NOISE, scene.shape)


@pytest.mark.parametrize(
    ("bands", "kinds"),
    [
        (1, {"line_offsets": 0.04}),
        (1, {"line_gains": 0.05, "line_drift": 2, "line_angle": 0}),
        (10, {"line_offsets": 0.05, "line_angle": 112}),
        (30, {"line_offsets": 0.04}),
    ],
)
def test_stripes_are_removed_as_from_the_whole(monkeypatch, bands, kinds):
    data = rankfill.damage.apply(noisy(landscape((128, 128), bands)), **kinds).data
    whole = rankfill.repair(data)
    parts = in_tiles(monkeypatch, data)
    assert whole.account[0].changed
    assert decisions(parts)[0] == decisions(whole)[0]
    assert rmse(parts.repaired, whole.repaired) < NOISE / 4


def test_single_striped_lines_of_a_cube_are_those_of_the_whole(monkeypatch):
    data = noisy(landscape((128, 128), 30))
    data[:, [20, 90], [4, 17]] += 0.1
    data[:60, 40, 9] += 0.1  # It fills a tile's column, and not the picture's.
    whole = rankfill.repair(data)
    parts = in_tiles(monkeypatch, data)
    assert np.argwhere(parts.details["striped_columns"]).tolist() == [[20, 4], [90, 17]]
    assert np.array_equal(parts.details["striped_columns"], whole.details["striped_columns"])
    assert rmse(parts.repaired, whole.repaired) < NOISE


@pytest.mark.parametrize("angle", [90, 0, 105])
def test_stripes_that_are_learnt_from_a_sample_fit_all_the_picture(monkeypatch, angle):
    monkeypatch.setattr(lines, "_MOST_VALUES", 20_000)
    scene = landscape((250, 250), 1)
    striped = rankfill.damage.apply(scene, line_offsets=0.05, line_angle=angle).data
    assert rmse(in_tiles(monkeypatch, striped, side=128).repaired, scene) < 0.4 * rmse(striped, scene)


def test_marks_are_those_of_the_whole(monkeypatch):
    clean = rankfill.read(FOLDER / "portrait.png").data[:300, :300]
    scan = rankfill.damage.apply(clean, cracks=5, dust=60, seed=1).data
    whole = rankfill.repair(scan)
    parts = in_tiles(monkeypatch, scan, side=160)
    ours, theirs = (each.changes.changed_by("marks") for each in (parts, whole))
    assert theirs.sum() > 500
    assert (ours ^ theirs).sum() < 0.05 * theirs.sum()
    assert rmse(parts.repaired, whole.repaired) < 1


def test_a_source_in_another_tile_gives_its_texture(monkeypatch):
    picture = (128 + np.random.default_rng(0).integers(-2, 3, (160, 640))).astype(np.uint8)
    picture[20:140, :120] = bricks = rankfill.read(FOLDER / "brick.png").data[:120, :120]
    hole, source = np.zeros((2, *picture.shape), bool)
    hole[50:110, 530:590] = source[20:140, :120] = True
    assert in_tiles(monkeypatch, picture, hole, side=160, source=source).repaired[hole].std() > bricks.std() / 2
