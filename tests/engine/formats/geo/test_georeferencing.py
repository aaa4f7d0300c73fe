"""ENVI and GeoTIFF, each way, as rasterio reads and writes them."""

import gzip

import numpy as np
import pytest
import rasterio
from hypothesis import given
from hypothesis import strategies as st
from rasterio.control import GroundControlPoint
from rasterio.transform import Affine
from support.data import smooth_picture

from rankfill import RankfillError, Raster, read, write
from rankfill.engine.errors import FileWarning
from rankfill.engine.formats import files, raw
from rankfill.engine.formats.envi import envi_header

CUBE = smooth_picture((7, 9, 5)).astype(np.int16)
GRID = Affine(20, 0, 500_000, 0, -30, 4_480_000)
CODES = {"u1": 1, "i2": 2, "i4": 3, "f4": 4, "f8": 5, "u2": 12, "u4": 13, "i8": 14, "u8": 15}
SHAPES = st.tuples(st.integers(1, 20), st.integers(1, 20), st.integers(1, 7))


def gdal_write(path, cube=CUBE, **profile):
    driver, (height, width, bands) = "GTiff" if path.suffix == ".tif" else "ENVI", cube.shape
    with (
        rasterio.Env(GDAL_PAM_ENABLED="NO"),
        rasterio.open(path, "w", driver, width, height, bands, dtype=cube.dtype.name, **profile) as file,
    ):
        file.write(cube.transpose(2, 0, 1))
    return path


def gdal_read(path):
    with rasterio.open(path) as file:
        return file.read().transpose(1, 2, 0)


def by_hand(folder, lines="", cube=CUBE):
    cube.astype("<i2").tofile(folder / "a.img")
    (folder / "a.hdr").write_text(f"ENVI\nsamples=9\nlines=7\nbands=5\ndata type=2\ninterleave=bip\n{lines}\n", "utf-8")
    return folder / "a.hdr"


