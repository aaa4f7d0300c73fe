import numpy as np
import pytest
from PIL import Image
from scipy import ndimage
from skimage import data
from support.lookalikes import dusted, page, stars

import rankfill
from rankfill import RankfillError, Raster, find_damage
from rankfill.engine.detection.marks import candidates
from rankfill.engine.detection.marks.search import search_photo
from rankfill.engine.detection.snapping import snapped
from rankfill.engine.driver import plan, tiled
from rankfill.model.document.samples import FOLDER

PRINT = rankfill.read(FOLDER / "portrait.png").data
CRACKED = rankfill.damage.apply(PRINT, cracks=4, dust=30, seed=3)
PLAIN = np.abs(CRACKED.data - PRINT.astype(int)).max(2) > 50
FAR = ~ndimage.maximum_filter((CRACKED.data != PRINT).any(2), 7)


def test_cracks_and_dust_are_found_and_the_face_is_not():
    found = find_damage(CRACKED.data)
    assert found.shape == PRINT.shape[:2] and found[PLAIN].mean() > 0.8 and found[FAR].mean() < 0.005
    repaired = rankfill.repair(CRACKED.data, found).repaired
    assert rankfill.metrics.psnr(PRINT, repaired) > rankfill.metrics.psnr(PRINT, CRACKED.data) + 5


@pytest.mark.parametrize(
    "convert",
    [
        lambda x: x.astype(">u2") * 257,
        lambda x: x.astype(np.uint16) * 16,
        lambda x: x / 255 * 1e-9,
        lambda x: np.rint((x / 255) ** 2.2 * 60000 + np.random.default_rng(0).random(x.shape)).astype(np.uint16),
        lambda x: x[..., 1],
    ],
    ids=["16 bits", "12 bits", "tiny floats", "linear", "grey"],
)
def test_depth_units_and_colour_make_little_difference(convert):
    found = find_damage(convert(CRACKED.data))
    assert found[PLAIN].mean() > 0.7 and found[FAR].mean() < 0.01


def test_a_scan_at_three_times_the_resolution_gives_the_same_marks():
    found = find_damage(np.asarray(Image.fromarray(CRACKED.data).resize((1200, 1200), Image.BICUBIC)))[1::3, 1::3]
    assert found[PLAIN].mean() > 0.7 and found[FAR].mean() < 0.01


def test_sensitivity_only_adds_and_a_sign_keeps_to_its_own():
    marks, change = search_photo(Raster(CRACKED.data)), CRACKED.data.mean(2) - PRINT.mean(2)
    none, low, usual, high = map(marks.mask, (0, 0.3, 1, 3))
    assert not none.any() and (low <= usual).all() and (usual <= high).all() and low.sum() < usual.sum() < high.sum()
    bright, dark = marks.mask(1, "bright"), marks.mask(1, "dark")
    assert bright[change > 50].mean() > 0.7 > 0.1 > dark[change > 50].mean() and dark[change < -50].mean() > 0.4


def test_small_tiles_give_nearly_the_same_mask(monkeypatch):
    whole = find_damage(CRACKED.data)
    monkeypatch.setattr(candidates, "_CORE", 112)
    assert (find_damage(CRACKED.data) ^ whole).sum() < 0.15 * whole.sum()


def test_a_run_in_tiles_finds_the_dust_too(monkeypatch):
    dusty, specks = dusted(data.chelsea(), 0)
    monkeypatch.setattr(plan, "_TILED_FROM", 0)
    monkeypatch.setattr(tiled, "_SIDE", 240)
    found = rankfill.repair(dusty).outliers.all(2)
    assert np.mean([found[speck].mean() >= 0.5 for speck in specks]) > 0.5


@pytest.mark.parametrize("make", [data.page, data.text, lambda: page(16), lambda: stars(0.8), data.hubble_deep_field])
def test_type_handwriting_and_stars_are_left(make):
    assert find_damage(make()).mean() < 0.001


def test_gaps_flat_pictures_and_tiny_ones_have_no_damage():
    gappy = ndimage.gaussian_filter(PRINT / 255, (3, 3, 0))
    gappy[100:103, 50:200] = gappy[200:240, 200:240] = np.nan
    for picture in (gappy, np.full((64, 64), 7), np.full((64, 64), np.nan), np.eye(3), np.ones((1, 500, 3))):
        assert not find_damage(picture).any()


@pytest.mark.parametrize(
    ("picture", "arguments", "words"),
    [
        (np.ones((30, 30, 9)), {}, "9 bands"),
        (PRINT, {"sensitivity": -1}, "from 0 to 4"),
        (PRINT, {"sensitivity": float("nan")}, "from 0 to 4"),
        (PRINT, {"scale": 0}, "positive"),
        (PRINT, {"scale": 100}, "too small"),
    ],
)
def test_what_cannot_be_searched_is_refused(picture, arguments, words):
    with pytest.raises(RankfillError, match=words):
        find_damage(picture, **arguments)


def test_blobs_are_scipys():
    marks = np.random.default_rng(0).random((40, 30)) < 0.3
    count, blobs = candidates._label(np.flatnonzero(marks), 30)
    labels, expected = ndimage.label(marks, np.ones((3, 3)))
    assert count == expected == len(set(zip(blobs, labels[marks], strict=True)))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_stroke_snaps_to_the_crack_that_it_just_misses_and_not_to_an_edge(sign):
    y, x = np.mgrid[:60, :120]
    crack = np.exp(-0.5 * ((y - 30 - 2 * np.sin(x / 9)) / 1.3) ** 2)
    picture = 0.4 + 0.2 * (x > 60) + sign * 0.3 * crack + np.random.default_rng(0).normal(0, 0.01, x.shape)
    stroke = (np.abs(y - 27) <= 4) & (np.abs(x - 60) < 45)
    found = snapped(picture[..., None], stroke, 9)
    assert not stroke[crack > 0.5].all() and found[(crack > 0.1) & (np.abs(x - 60) < 45)].all()
    assert not found[ndimage.maximum_filter(crack, 5) < 0.05].any()
    assert np.array_equal(snapped(np.ones((60, 120, 1)), stroke, 9), stroke)


@pytest.mark.parametrize("shape", [(1, 1), (3, 20), (40, 33)])
def test_the_highest_nearby_is_a_maximum_filter(shape):
    odds = np.random.default_rng(0).standard_normal(shape)
    assert np.array_equal(candidates._highest_nearby(odds), ndimage.maximum_filter(odds, 9))
