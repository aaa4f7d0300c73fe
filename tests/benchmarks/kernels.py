"""Each hot kernel's rate on one thread, within real repairs, as a share of the float32 matrix product's.

Only the multiply-adds that the mathematics needs are counted, so padding, gathering and sorting lower the share.
"""

import time
from collections import Counter

import common
import numpy as np
from threadpoolctl import threadpool_limits

import rankfill
from rankfill.engine.kernels.matrices import least_squares, residuals
from rankfill.engine.methods.groups import rounds
from rankfill.engine.methods.subspace import fitting
from rankfill.engine.warmup import warm_up
from rankfill.model.document.samples import FOLDER

SECONDS, WORK = Counter(), Counter()


def matching(guide, trust, corners, search, found, start, stop):
    area = (search.height + 2 * search.margin) * (search.width + 2 * search.margin)
    return (stop - start) * (2 * search.radius + 1) * 2 * search.radius * area * (2 * len(guide) + 1)


def conditioning(picture, corners, found, prior, terms, posteriors, start, stop):
    size, unobserved = (
        prior.height * prior.width * picture.channels,
        np.diff(terms.starts[start : stop + 1]).astype(float),
    )
    each = found.members.shape[1] * size**2 / 2 + size**3 / 6 + unobserved**3 / 3
    return (each + bool(len(posteriors.weights)) * (size - unobserved) ** 3 / 6).sum()


def minimising(terms, unknowns, longest, steps):
    return steps * int(terms.block_starts[-1])


def completing(x, known, unobserved, *rest):
    sizes = unobserved.sum(1, dtype=float)
    return (sizes**3 / 6 + sizes**2 + (unobserved & known).sum(1, dtype=float) ** 3 / 6).sum()


def solving(values, weights, basis, ridge, pivot, by_rows, solution, start, stop):
    return (stop - start) * basis.shape[1] * len(basis) * (len(basis) + 3) / 2


def subtracting(values, known, u, *rest):
    return values.size * len(u)


def watch(module, name, label, count):
    kernel = getattr(module, name)

    def timed(*arguments):
        start = time.perf_counter()
        answer = kernel(*arguments)
        SECONDS[label] += time.perf_counter() - start
        WORK[label] += count(*arguments)
        return answer

    setattr(module, name, timed)


def product_rate():
    matrix, best = np.ones((1000, 1000), np.float32), np.inf
    with threadpool_limits(1):
        for _ in range(20):
            start = time.perf_counter()
            matrix @ matrix
            best = min(best, time.perf_counter() - start)
    return 1000**3 / best


if __name__ == "__main__":
    warm_up()
    watch(rounds, "match", "`patch`: matching", matching)
    watch(rounds, "condition", "`patch`: each group's Gaussian", conditioning)
    watch(rounds, "minimise", "`patch`: conjugate gradients", minimising)
    watch(fitting, "complete_spectra", "`subspace`: each spectrum's conditional mean", completing)
    watch(least_squares, "_solve_range", "weighted least squares, float64", solving)
    watch(residuals, "residual", "residual, float64", subtracting)
    photo, cube = rankfill.read(FOLDER / "coffee.png"), rankfill.read(FOLDER / "indian_pines.hdr")
    for data, kinds, how in (
        (photo, {"text": 8, "scratches": 10}, {}),
        (photo, {"salt_pepper": 0.1, "gaussian": 0.02}, {"fix": "all"}),
        (cube, {"salt_pepper": 0.1, "missing": 0.2}, {"fix": "defects"}),
        (cube, {"salt_pepper": 0.1, "missing": 0.2}, {"method": "homt", "rank": 8}),
    ):
        damaged = rankfill.damage.apply(data, **kinds)
        rankfill.repair(damaged.data, damaged.mask, threads=1, **how)
    peak = product_rate()
    rows = [
        (name, f"{s:.2f} s", f"{WORK[name] / s / 1e9:.1f}", f"{WORK[name] / s / peak:.0%}")
        for name, s in SECONDS.most_common()
    ]
    print(common.table(("kernel", "time", "billion multiply-adds a second", "share"), rows))
    print(f"\nThe float32 matrix product does {peak / 1e9:.0f} billion. {common.machine()}")
