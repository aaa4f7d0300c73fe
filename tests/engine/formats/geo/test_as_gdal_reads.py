"""Odd but real maps: what rankfill reads and writes is what GDAL sees."""

import numpy as np
import pyproj
import pytest
import rasterio
import tifffile
from rasterio.rpc import RPC
from rasterio.transform import Affine
from support.data import smooth_picture

import rankfill
from rankfill import RankfillError, losses, read, write
from rankfill.cli.main import main
from rankfill.engine.arrays import units
from rankfill.engine.formats.tiff import tiff

CUBE = smooth_picture((32, 48, 5))
BANDS = CUBE.transpose(2, 0, 1)
PLACE = {"crs": "EPSG:32633", "transform": Affine(30, 0, 5e5, 0, -30, 4e6)}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def made(name, bands=BANDS, driver="GTiff", then=lambda file: None, **options):
    with rasterio.open(
        name, "w", driver, *bands.shape[::-1][:2], len(bands), dtype=bands.dtype, **PLACE | options
    ) as file:
        file.write(bands)
        then(file)


def seen(name, what):
    with rasterio.open(name) as file:
        return what(file)


def copied(source, target):
    raster = read(source)
    assert losses(target, raster) == []
    write(target, raster)
    return raster


def by_hand(lines, content=None, name="a.img"):
    with open(name, "wb") as file, open("a.hdr", "w") as header:  # noqa: PTH123
        file.write(content or CUBE.tobytes())
        header.write(f"ENVI\nsamples = 48\nlines = 32\nbands = 5\ndata type = 1\ninterleave = bip\n{lines}\n")


def corner(file):
    return pyproj.Transformer.from_crs(file.crs.to_wkt(), 4326).transform(
        *file.xy(file.height, file.width, offset="ul")
    )


@pytest.mark.parametrize("target", ["b.tif", "b.img", "b.jp2", "b.png", "b.nc"])
@pytest.mark.parametrize(
    "place",
    [
        {"transform": Affine(30, 0, 5e5, 0, 30, 4e6)},
        {"crs": "+proj=tmerc +lon_0=9 +x_0=500000 +ellps=bessel +towgs84=598.1,73.7,418.2,0.202,0.045,-2.455,6.7"},
        {"crs": "+proj=eqc +lat_ts=30 +lat_0=10 +datum=WGS84"},
    ],
)
def test_the_far_corner_stays_put(place, target):
    made("a.tif", BANDS[:1], **place)
    copied("a.tif", target)
    write("c.tif", read(target))
    if target == "b.nc" and "transform" in place:  # A netCDF opens north up, as GDAL opens it.
        made("a.tif", BANDS[:1, ::-1], transform=Affine(30, 0, 5e5, 0, -30, 4e6 + 30 * BANDS.shape[1]))
        assert np.array_equal(read("c.tif").data, read("a.tif").data)
    assert seen("c.tif", corner) == pytest.approx(seen("a.tif", corner), abs=1e-7)


def test_seconds_of_arc_control_points_and_camera_models_cross():
    by_hand("map info = {Geographic Lat/Lon, 1, 1, 36000, 162000, 1, 1, WGS-84, units=Seconds}")
    copied("a.hdr", "b.tif")
    assert seen("b.tif", lambda file: (file.transform.c, file.transform.f)) == (10, 45)
    by_hand("geo points = {1,1,45,10, 8,1,45,10.1, 1,6,44.9,10}\nrpc info = {" + ",".join("1" * 93) + "}")
    copied("a.hdr", "b.tif")
    assert seen("b.tif", lambda file: (len(file.gcps[0]), file.rpcs.lat_off)) == (3, 1)
    one, zeros = [1] + [0] * 19, [0] * 17
    model = RPC(0, 1, 45, 1, one, [0, 0, -1, *zeros], 32, 32, 10, 1, one, [0, 1, 0, *zeros], 40, 40)
    made("c.tif", crs=None, transform=None, rpcs=model, profile="GeoTIFF")
    copied("c.tif", "d.tif")
    assert seen("d.tif", lambda file: file.rpcs.lat_off) == 45


