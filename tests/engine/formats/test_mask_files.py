from pathlib import Path

import numpy as np
import pytest
from PIL import Image, PngImagePlugin

from rankfill import RankfillError, write
from rankfill.engine.formats.mask_files import mask_raster, read_mask

STORED = Path(__file__).parents[2] / "stored"
MASK = np.zeros((32, 40), bool)
MASK[8:16, 8:32] = True
PER_BAND = np.dstack([MASK, ~MASK, np.zeros_like(MASK)])


@pytest.mark.parametrize(
    ("name", "expected"), [("mask-1.png", MASK), ("mask-1.tif", PER_BAND), ("mask-1.npy", PER_BAND)]
)
def test_masks_stored_by_every_release_still_open(name, expected):
    assert np.array_equal(read_mask(STORED / name, (32, 40, 3)), expected)


@pytest.mark.parametrize("suffix", [".png", ".tif", ".npy"])
@pytest.mark.parametrize("mask", [MASK, PER_BAND])
def test_a_saved_mask_loads_the_same(tmp_path, suffix, mask):
    write(path := tmp_path / f"m{suffix}", mask_raster(path, mask, (32, 40, 3)))
    assert np.array_equal(read_mask(tmp_path / f"m{suffix}", (32, 40, 3)), mask)


@pytest.mark.parametrize(
    ("name", "pixels"),
    [
        ("ones.png", MASK.astype(np.uint8)),
        ("bits.png", MASK),
        ("bits.tif", MASK),
        ("red.png", MASK[..., None] * np.uint8([255, 0, 0])),
        ("stroke.png", MASK[..., None] * np.uint8([0, 0, 0, 255])),
        ("fringed.jpg", MASK * np.uint8(255)),
    ],
)
def test_masks_from_paint_programs_mean_white_is_missing(tmp_path, name, pixels):
    Image.fromarray(pixels).save(tmp_path / name)
    assert np.array_equal(read_mask(tmp_path / name, (32, 40, 3)), MASK)


def test_a_mask_of_another_size_is_refused_with_both_sizes():
    with pytest.raises(RankfillError, match=r"mask-1\.png is 32 x 40, but the data is 40 x 32"):
        read_mask(STORED / "mask-1.png", (40, 32))


def test_a_mask_from_a_newer_release_is_refused(tmp_path):
    text = PngImagePlugin.PngInfo()
    text.add_text("rankfill", "mask 2")
    Image.fromarray(MASK).save(tmp_path / "m.png", pnginfo=text)
    with pytest.raises(RankfillError, match="newer"):
        read_mask(tmp_path / "m.png", MASK.shape)


@pytest.mark.parametrize("turned", [False, True])
def test_a_width_by_bands_picture_is_a_detector_map(tmp_path, turned):
    Image.fromarray(MASK.T if turned else MASK).save(tmp_path / "m.png")
    assert np.array_equal(read_mask(tmp_path / "m.png", (99, 40, 32)), MASK.T[None])
