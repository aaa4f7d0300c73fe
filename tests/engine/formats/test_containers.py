"""HDF5 and netCDF products, other files of named arrays, and other libraries' objects."""

import os
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import psutil
import pytest
import rasterio
import spectral
import xarray
from scipy.io import loadmat, netcdf_file, savemat
from support.data import landscape

import rankfill
from rankfill import RankfillError, Raster, losses, read, write
from rankfill.engine.errors import FileWarning
from rankfill.engine.formats import files
from rankfill.engine.formats.containers import reading

CUBE = (landscape((20, 24), 6) * 9000).astype("i2") + 1
CENTRES = np.arange(6) * 100.0 + 1000


@pytest.fixture(autouse=True)
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(reading, "_BLOCK", 100)


def contents(name):
    with h5py.File(name) as file:
        found = {"": str(dict(file.attrs))}
        file.visititems(
            lambda key, item: found.update({key: np.array(item[()]).tolist() if hasattr(item, "shape") else 0})
        )
        return found


def changed_by_export(name, **options):
    """The arrays that differ, once the cube has been changed."""
    raster = read(name, **options)
    assert losses(f"b{name}", raster) == []
    write(f"b{name}", raster.with_data(raster.data + np.array(1, raster.data.dtype)))
    assert np.array_equal(read(f"b{name}", **options).data, raster.data + 1)
    before, after = contents(name), contents(f"b{name}")
    return [key.rpartition("/")[2] for key in before if before[key] != after[key]]


def test_emit():
    with h5py.File("a.nc", "w") as file:
        cube = file.create_dataset("reflectance", data=CUBE.astype("f4"), chunks=(7, 5, 6), compression="gzip")
        for axis, name in enumerate(("downtrack", "crosstrack", "bands")):
            file.create_dataset(name, CUBE.shape[axis], "f4").make_scale(
                "This is a netCDF dimension but not a netCDF variable."
            )
            cube.dims[axis].attach_scale(file[name])
        cube.attrs["_FillValue"], file.attrs["geotransform"] = np.float32([-9999]), [1.0, 2, 0, 3, 0, -2]
        file["sensor_band_parameters/wavelengths"], file["sensor_band_parameters/good_wavelengths"] = (
            CENTRES,
            CENTRES != 1400,
        )
        file["location/lat"], file["location/lon"] = np.indices((20, 24)) / 100 + 30
    raster = read("a.nc")
    assert np.array_equal(raster.data, CUBE) and (raster.nodata, raster.wavelengths[5], raster.bad_bands[4]) == (
        -9999,
        1500,
        True,
    )
    assert changed_by_export("a.nc") == ["reflectance"] and losses("c.nc", replace(raster, nodata=0))
    write("b.tif", raster)
    with rasterio.open("b.tif") as file:
        assert (file.gcps[0][-1].x, file.gcps[0][-1].col, file.transform.is_identity) == (30.23, 23.5, True)


def test_neon():
    with h5py.File("a.h5", "w") as file:
        group = file.create_group("SITE/Reflectance")
        group["Reflectance_Data"], group["Metadata/Ancillary_Imagery/Weather"] = CUBE, CUBE[..., :3]
        group["Reflectance_Data"].attrs.update(Data_Ignore_Value=-9999.0, Scale_Factor=10000.0)
        group.attrs["Band_Window_1_Nanometers"], group["Metadata/Spectral_Data/Wavelength"] = [1340, 1445], CENTRES
        group["Metadata/Coordinate_System/Map_Info"] = (
            "UTM, 1.000, 1.000, 257000.00, 4112000.0, 1.0, 1.0, 11, North, WGS-84, units=Meters, 0"
        )
        group["Metadata/Coordinate_System/EPSG Code"] = "32611"
    assert changed_by_export("a.h5") == ["Reflectance_Data"] and np.flatnonzero(read("a.h5").bad_bands).tolist() == [4]
    write("b.img", read("a.h5"))
    with rasterio.open("b.img") as file:
        assert (file.crs.to_epsg(), file.transform.f, file.nodata, file.scales[0]) == (32611, 4112000, -9999, 1e-4)


def test_prisma():
    with h5py.File("a.he5", "w") as file:
        for name, bands, centres in (
            ("VNIR", CUBE[..., 2::-1], [0, 500, 400]),
            ("SWIR", CUBE[..., :2:-1], [2000, 1500, 1000]),
        ):
            file[f"HDFEOS/SWATHS/PRS_L2D_HCO/Data Fields/{name}_Cube"] = bands.transpose(0, 2, 1)
            file.attrs[f"List_Cw_{name.title()}"] = centres
        corners = {"ULcorner_easting": 15, "ULcorner_northing": 585, "LRcorner_easting": 705, "LRcorner_northing": 15}
        file.attrs.update({f"Product_{name}": value for name, value in corners.items()}, Epsg_Code=32633)
    raster = read("a.he5")
    assert np.array_equal(raster.data, CUBE) and raster.wavelengths[~raster.bad_bands].tolist() == [
        400,
        500,
        1000,
        1500,
        2000,
    ]
    assert raster.metadata.geo.place.transform == (30, 0, 0, 0, -30, 600)
    assert changed_by_export("a.he5") == ["SWIR_Cube", "VNIR_Cube"]
    assert changed_by_export("a.he5", variable="VNIR_Cube") == ["VNIR_Cube"]


