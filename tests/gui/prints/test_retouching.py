"""The Stain tool and the clone brush, with mouse and keys."""

import numpy as np
import pytest
from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QMouseEvent
from PySide6.QtWidgets import QApplication
from skimage import data
from support.prints import roughly, share_removed

import rankfill
from rankfill.cli.main import main
from rankfill.engine.damage.kinds import Damage
from rankfill.model.passes.rules import Rectangle
from rankfill.model.projects import project
from rankfill.model.recipes.recipe import write_recipe

CLEAN = data.chelsea()[150:290, 250:430]
STAINED = rankfill.damage.apply(CLEAN, stains=1, seed=1)
NOISE = np.random.default_rng(0).integers(0, 256, (60, 80, 3), np.uint8)


def opened(user, tmp_path, picture, tool, size):
    rankfill.write(tmp_path / "a.png", picture)
    user.drop(tmp_path / "a.png")
    user.settle()
    user.tool(tool)
    user.window.tools.resize(size)
    return user.window.mask_panel.retouch


def painted(user, *pixels):
    user.drag(*pixels)
    user.settle()
    return user.document.input.opened.data.copy()


def round_the_stain():
    where = np.argwhere(STAINED.corrupted.any(2))
    (y, x), (tall, wide) = (where.max(0) + where.min(0)) / 2, np.ptp(where, 0) / 2 + 3
    return [(x + wide * np.cos(turn), y + tall * np.sin(turn)) for turn in np.linspace(0, 2 * np.pi, 17)]


def replayed(user, tmp_path, picture):
    write_recipe(tmp_path / "a.toml", user.document.recipe(None))
    return rankfill.replay(picture, tmp_path / "a.toml").data


def test_a_stain_that_is_drawn_round_is_lifted_as_a_pass_like_any_other(user, tmp_path):
    opened(user, tmp_path, STAINED.data, "stain", 12)
    result = painted(user, *round_the_stain())
    assert share_removed(CLEAN, STAINED.data, result) > 0.75
    assert not user.document.mask.share
    assert np.array_equal(replayed(user, tmp_path, STAINED.data), result)
    assert (tmp_path / "a.toml").read_text().startswith("version = 3")
    project.saver(user.document, user.window.repair_panel.settings(), tmp_path / "a.rankfill")()
    assert project.load(tmp_path / "a.rankfill")[0].recipe(None) == user.document.recipe(None)
    user.command("undo")
    assert np.array_equal(user.document.input.opened.data, STAINED.data)


def test_a_stain_of_test_damage_can_be_lifted_and_undo_brings_the_damage_back(user, tmp_path):
    opened(user, tmp_path, CLEAN, "stain", 12)
    user.document.set_damage(Damage(stains=1, seed=1))
    user.settle()
    result = painted(user, *round_the_stain())
    assert share_removed(CLEAN, STAINED.data, result) > 0.75
    assert np.array_equal(replayed(user, tmp_path, CLEAN), result)
    user.command("undo")
    assert np.array_equal(user.document.input.raster.data, STAINED.data)


def test_the_command_lifts_stains_and_flags_them(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rankfill.write("a.png", STAINED.data)
    rankfill.write("clean.png", CLEAN)
    rankfill.write("m.png", roughly(STAINED.corrupted.any(2)) * np.uint8(255))
    assert main(["repair", "a.png", "--stain", "m.png", "--flags", "--reference", "clean.png", "-o", "b.png"]) == 0
    result = rankfill.read("b.png").data
    assert share_removed(CLEAN, STAINED.data, result) > 0.75
    assert np.array_equal(rankfill.read("b_flags.tif").data, 5 * (result != STAINED.data))
    assert f"PSNR {rankfill.metrics.psnr(CLEAN, result):.2f}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("mirror", "angle", "expected"),
    [
        ("none", 0, lambda patch: patch),
        ("horizontal", 0, np.fliplr),
        ("vertical", 0, np.flipud),
        ("none", 90, lambda patch: np.rot90(patch, -1)),
        ("horizontal", 90, lambda patch: np.rot90(np.fliplr(patch), -1)),
    ],
)
def test_a_clone_is_mirrored_and_turned_as_its_preview_shows(user, tmp_path, mirror, angle, expected):
    panel, pane = opened(user, tmp_path, NOISE, "clone", 15), user.window.viewer.panes[0]
    user.choose(panel.mirror, mirror)
    user.type(panel.angle, angle)
    user.type(panel.softness, 0)
    user.drag((20, 20))
    at, none = QPointF(user.at(55, 40)), Qt.MouseButton.NoButton
    QApplication.sendEvent(pane, QMouseEvent(QEvent.Type.MouseMove, at, at, none, none, Qt.KeyboardModifier.NoModifier))
    previewed = pane.grab().toImage().pixelColor(user.at(57, 37)).getRgb()[:3]
    result = painted(user, (55, 40))
    assert np.array_equal(result[36:45, 51:60], expected(NOISE[16:25, 16:25]))
    assert previewed == tuple(result[37, 57])
    assert np.array_equal(replayed(user, tmp_path, NOISE), result)


def test_a_clone_has_a_soft_edge_and_an_opacity_and_stays_aligned(user, tmp_path):
    picture = np.zeros((60, 80), np.uint8)
    picture[:, :40] = 200
    picture[45, 15] = 100
    panel = opened(user, tmp_path, picture, "clone", 21)
    user.type(panel.opacity, 50)
    user.drag((70, 50))
    user.drag((15, 15), modifier=Qt.KeyboardModifier.ControlModifier)
    outwards = painted(user, (60, 15))[15, 60:72].astype(int)
    assert outwards[[0, 4, 11]].tolist() == [100, 100, 0]
    assert (np.diff(outwards[6:]) < 0).all()
    assert painted(user, (60, 45))[45, 60] == 50


def test_a_clone_can_take_the_tone_around_it_and_spares_what_is_protected(user, tmp_path):
    picture = np.full((60, 80), 60, np.uint8)
    picture[:, :40], picture[30, 58:63] = 200, 255
    user.click(opened(user, tmp_path, picture, "clone", 21).match_tone)
    user.drag((15, 30))
    user.document.protect.apply(Rectangle(((62, 30), (62, 30))))
    assert painted(user, (60, 30))[30, 58:63].tolist() == [60, 60, 60, 60, 255]
