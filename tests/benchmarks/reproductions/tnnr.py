"""TNNR: Hu, Zhang, Ye, Li and He (2013). As in the paper, PSNR is over the missing pixels only."""

import common
import numpy as np

import rankfill
from rankfill.model.document.samples import FOLDER

METHODS = ("tnnr-admm", "tnnr-apgl", "tnnr-admmap", "svt")


def camera():
    return rankfill.read(FOLDER / "camera.png").data[60:360, 100:400]


def _runs(truth, rank, **holes):
    mask = rankfill.damage.apply(truth, **holes).mask
    runs = [rankfill.repair(truth, mask, method=m, rank=None if m == "svt" else rank) for m in METHODS]
    return [rankfill.metrics.psnr(truth, run.repaired, where=mask) for run in runs], [len(run.history) for run in runs]


def rows(folder):
    scores, counts = _runs(camera(), 8, missing=0.5)
    yield (
        "Camera, 300 x 300, half missing, r = 8: PSNR",
        "",
        common.each(METHODS, scores, ".2f"),
    )
    yield (
        "The same: iterations",
        "ADMMAP is quickest",
        common.each(METHODS[:3], counts[:3], "d"),
    )
    if path := common.find(folder, "red-tree.jpg"):
        scores, _ = _runs(rankfill.read(path).data[..., 1], 6, missing=0.5)
        yield (
            "Red tree, green channel, half missing, r = 6: PSNR",
            "29.93 (a public program)",
            common.each(METHODS, scores, ".2f"),
        )
    pictures = [rankfill.read(FOLDER / f"{name}.png").data[::2, ::2] for name in ("astronaut", "coffee")]
    for name, holes, paper in (("text", {"text": 5}, "1.1 to 1.4 above SVT"), ("blocks", {"blocks": 4}, "")):
        scores = np.mean([_runs(picture, 6, **holes)[0] for picture in pictures], axis=0)
        yield (
            f"Astronaut and coffee in colour, half size, {name}, r = 6: mean PSNR",
            paper,
            common.each(METHODS, scores, ".2f"),
        )
