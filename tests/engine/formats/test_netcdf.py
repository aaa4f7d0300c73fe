"""netCDF, against the libraries that define it: xarray for the values, and GDAL for the place."""

import sys
from dataclasses import replace
from pathlib import Path

import netCDF4
import numpy as np
import pyproj
import pytest
import rasterio
import xarray
from support.data import landscape

import rankfill
from rankfill import RankfillError, Raster, losses, read, write
from rankfill.engine.arrays import units
from rankfill.engine.formats import earlier, mask_files
from rankfill.engine.formats.containers import reading

pytestmark = pytest.mark.filterwarnings("ignore::xarray.SerializationWarning")

VERSIONS = ("NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET", "NETCDF3_64BIT_DATA", "NETCDF4_CLASSIC", "NETCDF4")
CUBE = landscape((12, 16), 6).transpose(2, 0, 1)
GAP, HOLE = np.s_[1:3, 2:5, 3:6], np.s_[8:10, 9:12]
UTM = pyproj.CRS(32633).to_cf()
GRIDS = {  # The names, centres and units of the rows and columns, and the grid mapping.
    "degrees": (("lat", "lon"), 45 - np.arange(12) / 4, 10 + np.arange(16) / 4, None, None),
    "past 180": (("lat", "lon"), 45 - np.arange(12) / 4, 200 + np.arange(16) / 4, None, None),
    "metres": (("y", "x"), 4e6 - 30 * np.arange(12.0), 5e5 + 30 * np.arange(16.0), "m", UTM),
    "km": (("nj", "ni"), 4e3 - np.arange(12.0), 500 + np.arange(16.0), "km", UTM | {"crs_wkt": None}),
}


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(reading, "_BLOCK", 300)


def put_grid(file, grid, is_rising, coordinates):
    names, rows, columns, unit, mapping = GRIDS[grid]
    for name, centres, axis in zip(names, (rows[::-1] if is_rising else rows, columns), "yx", strict=True):
        file.createDimension(name, len(centres))
        side = file.createVariable(name, coordinates, (name,))
        if coordinates == "i4":
            side.scale_factor = 0.25
        side[:] = centres
        side.units = unit or {"y": "degrees_north", "x": "degrees_east"}[axis]
        if unit:
            side.standard_name = f"projection_{axis}_coordinate"
    if mapping:
        file.createVariable("crs", "i4").setncatts({key: value for key, value in mapping.items() if value is not None})
    return names, {"grid_mapping": "crs"} if mapping else {}


RARER_FILTER = "zlib" if sys.platform == "win32" else "zstd"  # netCDF4's wheel for Windows cannot write zstd.


def made_at_random(seed):
    """a.nc, and its twin in the layout that GDAL reads. Gives the rows' and columns' names, and whether they rise."""
    rng = np.random.default_rng(seed)

    def one_of(*choices):
        return choices[rng.integers(len(choices))]

    version, grid, is_rising = VERSIONS[seed % 5], one_of(*GRIDS), one_of(True, False)
    coordinates, order = one_of("f8", "f4", "i4"), one_of((0, 1, 2), (0, 1, 2), (1, 2, 0), (0, 2, 1), (1, 0, 2))
    dtype = np.dtype(one_of("i1", "i2", "i4", "f4", "f8", *(("u1", "u2") if version == "NETCDF4" else ())))
    is_unsigned = dtype.name in ("int8", "int16") and one_of(True, False)
    meant = np.dtype(f"u{dtype.itemsize}") if is_unsigned else dtype
    top = 1.0 if dtype.kind == "f" else min(np.iinfo(meant).max, 60_000)
    values, marks = ((0.1 + 0.7 * CUBE) * top).astype(meant), np.array([0.9 * top, 0.95 * top], meant).view(dtype)
    stored, attributes, fill = values.view(dtype), {"_Unsigned": "true"} if is_unsigned else {}, marks[0]
    stored[GAP] = marks[0]
    missing = one_of("fill", "two marks", "range", "default") if not is_unsigned else one_of("fill", "range")
    if missing == "two marks":
        attributes["missing_value"] = stored[4, 0, :3] = marks[1]
    elif missing == "range":
        attributes["valid_range"] = np.array([0, 0.85 * top], meant).view(dtype)
        stored[4, 0, :3] = marks[1]
    elif missing == "default" and dtype.itemsize > 1:
        stored[GAP], fill = netCDF4.default_fillvals[dtype.str[1:]], None
    if dtype.kind != "f" and one_of(True, False):
        attributes |= {"scale_factor": 0.5, "add_offset": 100.0}
    storage = {}
    if version.startswith("NETCDF4"):
        storage = one_of({}, {"compression": "zlib"}, {"compression": RARER_FILTER, "chunksizes": (2, 5, 3)})
    is_unlimited = order[0] == 0 and one_of(True, False)
    for name, own_version, own_order in (("a.nc", version, order), ("twin.nc", "NETCDF4", (0, 1, 2))):
        with netCDF4.Dataset(name, "w", format=own_version) as file:
            file.title = "Grüße"
            file.createDimension("time", None if is_unlimited else 6)
            file.createDimension("ends", 2)
            names, mapped = put_grid(file, grid, is_rising, coordinates)
            file.createVariable("time", "f8", ("time",)).setncatts({"units": "days since 2020-01-01", "bounds": "span"})
            file["time"][:] = np.arange(6)
            file.createVariable("span", "f8", ("time", "ends"))[:] = np.arange(12).reshape(6, 2)
            file.createVariable("cloud_mask", "i1", ("time", *names))[:] = CUBE.mean() < CUBE
            file.createVariable("height", "f4")[...] = 2
            dimensions = [("time", *names)[axis] for axis in own_order]
            if name == "twin.nc" and is_unsigned:  # GDAL fails on the upper half of such a type.
                stored, fill, _ = stored.view(meant), fill.view(meant), attributes.pop("_Unsigned")
                attributes |= {key: value.view(meant) for key, value in attributes.items() if key == "valid_range"}
            cube = file.createVariable("v", stored.dtype, dimensions, fill_value=fill, **storage)
            cube.set_auto_maskandscale(False)
            cube.setncatts(attributes | mapped)
            cube[:] = stored.transpose(own_order)
    return names, is_rising


