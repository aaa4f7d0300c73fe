"""`subspace` beside `homt` on Indian Pines, and the real corruptions in tensorly's copy. Needs the `bench` extra."""

import time

import common
import numpy as np
from tensorly.datasets import load_indian_pines

import rankfill
from rankfill.engine.warmup import warm_up
from rankfill.model.document.samples import FOLDER

DAMAGE = {
    "40% missing, heavy-tailed noise": ({"missing": 0.4, "mixture": 10}, "all"),
    "salt and noise": ({"salt_pepper": 0.1, "gaussian": 0.05}, "all"),
    "dead columns and bands": ({"dead_columns": 3, "dead_bands": 3, "missing": 0.03}, "holes"),
    "stripes, spikes": ({"stripes": 0.2, "salt_pepper": 0.01}, "defects"),
    "all of those": ({"stripes": 0.2, "salt_pepper": 0.1, "gaussian": 0.05, "dead_columns": 3, "dead_bands": 3}, "all"),
}


def compare():
    cube = rankfill.read(FOLDER / "indian_pines.hdr").data.astype(float)
    truth, rows = (cube - cube.min((0, 1))) / np.ptp(cube, (0, 1)), []
    for name, (kinds, fix) in DAMAGE.items():
        damaged, row = rankfill.damage.apply(truth, **kinds), [name, fix]
        for method in ("subspace", "homt"):
            start = time.perf_counter()
            repaired = rankfill.repair(damaged.data, damaged.mask, method=method, fix=fix).repaired
            seconds, angle = time.perf_counter() - start, rankfill.metrics.spectral_angle(truth, repaired)
            row.append(f"{rankfill.metrics.psnr(truth, repaired):.1f} dB, {angle:.2f}°, {seconds:.1f} s")
        rows.append(row)
    print(common.table(("damage", "fix", "`subspace`", "`homt`"), rows))


def corrupted(found):
    """That copy has every byte 0x0D as 0x0A, so 3328..3583 read 768 too low. The other bands tell which they are."""
    doubtful, cube = (found >= 2560) & (found < 2816), found.copy()
    order = np.argsort(doubtful.sum(0), kind="stable").tolist()
    damaged = [band for band in order if doubtful[:, band].any()]
    for band, others in [(b, order[: order.index(b)]) for b in damaged] + [
        (b, np.delete(range(200), b)) for b in damaged
    ]:
        design, rows = np.c_[cube[:, others], np.ones(len(cube))], ~doubtful[:, band]
        for _ in range(3):
            predicted = design @ np.linalg.solve(design[rows].T @ design[rows], design[rows].T @ cube[rows, band])
            cube[:, band] = found[:, band] + 768 * (doubtful[:, band] & (predicted > found[:, band] + 384))
            rows = slice(None)
    return cube != found


def real_corruptions():
    cube = np.asarray(load_indian_pines().tensor, float)
    wrong = corrupted(cube.reshape(-1, 200)).reshape(cube.shape)
    print(f"\ntensorly's copy has {wrong.sum():,} corrupted values.")
    for method in ("subspace", "homt"):
        found = rankfill.repair(cube.astype(np.uint16), method=method, fix="defects").outliers
        right, false = found[wrong], found[~wrong]
        print(f"{method} finds {right.sum():,} ({right.mean():.0%}), and flags {false.mean():.2%} of the rest.")


if __name__ == "__main__":
    print(common.machine())
    warm_up()
    compare()
    real_corruptions()
