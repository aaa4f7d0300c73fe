"""What files hold beyond their values, files that go by unusual names, and kinds that are not read."""

import errno
import struct
import zlib
from pathlib import Path

import filelock
import numpy as np
import pillow_heif
import pytest
import tifffile
from PIL import Image
from support.data import landscape

import rankfill
from rankfill import RankfillError, Raster, losses, read, write
from rankfill.engine.arrays import units
from rankfill.engine.arrays.metadata import BandMetadata
from rankfill.engine.formats import files, stack

PHOTO = (landscape((32, 48), 3) * 255).astype("u1")


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def lost(name):
    return " ".join(losses("b.tif", read(name)))


def test_colour_tags_are_a_loss_unless_they_mean_srgb():
    pillow_heif.from_pillow(Image.fromarray(PHOTO)).save("a.hif", color_primaries=9, transfer_characteristics=16)
    Image.fromarray(PHOTO).save("a.avif")
    Path("b.avif").write_bytes(Path("a.avif").read_bytes().replace(b"nclx\0\1", b"nclx\0\x09"))
    assert ["colour tags" in lost(name) for name in ("a.hif", "a.avif", "b.avif")] == [True, False, True]


def test_a_motion_photos_video_is_a_loss_and_is_no_longer_promised():
    Image.fromarray(PHOTO).save("a.jpg", xmp=b'<x GCamera:MotionPhoto="1"/>')
    Path("a.jpg").write_bytes(Path("a.jpg").read_bytes() + b"\0\0\0\x18ftypmp42" + bytes(99))
    assert "video" in lost("a.jpg")
    assert read("a.jpg").metadata.photo.xmp == b'<x GCamera:MotionPhoto="0"/>'


@pytest.mark.parametrize(
    ("box", "words"),
    [(b"jp2i<r>Own</r>", "credits"), (b"uuid" + bytes.fromhex("be7acfcb97a942e89c71999491e3afac") + b"<x/>", "XMP")],
)
def test_a_jpeg_2000s_credits_are_a_loss(box, words):
    write("a.jp2", PHOTO)
    content = Path("a.jp2").read_bytes()
    at = content.index(b"jp2c") - 4
    Path("a.jp2").write_bytes(content[:at] + struct.pack(">I", len(box) + 4) + box + content[at:])
    assert words in lost("a.jp2")


def test_an_alpha_band_that_is_not_the_last_is_a_loss():
    tifffile.imwrite(
        "a.tif", np.dstack([PHOTO, PHOTO[..., :2]]), photometric="rgb", planarconfig="contig", extrasamples=[2, 0]
    )
    assert "alpha band" in lost("a.tif")


def test_xmp_after_the_pixels_of_a_16_bit_grey_png_is_carried():
    write("a.png", grey := PHOTO[..., 0] * np.uint16(257))
    content, chunk = Path("a.png").read_bytes(), b"iTXtXML:com.adobe.xmp" + bytes(5) + b"<x/>"
    added = struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
    Path("a.png").write_bytes(content[:-12] + added + content[-12:])
    write("b.png", read("a.png"))
    assert np.array_equal(read("b.png").data, grey)
    assert read("b.png").metadata.photo.xmp == b"<x/>"


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_the_least_float_matches_a_nodata_of_six_digits(dtype):
    values = np.array([np.finfo("f4").min, -3.40282e38, -3.4e38, 0], dtype)
    assert units.equals_nodata(values, -3.40282e38).tolist() == [True, True, False, False]


def test_a_coolscans_nef_opens():
    with tifffile.TiffWriter("a.nef") as file:
        file.write(PHOTO[::8, ::8], subfiletype=1, subifds=1, metadata=None, extratags=[(272, 2, 0, "LS-5000", True)])
        file.write(PHOTO, metadata=None)
    assert np.array_equal(read("a.nef").data, PHOTO)


def test_a_folder_lists_jfif_and_fff():
    Image.fromarray(PHOTO).save("a.jfif")
    tifffile.imwrite("b.fff", PHOTO)
    assert read(files.listed(Path())).data.shape == (32, 48, 6)


@pytest.mark.parametrize("name", ["a.avi", "a.webp"])
def test_a_video_is_called_a_video(name):
    Path(name).write_bytes(b"RIFF\0\1\0\0AVI LIST")
    with pytest.raises(RankfillError, match="is an AVI video, which rankfill does not read"):
        read(name)


def test_a_share_without_locks_is_written_to(monkeypatch):
    def refuse(lock, patience):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(filelock.FileLock, "acquire", refuse)
    write("a.png", PHOTO)
    assert [path.name for path in Path().iterdir()] == ["a.png"]


def test_filling_nodata_leaves_the_bad_bands():
    cube = landscape((12, 16), 6)
    cube[..., 2] = cube[3, 3, 0] = -1
    raster = Raster(cube, nodata=-1, bad_bands=np.arange(6) == 2)
    changed = rankfill.repair(raster, fill_nodata=True, method="als", rank=2).repaired != cube
    assert np.argwhere(changed).tolist() == [[3, 3, 0]]


def test_each_file_of_a_stack_keeps_its_own_bands():
    facts = [BandMetadata(("b", "g", "r")), BandMetadata(("B2", "B3", "B4"), offsets=(-0.1,) * 3)]
    for number, bands in enumerate(facts):
        write(
            f"{number}.tif", Raster(PHOTO, wavelengths=np.array([490.0, 560, 665]) + number).with_metadata(bands=bands)
        )
    stacked = read(["0.tif", "1.tif"])
    assert [(each.metadata.bands, each.wavelengths[0]) for each in stack.split(stacked)] == [
        (facts[0], 490),
        (facts[1], 491),
    ]
    assert stacked.metadata.bands.offsets == (0, 0, 0, -0.1, -0.1, -0.1)


def test_raman_shifts_go_through_a_tiff_as_they_are():
    write("a.hdr", PHOTO)
    Path("a.hdr").write_text(
        Path("a.hdr").read_text() + "wavelength units = Wavenumber\nwavelength = {200, 300, 400}\n"
    )
    write("b.tif", read("a.hdr"))
    write("c.hdr", read("b.tif"))
    assert read("b.tif").wavelengths is None
    assert "wavelength units = Wavenumber\nwavelength = {200, 300, 400}" in Path("c.hdr").read_text()
