"""Times and quality bands, in files and in DataArrays."""

import numpy as np
import pytest
import rasterio
import xarray
from support.series import fields

import rankfill
from rankfill.cli.main import main
from rankfill.engine.arrays.metadata import BandMetadata
from rankfill.engine.formats.geo.acquisition import date_in

TIMES = np.array(["2023-05-01", "2023-04-01T10:30", "2023-06-11"], "M8[s]")


@pytest.fixture(scope="module")
def scenes():
    """As (time, band, y, x), with bright clouds that the band SCL marks. Then the truth, and the clouds."""
    truth, clouds, times = fields(16, 5)
    truth, clouds = (
        np.stack([truth * 4000, 3000 - truth * 2000]).transpose(3, 0, 1, 2),
        clouds.transpose(2, 0, 1)[:, None],
    )
    values = np.concatenate([np.where(clouds, 9000, truth), np.where(clouds, 9, 4)], 1).astype(np.uint16)
    coordinates = {"time": times.astype("M8[ns]"), "band": ["red", "nir", "SCL"]}
    return xarray.DataArray(values, coordinates, ("time", "band", "y", "x"), "reflectance"), truth, clouds


@pytest.mark.parametrize(
    ("name", "date"),
    [
        ("S2A_MSIL2A_20230517T101031_N0509_R022_T33UVP_20230518T170000", "2023-05-17T10:10:31"),
        ("LC08_L2SP_190027_20200229_20200822_02_T1", "2020-02-29"),
        ("MOD13Q1.A2021065.h18v04.061.2021083231405", "2021-03-06"),
        ("HLS.S30.T33UVP.2022032T100251.v2.0", "2022-02-01T10:02:51"),
        ("ndvi_2019-07-04", "2019-07-04"),
        ("ndvi 2019_07", "2019-07-01"),
        ("3 March 2018", "2018-03-03"),
        ("frame_2019", None),
        ("scan_20190231", None),
    ],
)
def test_a_date_is_read_from_a_product_s_name(name, date):
    assert date_in(name) == (date and np.datetime64(date))


@pytest.mark.parametrize("suffix", [".nc", ".tif", ".hdr"])
@pytest.mark.parametrize("bands", [1, 2])
def test_times_are_written_and_read_back_in_their_order(tmp_path, suffix, bands):
    raster = rankfill.Raster(np.arange(60.0 * bands).reshape(4, 5, -1), times=TIMES)
    rankfill.write(path := tmp_path / f"a{suffix}", raster)
    assert rankfill.losses(path, raster) == []
    assert np.array_equal(rankfill.read(path).times, TIMES)
    assert np.array_equal(rankfill.read(path).data, raster.data)


def test_a_format_without_times_says_that_it_loses_them():
    assert rankfill.losses("a.npy", rankfill.Raster(np.zeros((2, 2, 3)), times=TIMES)) == ["the times of the dates"]


@pytest.mark.parametrize(
    ("units", "calendar", "second"),
    [
        ("days since 2001-02-01", "standard", "2001-03-03"),
        ("days since 2001-02-01", "360_day", "2001-03-01"),
        ("hours since 2001-02-01 06:00", "noleap", "2001-02-02T12"),
    ],
)
def test_a_cf_coordinate_is_read_in_its_calendar(tmp_path, units, calendar, second):
    time = xarray.Variable("step", [0, 30], {"units": units, "calendar": calendar})
    xarray.DataArray(np.zeros((2, 3, 4)), {"step": time}, ("step", "y", "x"), "sst").to_netcdf(tmp_path / "a.nc")
    assert rankfill.read(tmp_path / "a.nc").times[1] == np.datetime64(second)


@pytest.fixture
def months(tmp_path):
    paths = [tmp_path / f"{name}.tif" for name in ("April", "May", "June")]
    for number, path in enumerate(paths):
        rankfill.write(path, np.full((2, 2), number, np.uint8))
    return paths


def test_a_list_of_files_keeps_its_order(months):
    assert rankfill.read(months[::-1]).data[0, 0].tolist() == [2, 1, 0]


