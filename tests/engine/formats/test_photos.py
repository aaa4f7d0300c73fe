import imagecodecs
import numpy as np
import pytest
import rasterio
import tifffile
from PIL import Image, ImageCms, ImageOps
from support.data import smooth_picture

from rankfill import read, write

PICTURE = smooth_picture((12, 20, 3))
DEEP = PICTURE.astype(np.uint16) * 251


@pytest.mark.parametrize("suffix", [".png", ".tif"])
def test_sixteen_bit_colour_keeps_its_depth_and_its_alpha(tmp_path, suffix):
    rgba = np.dstack([DEEP, DEEP[..., 0] // 2])
    (tmp_path / "a.png").write_bytes(imagecodecs.png_encode(rgba))
    raster = read(tmp_path / "a.png")
    assert np.array_equal(raster.data, DEEP)
    write(tmp_path / f"b{suffix}", raster.with_data(DEEP))
    with rasterio.open(tmp_path / f"b{suffix}") as other:
        assert np.array_equal(other.read().transpose(1, 2, 0), rgba) and other.colorinterp[3].name == "alpha"


@pytest.mark.parametrize("suffix", [".png", ".tif"])
@pytest.mark.parametrize(("mode", "shown"), [("1", "L"), ("L", "L"), ("LA", "L"), ("P", "RGB"), ("RGBA", "RGB")])
def test_each_mode_opens_as_it_looks(tmp_path, suffix, mode, shown):
    image = Image.fromarray(PICTURE).convert(mode)
    image.save(tmp_path / f"a{suffix}")
    raster = read(tmp_path / f"a{suffix}")
    assert np.array_equal(raster.data, np.asarray(image.convert(shown))) and (raster.alpha is not None) == ("A" in mode)


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif"])
@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_is_applied_exactly_once(tmp_path, suffix, orientation):
    exif = Image.Exif()
    exif[0x0112] = orientation
    Image.fromarray(PICTURE).save(tmp_path / f"a{suffix}", exif=exif)
    with Image.open(tmp_path / f"a{suffix}") as source:
        expected = np.asarray(ImageOps.exif_transpose(source))
    write(tmp_path / "b.png", read(tmp_path / f"a{suffix}"))
    with Image.open(tmp_path / "b.png") as copy:
        assert np.array_equal(ImageOps.exif_transpose(copy), expected)


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif"])
def test_the_profile_and_the_resolution_come_back_out(tmp_path, suffix):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    Image.fromarray(PICTURE).save(tmp_path / f"a{suffix}", icc_profile=profile, dpi=(600, 300))
    write(tmp_path / f"b{suffix}", read(tmp_path / f"a{suffix}"))
    with Image.open(tmp_path / f"b{suffix}") as copy:
        assert copy.info["icc_profile"] == profile
        assert [float(side) for side in copy.info["dpi"]] == pytest.approx([600, 300], abs=0.1)


def test_a_scanners_fourth_channel_is_infrared(tmp_path):
    scan = np.dstack([DEEP, DEEP[..., 1] // 3])
    tifffile.imwrite(tmp_path / "a.tif", scan, photometric="rgb", extrasamples=["unspecified"])
    raster = read(tmp_path / "a.tif")
    assert raster.alpha is None and np.array_equal(raster.infrared, scan[..., 3])
    write(tmp_path / "b.tif", raster)
    assert np.array_equal(tifffile.imread(tmp_path / "b.tif"), scan)
