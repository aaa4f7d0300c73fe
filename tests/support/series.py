"""A drawn series: fields that green with the seasons, under weather and clouds. It also makes the sample that ships.

Run it to write sample_images/fields.nc again.
"""

from pathlib import Path

import numpy as np
import xarray
from scipy import ndimage, spatial

import rankfill


def _smooth(rng, side, width):
    field = ndimage.gaussian_filter(rng.normal(size=(side, side)), width, mode="wrap")
    return field / field.std()


def fields(side=32, dates=14, step=12, seed=0):
    """The true NDVI as (H, W, T), where its clouds are, and the times. One date is all cloud."""
    rng = np.random.default_rng(seed)
    days = np.arange(dates) * step + rng.integers(step // 2, size=dates)
    count = max(side**2 // 110, 6)
    parcel = spatial.KDTree(rng.random((count, 2)) * side).query(np.argwhere(np.ones((side, side))), p=1)[1]
    parcel = parcel.reshape(side, side)
    crop = rng.integers(3, size=count)
    peak, width = np.array([130, 210, 180])[crop] + rng.normal(0, 8, count), np.array([40, 35, 90])[crop]
    green = np.exp(-(((days % 365 - peak[:, None]) / width[:, None]) ** 2) / 2) * rng.uniform(0.5, 0.65, (count, 1))
    truth = 0.18 + green[parcel] * (1 + 0.07 * _smooth(rng, side, 2))[..., None]
    truth += np.dstack([0.015 * _smooth(rng, side, side / 10) for _ in days]) + rng.normal(0, 0.008, truth.shape)
    cover = rng.choice([0, 0.15, 0.3, 0.5, 0.75], dates)
    cover[0], cover[dates // 2] = 0.3, 1
    skies = (_smooth(rng, side, side / 12) + 0.25 * _smooth(rng, side, 1.5) for _ in days)
    clouds = np.dstack(
        [(sky <= np.quantile(sky, share)) & (share > 0) for sky, share in zip(skies, cover, strict=True)]
    )
    return truth.astype(np.float32), clouds, np.datetime64("2022-01-01") + days.astype("m8[D]")


def clouded(**size):
    """As a Raster with NaN under the clouds, and the truth."""
    truth, clouds, times = fields(**size)
    return rankfill.Raster(np.where(clouds, np.nan, truth), times=times), truth


def write_sample(path):
    truth, clouds, times = fields(96, 44, 16, seed=3)
    y, x = np.indices(truth.shape[:2])
    lake = np.hypot((y - 70) / 1.4, x - 22) + 2 * _smooth(np.random.default_rng(0), 96, 4) < 10
    values = np.where(clouds | lake[..., None], np.nan, np.round(truth * 256) / 256).transpose(2, 0, 1)
    array = xarray.DataArray(values, {"time": times.astype("M8[ns]")}, ("time", "y", "x"), "ndvi")
    array.to_netcdf(path, encoding={"ndvi": {"zlib": True, "complevel": 9}})


if __name__ == "__main__":
    write_sample(Path(__file__).parents[2] / "sample_images" / "fields.nc")