@pytest.mark.parametrize(
    ("bands", "options"),
    [
        (np.where(BANDS > 150, np.nan, BANDS).astype("f4")[:1], {"compress": "LERC", "nodata": np.nan}),
        (BANDS[:3], {"compress": "JPEG", "photometric": "MINISBLACK"}),
        (BANDS[:1] % 16, {"nbits": 4, "nodata": 15}),
        (BANDS[:1] % 2, {"nbits": 1, "nodata": 1}),
        (BANDS[:1], {"photometric": "MINISWHITE", "nodata": 120}),
        (np.full((1, 32, 32), -9, "i2"), {"nodata": -9, "sparse_ok": True}),
    ],
)
def test_values_and_nodata_are_gdals(bands, options):
    made("a.tif", bands, **options)
    raster, theirs = copied("a.tif", "b.tif"), seen("a.tif", lambda file: file.read(masked=True))
    assert np.array_equal(np.atleast_3d(raster.data), theirs.data.transpose(1, 2, 0), equal_nan=True)
    back = seen("b.tif", lambda file: file.read(masked=True))
    assert np.array_equal(back.data, theirs.data, equal_nan=True) and np.array_equal(back.mask, theirs.mask)


def test_a_palettes_nodata_follows_it_into_colours_and_back():
    table = {0: (255, 255, 255), 1: (255, 0, 0), 2: (0, 128, 0)}
    made("a.tif", BANDS[:1] % 3, nodata=0, photometric="PALETTE", then=lambda file: file.write_colormap(1, table))
    raster, outside = copied("a.tif", "b.tif"), BANDS[0] % 3 == 0
    assert np.array_equal(seen("b.tif", lambda file: file.read(1)), BANDS[0] % 3)
    write("c.tif", raster.with_data(np.where(raster.data == 128, 127, raster.data)))
    assert all(np.array_equal(mask == 0, outside) for mask in seen("c.tif", lambda file: file.read_masks()))


@pytest.mark.parametrize("stated", [-3.402823e38, -3.4028234663852886e38, -3.40282346639e38])
def test_a_rounded_nodata_matches_and_no_repair_lands_on_it(stated):
    lowest = np.array([np.finfo("f4").min, -3e38], "f4")
    assert units.equals_nodata(lowest, stated).tolist() == [True, False]
    for nodata in (stated, -9999.0, 0.0):
        assert not units.equals_nodata(units.to_dtype(np.array([nodata]), np.dtype("f4"), nodata), nodata).any()


def test_windows_spelling_of_nan_is_nodata():
    tifffile.imwrite("a.tif", np.ones((8, 8), "f4"), extratags=[(42113, 2, 0, "-1.#QNAN", True)])
    assert np.isnan(read("a.tif").nodata)


def test_a_map_is_not_turned():
    tags = [(274, 3, 1, 6, True), (33550, 12, 3, (30, 30, 0), True), (33922, 12, 6, (0, 0, 0, 5e5, 4e6, 0), True)]
    tifffile.imwrite("a.tif", BANDS[0], extratags=tags)
    assert copied("a.tif", "b.tif").data.shape == (32, 48)
    assert seen("b.tif", lambda file: file.bounds) == seen("a.tif", lambda file: file.bounds)


