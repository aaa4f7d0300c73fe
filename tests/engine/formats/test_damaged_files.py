"""What a decoder finds wrong reaches the user, and a write announces every file that it touches."""

import logging
import struct
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import tifffile
from PIL import Image

import rankfill
from rankfill.engine.arrays.metadata import GeoMetadata, Metadata, Place
from rankfill.engine.errors import FileWarning
from rankfill.engine.formats import complaints, files

NOISE = np.random.default_rng(0).integers(0, 256, (1100, 1100), np.uint8)  # Four of JPEG 2000's tiles.


def test_a_jpeg2000_of_several_tiles_is_refused_wherever_it_is_cut(tmp_path):
    rankfill.write(path := tmp_path / "a.jp2", NOISE)
    content = path.read_bytes()
    for tenths in (3, 6, 9):
        path.write_bytes(content[: len(content) * tenths // 10])
        with pytest.raises(rankfill.RankfillError, match="cut short"):
            rankfill.read(path)


@pytest.mark.parametrize("side", [32, 2000])
def test_an_avif_with_a_false_size_is_refused(tmp_path, side):
    Image.fromarray(NOISE[:48, :64]).save(path := tmp_path / "a.avif")
    content = bytearray(path.read_bytes())
    struct.pack_into(">II", content, content.find(b"ispe") + 8, side, side)
    path.write_bytes(content)
    with pytest.raises(rankfill.RankfillError, match="holds 48 x 64"):
        rankfill.read(path)


@pytest.mark.parametrize("frames", [1, 3])
@pytest.mark.parametrize("mode", ["RGB", "RGBA"])
def test_a_sound_avif_of_odd_size_opens(tmp_path, mode, frames):
    first, *more = (Image.fromarray(NOISE[n : n + 33, :65]).convert(mode) for n in range(frames))
    first.save(path := tmp_path / "a.avif", save_all=True, append_images=more)
    assert rankfill.read(path).data.shape[:2] == (33, 65)


def test_a_tiff_tag_that_cannot_be_read_gets_a_note(tmp_path):
    tifffile.imwrite(path := tmp_path / "a.tif", NOISE[:8, :8], software="a long enough name")
    with tifffile.TiffFile(path) as file:
        entry = file.pages.first.tags["Software"].offset
    content = bytearray(path.read_bytes())
    struct.pack_into("<I", content, entry + 8, 10**9)
    path.write_bytes(content)
    with pytest.warns(FileWarning, match="its decoder reported"):
        rankfill.read(path)


@pytest.mark.parametrize("logger", ["rasterio._env", "PIL.Image", "tifffile", "imagecodecs", "pi_heif"])
def test_each_decoders_log_is_heard(logger):
    with complaints.collected() as heard:
        logging.getLogger(logger).warning("bad block")
    assert heard == ["bad block"]


def test_a_warning_is_heard_though_the_program_ignores_warnings():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        with complaints.collected() as heard:
            warnings.warn_explicit("bad EXIF", UserWarning, "Image.py", 1, "PIL.Image")
    assert heard == ["bad EXIF"]


def test_a_complaint_goes_only_to_the_thread_that_reads_that_file():
    def read_another():
        with complaints.collected():
            logging.getLogger("tifffile").warning("bad block")

    with complaints.collected() as heard, ThreadPoolExecutor(1) as other:
        other.submit(read_another).result()
    assert heard == []


@pytest.mark.parametrize("suffix", [".png", ".jpg", ".tif", ".img", ".jp2", ".npy"])
def test_check_target_names_exactly_the_files_that_a_write_touches(tmp_path, suffix):
    def contents():
        return {each: each.read_bytes() for each in tmp_path.iterdir()}

    geo = GeoMetadata(Place(transform=(10, 0, 5e5, 0, -10, 4e6)), had_world_file=True, prj=b"ours")
    raster, path = rankfill.Raster(NOISE[:32, :32], metadata=Metadata(geo=geo)), tmp_path / f"a{suffix}"
    for name in ("a.prj", "a.wld", f"a{suffix}.ovr", "b.prj"):
        (tmp_path / name).write_text("old")
    before, announced = contents(), files.check_target(path, raster)
    files.write(path, raster)
    assert set(announced) == {name for name, _ in before.items() ^ contents().items()}
