"""Corrections to Find damage: what they change here, and what they teach for other frames."""

import numpy as np
import pytest
from scipy import ndimage

import rankfill
from rankfill.engine.detection.scenes import weights
from rankfill.model.passes.placing import without_strokes

CRACK = 200 + ndimage.gaussian_filter1d(np.random.default_rng(1).normal(0, 0.6, 256).cumsum(), 0.7)  # In each row.
SPOTS = [(y + 7 * x % 23, x + 5 * y % 19) for y in range(20, 220, 48) for x in range(20, 110, 40)]


def frame(seed):
    """Dark spots on the left, all alike, and a long bright crack on the right."""
    rng, (y, x) = np.random.default_rng(seed), np.mgrid[:256, :256]
    picture = 120 + 0.1 * y + rng.normal(0, 2, y.shape)
    for row, column in SPOTS:
        picture -= 60 * np.exp(-((y - row) ** 2 + (x - column) ** 2) / 4)
    return (
        (picture + 110 * np.exp(-((x - CRACK[:, None]) ** 2) / rng.uniform(0.5, 3, (256, 1)))).round().astype(np.uint8)
    )


def spots_in(mask):
    return sum(mask[spot] for spot in SPOTS)


@pytest.fixture
def searched(user, tmp_path):
    rankfill.write(tmp_path / "frame.png", frame(0))
    user.drop(tmp_path / "frame.png")
    user.settle()
    user.button("Find damage")
    return user


def click(user, row, column):
    user.drag((column, row))
    user.settle()
    return user.document.mask.snapshot()


def test_dropping_a_find_drops_others_like_it_and_one_undo_brings_all_back(searched):
    before = searched.document.mask.snapshot()
    assert spots_in(before) > 12
    after = click(searched, *SPOTS[4])
    assert spots_in(after) < 4
    assert after[:, 160:].sum() > 0.9 * before[:, 160:].sum()
    searched.press("Ctrl+Z")
    assert np.array_equal(searched.document.mask.snapshot(), before)


def test_a_click_on_a_long_crack_drops_only_the_piece_under_it(searched):
    before = searched.document.mask.snapshot()
    gone = before & ~click(searched, 107, round(CRACK[107]))
    assert gone[107, round(CRACK[107])]
    assert ndimage.find_objects(gone * 1)[0][0].stop - ndimage.find_objects(gone * 1)[0][0].start < 30


def test_what_was_taught_serves_another_frame_and_is_kept_in_a_recipe(searched, tmp_path):
    click(searched, *SPOTS[4])
    (rule,) = without_strokes(searched.document.mask.rules)
    assert spots_in(rule.select(rankfill.Raster(frame(1)), lambda: True).marks[..., 0]) < 4
    searched.run()
    searched.command("recipe")
    searched.name_file(tmp_path / "a.toml")
    assert (tmp_path / "a.toml").read_text().startswith("version = 3")
    assert spots_in(rankfill.replay(frame(1), tmp_path / "a.toml").data != frame(1)) < 4


def test_snapping_a_missed_mark_finds_others_like_it(searched):
    click(searched, *SPOTS[4])
    assert spots_in(searched.document.mask.within(np.s_[:, :])[..., 0]) < 4
    searched.window.tools.choose("snap")
    row, column = SPOTS[7]
    searched.drag((column - 2, row), (column + 2, row))
    searched.settle()
    assert spots_in(searched.document.mask.snapshot()) > 8


def test_the_window_asks_before_it_downloads(searched, monkeypatch):
    downloads = []
    monkeypatch.setattr(weights, "download", lambda: downloads.append(1))
    searched.click(searched.window.mask_panel.finding.download)
    assert not downloads
    searched.answer("Download")
    searched.settle()
    assert downloads == [1]
