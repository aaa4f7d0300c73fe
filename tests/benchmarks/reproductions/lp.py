"""lp regression and lp-ADMM: Zeng and So (2018). The plots put the other robust methods on the same set-up."""

import common
import numpy as np
from support.data import low_rank, relative_error

import rankfill
from rankfill.model.comparisons import figures
from rankfill.model.document.samples import FOLDER

METHODS = ("lp-reg", "lp-admm")


def _case(seed, observed=0.45, mixture_db=6):
    return low_rank((150, 300), 10, observed, mixture_db=mixture_db, seed=seed)


def _error(cases, method, **options):
    runs = (
        rankfill.repair(c.data, c.mask, method=method, rank=None if method == "rpca" else 10, **options) for c in cases
    )
    return np.mean([relative_error(run.estimate, c.truth) for run, c in zip(runs, cases, strict=True)])


def _by_rank(ranks):
    truth = rankfill.read(FOLDER / "brick.png").data[:300, :300]
    damaged = rankfill.damage.apply(truth, text=5, salt_pepper=0.2)
    runs = {f"lp-reg, p = {p}": {"method": "lp-reg", "p": p} for p in (1, 2)} | {
        m: {"method": m} for m in ("lp-admm", "homt")
    }
    return {
        name: [
            rankfill.metrics.psnr(truth, rankfill.repair(damaged.data, damaged.mask, rank=rank, **how).estimate)
            for rank in ranks
        ]
        for name, how in runs.items()
    }


def rows(folder):
    errors = [_error([_case(seed) for seed in range(10)], method) for method in (*METHODS, "als")]
    ours = common.each((*METHODS, "als"), errors, ".3f")
    yield "150 x 300, rank 10, 45% observed, 6 dB mixture, p = 1: normalised RMSE", "a plot", ours
    errors = [max(_error([_case(0, mixture_db=None)], method, p=p) for p in (1, 1.5, 2)) for method in METHODS]
    yield (
        "The same with no noise, worst of p = 1, 1.5 and 2",
        "a plot",
        common.each(METHODS, errors, ".1g"),
    )
    cases = [_case(seed, mixture_db=9) for seed in range(10)]
    hits = [sum(rankfill.repair(c.data, c.mask, method=method).rank == 10 for c in cases) for method in METHODS]
    yield (
        "The same at 9 dB: runs of 10 in which cross-validation finds rank 10",
        "a plot",
        common.each(METHODS, hits, "d"),
    )
    scores = [each[0] for each in _by_rank([6]).values()][:2]
    ours = common.each(("p = 1", "p = 2"), scores, ".2f")
    yield (
        "Brick (the paper has a building), text, 20% salt and pepper, rank 6: PSNR",
        "a plot",
        ours,
    )


def plot(folder):
    def against(label, values, case):
        sets = [[case(seed, value) for seed in range(3)] for value in values]
        names = (*METHODS, "homt", "hoat", "parsumi", "rpca", "als")
        return figures.Graph(
            label, "normalised RMSE", {m: figures.Series(values, [_error(c, m) for c in sets]) for m in names}, log=True
        )

    snr = against("SNR (dB)", [0, 3, 6, 9, 12, 15], lambda seed, value: _case(seed, mixture_db=value))
    share = against("share observed", [0.2, 0.3, 0.45, 0.6, 0.8], _case)
    figures.write_plots(common.IMAGES / "errors.png", "150 x 300, rank 10, mixture noise", [snr, share], dpi=100)
    powers, cases, ranks = (
        [0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75, 2],
        [_case(seed) for seed in range(3)],
        [1, 2, 4, 6, 9, 12, 16, 22, 30],
    )
    by_p = figures.Graph(
        "p", "normalised RMSE", {m: figures.Series(powers, [_error(cases, m, p=p) for p in powers]) for m in METHODS}
    )
    by_rank = figures.Graph(
        "rank", "PSNR (dB)", {name: figures.Series(ranks, y) for name, y in _by_rank(ranks).items()}
    )
    title = "Left: the matrix at 6 dB. Right: brick under text and 20% salt and pepper"
    figures.write_plots(common.IMAGES / "p-and-rank.png", title, [by_p, by_rank], dpi=100)
