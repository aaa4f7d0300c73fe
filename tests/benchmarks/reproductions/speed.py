"""Whole runs, beside a plain NumPy reading of each paper (tests/support/readings.py). Each keeps its best of three."""

import time

import numpy as np
from support import readings
from support.data import low_rank, relative_error, spoilt_columns

import rankfill
from reproductions.tnnr import camera

HEADER = ("method and set-up", "NumPy: time, error", "rankfill: time, error", "speed-up")


def _timed(function, *arguments, **options):
    times = []
    for _ in range(3):
        time.sleep(0.3)  # BLAS's threads spin for a while after a product.
        start = time.perf_counter()
        answer = function(*arguments, **options)
        times.append(time.perf_counter() - start)
    return min(times), answer


def _row(name, theirs, data, mask, method, rank, error):
    seconds, result = _timed(rankfill.repair, data, mask, method=method, rank=rank)
    gain = theirs[0] / seconds
    times = f"{theirs[0]:.2f} s, {error(theirs[1])}", f"{seconds:.3f} s, {error(result.estimate)}"
    return f"`{method}`, {name}", *times, f"{gain:.1f} x"


def rows(folder):
    noisy = low_rank((150, 300), 10, 0.45, mixture_db=6)
    for method, reading in (("lp-reg", readings.lp_regression), ("lp-admm", readings.lp_admm)):
        theirs = _timed(reading, noisy.data, ~noisy.mask, 10)
        yield _row(
            "150 x 300",
            theirs,
            noisy.data,
            noisy.mask,
            method,
            10,
            lambda x: f"{relative_error(x, noisy.truth):.3f}",
        )

    picture = camera().astype(float)
    mask = rankfill.damage.apply(picture, missing=0.5).mask

    def psnr(estimate):
        return f"{rankfill.metrics.psnr(picture, np.clip(estimate, 0, 255), where=mask, data_range=255):.2f} dB"

    for method in ("tnnr-apgl", "tnnr-admmap", "tnnr-admm"):
        theirs = _timed(readings.tnnr, picture, ~mask, 8, method)
        yield _row("camera", theirs, picture, mask, method, 8, psnr)
    yield _row("camera at rank 10, beside that TNNR-ADMM", theirs, picture, mask, "parsumi", 10, psnr)

    case = spoilt_columns(500, 5, 0.5, 100)
    theirs, sound = _timed(readings.ormc, case.data, ~case.mask, 5), ~case.corrupted
    yield _row(
        "500 x 500",
        theirs,
        case.data,
        case.mask,
        "ormc",
        5,
        lambda x: f"{relative_error(x[:, sound], case.truth[:, sound]):.0e}",
    )
