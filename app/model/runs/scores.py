"""A run's scores, and the words that state their terms."""

import math
from dataclasses import dataclass

import numpy as np

from rankfill.engine.arrays.raster import MOST_COLOUR_CHANNELS, as_cube, channels
from rankfill.engine.damage.kinds import Damage
from rankfill.engine.metrics import Reference, precision_recall
from rankfill.engine.result import Result


@dataclass(frozen=True)
class Scores:
    """Of `repaired`, so that what is scored is what is exported. A score that does not apply is NaN."""

    data_range: float
    psnr: float
    ssim: float
    psnr_holes: float
    spectral_angle: float
    mean_psnr: float = math.nan
    ergas: float = math.nan
    rmse: float = math.nan
    nrmse: float = math.nan
    inlier_nrmse: float = math.nan  # Without the outlying columns of test damage, which nothing can recover.

    @property
    def terms(self) -> str:
        return f"whole image, data range {self.data_range:g}"

    def describe(self) -> str:
        parts = [f"PSNR {show(self.psnr, '.2f', ' dB')}", f"SSIM {show(self.ssim, '.4f')}"]
        if not math.isnan(self.spectral_angle):
            parts.append(f"spectral angle {self.spectral_angle:.2f} degrees")
        holes = "" if math.isnan(self.psnr_holes) else f"; holes only: PSNR {show(self.psnr_holes, '.2f', ' dB')}"
        return f"{', '.join(parts)} ({self.terms}){holes}"


@dataclass(frozen=True)
class Detection:
    """The corruptions that a run found. Precision and recall are NaN unless we added corruptions ourselves."""

    count: int
    share: float
    precision: float = math.nan
    recall: float = math.nan

    def describe(self) -> str:
        found = f"{self.count:,} corrupted value{'' if self.count == 1 else 's'} found ({self.share:.2%})"
        if math.isnan(self.recall):
            return found
        return f"{found}, precision {show(self.precision, '.1%')}, recall {self.recall:.1%}"


def show(score: float, style: str, unit: str = "") -> str:
    if math.isnan(score):
        return "n/a"
    return "exact" if score == math.inf else f"{score:{style}}{unit}"


def score(reference: Reference, repaired: np.ndarray, holes: np.ndarray | None, damage: Damage) -> Scores:
    errors, has_bands = reference.band_errors(repaired), channels(repaired) > 1
    inliers = np.broadcast_to(~damage.outlying(repaired.shape[1]), repaired.shape[:2])
    return Scores(
        reference.data_range,
        reference.psnr(repaired),
        reference.ssim(repaired),
        math.nan if holes is None else reference.psnr(repaired, holes),
        reference.spectral_angle(repaired) if channels(repaired) > MOST_COLOUR_CHANNELS else math.nan,
        errors.mean_psnr if has_bands else math.nan,
        errors.ergas if has_bands else math.nan,
        errors.rmse,
        errors.nrmse,
        reference.band_errors(repaired, inliers).nrmse if damage.outlying_columns else math.nan,
    )


def detection(result: Result, added: np.ndarray | None, holes: np.ndarray | None) -> Detection:
    """A corruption that the user then masked is a hole, and no longer there to be found."""
    count, size = int(result.changes.per_band.sum()), result.repaired.size
    if added is not None and holes is not None:
        added = as_cube(added) & ~as_cube(holes)
    if added is None or not added.any():
        return Detection(count, count / size)
    return Detection(count, count / size, *precision_recall(as_cube(added), result.changes.outliers()))
