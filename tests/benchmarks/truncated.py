"""HOAT and HOMT on the set-ups of Wang, Li and So (2023), and on exact data with outliers."""

import common
import numpy as np
from support.data import low_rank, rmse

import rankfill
from rankfill.model.samples import FOLDER

METHODS = ("hoat", "homt", "als")
SEEDS = range(10)


def matrices():
    cases = [low_rank((400, 400), 8, 0.5, mixture_db=10, seed=seed) for seed in SEEDS]
    errors = [
        np.mean([rmse(rankfill.repair(c.data, c.mask, method=m, rank=8).estimate, c.truth) for c in cases])
        for m in METHODS
    ]
    cells = [common.verdict(f"{error:.4f}", error <= 0.091) for error in errors[:2]]
    yield "400 x 400, rank 8, half observed, 10 dB mixture: RMSE", "a plot", "<= 0.091", *cells, f"{errors[2]:.4f}"

    cases = [low_rank((400, 400), 8, 0.5, outliers=0.1, seed=seed) for seed in SEEDS]
    errors = [
        max(rmse(rankfill.repair(c.data, c.mask, method=m, rank=8).estimate, c.truth) for c in cases) for m in METHODS
    ]
    cells = [common.verdict(f"{error:.0e}", error <= 1e-9) for error in errors[:2]]
    yield "the same with no noise and 10% outliers in [-10, 10]: worst RMSE", "", "<= 1e-9", *cells, f"{errors[2]:.2f}"


def picture(truth, holes, rank):
    """Mean PSNR of the estimate under sigma 0.02 and 10% salt and pepper, with the paper's xi for pictures."""
    scores = []
    for seed in SEEDS:
        damaged = rankfill.damage.apply(
            truth, gaussian=0.02, salt_pepper=0.1, seed=seed, **holes if isinstance(holes, dict) else {}
        )
        mask = damaged.mask if isinstance(holes, dict) else holes
        runs = (
            rankfill.repair(damaged.data, mask, method=m, rank=rank, **{} if m == "als" else {"xi": 4}) for m in METHODS
        )
        scores.append([rankfill.metrics.psnr(truth, run.estimate, data_range=1) for run in runs])
    return np.mean(scores, axis=0)


def pictures(folder):
    if path := common.find(folder, "scenery.jpg"):
        scores = picture(common.grey(path), {"missing": 0.2}, 10)
        cells = [common.verdict(f"{score:.2f}", score >= 27.9) for score in scores[:2]]
        yield "Scenery, 20% missing, rank 10: PSNR", "28.14, 28.04", ">= 27.9", *cells, f"{scores[2]:.2f}"
    if (path := common.find(folder, "windows.jpg")) and (mask := common.find(folder, "windows_mask.mat")):
        scores = picture(common.grey(path), common.first_array(mask) == 0, 10)
        yield (
            "Windows, text, rank 10 (the paper gives no rank or mask): PSNR",
            "28.12, 28.08",
            "",
            *(f"{s:.2f}" for s in scores),
        )
    scores = picture(common.grey(FOLDER / "brick.png"), {"blocks": 5}, 20)
    yield (
        "Brick, 5 blocks, rank 20 (the paper has another picture): PSNR",
        "29.15, 29.18",
        "",
        *(f"{s:.2f}" for s in scores),
    )


def cubes(folder):
    paths = {
        "Indian Pines (the sample)": FOLDER / "indian_pines.hdr",
        "Jasper Ridge": common.find(folder, "jasperRidge2_R198.mat"),
    }
    for name, path in paths.items():
        if path:
            cube = rankfill.read(path).data.astype(float)
            truth = (cube - cube.min((0, 1))) / np.ptp(cube, axis=(0, 1))
            damaged = rankfill.damage.apply(truth, missing=0.4, mixture=10)
            runs = [rankfill.repair(damaged.data, damaged.mask, method=method) for method in METHODS]
            cells = (f"{rankfill.metrics.psnr(truth, run.estimate):.2f} ({run.rank})" for run in runs)
            yield f"{name}, 40% missing, 10 dB mixture: PSNR (chosen rank)", "pictures", "", *cells


def report(folder):
    return common.table(("set-up", "paper", "floor", *METHODS), [*matrices(), *pictures(folder), *cubes(folder)])


if __name__ == "__main__":
    print(report(common.parser(__doc__).parse_args().data))
