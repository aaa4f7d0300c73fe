"""Stripes and gaps between dates, drawn on pictures that come with scikit-image and rankfill."""

import common
import numpy as np
from skimage import data
from support.data import landscape, rmse

import rankfill
from rankfill.model.document.samples import FOLDER

STRIPES = {
    "offsets in every column": {"line_offsets": 0.04},
    "the same, faint": {"line_offsets": 0.012},
    "gains": {"line_gains": 0.05},
    "rows that repeat after 16": {"line_offsets": 0.04, "line_period": 16, "line_angle": 0},
    "drifting": {"line_offsets": 0.03, "line_drift": 3},
    "tilted by 22 degrees": {"line_offsets": 0.04, "line_angle": 112},
}


def stripe_rows(scenes):
    for name, kinds in STRIPES.items():
        pairs = ((scene, rankfill.damage.apply(scene, **kinds).data) for scene in scenes)
        yield (
            name,
            *(f"{rmse(rankfill.repair(given).repaired, clean) / rmse(given, clean):.2f}" for clean, given in pairs),
        )


def gap_rows(pines):
    """Two runs of a real cube's bands stand in for two dates."""
    rows, columns = np.indices(pines.shape[:2])
    holes = {"a cloud": np.hypot(rows - 72, columns - 72) < 35, "wedges": (rows + 0.15 * columns) % 32 < 10}
    first, second = pines[..., 10:70:15], pines[..., 115:175:15]
    for name, hole in holes.items():
        mask = hole[..., None] & (np.arange(8) < 4)
        ours = rankfill.repair(np.dstack([first, second]) * ~mask, mask).repaired[hole, :4]
        terms = np.dstack([second, np.ones(hole.shape)])
        plain = terms[hole] @ np.linalg.lstsq(terms[~hole], first[~hole])[0]
        yield name, f"{rmse(ours, first[hole]) / rmse(plain, first[hole]):.2f}"


if __name__ == "__main__":
    pines = rankfill.read(FOLDER / "indian_pines.hdr").data * 1.0
    scenes = {"camera": data.camera() * 1.0, "moon": data.moon() * 1.0, "drawn fields, 6 bands": landscape((128, 128))}
    scenes["Indian Pines, 25 bands"] = pines[..., 4::8]
    print(common.table(("stripes", *scenes), stripe_rows(scenes.values())), end="\n\n")
    print(common.table(("gap", "error, over that of regression"), gap_rows(pines)), common.machine(), sep="\n\n")
