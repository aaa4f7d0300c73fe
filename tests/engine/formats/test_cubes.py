import h5py
import numpy as np
import pytest
import rasterio
import tifffile
from rasterio.transform import Affine
from scipy.io import savemat
from spectral.io import envi
from support.data import smooth_picture

from rankfill import RankfillError, read, write

CUBE = smooth_picture((7, 9, 5)).astype(np.int16) * 9
HEADER = "ENVI\nsamples = 9\nlines = 7\nbands = 5\ndata type = 2\ninterleave = bip\nbyte order = 0\n"


def with_header(folder, text, encoding="utf-8"):
    CUBE.astype("<i2").tofile(folder / "a.img")
    (folder / "a.hdr").write_bytes(text.encode(encoding))
    return folder / "a.hdr"


@pytest.mark.parametrize("interleave", ["bsq", "bil", "bip"])
@pytest.mark.parametrize("order", [0, 1])
def test_envi_keeps_its_layout_and_its_fields(tmp_path, interleave, order):
    fields = {
        "wavelength": [0.4, 0.5, 0.6, 0.7, 2.1],
        "wavelength units": "Micrometers",
        "bbl": [1, 1, 0, 1, 1],
        "pilot": "none",
    }
    envi.save_image(str(tmp_path / "a.hdr"), CUBE, interleave=interleave, byteorder=order, metadata=fields)
    raster = read(tmp_path / "a.img")
    assert np.array_equal(raster.data, CUBE) and np.flatnonzero(raster.bad_bands).tolist() == [2]
    assert raster.wavelengths.tolist() == pytest.approx([400, 500, 600, 700, 2100])
    write(tmp_path / "b.hdr", raster.with_data(CUBE))
    assert (tmp_path / "b.img").read_bytes() == (tmp_path / "a.img").read_bytes()
    assert envi.read_envi_header(str(tmp_path / "b.hdr")) == envi.read_envi_header(str(tmp_path / "a.hdr"))


@pytest.mark.parametrize(
    ("driver", "suffix", "interleave"), [("ENVI", ".img", "bil"), ("GTiff", ".tif", "pixel"), ("GTiff", ".tif", "band")]
)
def test_georeferencing_and_nodata_survive(tmp_path, driver, suffix, interleave):
    place = {"crs": "EPSG:32616", "transform": Affine(20, 0, 500_000, 0, -20, 4_480_000), "nodata": -9999}
    with rasterio.open(
        tmp_path / f"a{suffix}", "w", driver, 9, 7, 5, dtype="int16", interleave=interleave, **place
    ) as source:
        source.write(CUBE.transpose(2, 0, 1))
    raster = read(tmp_path / f"a{suffix}")
    assert raster.nodata == -9999
    write(tmp_path / f"b{suffix}", raster.with_data(raster.data + 1))
    with rasterio.open(tmp_path / f"b{suffix}") as copy:
        assert (copy.crs, copy.transform, copy.nodata) == tuple(place.values())
        assert np.array_equal(copy.read().transpose(1, 2, 0), CUBE + 1)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_header_reads_the_same_however_it_was_saved(tmp_path, encoding, newline):
    text = (
        HEADER.replace("interleave = bip", "\n; note\nINTERLEAVE=Bip ; by pixel")
        + "Wavelength  Units = µm\nwavelength =\n{1, 2,\n3,4, 5,}"
    )
    raster = read(with_header(tmp_path, text.replace("\n", newline), encoding))
    assert np.array_equal(raster.data, CUBE) and raster.wavelengths.tolist() == [1000, 2000, 3000, 4000, 5000]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("lines = 7", "lines = 7000000000", "a.img holds 630 bytes"),
        ("lines = 7", "lines = -7", "whole number"),
        ("lines = 7", "lines = 0", "no values"),
        ("lines = 7", "", "does not give 'lines'"),
        ("lines = 7", "lines = 7\nlines = 6", "twice"),
        ("type = 2", "type = 6", "real numbers"),
        ("order = 0", "order = 0\nfile compression = 1", "no whole gzip"),
        ("bip", "bpi", "bsq, bil or bip"),
        ("order = 0", "order = 0\nwavelength = {1, 2", "never closes"),
        ("order = 0", "order = 0\nwavelength = {1, 2}", "2 values"),
    ],
)
def test_a_wrong_header_is_refused_with_its_cause(tmp_path, old, new, words):
    with pytest.raises(RankfillError, match=words):
        read(with_header(tmp_path, HEADER.replace(old, new)))


@pytest.mark.parametrize("name", ["a.hdr", "a.img"])
def test_an_envi_pair_is_never_written_over_its_source(tmp_path, name):
    with pytest.raises(RankfillError, match="read from"):
        write(tmp_path / name, read(with_header(tmp_path, HEADER)))


