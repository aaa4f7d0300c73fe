import imagecodecs
import numpy as np
import pytest
import rasterio
import tifffile
from PIL import Image, ImageCms, ImageOps
from scipy import ndimage
from support.data import smooth_picture

from rankfill import RankfillError, read, write
from rankfill.engine.detection.infrared import infrared_mask
from rankfill.engine.formats import files
from rankfill.model.document.samples import FOLDER
from rankfill.model.presentation.display import Display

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


@pytest.mark.parametrize("source", [".jpg", ".png", ".tif", ".webp"])
@pytest.mark.parametrize("target", [".jpg", ".png", ".tif"])
def test_exif_comes_back_out_marked_upright(tmp_path, source, target):
    exif = Image.Exif()
    exif.update({0x0112: 6, 271: "Maker", 0x8769: {0x9003: "1999:12:31 23:59:00", 0x829A: 0.5}, 0x8825: {1: "N"}})
    Image.fromarray(PICTURE).save(tmp_path / f"a{source}", exif=exif.tobytes())
    write(tmp_path / f"b{target}", read(tmp_path / f"a{source}"))
    with Image.open(tmp_path / f"b{target}") as copy:
        kept = copy.getexif()
        assert (copy.size, kept.get(0x0112, 1), kept[271], kept.get_ifd(0x8825)[1]) == ((12, 20), 1, "Maker", "N")
        assert kept.get_ifd(0x8769) == {0x9003: "1999:12:31 23:59:00", 0x829A: 0.5}


@pytest.mark.parametrize("suffix", [".jpg", ".png", ".tif"])
def test_xmp_comes_back_out_marked_upright(tmp_path, suffix):
    Image.fromarray(PICTURE).save(tmp_path / "a.jpg", xmp=b'<x tiff:Orientation="6" rating="5"/>')
    write(tmp_path / f"b{suffix}", read(tmp_path / "a.jpg"))
    with Image.open(tmp_path / f"b{suffix}") as copy:
        assert copy.info["xmp"] == b'<x tiff:Orientation="1" rating="5"/>'


@pytest.mark.parametrize("suffix", [".bmp", ".webp"])
def test_bmp_and_webp_are_read_and_exported_as_png(tmp_path, suffix):
    Image.fromarray(PICTURE).save(tmp_path / f"a{suffix}", lossless=True)
    raster = read(tmp_path / f"a{suffix}")
    assert np.array_equal(raster.data, PICTURE) and files.lossless_suffix(raster) == ".png"
    with pytest.raises(RankfillError, match="only read"):
        write(tmp_path / f"b{suffix}", raster)


@pytest.mark.parametrize("suffix", [".jpg", ".tif"])
def test_cmyk_keeps_its_inks_and_is_shown_in_colour(tmp_path, suffix):
    Image.fromarray(PICTURE).convert("CMYK").save(
        tmp_path / f"a{suffix}", **({"quality": 100} if suffix == ".jpg" else {})
    )
    raster = read(tmp_path / f"a{suffix}")
    write(tmp_path / f"b{files.lossless_suffix(raster)}", raster)
    with Image.open(tmp_path / f"a{suffix}") as source, Image.open(tmp_path / "b.tif") as copy:
        assert copy.mode == "CMYK" and np.array_equal(copy, source)
    shown = Display(raster)
    assert np.abs(shown.picture(raster.data, shown.composite) - PICTURE.astype(int)).max() < 5


def test_planar_sixteen_bit_and_white_is_zero_tiffs_read_as_they_look(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", DEEP.transpose(2, 0, 1), photometric="rgb", planarconfig="separate")
    tifffile.imwrite(tmp_path / "b.tif", 65535 - DEEP[..., 0], photometric="miniswhite")
    assert np.array_equal(read(tmp_path / "a.tif").data, DEEP) and np.array_equal(
        read(tmp_path / "b.tif").data, DEEP[..., 0]
    )


@pytest.mark.parametrize("suffix", [".png", ".tif"])
def test_a_one_bit_picture_stays_one_bit(tmp_path, suffix):
    Image.fromarray(PICTURE[..., 0] > 120).save(tmp_path / f"a{suffix}")
    write(tmp_path / f"b{suffix}", read(tmp_path / f"a{suffix}"))
    with Image.open(tmp_path / f"b{suffix}") as copy:
        assert copy.mode == "1" and np.array_equal(np.asarray(copy.convert("L")) > 0, PICTURE[..., 0] > 120)


def test_a_picture_is_shown_through_its_profile(tmp_path):
    profile = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    swapped = profile.replace(b"rXYZ", b"?XYZ").replace(b"bXYZ", b"rXYZ").replace(b"?XYZ", b"bXYZ")
    Image.fromarray(PICTURE).save(tmp_path / "a.png", icc_profile=swapped)
    raster = read(tmp_path / "a.png")
    assert np.abs(Display(raster).picture(raster.data, (0, 1, 2)) - PICTURE[..., ::-1].astype(int)).max() <= 1


def test_a_scan_past_pillows_own_limit_opens(tmp_path, monkeypatch):
    for suffix in (".png", ".jpg", ".tif", ".bmp"):
        Image.fromarray(PICTURE).save(tmp_path / f"a{suffix}")
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 10)
    assert [read(path).data.shape for path in tmp_path.iterdir()] == [PICTURE.shape] * 4


def test_dust_comes_from_the_infrared_without_the_pictures_ghost():
    rng, picture = np.random.default_rng(0), read(FOLDER / "astronaut.png").data.astype(np.uint16) * 257
    dust = ndimage.binary_dilation(rng.random(picture.shape[:2]) < 0.0005, iterations=2)
    ghost = 50_000 * (0.01 + picture[..., 0] / 65535) ** 0.1
    infrared = (ghost * np.where(dust, 0.75, 1) + rng.normal(0, 200, dust.shape)).astype(np.uint16)
    found = infrared_mask(picture, infrared)
    assert found[dust].mean() > 0.99 and found[~ndimage.binary_dilation(dust, iterations=3)].mean() < 0.002
