"""ORMC: Nie, Li, Hu, Wang and Li (2022)."""

import numpy as np
from support.data import relative_error, spoilt_columns

import rankfill


def rows(folder):
    for count, paper in ((50, "1.9e-7"), (100, "4.0e-7")):
        cases = [spoilt_columns(500, 5, 0.5, count, seed) for seed in range(5)]
        runs = [rankfill.repair(c.data, c.mask, method="ormc", rank=5) for c in cases]
        error = max(
            relative_error(r.estimate[:, ~c.corrupted], c.truth[:, ~c.corrupted])
            for r, c in zip(runs, cases, strict=True)
        )
        yield (
            f"500 x 500, rank 5, half observed, {count} columns of noise: worst error on the others",
            paper,
            f"{error:.0e}",
        )

    case = spoilt_columns(500, 10, 0.4, 350)
    result = rankfill.repair(case.data, case.mask, method="ormc", rank=10)
    found = result.details["outlying_columns"]
    right, wrong = case.corrupted[found].sum(), (~case.corrupted[found]).sum()
    yield (
        "Rank 10, 40% observed, 350 columns of noise",
        "the weights separate them",
        f"{right} found, {wrong} falsely",
    )

    rng = np.random.default_rng(0)
    fresh = rng.normal(size=(100, 500)) @ case.truth.T
    error = relative_error(
        rankfill.complete(np.where(rng.random(fresh.shape) < 0.4, fresh, np.nan), result.details["column_basis"]), fresh
    )
    yield (
        "100 new columns, 40% observed, completed against that subspace: error",
        "",
        f"{error:.0e}",
    )