def contents(name):
    with netCDF4.Dataset(name) as file:
        file.set_auto_maskandscale(False)
        found = {"": (file.data_model, repr(file.__dict__), repr(file.dimensions))}
        for key, each in file.variables.items():
            attributes = {name: value for name, value in each.__dict__.items() if name != "rankfill_processing"}
            found[key] = (repr(attributes), each.dimensions, each.dtype, each.filters(), each.chunking())
            found[key, "values"] = each[...].tobytes()
        return found, file["v"][:]


@pytest.mark.parametrize("seed", range(30))
def test_any_netcdf_reads_as_its_libraries_read_it_and_keeps_all_else(seed):
    names, is_rising = made_at_random(seed)
    raster = read("a.nc")

    def north_up(array):
        return array.transpose(*names, "time").values[:: -1 if is_rising else 1]

    with rasterio.open("netcdf:twin.nc:v") as file:
        place, missing_to_gdal = raster.metadata.geo.place, file.read_masks().transpose(1, 2, 0) == 0
        assert place.transform == pytest.approx(tuple(file.transform)[:6])
        assert rasterio.CRS.from_wkt(place.crs) == (file.crs or "EPSG:4326")
    decoded = xarray.load_dataset("a.nc", engine="netcdf4").v
    expected, valid = north_up(decoded), units.valid_values(raster.data, raster.nodata)
    assert np.array_equal(~valid, np.isnan(expected) | missing_to_gdal)
    bands = raster.metadata.bands
    assert np.array_equal((raster.data * (bands.scales or [1])[0] + (bands.offsets or [0])[0])[valid], expected[valid])

    mask = np.zeros((12, 16), bool)
    mask[HOLE] = True
    # Without its times, since in a series the other missing values would be filled too.
    result = rankfill.repair(replace(raster, times=None), mask, method="als", rank=2, threads=1)
    write("b.nc", raster.with_data(result.repaired).with_metadata(processing="a record of the repair"))
    (before, old), (after, new) = contents("a.nc"), contents("b.nc")
    assert [key for key in before | after if before.get(key) != after.get(key)] == [("v", "values")]
    assert not north_up(decoded.copy(data=old != new))[~mask].any()
    assert np.array_equal(read("b.nc").data, result.repaired)


def simple(values, dimensions=("time", "lat", "lon"), version="NETCDF4", is_rising=True, **attributes):
    with netCDF4.Dataset("a.nc", "w", format=version) as file:
        put_grid(file, "degrees", is_rising, "f8")
        for name, side in zip(dimensions, values.shape, strict=True):
            if name not in file.dimensions:
                file.createDimension(name, side)
        file.createVariable("v", values.dtype, dimensions)[:] = values
        file["v"].setncatts(attributes)


def test_a_filled_value_is_kept_inside_the_valid_range():
    simple((CUBE * 100).astype("i2"), valid_range=np.int16([0, 100]), missing_value=np.int16([-1, 100]))
    raster = read("a.nc")
    write("b.nc", raster.with_data(np.full_like(raster.data, 120)))
    assert np.unique(contents("b.nc")[1]).tolist() == [99]


def test_codes_that_become_nodata_are_a_loss_in_another_format():
    simple(np.where(CUBE.mean() < CUBE, 250, 5).astype("i2"), valid_range=np.int16([0, 100]))
    assert [any("separate codes" in each for each in losses(name, read("a.nc"))) for name in ("b.tif", "b.nc")] == [
        True,
        False,
    ]


def test_values_that_the_library_rounds_are_not_rounded_again():
    with netCDF4.Dataset("a.nc", "w") as file:
        for name, side in zip(("time", "y", "x"), (6, 11, 15), strict=True):
            file.createDimension(name, side)
        file.createVariable(
            "v", "f4", ("time", "y", "x"), compression="zlib", significant_digits=2, chunksizes=(1, 11, 15)
        )[:] = CUBE[:, :11, :15]
    write("b.nc", read("a.nc"))
    assert contents("b.nc")[0] == contents("a.nc")[0]


