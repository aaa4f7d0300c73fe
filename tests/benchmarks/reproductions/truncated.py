"""HOAT and HOMT: Wang, Li and So (2023)."""

import common
import numpy as np
from support.data import low_rank, rmse

import rankfill
from rankfill.model.document.samples import FOLDER

METHODS = ("hoat", "homt", "als")
SEEDS = range(10)


def _errors(**noise):
    cases = [low_rank((400, 400), 8, 0.5, seed=seed, **noise) for seed in SEEDS]
    return np.array(
        [[rmse(rankfill.repair(c.data, c.mask, method=m, rank=8).estimate, c.truth) for c in cases] for m in METHODS]
    )


def _psnrs(truth, rank, mask=None, **holes):
    """Mean PSNR of the estimate under sigma 0.02 and 10% salt and pepper, with the paper's xi for pictures."""
    scores = []
    for seed in SEEDS:
        damaged = rankfill.damage.apply(truth, gaussian=0.02, salt_pepper=0.1, seed=seed, **holes)
        missing = damaged.mask if mask is None else mask
        runs = (
            rankfill.repair(damaged.data, missing, method=m, rank=rank, **{} if m == "als" else {"xi": 4})
            for m in METHODS
        )
        scores.append([rankfill.metrics.psnr(truth, run.estimate, data_range=1) for run in runs])
    return np.mean(scores, axis=0)


def rows(folder):
    errors = _errors(mixture_db=10).mean(1)
    yield (
        "400 x 400, rank 8, half observed, 10 dB mixture: RMSE",
        "a plot",
        common.each(METHODS, errors, ".4f"),
    )
    errors = _errors(outliers=0.1).max(1)
    yield (
        "The same with no noise and 10% outliers in [-10, 10]: worst RMSE",
        "",
        common.each(METHODS, errors, ".1g"),
    )
    if path := common.find(folder, "scenery.jpg"):
        scores = _psnrs(common.grey(path), 10, missing=0.2)
        yield (
            "Scenery, 20% missing, sigma 0.02, 10% salt and pepper, rank 10: PSNR",
            "28.14, 28.04",
            common.each(METHODS, scores, ".2f"),
        )
    if (path := common.find(folder, "windows.jpg")) and (mask := common.find(folder, "windows_mask.mat")):
        scores = _psnrs(common.grey(path), 10, common.first_array(mask) == 0)
        yield (
            "Windows, text, the same noise, rank 10 (the paper gives no rank or mask): PSNR",
            "28.12, 28.08",
            common.each(METHODS, scores, ".2f"),
        )
    scores = _psnrs(common.grey(FOLDER / "brick.png"), 20, blocks=5)
    yield (
        "Brick, 5 blocks, the same noise, rank 20 (the paper has another picture): PSNR",
        "29.15, 29.18",
        common.each(METHODS, scores, ".2f"),
    )
    for name, path in (
        ("Indian Pines (the sample)", FOLDER / "indian_pines.hdr"),
        ("Jasper Ridge", common.find(folder, "jasperRidge2_R198.mat")),
    ):
        if path:
            cube = rankfill.read(path).data.astype(float)
            truth = (cube - cube.min((0, 1))) / np.ptp(cube, axis=(0, 1))
            damaged = rankfill.damage.apply(truth, missing=0.4, mixture=10)
            scores = [
                rankfill.metrics.psnr(truth, rankfill.repair(damaged.data, damaged.mask, method=m).estimate)
                for m in METHODS
            ]
            yield (
                f"{name}, bands in 0..1, 40% missing, 10 dB mixture, chosen rank: PSNR",
                "pictures",
                common.each(METHODS, scores, ".2f"),
            )
