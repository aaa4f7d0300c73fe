"""Steering a fill with the mouse, and storing that."""

import numpy as np
import pytest
from support.data import smooth_picture

import rankfill
from rankfill.model.projects import project
from rankfill.model.recipes.recipe import write_recipe

PICTURE = smooth_picture((128, 160, 3))


@pytest.fixture
def masked(user, tmp_path):
    rankfill.write(tmp_path / "a.png", PICTURE)
    user.drop(tmp_path / "a.png")
    user.settle()
    user.tool("box")
    user.drag((40, 40), (90, 90))
    return user


@pytest.fixture(scope="module")
def plain():
    """The fill of that box with no steering."""
    box = np.zeros(PICTURE.shape[:2], bool)
    box[40:91, 40:91] = True
    return rankfill.repair(PICTURE, box).repaired


@pytest.mark.parametrize("tool", ["guide", "source", "clone", "another"])
def test_each_changes_the_fill_is_stored_and_is_one_undo_step(masked, plain, tmp_path, tool):
    document = masked.document
    if tool == "another":
        masked.command(tool)
        masked.settle()
    else:
        masked.tool(tool)
        masked.drag(
            *{"guide": [(30, 50), (100, 80)], "source": [(110, 5), (155, 60)], "clone": [(60, 60), (120, 70)]}[tool]
        )
    run = masked.run()
    assert (run.result.repaired != plain).any(2).sum() > 500
    write_recipe(tmp_path / "a.toml", document.recipe(run))
    assert np.array_equal(rankfill.replay(PICTURE, tmp_path / "a.toml").data, run.result.repaired)
    project.saver(document, run.settings, tmp_path / "a.rankfill")()
    assert project.load(tmp_path / "a.rankfill")[0].steering == document.steering
    masked.command("undo")
    assert np.array_equal(masked.run().result.repaired, plain)


def test_the_original_is_painted_back_after_accept(masked, tmp_path):
    repaired, document = masked.run().result.repaired, masked.document
    masked.command("accept")
    masked.settle()
    masked.tool("restore")
    masked.drag((45, 60), (85, 60))
    now = document.input.opened.data.copy()
    assert np.array_equal(now[58:62, 45:85], PICTURE[58:62, 45:85]) and np.array_equal(now[70:], repaired[70:])
    write_recipe(tmp_path / "a.toml", document.recipe(None))
    assert np.array_equal(rankfill.replay(PICTURE, tmp_path / "a.toml").data, now)
    masked.command("undo")
    assert np.array_equal(document.input.opened.data, repaired)


def test_grain_is_on_for_a_grainy_photo_unless_it_is_scored(user, tmp_path):
    rankfill.write(tmp_path / "a.png", rankfill.damage.apply(PICTURE, gaussian=0.03).data)
    user.drop(tmp_path / "a.png")
    user.settle()
    assert user.window.repair_panel.settings().options["grain"]
    user.document.score_opened(True)
    assert not user.window.repair_panel.settings().options["grain"]
