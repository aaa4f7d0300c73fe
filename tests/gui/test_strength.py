"""The sliders for a photo's noise."""

import numpy as np
from skimage import data

import rankfill


def test_a_strength_is_previewed_in_the_view_as_the_whole_run_gives_it(user, tmp_path):
    noisy = rankfill.damage.apply(data.astronaut()[20:212, 130:322], camera_noise=0.03).data
    rankfill.write(tmp_path / "noisy.png", noisy)
    user.drop(tmp_path / "noisy.png")
    user.settle()
    window, panel = user.window, user.window.repair_panel
    assert not panel.strength.isVisible()
    user.choose(panel.fix, "all")
    window.viewer.camera.close_in(np.s_[70:85, 80:95])
    user.slide(panel.strength.sliders["brightness_strength"], 40)
    user.slide(panel.strength.sliders["keep_grain"], 30)
    user.settle()
    box, preview = window.previewer.shown
    assert box == window.viewer.camera.in_view(640) and preview.size < noisy.size / 2
    whole = user.run().result.repaired
    assert np.array_equal(whole, rankfill.repair(noisy, fix="all", brightness_strength=0.4, keep_grain=0.3).repaired)
    assert np.std(preview - whole[box].astype(float)) < 0.25 * np.std(noisy[box] - whole[box].astype(float))
    assert "noise with a deviation of" in window.account.rows["noise"].text.text()