def test_nothing_that_describes_the_old_values_survives(tmp_path):
    made("a.tif", then=lambda file: file.update_tags(1, STATISTICS_MAXIMUM=250, pilot="none"))
    with rasterio.Env(TIFF_USE_OVR=True), rasterio.open("a.tif", "r+") as file:
        file.build_overviews([2])
    write("a.tif", read("a.tif").with_data(CUBE // 2))
    assert seen("a.tif", lambda file: (file.tags(1), file.overviews(1))) == ({"pilot": "none"}, [])
    for name in ("b.tfw", "b.prj", "b.tif.aux.xml", "c.prj", "c.shp"):
        (tmp_path / name).write_text("2\n0\n0\n-2\n101\n199\n")
    write("b.tif", CUBE), write("c.tif", CUBE)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.tif", "b.tif", "c.prj", "c.shp", "c.tif"]


def test_flags_and_corruptions_are_not_scaled_like_the_values():
    def scale(file):
        file.scales, file.offsets = [0.01] * 5, [-100] * 5

    made("a.img", BANDS, "ENVI", scale, nodata=0)
    assert main(["repair", "a.hdr", "-o", "b.hdr", "--flags", "--corruptions", "c.hdr"]) == 0
    found = [seen(f"{name}.img", lambda f: (f.nodata, f.scales[0], f.offsets[0])) for name in ("b", "b_flags", "c")]
    assert found == [(0, 0.01, -100), (None, 1, 0), (None, 0.01, 0)]


def test_a_stack_of_pictures_keeps_their_projection(tmp_path):
    (tmp_path / "s").mkdir()
    for number in range(2):
        made(f"s/b{number}.png", BANDS[:1], "PNG", worldfile="YES")
    copied("s", "b.tif")
    assert seen("b.tif", lambda file: (file.crs.to_epsg(), file.descriptions)) == (32633, ("b0", "b1"))


def test_envi_keeps_comments_and_case_and_drops_how_the_old_file_was_stored(tmp_path):
    padded = b"".join(b"\xff" * 4 + row.tobytes() + b"\xff" * 2 for row in CUBE)
    by_hand(";Exposure = 12\nStart Time = 10:00\nfile type = PCI\nmajor frame offsets = {4, 2}", padded, "a.hyspex")
    assert np.array_equal(copied("a.hdr", "b.hdr").data, CUBE) and np.array_equal(read("b.hdr").data, CUBE)
    text = (tmp_path / "b.hdr").read_text()
    assert ";Exposure = 12" in text and "Start Time = 10:00" in text and "PCI" not in text


def test_widths_change_units_with_their_wavelengths():
    by_hand("wavelength units = Micrometers\nwavelength = {.4,.5,.6,.7,.8}\nfwhm = {.01,.01,.01,.01,.01}")
    copied("a.hdr", "b.tif"), copied("b.tif", "c.hdr")
    assert seen("c.img", lambda file: file.tags(ns="ENVI")["fwhm"]) == "{10, 10, 10, 10, 10}"


def test_other_kinds_of_header(tmp_path):
    by_hand("file type = TIFF\nwavelength = {400, 500, 600, 700, 800}", name="a.tif")
    tifffile.imwrite("a.tif", CUBE, photometric="minisblack", planarconfig="contig")
    assert [read(name).wavelengths[4] for name in ("a.tif", "a.hdr", ".")] == [800] * 3
    made("e.bil", BANDS, "EHdr")
    assert np.array_equal(copied("e.hdr", "f.tif").data, CUBE) and seen("f.tif", corner) == seen("e.bil", corner)
    (tmp_path / "e.bil").write_bytes(bytes(99))
    with pytest.raises(RankfillError, match="cut short"):
        read("e.hdr")
    by_hand("file type = ENVI Spectral Library\nwavelength = {1, 2}")
    with pytest.raises(RankfillError, match="library of spectra"):
        read("a.hdr")


def test_jpeg_2000_keeps_its_values_bits_and_place():
    made("a.jp2", BANDS[:3] * np.uint16(4), "JP2OpenJPEG", nbits=10, reversible="YES", quality=100)
    mask = np.zeros((32, 48), bool)
    mask[9] = True
    repaired = rankfill.repair(read("a.jp2"), mask, out="b.jp2").repaired
    assert np.array_equal(seen("b.jp2", lambda file: file.read().transpose(1, 2, 0)), repaired)
    assert np.array_equal(repaired[~mask], CUBE[~mask][:, :3] * np.uint16(4)) and seen("b.jp2", corner) == seen(
        "a.jp2", corner
    )
    assert seen("b.jp2", lambda file: file.tags(1, ns="IMAGE_STRUCTURE")["NBITS"]) == "10"


def test_bigtiff_leaves_room_for_compression_that_grows():
    made("a.tif", compress="lzw")
    assert tiff.needs_bigtiff(read("a.tif"), 3_200_000_000) and not tiff.needs_bigtiff(
        rankfill.Raster(CUBE), 3_200_000_000
    )
