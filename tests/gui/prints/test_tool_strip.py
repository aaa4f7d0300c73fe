import numpy as np
from support.data import smooth_picture

import rankfill
from rankfill.gui.canvas.tool_groups import JOBS
from rankfill.gui.canvas.tool_kinds import TOOLS


def in_sight(user):
    user.settle()
    return {name for name, button in user.window.toolbox.buttons.items() if button.isVisible()}


def test_every_tool_has_one_job():
    assert sorted(name for names in JOBS.values() for name in names) == sorted(TOOLS)


def test_a_photo_and_a_cube_each_get_their_own_tools(photo, tmp_path):
    assert TOOLS.keys() - in_sight(photo) == {"column", "row"}
    rankfill.write(tmp_path / "cube.npy", smooth_picture((24, 30, 8)).astype(np.float32))
    photo.drop(tmp_path / "cube.npy")
    assert TOOLS.keys() - in_sight(photo) == {"snap", "stain", "clone", "guide", "source"}


def test_a_tool_that_is_not_in_the_strip_comes_by_its_key(photo):
    photo.press("C")
    assert "column" in in_sight(photo)
