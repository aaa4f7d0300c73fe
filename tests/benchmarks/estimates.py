"""Estimated PSNR beside the truth, on the photo and cube benchmarks' holes. Needs the `bench` extra."""

import time

import common
import numpy as np
import photos

import rankfill
from rankfill.model.document.samples import FOLDER

CUBE_DAMAGE = {
    "cube, 40% missing": {"missing": 0.4},
    "cube, dead columns": {"dead_columns": 5},
    "cube, dead columns and bands": {"dead_columns": 3, "dead_bands": 3, "missing": 0.03},
}
PHOTO_METHODS = ({}, {"method": "biharmonic"}, {"method": "homt", "rank": 24})
CUBE_METHODS = ({}, {"method": "homt", "rank": 8}, {"method": "als", "rank": 4})


def cases():
    for name, kinds in photos.DAMAGE.items():
        if "gaussian" not in kinds:
            yield name, [(truth, kinds, PHOTO_METHODS) for truth in photos.photos()]
    cube = rankfill.read(FOLDER / "indian_pines.hdr").data
    for name, kinds in CUBE_DAMAGE.items():
        yield name, [(cube, kinds, CUBE_METHODS)] * 2


def measure(truth, damaged, settings):
    """The truth, the estimate, its spread, and the two times."""
    start = time.perf_counter()
    repaired = rankfill.repair(damaged.data, damaged.mask, **settings).repaired
    middle = time.perf_counter()
    quality = rankfill.estimate_quality(damaged.data, damaged.mask, **settings)
    times = middle - start, time.perf_counter() - middle
    true = rankfill.metrics.psnr(truth, repaired, where=damaged.mask, data_range=quality.data_range)
    return true, quality.psnr, quality.spread, *times


def row(name, figures):
    """Of an array by case, method and figure."""
    true, estimated, spread, repairing, estimating = np.moveaxis(figures, 2, 0)
    off, lost = np.abs(estimated - true), true.max(1) - true[np.arange(len(true)), estimated.argmax(1)]
    shares = f"{np.mean(off <= 2 * spread):.0%}", f"{lost.mean():.2f} dB", f"{estimating.sum() / repairing.sum():.2f} x"
    return name, f"{np.median(off):.2f} dB", f"{np.median(spread):.1f} dB", *shares


if __name__ == "__main__":
    found = {
        name: np.array(
            [
                [measure(truth, rankfill.damage.apply(truth, seed=seed, **kinds), settings) for settings in methods]
                for seed, (truth, kinds, methods) in enumerate(group)
            ]
        )
        for name, group in cases()
    }
    found["all"] = np.concatenate(list(found.values()))
    header = (
        "holes",
        "median miss",
        "median spread",
        "within two spreads",
        "lost by choosing",
        "time, over the repair's",
    )
    print(common.table(header, [row(*each) for each in found.items()]))
