"""A pixel's values against time, with those that were measured told from those that were filled."""

from typing import NamedTuple

import numpy as np

from rankfill.engine.arrays.boxes import Box
from rankfill.engine.arrays.raster import Raster, channels
from rankfill.engine.result import Result
from rankfill.model.checks.spectra import spectrum


class PixelHistory(NamedTuple):
    """In the order of time. Values are NaN where there are none."""

    times: np.ndarray  # Seconds since 1970, for calendar dates.
    measured: np.ndarray
    filled: np.ndarray
    errors: np.ndarray  # Zero where nothing was filled, and for a region.

    @property
    def joined(self) -> np.ndarray:
        return np.where(np.isnan(self.filled), self.measured, self.filled)


def history(source: Raster, box: Box, band: int, holes: np.ndarray, result: Result | None) -> PixelHistory:
    """Of the band that channel `band` belongs to. `holes` is the mask within the box. A region gives its mean."""
    assert source.times is not None
    each, order = channels(source.data) // len(source.times), np.argsort(source.times, kind="stable")
    own = order * each + band % each
    measured, filled, errors = spectrum(source, box, holes).mean[own], np.full(len(own), np.nan), np.zeros(len(own))
    if result is not None:
        repaired = spectrum(source.with_data(result.repaired), box).mean[own]
        filled = np.where((repaired == measured) | (repaired == spectrum(source, box).mean[own]), np.nan, repaired)
        if result.changes.has_uncertainty and source.data[box].size == channels(source.data):
            errors = result.changes.uncertainty_at(box[0].start, box[1].start)[own]
            filled = np.where(errors > 0, repaired, filled)
    times = source.times[order]
    return PixelHistory(
        (times.astype("M8[s]") if times.dtype.kind == "M" else times).astype(float), measured, filled, errors
    )
