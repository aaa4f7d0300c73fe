"""PARSuMi: Wang, Lee, Cheong and Toh (2015)."""

import common
import numpy as np
from scipy.io import loadmat
from support.data import parsumi_case, rmse

import rankfill
from rankfill.model.comparisons import figures


def _dinosaur(path):
    file = loadmat(path)
    return file["M"].astype(float), file["W"] > 0


def _corrupted_run(tracks, known, seed):
    """Scaled to 0..1, with errors in [-2, 2] on 1% of the entries. The data and the estimate come back in pixels."""
    rng, low, span = np.random.default_rng(seed), tracks[known].min(), np.ptp(tracks[known])
    data = (tracks - low) / span + (rng.random(tracks.shape) < 0.01) * rng.uniform(-2, 2, tracks.shape)
    result = rankfill.repair(data, ~known, method="parsumi", rank=4)
    return data * span + low, result.estimate * span + low, result.outliers


def _excess(missing, corrupted, seeds):
    cases = [parsumi_case(missing, corrupted, seed) for seed in seeds]
    options = {"method": "parsumi", "rank": 4, "most_corrupted": max(0.15, 1.2 * corrupted), "max_iterations": 100}
    return np.median([rmse(rankfill.repair(c.data, c.mask, **options).estimate, c.truth) / bound for c, bound in cases])


def rows(folder):
    if path := common.find(folder, "dino_trimmed.mat"):
        tracks, known = _dinosaur(path)
        alone = {"method": "parsumi", "rank": 4, "most_corrupted": 0, "convex_start": False}
        errors = [
            rmse(rankfill.repair(tracks, ~known, seed=seed, **alone).estimate[known], tracks[known])
            for seed in range(20)
        ]
        hits = sum(error < 1.0848 for error in errors)
        yield (
            "Dinosaur, rank 4, the subspace step alone from random starts: RMSE 1.0847",
            "93 of 100",
            f"{hits} of 20",
        )
        runs = [_corrupted_run(tracks, known, seed) for seed in range(10)]
        errors = [rmse(estimate[known & ~flagged], data[known & ~flagged]) for data, estimate, flagged in runs]
        hits, share = (
            sum(error <= 1.1 for error in errors),
            np.mean([flagged.sum() / known.sum() for *_, flagged in runs]),
        )
        whole = np.median([rmse(estimate[known], tracks[known]) for _, estimate, _ in runs])
        strays = np.median([((estimate < -100) | (estimate > 800)).any(0).sum() for _, estimate, _ in runs])
        ours = f"{hits} of 10. It flags {share:.1%}. At the median it is {whole:.1f} pixels from the clean entries, "
        ours += f"and {strays:.0f} of the 319 completed tracks leave the picture"
        yield (
            "The same with 1% of the entries corrupted: RMSE <= 1.1 pixels on those not flagged",
            "9 of 10, by eye",
            ours,
        )
    excess = _excess(0.3, 0.05, range(20))
    yield (
        "40 x 60, rank 4, 30% missing, 5% corrupted: median RMSE over the oracle bound",
        "near 1",
        f"{excess:.2f}",
    )


def plot(folder):
    missing, corrupted = np.arange(0, 81, 10), np.arange(0, 21, 4)
    excess = [[_excess(m / 100, c / 100, range(3)) for m in missing] for c in corrupted]
    figure = figures.new_figure(9.2, 3.8)
    axes = figure.add_subplot(
        1, 2, 1, xlabel="missing (%)", ylabel="corrupted (%)", title="RMSE over the oracle bound, median of 3"
    )
    figure.colorbar(
        axes.pcolormesh(missing, corrupted, excess, norm="log", vmin=1, vmax=30, cmap="magma"), extend="max"
    )
    if path := common.find(folder, "dino_trimmed.mat"):
        _, estimate, _ = _corrupted_run(*_dinosaur(path), 0)
        axes = figure.add_subplot(1, 2, 2, title="Dinosaur tracks, 1% corrupted", xlim=(-100, 800), ylim=(700, -100))
        axes.plot(estimate[0::2], estimate[1::2], linewidth=0.4)
    figures.save(figure, common.IMAGES / "parsumi.png", dpi=100)
