"""Figures to plot before and after a repair: means along lines, and each band's noise."""

import numpy as np

from rankfill.engine.arrays import memory, units
from rankfill.engine.arrays.masks import part_of
from rankfill.engine.arrays.raster import MOST_COLOUR_CHANNELS, Raster, as_cube
from rankfill.engine.result import Result

KINDS = {
    "columns": "Column means",
    "rows": "Row means",
    "stripes": "Means along the stripes",
    "noise": "Noise in each band",
}
AXES = {"columns": "column", "rows": "row", "stripes": "line", "noise": "band"}
_MAD = 1.4826  # A normal deviation, in median absolute deviations.


def kinds_for(result: Result, bands: int) -> list[str]:
    is_tilted = result.details.get("stripe_angle", 0) % 90 != 0
    return [kind for kind in KINDS if (kind != "stripes" or is_tilted) and (kind != "noise" or bands > 1)]


def profile(
    kind: str, raster: Raster, holes: np.ndarray | None, bands: tuple[int, ...], angle: float = 90
) -> np.ndarray:
    """One of KINDS. It leaves out the holes, and is NaN where nothing is known. `angle` is the stripes'."""
    if kind == "noise":
        return _band_noise(raster, holes)
    cube, turn = as_cube(raster.data), np.radians({"columns": 90, "rows": 0}.get(kind, angle))
    across, down = round(np.sin(turn), 12), round(np.cos(turn), 12)
    first = min(down * (len(cube) - 1), 0)
    sums, counts = np.zeros((2, int(abs(down) * (len(cube) - 1) + across * (cube.shape[1] - 1) + 1.5)))
    for rows in memory.strips(cube.shape):
        values = _known(raster, holes, rows, list(bands))
        lines = np.add.outer(down * np.arange(rows.start, rows.stop) - first + 0.5, across * np.arange(cube.shape[1]))
        sums += np.bincount(lines.astype(int).ravel(), np.nansum(values, 2).ravel(), len(sums))
        counts += np.bincount(lines.astype(int).ravel(), np.isfinite(values).sum(2).ravel(), len(sums))
    return np.where(counts > 0, sums / np.maximum(counts, 1), np.nan)


def _known(raster: Raster, holes: np.ndarray | None, rows: slice, bands: list[int] | slice) -> np.ndarray:
    values = as_cube(raster.data)[rows][..., bands]
    known = np.isfinite(values) if (valid := units.valid_values(values, raster.nodata)) is None else valid
    if holes is not None:
        marks = part_of(as_cube(holes), (rows,))
        known = known & ~(marks if marks.shape[2] == 1 else marks[..., bands])
    return np.where(known, values.astype(float), np.nan)


def _band_noise(raster: Raster, holes: np.ndarray | None) -> np.ndarray:
    """From the finest diagonal detail (Donoho, 1995). In a cube, what a band shares with its neighbours is scene."""
    count, middle = len(memory.sample_of(raster.data)), len(raster.data) // 2
    x = _known(raster, holes, slice(max(middle - count // 2 - 1, 0), middle + count // 2 + 1), slice(None))
    detail = np.diff(np.diff(x, axis=0)[::2], axis=1)[:, ::2].reshape(-1, x.shape[2]) / 2
    if x.shape[2] > MOST_COLOUR_CHANNELS:
        padded = np.pad(detail, ((0, 0), (1, 1)), "reflect")
        detail = (detail - (padded[:, :-2] + padded[:, 2:]) / 2) / 1.5**0.5
    sizes = (np.abs(each[np.isfinite(each)]) for each in detail.T)
    return np.array([_MAD * np.median(each) if len(each) else np.nan for each in sizes])
