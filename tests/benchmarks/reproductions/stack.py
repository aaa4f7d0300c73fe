"""A rendered surface under 40 lights, as in PARSuMi's and ORMC's papers. Its noise is 0.002."""

import common
import numpy as np
from support.data import lit_surface, rmse

import rankfill
from rankfill.model.comparisons import figures
from rankfill.model.comparisons.panes import Captioned
from rankfill.model.presentation import display

SPOILT = [5, 17, 30]


def spoil(case):
    """One frame is shaken, one half blocked, and one very noisy."""
    data = case.data.copy()
    data[..., 5] = np.roll(data[..., 5], 4, axis=1)
    data[:32, :, 17] *= 0.4
    data[..., 30] += np.random.default_rng(0).normal(0, 0.2, data.shape[:2])
    return data


def rows(folder):
    case = lit_surface()
    for rank in (3, 4):
        results = {m: rankfill.repair(case.data, case.mask, method=m, rank=rank) for m in ("parsumi", "als")}
        errors = [rmse(result.estimate[case.mask], case.truth[case.mask]) for result in results.values()]
        yield (
            f"Rank {rank}: RMSE from the matte shading, in the {case.mask.mean():.0%} masked by threshold",
            "",
            common.each(results, errors, ".4f"),
        )
        recall = rankfill.metrics.precision_recall(case.corrupted, results["parsumi"].outliers)[1]
        yield (
            f"Rank {rank}: the other highlights (over 0.03) that parsumi finds as corruptions",
            "",
            f"{recall:.1%}",
        )
        found = rankfill.repair(spoil(case), case.mask, method="ormc", rank=rank).details["outlying_columns"].tolist()
        yield (
            f"Rank {rank}: with frames {SPOILT} spoilt, those that ormc finds",
            "",
            str(found),
        )


def plot(folder):
    case = lit_surface(96)
    result, frame = rankfill.repair(case.data, case.mask, method="parsumi", rank=3), (3,)
    shown = display.Display(rankfill.Raster(case.data))
    masked = shown.picture(case.data, frame)
    masked[case.mask[..., 3]] = (255, 45, 120)
    tiles = [
        Captioned(masked, "One frame, and its mask"),
        Captioned(shown.picture(result.estimate, frame), "parsumi at rank 3"),
        Captioned(display.signed_map(display.strongest(result.sparse, frame))[0], "Corruptions"),
    ]
    figures.write_grid(common.IMAGES / "stack.png", "A glossy surface under 40 lights", [tiles], dpi=80)
