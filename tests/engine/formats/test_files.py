import errno
import os
import struct
import subprocess
import sys
import tracemalloc
import zlib

import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from support.data import smooth_picture
from support.systems import UNDER_WINE

from rankfill import RankfillError, Raster, read, write
from rankfill.engine.formats import files, raw

SUFFIXES = [".png", ".jpg", ".tif", ".hdr", ".mat", ".npy", ".npz"]


@given(
    st.sampled_from([".tif", ".hdr", ".img", ".mat", ".npy", ".npz"]),
    st.sampled_from(["u1", "<u2", ">u2", "i2", "i4", "u8", "f4", ">f8"]),
    st.sampled_from([(1, 1), (5, 7), (3, 4, 2), (4, 6, 3), (6, 3, 4), (2, 3, 9), (1, 4, 5)]),
)
def test_values_come_back_exactly(tmp_path_factory, suffix, dtype, shape):
    path, data = tmp_path_factory.mktemp("trip") / f"a{suffix}", (smooth_picture(shape) / 1.3).astype(dtype)
    write(path, data)
    back = read(path).data
    assert back.dtype.name == data.dtype.name and np.array_equal(back, data) and not back.flags.writeable


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize("share", [0, 0.002, 0.5, 0.95])
def test_a_file_cut_short_is_refused_by_name(tmp_path, suffix, share):
    write(tmp_path / f"scan{suffix}", smooth_picture())
    victim = tmp_path / f"scan{'.img' if suffix == '.hdr' else suffix}"
    os.truncate(victim, int(victim.stat().st_size * share))
    with pytest.raises(RankfillError, match=r"scan\."):
        read(tmp_path / f"scan{suffix}")


@pytest.mark.parametrize("name", [*(f"junk{suffix}" for suffix in SUFFIXES), "junk.xyz", "junk"])
def test_junk_is_refused_by_name(tmp_path, name):
    (tmp_path / name).write_bytes(b"not a picture " * 30)
    with pytest.raises(RankfillError, match="junk"):
        read(tmp_path / name)


def test_what_is_not_a_file_is_refused(tmp_path):
    for path, words in (
        (tmp_path, "folder"),
        (tmp_path / "no.png", "no file"),
        (3, "name of a file"),
        ("x" * 999, "Cannot read|no file"),
    ):
        with pytest.raises(RankfillError, match=words):
            read(path)


def test_the_content_decides_when_the_suffix_is_wrong(tmp_path):
    write(tmp_path / "a.png", smooth_picture())
    assert np.array_equal(read((tmp_path / "a.png").rename(tmp_path / "a.jpg")).data, smooth_picture())


def test_a_pickle_is_never_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([[{}]]), allow_pickle=True)
    with pytest.raises(RankfillError, match="object"):
        read(tmp_path / "a.npy")


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_a_full_disk_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch, suffix):
    write(tmp_path / f"a{suffix}", smooth_picture())
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}

    def full(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(RankfillError, match="No space left"):
        write(tmp_path / f"a{suffix}", smooth_picture(seed=1))
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        ("a.png", np.ones((4, 4)), "cannot hold float64"),
        ("a.png", np.ones((4, 4, 9), "u1"), "9 channels"),
        ("a.jpg", np.ones((4, 4), "u2"), "cannot hold uint16"),
        pytest.param(
            *("a.jpg", np.ones((1, 70_000), "u1"), "Cannot write"),
            marks=pytest.mark.skipif(UNDER_WINE, reason="Wine 8 crashes on the longjmp by which libjpeg refuses"),
        ),
        ("a.gif", np.ones((4, 4), "u1"), "which format"),
        ("nowhere/a.png", np.ones((4, 4), "u1"), "no folder"),
    ],
)
def test_what_cannot_be_written_is_refused_and_leaves_nothing(tmp_path, name, data, words):
    with pytest.raises(RankfillError, match=words):
        write(tmp_path / name, data)
    assert not list(tmp_path.iterdir())


def test_losses_are_known_before_writing(tmp_path):
    raster = Raster(smooth_picture(), alpha=np.ones((48, 64), "u1"))
    assert files.losses(tmp_path / "a.jpg", raster) == ["the exact values", "the alpha channel"]
    assert files.losses(tmp_path / "a.png", raster) == []


def test_new_data_must_have_the_same_shape():
    with pytest.raises(RankfillError, match="48 x 64 x 3"):
        Raster(smooth_picture()).with_data(np.ones((2, 2)))


@pytest.mark.parametrize("suffix", [".png", ".tif", ".hdr", ".npy"])
def test_a_kill_during_a_write_leaves_the_old_file(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    write(path, smooth_picture())
    script = "import os, sys, rankfill, numpy; os.fsync = lambda _: os._exit(9); "
    script += "rankfill.write(sys.argv[1], numpy.ones((9, 9), 'u1'))"
    assert subprocess.run([sys.executable, "-P", "-c", script, path]).returncode == 9
    assert np.array_equal(read(path).data, smooth_picture())


@pytest.mark.parametrize("suffix", [".tif", ".npy"])
def test_an_export_over_the_mapped_source_is_whole(tmp_path, monkeypatch, suffix):
    monkeypatch.setattr(raw, "MAPPED_FROM", 0)
    path, cube = tmp_path / f"a{suffix}", smooth_picture((20, 30, 9))
    write(path, cube)
    raster = read(path)
    if os.name == "nt":  # It replaces no file that is mapped.
        with pytest.raises(RankfillError, match="over the file that is open"):
            write(path, raster.with_data(raster.data[::-1]))
        raster = files.detached(raster)
    write(path, raster.with_data(raster.data[::-1]))
    assert np.array_equal(raster.data, cube) and np.array_equal(read(path).data, cube[::-1])


def test_a_header_that_promises_too_much_is_refused_with_no_large_allocation(tmp_path):
    write(tmp_path / "a.png", smooth_picture())
    png = bytearray((tmp_path / "a.png").read_bytes())
    png[16:24] = struct.pack(">II", 15_000, 15_000)
    png[29:33] = struct.pack(">I", zlib.crc32(png[12:29]))
    (tmp_path / "a.png").write_bytes(png)
    with (tmp_path / "a.npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (20_000, 20_000)})
    write(tmp_path / "a.tif", smooth_picture())
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+b") as file:
        for code in (256, 257):
            file.pages.first.tags[code].overwrite(15_000)
    tracemalloc.start()
    for path in tmp_path.iterdir():
        with pytest.raises(RankfillError, match="cut short"):
            read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6