@given(
    st.sampled_from(list(CODES)), SHAPES, st.sampled_from(["bsq", "bil", "bip"]), st.sampled_from("<>"), st.booleans()
)
def test_envi_round_trips_in_every_layout(tmp_path_factory, dtype, shape, interleave, order, mapped):
    folder, cube = tmp_path_factory.mktemp("envi"), (smooth_picture(shape) / 1.3).astype(dtype)
    stored = cube.transpose({"bsq": (2, 0, 1), "bil": (0, 2, 1), "bip": (0, 1, 2)}[interleave]).astype(order + dtype)
    (folder / "a.img").write_bytes(b"skip" + stored.tobytes())
    (folder / "a.hdr").write_text(
        f"ENVI\nlines = {shape[0]}\nsamples = {shape[1]}\nbands = {shape[2]}\nheader offset = 4\n"
        f"data type = {CODES[dtype]}\ninterleave = {interleave}\nbyte order = {int(order == '>')}\n"
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(raw, "MAPPED_FROM", 0 if mapped else 1e9)
        raster = read(folder / "a.hdr")
    for name in ("b.img", "b.tif"):
        write(folder / name, raster)
    assert (folder / "b.img").read_bytes() == stored.tobytes()
    for name in ("b.img", "b.tif") if cube.nbytes > 1 else ("b.tif",):  # GDAL opens no file of one byte.
        assert np.array_equal(gdal_read(folder / name), cube) and gdal_read(folder / name).dtype == cube.dtype


@given(
    st.sampled_from([*CODES, "i1"]),
    SHAPES,
    st.sampled_from(["pixel", "band"]),
    st.sampled_from(["little", "big"]),
    st.sampled_from(
        [{}, {"compress": "lzw"}, {"compress": "deflate", "tiled": True, "blockxsize": 16, "blockysize": 16}]
    ),
)
def test_geotiff_round_trips_in_every_layout(tmp_path_factory, dtype, shape, interleave, order, storage):
    folder, cube = tmp_path_factory.mktemp("tiff"), (smooth_picture(shape) / 2.3).astype(dtype)
    source = gdal_write(
        folder / "a.tif", cube, interleave=interleave, endianness=order, crs="EPSG:32616", transform=GRID, **storage
    )
    for name in ("b.tif", "b.img"):
        write(folder / name, read(source))
    assert np.array_equal(gdal_read(folder / "b.tif"), gdal_read(source))
    with rasterio.open(source) as before, rasterio.open(folder / "b.tif") as after:
        same = ("dtype", "crs", "transform", "compress", "count", "interleave")
        assert [before.profile.get(key) for key in same] == [after.profile.get(key) for key in same]
    assert np.array_equal(np.atleast_3d(read(folder / "b.hdr").data), np.atleast_3d(read(source).data))


@pytest.mark.parametrize(("first", "second"), [("a.img", "b.tif"), ("a.tif", "b.img")])
@pytest.mark.parametrize("grid", [GRID, Affine(3.625, 1.69, 5e5, 1.69, -3.625, 4e6)])
@pytest.mark.parametrize(
    "crs",
    [
        *(f"EPSG:{code}" for code in (32616, 32733, 4326, 26910, 5070, 3035, 27700, 2222, 3413)),
        "+proj=aea +lat_0=23 +lon_0=-90 +lat_1=20 +lat_2=45 +datum=WGS84",
        "+proj=tmerc +lon_0=11.5 +k=0.9999 +x_0=200000 +ellps=GRS80",
        "+proj=sinu +R=6371007.181",
    ],
)
def test_the_place_crosses_between_the_formats_and_back(tmp_path, first, second, grid, crs):
    raster = read(gdal_write(tmp_path / first, crs=crs, transform=grid, nodata=-9))
    assert files.losses(tmp_path / second, raster) == []
    write(tmp_path / second, raster)
    write(tmp_path / f"c{first}", read(tmp_path / second))
    with rasterio.open(tmp_path / first) as source:
        for name in (second, f"c{first}"):
            with rasterio.open(tmp_path / name) as copy:
                assert copy.crs.to_dict() == source.crs.to_dict() and copy.nodata == -9
                assert copy.transform.almost_equals(source.transform, 1e-6)


def test_map_info_alone_gives_the_projection(tmp_path):
    write(
        tmp_path / "b.tif",
        read(by_hand(tmp_path, "map info = {UTM, 1.5, 2.5, 5e5, 4e6, 20, 30, 16, South, WGS-84, units=Meters}")),
    )
    with rasterio.open(tmp_path / "a.img") as source, rasterio.open(tmp_path / "b.tif") as copy:
        assert (copy.crs.to_epsg(), copy.transform) == (32716, source.transform)


def test_every_field_survives_a_trip_through_geotiff(tmp_path):
    source = read(
        by_hand(
            tmp_path,
            "description = {a <b> &amp; 5 µm,\n two lines}\n"
            "wavelength = {400, 500, 450, 600, 700.25}\nbbl = {1,1,0,1,1}\n"
            "fwhm = {9,9,9,9,9}\nband names = {a, b & c, =d, e, f}\nreflectance scale factor = 10000\nmy_field = 7\n"
            "data gain values = {2, 2, 2, 2, 0.5}\nmap info = {UTM, 1, 1, 5e5, 4e6, 20, 20, 16, North, WGS-84}\n",
        )
    )
    write(tmp_path / "b.tif", source)
    with rasterio.open(tmp_path / "b.tif") as copy:
        assert copy.descriptions[1] == "b & c" and copy.scales[4] == 0.5 and copy.tags(5)["wavelength"] == "700.25"
        assert copy.tags(ns="ENVI")["reflectance scale factor"] == "10000"
    write(tmp_path / "c.hdr", read(tmp_path / "b.tif"))
    back = read(tmp_path / "c.hdr")
    assert back.metadata.envi.fields == source.metadata.envi.fields
    assert np.array_equal(back.wavelengths, source.wavelengths) and np.array_equal(back.bad_bands, source.bad_bands)


def test_a_geotiffs_text_cannot_add_a_line_to_a_header(tmp_path):
    with rasterio.open(gdal_write(tmp_path / "a.tif"), "r+") as file:
        file.update_tags(note="x}\nbands = 1", lines="3")
        file.update_tags(ns="ENVI", other="{x}\nbyte order = 1")
        file.descriptions = ["a, b}\nsamples = 2", *"cdef"]
    write(tmp_path / "b.img", read(tmp_path / "a.tif"))
    assert np.array_equal(gdal_read(tmp_path / "b.img"), CUBE) and np.array_equal(read(tmp_path / "b.img").data, CUBE)
    assert len(envi_header.items(read(tmp_path / "b.img").metadata.envi.fields["band names"])) == 5


def test_what_envi_cannot_hold_is_said(tmp_path):
    points = [GroundControlPoint(row, row * 2 % 5, row, -row) for row in range(4)]
    for profile, lost in (
        ({"gcps": points, "crs": "EPSG:4326"}, []),
        ({"gcps": points, "crs": "EPSG:32616"}, ["the map projection"]),
        ({"transform": Affine(1, 0.5, 0, 0, -1, 0), "crs": "EPSG:4326"}, ["the place of the grid"]),
    ):
        assert files.losses(tmp_path / "b.hdr", read(gdal_write(tmp_path / "a.tif", **profile))) == lost


def test_an_internal_mask_overviews_and_sidecars(tmp_path):
    inside = CUBE[..., 0] > 120
    with rasterio.Env(GDAL_TIFF_INTERNAL_MASK=True), rasterio.open(gdal_write(tmp_path / "a.tif"), "r+") as file:
        file.write_mask(inside)
        file.build_overviews([2])
    (tmp_path / "a.tfw").write_text("2\n0\n0\n-2\n101\n199\n")
    (tmp_path / "a.tif.aux.xml").write_text("<PAMDataset><SRS>EPSG:32616</SRS></PAMDataset>")
    raster = read(tmp_path / "a.tif")
    write(tmp_path / "b.tif", raster)
    with rasterio.open(tmp_path / "b.tif") as copy:
        assert np.array_equal(copy.read_masks(1) > 0, inside) and np.array_equal(copy.read().transpose(1, 2, 0), CUBE)
        assert (copy.crs.to_epsg(), copy.transform) == (32616, Affine(2, 0, 100, 0, -2, 200))
    assert files.losses(tmp_path / "b.npy", raster) == ["the mask of the scene's outline", "the georeferencing"]


@pytest.mark.parametrize("nodata", [None, 0, np.nan])
def test_a_geotiffs_nodata_is_its_tag(tmp_path, nodata):
    found = read(gdal_write(tmp_path / "a.tif", CUBE.astype("f4"), nodata=nodata)).nodata
    assert str(found) == str(nodata if nodata is None else float(nodata))


def test_compressed_envi_opens_and_is_checked(tmp_path):
    header = by_hand(tmp_path, "file compression = 1")
    (tmp_path / "a.img").write_bytes(gzip.compress(CUBE.tobytes()))
    write(tmp_path / "b.img", read(header))
    assert np.array_equal(gdal_read(tmp_path / "b.img"), CUBE)
    (tmp_path / "a.img").write_bytes(gzip.compress(CUBE.tobytes()[:99]))
    with pytest.raises(RankfillError, match="99 bytes"):
        read(header)


def test_a_data_file_longer_than_its_header_says_is_warned_of(tmp_path):
    with pytest.warns(FileWarning, match="1,260 bytes"):
        assert np.array_equal(read(by_hand(tmp_path, cube=np.vstack([CUBE, CUBE]))).data, CUBE)


@pytest.mark.parametrize(
    ("data", "header"), [("b.cube", "b.hdr"), ("b.rfl", "b.rfl.hdr"), ("B.IMG", "B.HDR"), ("b", "b.hdr")]
)
def test_a_pair_opens_by_either_name(tmp_path, data, header):
    by_hand(tmp_path).rename(tmp_path / header)
    (tmp_path / "a.img").rename(tmp_path / data)
    assert all(np.array_equal(read(tmp_path / name).data, CUBE) for name in (data, header))


def test_a_scale_factor_is_kept_and_never_applied(tmp_path):
    raster = read(by_hand(tmp_path, "reflectance scale factor = 100\ndata ignore value = -9999"))
    write(tmp_path / "b.hdr", raster)
    assert raster.nodata == -9999 and (tmp_path / "b.img").read_bytes() == CUBE.tobytes()
    assert "reflectance scale factor = 100\n" in (tmp_path / "b.hdr").read_text()


@pytest.mark.parametrize("suffix", [".hdr", ".tif", ".mat", ".npz"])
def test_a_rasters_own_attributes_come_back(tmp_path, suffix):
    write(
        tmp_path / f"a{suffix}",
        Raster(CUBE, nodata=-1, wavelengths=np.arange(5.0) + 400.1, bad_bands=np.arange(5) == 1),
    )
    back = read(tmp_path / f"a{suffix}")
    assert (back.nodata, back.wavelengths[4], np.flatnonzero(back.bad_bands).tolist()) == (-1, 404.1, [1])