def test_a_large_south_up_array_is_mapped_north_up(monkeypatch):
    monkeypatch.setattr(reading, "MAPPED_FROM", 0)
    simple(CUBE)
    assert np.array_equal(read("a.nc").data, CUBE.transpose(1, 2, 0)[::-1])


def test_four_dimensions_with_no_time_are_refused_by_name():
    simple(np.stack([CUBE, CUBE], 1), ("member", "depth", "lat", "lon"))
    with pytest.raises(RankfillError, match=r"4 dimensions.*member, depth, lat, lon"):
        read("a.nc")
    with pytest.raises(RankfillError, match="4 dimensions"):
        rankfill.repair(xarray.load_dataset("a.nc").v)


def test_a_classic_file_that_was_cut_short_is_refused():
    simple(CUBE, version="NETCDF3_CLASSIC")
    Path("a.nc").write_bytes(Path("a.nc").read_bytes()[:-500])
    with pytest.raises(RankfillError, match="cut short"):
        read("a.nc")


def test_work_stored_by_an_earlier_release_finds_the_values_as_they_are_stored():
    simple(stored := (CUBE * 60_000).astype("u2").view("i2"), _Unsigned="true")
    old = list(earlier.readings(read("a.nc")))[-1]
    assert np.array_equal(old.data, stored.transpose(1, 2, 0))
    write("b.nc", old)
    assert contents("b.nc")[0] == contents("a.nc")[0]


def test_a_mask_is_placed_by_its_own_grid():
    simple(CUBE)
    raster, coarse, expected = read("a.nc"), np.zeros((1, 6, 8), "u1"), np.zeros((12, 16), bool)
    coarse[0, 0, 1], expected[10:, 2:4] = 255, True  # Its first row is the southernmost.
    for name, left in (("near.tif", 9.875), ("far.tif", 90)):
        grid = rasterio.Affine(0.5, 0, left, 0, 0.5, 42.125)
        with rasterio.open(name, "w", "GTiff", 8, 6, 1, "EPSG:4326", grid, "uint8") as file:
            file.write(coarse)
    where = raster.data.shape, raster.metadata.geo.place
    assert np.array_equal(mask_files.read_mask(Path("near.tif"), *where), expected)
    with pytest.raises(RankfillError, match="wholly outside"):
        mask_files.read_mask(Path("far.tif"), *where)


def test_a_data_array_keeps_its_coordinates_packing_and_place():
    with netCDF4.Dataset("a.nc", "w") as file:
        names, mapped = put_grid(file, "metres", True, "f8")
        file.createDimension("time", 6)
        file.createVariable("time", "f8", ("time",)).units = "days since 2020-01-01"
        file["time"][:] = np.arange(6)
        file.createVariable("v", "i2", ("time", *names), fill_value=-1).setncatts(mapped | {"scale_factor": 1e-4})
        file["v"][:] = CUBE
    array = xarray.load_dataset("a.nc", decode_coords="all").v
    mask = xarray.zeros_like(array[0], bool)
    mask[HOLE] = True
    for name in ("b.nc", "b.tif"):  # The mask's rows run the other way, and go by their coordinates.
        rankfill.repair(array, mask[::-1], method="als", rank=2, out=name)
    again = xarray.load_dataset("b.nc", decode_coords="all").v
    assert np.array_equal(again.values[:, ~mask.values], array.values[:, ~mask.values])
    xarray.testing.assert_equal(again.coords.to_dataset(), array.coords.to_dataset())
    assert (again.encoding["dtype"], again.encoding["scale_factor"]) == (np.int16, 1e-4)
    with rasterio.open("b.tif") as file:
        assert (file.crs.to_epsg(), *file.xy(0, 0)) == (32633, array.x[0], array.y[0])
    assert losses("b.tif", array.assign_attrs(title="more")) == ["the DataArray's other coordinates and attributes"]


@pytest.mark.parametrize("dtype", ["uint16", "float16"])
def test_a_new_file_has_no_missing_values_that_the_data_had_not(dtype):
    write("a.nc", Raster(np.full((4, 5, 2), 65535 if dtype == "uint16" else 0.1, dtype)))
    assert (read("a.nc").nodata, read("a.nc").data.dtype) == (None, dtype)


@pytest.mark.parametrize("said", [{"units": "cm-1"}, {"units": "um-1"}, {"long_name": "Raman shift"}])
def test_other_units_are_not_called_nanometres(said):
    shifts = {"wavelength": ("wavelength", 200 + 100.0 * np.arange(6), said)}
    xarray.DataArray(CUBE, shifts, ("wavelength", "y", "x"), "v").to_netcdf("a.nc")
    assert read("a.nc").wavelengths is None


def test_a_data_array_with_no_names_and_numbered_pixels_is_no_map_and_reads_back():
    write("a.nc", xarray.DataArray(CUBE, {"dim_0": np.arange(6), "dim_1": np.arange(12)}))
    assert np.array_equal(read("a.nc").data, CUBE)
    assert read("a.nc").metadata.geo.place is None
