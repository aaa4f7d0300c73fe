"""The spectra of pinned pixels and regions, to plot and to export."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from rankfill.engine.arrays import units
from rankfill.engine.arrays.boxes import Box
from rankfill.engine.arrays.dated.times import time_labels
from rankfill.engine.arrays.raster import Raster, as_cube, channels

_MOST_SIDE = 150  # Pixels along each side of a region that are averaged.
_GAP = 3  # Usual steps of wavelength. A longer one is left open.


class Spectrum(NamedTuple):
    """By band. NaN where nothing is known."""

    mean: np.ndarray
    spread: np.ndarray  # The standard deviation over a region.


def name_of(box: Box) -> str:
    return ", ".join(
        f"{axis} {part.start}" + f" to {part.stop - 1}" * (part.stop - part.start > 1)
        for axis, part in zip("xy", box[::-1], strict=True)
    )


def spectrum(raster: Raster, box: Box, holes: np.ndarray | None = None) -> Spectrum:
    """`holes` is the mask within the box."""
    part = as_cube(raster.data)[box]
    every = tuple(slice(None, None, -(-side // _MOST_SIDE)) for side in part.shape[:2])
    valid = units.valid_values(part[every], raster.nodata)
    unknown = (False if valid is None else ~valid) | (False if holes is None else holes[every])
    values = np.ma.array(part[every].astype(float), mask=np.broadcast_to(unknown, part[every].shape))
    values = np.ma.array(values.filled(0), mask=values.mask).reshape(-1, part.shape[2])
    return Spectrum(np.ma.filled(values.mean(0), np.nan), np.ma.filled(values.std(0), np.nan))


def line(raster: Raster, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """In order of wavelength, or else of band number, with NaN at bad bands and across gaps in the wavelengths."""
    places = np.arange(1.0, len(values) + 1) if raster.wavelengths is None else raster.wavelengths
    order = np.argsort(places, kind="stable")
    x, y = places[order], (values if raster.bad_bands is None else np.where(raster.bad_bands, np.nan, values))[order]
    steps = np.diff(x)
    gaps = np.flatnonzero(steps > _GAP * np.median(steps)) + 1 if len(steps) > 12 else np.zeros(0, int)
    return np.insert(x, gaps, x[gaps]), np.insert(y.astype(float), gaps, np.nan)


def rows(before: Raster, after: Raster | None, boxes: Sequence[Box]) -> list[dict[str, Any]]:
    """For a CSV file: one for each band."""
    columns: dict[str, Any] = {"band": range(1, channels(before.data) + 1)}
    columns |= {} if before.wavelengths is None else {"wavelength_nm": before.wavelengths}
    if before.times is not None:
        columns["date"] = np.repeat(time_labels(before.times), channels(before.data) // len(before.times)).tolist()
    for box in boxes:
        for when, raster in (("input", before), ("repaired", after)):
            if raster is not None:
                found = spectrum(raster, box)
                columns[f"{name_of(box)}: {when}"] = found.mean
                if raster.data[box].size > channels(raster.data):
                    columns[f"{name_of(box)}: {when}, spread"] = found.spread
    return [dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=True)]