@pytest.mark.parametrize("mapped", [False, True])
def test_an_unnamed_axis_is_the_users_choice(mapped, monkeypatch):
    monkeypatch.setattr(reading, "MAPPED_FROM", 0 if mapped else 1e9)
    with h5py.File("a.h5", "w") as file:
        file["group/first"], file["last"] = CUBE.transpose(2, 0, 1)[None], CUBE
    for variable, words in ((None, "group/first"), ("first", "bands first")):
        with pytest.raises(RankfillError, match=words):
            read("a.h5", variable=variable)
    with pytest.warns(FileWarning, match="the last was taken"):
        assert np.array_equal(read("a.h5", variable="last").data, CUBE)
    assert np.array_equal(read("a.h5", variable="first:0").data, CUBE) and changed_by_export(
        "a.h5", variable="first:0"
    ) == ["first"]


def test_classic_netcdf_goes_by_its_dimensions():
    coordinates = {"lat": 50 - np.arange(20) / 2, "lon": np.arange(24) / 2, "wavelength": CENTRES}
    array = xarray.DataArray(CUBE, coordinates, name="cube", attrs={"actual_range": [0, 1], "note": "kept"})
    array.transpose("wavelength", ...).to_netcdf("a.nc", engine="scipy")
    raster = read("a.nc")
    assert raster.metadata.geo.place.transform == (0.5, 0, -0.25, 0, -0.5, 50.25) and raster.wavelengths[1] == 1100
    write("b.nc", raster.with_data(CUBE // 2))
    with netcdf_file("b.nc", mmap=False) as file:
        cube = file.variables["cube"]
        assert np.array_equal(cube.data.transpose(1, 2, 0), CUBE // 2) and cube._attributes == {"note": b"kept"}


def test_a_new_netcdf_is_read_by_gdal():
    place = {"crs": "EPSG:32616", "transform": rasterio.Affine(20, 0, 5e5, 0, -20, 4e6), "nodata": -9}
    with rasterio.open("a.tif", "w", "GTiff", 24, 20, 6, dtype="int16", **place) as file:
        file.write(CUBE.transpose(2, 0, 1))
    write("b.nc", replace(read("a.tif"), wavelengths=CENTRES))
    with rasterio.open("netcdf:b.nc:data") as file:
        assert (file.crs, file.transform, file.nodata) == tuple(place.values())
        assert np.array_equal(file.read().transpose(1, 2, 0), CUBE) and read("b.nc").wavelengths[2] == 1200


def test_other_variables_are_kept_in_their_own_format():
    savemat("a.mat", {"cube": CUBE, "info": {"sensor": "x"}, "note": "hello", "wavelengths": CENTRES / 1000})
    np.savez("a.npz", cube=CUBE, note="hello")
    for suffix, load in ((".mat", loadmat), (".npz", np.load)):
        raster = read(f"a{suffix}")
        write(f"b{suffix}", raster)
        assert losses(f"b{suffix}", raster) == [] and "hello" in load(f"b{suffix}")["note"]
    assert read("a.mat").wavelengths[0] == 1000 and losses("b.npz", read("a.mat")) == ["the file's other variables"]
    with pytest.raises(RankfillError, match="2 GB"):
        rankfill.repair(np.broadcast_to(np.int16(1), (2000, 2000, 300)), out="c.mat")


def test_nothing_is_mapped_when_it_is_renamed(monkeypatch):
    mapped, real = [], os.replace
    monkeypatch.setattr(files, "MAPPED_FROM", 0)
    monkeypatch.setattr(
        os,
        "replace",
        lambda old, new: (mapped.append(Path(old).name in str(psutil.Process().memory_maps())), real(old, new)),
    )
    result = rankfill.repair(CUBE, out="a.npy")
    assert mapped == [False] and np.array_equal(read("a.npy").data, result.repaired)


def test_a_data_array_goes_by_its_dimensions_and_comes_back_in_their_order():
    mask = np.zeros((20, 24), bool)
    mask[:, 7] = True
    plain = rankfill.repair(Raster(CUBE, wavelengths=CENTRES), mask)
    array = xarray.DataArray(CUBE.transpose(2, 0, 1), {"wavelength": ("band", CENTRES)}, ("band", "y", "x"))
    for given in (mask, xarray.DataArray(mask.T, dims=("x", "y")), np.broadcast_to(mask, array.shape)):
        result = rankfill.repair(array, given)
        assert np.array_equal(result.repaired, plain.repaired.transpose(2, 0, 1)) and result.sparse.shape == array.shape
    with pytest.raises(RankfillError, match="Cannot tell the bands"):
        rankfill.repair(array.rename(band="a", y="b", x="d"))


def test_an_image_opened_by_spectral_keeps_its_header():
    spectral.envi.save_image("a.hdr", CUBE, interleave="bil", metadata={"wavelength": CENTRES, "data ignore value": -1})
    rankfill.repair(spectral.open_image("a.hdr"), out="b.tif")
    assert (read("b.tif").nodata, read("b.tif").wavelengths[0], read("b.tif").data.shape) == (-1, 1000, CUBE.shape)
