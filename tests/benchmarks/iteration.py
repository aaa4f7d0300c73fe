"""One `homt` iteration, outlier step and medians included, beside the same iteration in NumPy."""

import time

import common
import numpy as np
from support import twins
from support.data import low_rank

import rankfill

RANK = 8
PEERS = (twins.solve_by_lstsq, twins.solve_batched)


def ours(case):
    """The median over the iterations of a real run, through the driver."""
    time.sleep(0.5)  # BLAS's threads spin for a while after a product, and would take a core from us.
    run = rankfill.repair(case.data, case.mask, method="homt", rank=RANK, tolerance=0, max_iterations=25)
    return np.median(np.diff([record.seconds for record in run.history if record.phase == "fit"]))


def numpy_with(solve, case, repeats):
    left, sizes, right = np.linalg.svd(case.truth, full_matrices=False)
    u, v, times = (left[:, :RANK] * sizes[:RANK]).T.copy(), right[:RANK].copy(), []
    for _ in range(repeats):
        start = time.perf_counter()
        u, v = twins.homt_iteration(case.data, ~case.mask, u, v, solve)
        times.append(time.perf_counter() - start)
    return np.median(times)


if __name__ == "__main__":
    rows = []
    for shape, repeats in (((400, 400), 15), ((21_025, 200), 2)):
        case = low_rank(shape, RANK, 0.5, mixture_db=10)
        rounds = [(ours(case), *(numpy_with(solve, case, repeats) for solve in PEERS)) for _ in range(5)]
        own, *peers = np.min(rounds, axis=0)  # They take turns, and each keeps its best round.
        rows.append([f"{shape[0]:,} x {shape[1]}", f"{own * 1e3:.2f} ms"])
        for theirs in peers:
            rows[-1].append(f"{theirs * 1e3:,.1f} ms, {theirs / own:.1f} x")
    print(common.table(("float64, rank 8, half observed", "rankfill", "`lstsq` row by row", "batched NumPy"), rows))
    print(f"\n{common.machine()}")
