"""The papers' methods on a whole photo and on its patches, beside `patch`."""

import time

import common
import numpy as np
from skimage import data

import rankfill

PHOTOS = ("camera", "coins", "astronaut", "chelsea", "coffee", "rocket")
METHODS = ("homt", "hoat", "lp-reg", "lp-admm")
DAMAGE = {"missing": 0.2, "salt_pepper": 0.1, "gaussian": 5 / 255}


def scored(photo, **settings):
    damaged = rankfill.damage.apply(photo, **DAMAGE)
    start = time.perf_counter()
    repaired = rankfill.repair(damaged.data, damaged.mask, fix="all", **settings).repaired
    return rankfill.metrics.psnr(photo, repaired), time.perf_counter() - start


def row(name):
    photo = getattr(data, name)()
    pairs = ([scored(photo, method=method, layout=layout)[0] for layout in (None, "patches")] for method in METHODS)
    return name, *(f"{whole:.1f}, {patches:.1f}" for whole, patches in pairs), f"{scored(photo)[0]:.1f}"


if __name__ == "__main__":
    print(common.table(("photo", *METHODS, "patch"), map(row, PHOTOS)))
    times = [[scored(data.astronaut(), **each)[1] for each in ({"layout": "patches"}, {})] for _ in range(3)]
    print(common.each(("homt on patches", "patch"), np.min(times, 0), ".1f"), "seconds;", common.machine())
