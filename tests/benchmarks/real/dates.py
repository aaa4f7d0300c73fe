"""Clouds in drawn series of dates, beside interpolation in time."""

import time

import common
import numpy as np
from support.data import rmse
from support.series import clouded

import rankfill


def rows():
    for side, dates, step in ((96, 10, 10), (96, 44, 16), (304, 44, 16), (64, 300, 8)):
        raster, truth = clouded(side=side, dates=dates, step=step)
        gaps, days = np.isnan(raster.data), raster.times.astype(float)
        gaps &= ~gaps.all(2, keepdims=True)
        start = time.process_time()
        result = rankfill.repair(raster, threads=1)
        seconds = time.process_time() - start
        plain = raster.data.copy()
        for pixel in map(tuple, np.argwhere(gaps.any(2))):
            plain[pixel] = np.interp(days, days[~gaps[pixel]], plain[pixel][~gaps[pixel]])
        ratio = rmse(result.repaired[gaps], truth[gaps]) / rmse(plain[gaps], truth[gaps])
        covered = np.mean((np.abs(result.repaired - truth) <= 2 * result.uncertainty)[gaps])
        yield f"{side} x {side} x {dates}", f"{ratio:.2f}", f"{covered:.0%}", f"{seconds:.1f} s"


if __name__ == "__main__":
    heading = "series", "error, over that of interpolation", "within two standard errors", "time on one core"
    print(common.table(heading, rows()), common.machine(), sep="\n\n")
