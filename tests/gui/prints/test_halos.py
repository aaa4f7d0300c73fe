"""A date stamp with a glow, saved as JPEG."""

import numpy as np
import pytest
from scipy import ndimage
from skimage import data
from support.prints import stamped

import rankfill
from rankfill.model.recipes.recipe import write_recipe

CLEAN = data.rocket()[20:120, 360:540]
GIVEN, INK = stamped(CLEAN, (35, 32))
DIGIT = np.unravel_index(ndimage.gaussian_filter(INK, 1).argmax(), INK.shape)[::-1]


def ghost(picture):
    """The contrast, in levels, with which the digits or their glow still show in any channel."""
    error, shapes = picture - CLEAN.astype(float), (INK, ndimage.gaussian_filter(INK, 3))
    patterns = [(each - each.mean()) / each.max() for each in shapes]
    return max(np.abs(np.tensordot(each, error, 2)).max() / (each**2).sum() for each in patterns)


@pytest.fixture
def stamp(user, tmp_path):
    return user.open_picture(tmp_path / "a.png", GIVEN)


def test_it_goes_with_one_click_and_a_run(stamp, tmp_path):
    stamp.tool("colour")
    stamp.drag(DIGIT)
    stamp.settle()
    run = stamp.run()
    assert ghost(run.result.repaired) < 3
    assert not run.warnings
    write_recipe(tmp_path / "a.toml", stamp.document.recipe(run))
    assert (tmp_path / "a.toml").read_text().startswith("version = 3")
    assert np.array_equal(rankfill.replay(GIVEN, tmp_path / "a.toml").data, run.result.repaired)


def test_without_its_halo_a_ghost_stays_and_the_run_says_so(stamp):
    stamp.tool("colour")
    stamp.drag(DIGIT)
    stamp.settle()
    stamp.click(stamp.window.toolbar.halo)
    stamp.settle()
    stamp.press("G")
    assert ghost(stamp.run().result.repaired) > 30
    assert "border is unlike its surroundings" in stamp.message


def test_a_threshold_takes_the_halo_too(stamp):
    panel = stamp.window.mask_panel.threshold
    stamp.tool("threshold")
    stamp.settle()
    stamp.choose(panel.source, 0)
    stamp.choose(panel.mode, "above")
    stamp.settle()
    stamp.type(panel.low, 225)
    stamp.click(panel.halo)
    stamp.click(panel.add)
    stamp.settle()
    assert stamp.document.mask.snapshot()[ndimage.gaussian_filter(INK, 2.5) > 0.03].all()