def test_a_folder_of_months_opens_in_the_order_of_the_year(months):
    assert rankfill.read(months[0].parent).data[0, 0].tolist() == [0, 1, 2]


def test_a_stack_takes_its_times_from_the_files_tags(months):
    for path, time in zip(months, TIMES, strict=True):
        with rasterio.open(path, "r+") as dataset:
            dataset.update_tags(ACQUISITION_DATE=str(time))
    assert np.array_equal(rankfill.read(months).times, TIMES)


def test_the_bands_of_one_scene_are_no_series(tmp_path):
    for band in "234":
        rankfill.write(tmp_path / f"20230517_B{band}.tif", np.zeros((2, 2), np.uint8))
    assert rankfill.read(tmp_path).times is None


def test_a_data_array_of_four_dimensions_is_filled_under_its_quality_band(scenes, tmp_path):
    array, truth, clouds = scenes
    result = rankfill.repair(array, rankfill.quality_mask(array), out=tmp_path / "a.nc")
    assert np.abs(result.repaired[:, :2] - truth).mean() < 60
    assert np.array_equal(result.repaired[:, 2], array[:, 2])
    assert np.array_equal(result.uncertainty[:, :2] > 0, np.broadcast_to(clouds, truth.shape))
    xarray.testing.assert_equal(xarray.load_dataarray(tmp_path / "a.nc"), array.copy(data=result.repaired))


def test_a_quality_band_is_left_alone_even_under_a_mask(scenes):
    array, _, clouds = scenes
    assert np.array_equal(rankfill.repair(array, clouds[:, 0]).repaired[:, 2], array[:, 2])


@pytest.mark.parametrize(
    ("name", "codes", "marked"),
    [
        ("SCL", [4, 3, 9, 6], [0, 1, 1, 0]),
        ("QA_PIXEL", [21824, 22280, 23888, 21952], [0, 1, 1, 0]),
        ("Fmask", [64, 66, 72, 96], [0, 1, 1, 0]),
        ("Fmask", [0, 2, 4, 3], [0, 1, 1, 0]),
    ],
)
def test_known_quality_codes_mark_cloud_and_shadow_but_not_water_or_snow(name, codes, marked):
    assert rankfill.quality_mask(xarray.DataArray([codes], dims=("y", "x"), name=name)).tolist() == [marked]


def test_a_band_of_unknown_codes_needs_its_values(scenes):
    with pytest.raises(rankfill.RankfillError, match="which of its values"):
        rankfill.quality_mask(scenes[0], "red")


def test_a_variable_of_the_file_can_be_the_mask(scenes, tmp_path):
    array, _, clouds = scenes
    xarray.Dataset({"reflectance": array[:, :2], "SCL": array[:, 2].drop_vars("band")}).to_netcdf(tmp_path / "a.nc")
    mask = rankfill.quality_mask(rankfill.read(tmp_path / "a.nc"))
    assert np.array_equal(mask, np.repeat(clouds[:, 0].transpose(1, 2, 0), 2, 2))


def test_the_command_fills_a_folder_of_scenes_and_dates_all_that_it_writes(scenes, tmp_path):
    array, truth, _ = scenes
    (folder := tmp_path / "scenes").mkdir()
    for number, scene in enumerate(array):
        raster = rankfill.Raster(scene.values.transpose(1, 2, 0)).with_metadata(bands=BandMetadata(("r", "n", "codes")))
        rankfill.write(folder / f"S2{'BA'[number % 2]}_{str(scene.time.values)[:10]}.tif", raster)
    words = f"--stack --quality 3 --quality-values 8,9 --flags -o {tmp_path}/a.nc --uncertainty {tmp_path}/u.tif"
    assert main(["repair", str(folder), *words.split()]) == 0
    written = xarray.load_dataset(tmp_path / "a.nc")["data"]
    assert np.abs(written[:, :2] - truth).mean() < 60
    assert np.array_equal(written[:, 2], array[:, 2])
    for name in ("a.nc", "a_flags.nc", "u.tif"):
        assert np.array_equal(rankfill.read(tmp_path / name).times, array.time)
