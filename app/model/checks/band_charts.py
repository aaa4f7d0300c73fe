"""A run's figures for each band of a cube."""

import numpy as np

from rankfill.engine.arrays import memory, units
from rankfill.engine.arrays.raster import Raster, as_cube
from rankfill.model.presentation.charts import Chart
from rankfill.model.runs.run import Run

KINDS = {"noise": "Noise", "corruptions": "Corruptions", "psnr": "PSNR"}


def band_chart(run: Run, kind: str) -> Chart | None:
    """By band number: "noise", "corruptions" or "psnr". None where the run has no such figure."""
    result, request, values = run.result, run.kept and run.kept.request, None
    if result is None or not request:
        return None
    if kind == "noise":
        title, values = "Noise in each band, in the data's units", result.details.get("band_noise")
    elif kind == "corruptions":
        title, values = "Corrupted values found in each band", result.changes.per_band if run.detection else None
    else:
        title = "PSNR of each band, in dB"
        if request.reference is not None and run.scores is not None:
            values = _psnr(request.reference, result.repaired, run.scores.data_range)
    if values is None:
        return None
    return Chart(title, np.arange(1, len(values) + 1), np.asarray(values, float), np.zeros(len(values), bool))


def _psnr(reference: Raster, repaired: np.ndarray, data_range: float) -> np.ndarray:
    clean, repaired = as_cube(reference.data), as_cube(repaired)
    squares, counts = np.zeros((2, clean.shape[2]))
    with np.errstate(all="ignore"):
        for rows in memory.strips(clean.shape):
            valid = units.valid_values(clean[rows], reference.nodata)
            valid = np.ones(clean[rows].shape, bool) if valid is None else valid
            squares += (np.subtract(repaired[rows], clean[rows], dtype=float) ** 2).sum((0, 1), where=valid)
            counts += valid.sum((0, 1))
        psnr = 10 * np.log10(data_range**2 * counts / squares)
    return np.where(np.isfinite(psnr), psnr, np.nan)