def test_the_header_of_another_data_file_is_never_taken_over(tmp_path):
    with_header(tmp_path, HEADER)
    with pytest.raises(RankfillError, match=r"a\.img"):
        write(tmp_path / "a.bsq", CUBE + 1)
    assert np.array_equal(read(tmp_path / "a.hdr").data, CUBE)


@pytest.mark.parametrize("one_by_one", [False, True])
def test_the_pages_of_a_tiff_are_bands(tmp_path, one_by_one):
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        for pages in CUBE.transpose(2, 0, 1) if one_by_one else [CUBE.transpose(2, 0, 1)]:
            file.write(pages, photometric="minisblack")
    write(tmp_path / "b.tif", read(tmp_path / "a.tif"))
    assert np.array_equal(read(tmp_path / "b.tif").data, CUBE)


def test_matlab_gives_its_only_cube_and_lists_the_choices_otherwise(tmp_path):
    savemat(tmp_path / "a.mat", {"labels": CUBE[..., 0], "scene": CUBE})
    assert np.array_equal(read(tmp_path / "a.mat").data, CUBE)
    savemat(tmp_path / "a.mat", {"one": CUBE, "two": CUBE})
    with pytest.raises(RankfillError, match=r"one \(7 x 9 x 5\), two"):
        read(tmp_path / "a.mat")


def test_matlab_bands_by_pixels_become_a_cube(tmp_path):
    cube = smooth_picture((20, 30, 5))
    savemat(tmp_path / "a.mat", {"Y": cube.reshape(600, 5, order="F").T, "nRow": np.uint8(20), "nCol": np.uint8(30)})
    assert np.array_equal(read(tmp_path / "a.mat").data, cube)


def test_matlab_7_3_has_its_axes_reversed(tmp_path):
    with h5py.File(tmp_path / "a.mat", "w", userblock_size=512) as file:
        file["scene"] = CUBE.T
    with (tmp_path / "a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")
    assert np.array_equal(read(tmp_path / "a.mat").data, CUBE)


@pytest.mark.parametrize(
    ("name", "save"), [("a.mat", savemat), ("a.npz", lambda path, arrays: np.savez(path, **arrays))]
)
def test_one_of_several_arrays_is_chosen_by_name(tmp_path, name, save):
    save(tmp_path / name, {"one": CUBE, "two": CUBE + 1})
    with pytest.raises(RankfillError, match="--variable"):
        read(tmp_path / name)
    assert np.array_equal(read(tmp_path / name, variable="two").data, CUBE + 1)
    with pytest.raises(RankfillError, match="one, two"):
        read(tmp_path / name, variable="three")


def test_an_archive_is_never_unpickled(tmp_path):
    np.savez(tmp_path / "a.npz", objects=np.array([[{}]]), cube=np.asfortranarray(CUBE))
    assert np.array_equal(read(tmp_path / "a.npz").data, CUBE)
    with pytest.raises(RankfillError, match="no array"):
        read(tmp_path / "a.npz", variable="objects")


def test_a_column_major_npy_reads_the_same(tmp_path):
    for array in (CUBE, CUBE[..., 0]):
        np.save(tmp_path / "a.npy", np.asfortranarray(array))
        assert np.array_equal(read(tmp_path / "a.npy").data, array)


def test_unlike_pages_of_a_tiff_are_a_choice_and_a_thumbnail_is_not(tmp_path):
    for name, other in (("a.tif", CUBE[:6, :, 1]), ("b.tif", CUBE[:2, :2, 1])):
        with tifffile.TiffWriter(tmp_path / name) as file:
            file.write(CUBE[..., 0])
            file.write(other)
    with pytest.raises(RankfillError, match=r"1 \(7 x 9\), 2 \(6 x 9\)"):
        read(tmp_path / "a.tif")
    assert read(tmp_path / "a.tif", variable="2").data.shape == (6, 9) and read(tmp_path / "b.tif").data.shape == (7, 9)


def test_a_folder_is_a_stack_in_natural_order(tmp_path):
    for band, name in enumerate(["b1", "B2", "b10", "b11", "b100"]):
        write(tmp_path / f"{name}.png", CUBE[..., band].astype(np.uint16))
    (tmp_path / "notes.txt").write_text("not a band")
    assert np.array_equal(read(tmp_path).data, CUBE)
    write(tmp_path / "c.png", np.ones((2, 2), np.uint16))
    with pytest.raises(RankfillError, match=r"c\.png is 2 x 2 uint16, but b1\.png is 7 x 9"):
        read(tmp_path)


def test_a_key_that_starts_with_a_brace_is_written_back_readably(tmp_path):
    write(tmp_path / "b.hdr", read(with_header(tmp_path, HEADER + "empty =\nbands = 5\n{odd = 1\n")))
    assert np.array_equal(read(tmp_path / "b.hdr").data, CUBE)
