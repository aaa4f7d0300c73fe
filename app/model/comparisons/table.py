"""The table of runs, for the window, the terminal and CSV alike."""

import csv
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from rankfill.engine.formats import atomic
from rankfill.engine.methods.registry import described
from rankfill.engine.options import options_of
from rankfill.model.runs.run import Run
from rankfill.model.runs.scores import show


@dataclass(frozen=True)
class Column:
    key: str
    title: str
    help: str
    value: Callable[[Run], Any]  # NaN where it does not apply.
    style: str = ""
    unit: str = ""

    def text(self, value: Any) -> str:
        return value if isinstance(value, str) else "" if math.isnan(value) else show(value, self.style, self.unit)


def _part(part: str, name: str) -> Callable[[Run], float]:
    return lambda run: getattr(getattr(run, part), name, math.nan)


COLUMNS = (
    Column("method", "Method", "The method that ran", lambda run: run.settings.method + " (stopped)" * run.stopped),
    Column("rank", "Rank", "Given, or chosen by cross-validation", lambda run: run.settings.rank or math.nan, ".4g"),
    Column("fix", "Fix", "What was allowed to change", lambda run: run.settings.fix),
    Column("psnr", "PSNR", "In dB, over the whole image", _part("scores", "psnr"), ".2f"),
    Column("psnr_holes", "In holes", "PSNR in dB, over the holes only", _part("scores", "psnr_holes"), ".2f"),
    Column("ssim", "SSIM", "Over the whole image", _part("scores", "ssim"), ".4f"),
    Column("spectral_angle", "Angle", "The mean spectral angle, in degrees", _part("scores", "spectral_angle"), ".2f"),
    Column(
        "estimated_psnr",
        "Est. in holes",
        "An estimate of the PSNR in dB, over the holes",
        _part("quality", "psnr"),
        ".2f",
    ),
    Column("estimate_spread", "±", "That estimate's spread, in dB", _part("quality", "spread"), ".1f"),
    Column("estimated_ssim", "Est. SSIM", "An estimate of the SSIM", _part("quality", "ssim"), ".4f"),
    Column("corruptions", "Found", "How many values were found corrupted", _part("detection", "count"), ",.0f"),
    Column(
        "precision", "Precision", "The share of those that test damage added", _part("detection", "precision"), ".1%"
    ),
    Column(
        "recall", "Recall", "The share of the added corruptions that was found", _part("detection", "recall"), ".1%"
    ),
    Column(
        "seconds",
        "Time",
        "Of the fit, without scoring",
        lambda run: run.timing.seconds - run.timing.rank_seconds,
        ".2f",
        " s",
    ),
    Column(
        "rank_seconds",
        "Choosing",
        "Time spent on cross-validation",
        lambda run: run.timing.rank_seconds or math.nan,
        ".2f",
        " s",
    ),
    Column("mean_psnr", "MPSNR", "The mean of the bands' PSNRs, in dB", _part("scores", "mean_psnr"), ".2f"),
    Column("ergas", "ERGAS", "The bands' errors relative to their means", _part("scores", "ergas"), ".2f"),
    Column("rmse", "RMSE", "The root of the mean squared error, in the data's units", _part("scores", "rmse"), ".4g"),
    Column("nrmse", "NRMSE", "The norm of the error over that of the reference", _part("scores", "nrmse"), ".4g"),
    Column(
        "inlier_nrmse", "Inlier NRMSE", "The same without the outlying columns", _part("scores", "inlier_nrmse"), ".4g"
    ),
)


class Score(NamedTuple):
    """A column that runs can be ranked and plotted by."""

    axis: str
    higher_is_better: bool = True
    spans_decades: bool = False


SCORES = {
    "psnr": Score("PSNR (dB)"),
    "ssim": Score("SSIM"),
    "psnr_holes": Score("PSNR in holes (dB)"),
    "mean_psnr": Score("MPSNR (dB)"),
    "ergas": Score("ERGAS", False),
    "spectral_angle": Score("Spectral angle (degrees)", False),
    "rmse": Score("RMSE", False, True),
    "nrmse": Score("NRMSE", False, True),
    "inlier_nrmse": Score("Inlier NRMSE", False, True),
    "estimated_psnr": Score("Estimated PSNR (dB)"),
    "estimated_ssim": Score("Estimated SSIM"),
    "precision": Score("Precision"),
    "recall": Score("Recall"),
    "seconds": Score("Time", False),
}


def column(key: str) -> Column:
    return next(each for each in COLUMNS if each.key == key)


def row(run: Run) -> dict[str, Any]:
    return {column.key: column.value(run) for column in COLUMNS} | {"data_range": _part("scores", "data_range")(run)}


def differences(runs: Sequence[Run]) -> list[str]:
    """For each run, the settings that it does not share with all the others of its method, or of its input."""

    def own(run: Run) -> dict[str, Any]:
        settings, defaults = run.settings, options_of(described(run.settings.method).options)
        options = {name: option.default for name, option in defaults.items() if name != "rank"} | dict(settings.options)
        return options | {"layout": settings.layout, "seed": settings.seed, "fill nodata": settings.fill_nodata}

    def given(run: Run) -> dict[str, Any]:
        masks = list(dict.fromkeys(each.mask_revision for each in runs))
        steering = run.made_by.steering
        situation = {"pass": len(run.passes) + 1, "mask": masks.index(run.mask_revision) + 1, "try": steering.tries + 1}
        return (
            situation | {f"test {k}": v for k, v in vars(run.made_by.damage).items()} | {"guides": len(steering.guides)}
        )

    facts = [given(run) | own(run) for run in runs]
    shared = given(runs[0]).keys() if runs else ()
    return [
        ", ".join(
            f"{name} {'auto' if value is None else value}"
            for name, value in mine.items()
            if any(
                theirs[name] != value
                for other, theirs in zip(runs, facts, strict=True)
                if name in shared or other.settings.method == run.settings.method
            )
        )
        for run, mine in zip(runs, facts, strict=True)
    ]


def write_csv(path: Path, rows: Iterable[Mapping[str, Any]]) -> None:
    rows = list(rows)
    with (
        atomic.replacing([path]) as (staged,),
        staged.open("w", newline="", encoding="utf-8", errors="replace") as file,
    ):
        writer = csv.DictWriter(file, list(dict.fromkeys(key for each in rows for key in each)))
        writer.writeheader()
        writer.writerows({key: _cell(value) for key, value in each.items()} for each in rows)


def _cell(value: Any) -> Any:
    """A spreadsheet would run text that starts like a formula, so an apostrophe keeps it text."""
    if isinstance(value, str):
        return f"'{value}" if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return "" if value is None or math.isnan(value) else value
