"""Maps of what a repair changed. Each is (H, W), and is worked out a strip at a time."""

from collections.abc import Iterator, Sequence

import numpy as np

from rankfill.engine.arrays import memory, units
from rankfill.engine.arrays.changes import Changes
from rankfill.engine.arrays.masks import part_of
from rankfill.engine.arrays.raster import MOST_COLOUR_CHANNELS, Raster, as_cube
from rankfill.model.presentation import display

KINDS = {
    "changed": "Input minus repair",
    "angle": "Spectral angle",
    "rx before": "RX anomalies, before",
    "rx after": "RX anomalies, after",
    "uncertainty": "Uncertainty of the fills",
}
_MOST_MARKS = 250_000_000  # Values, of a byte each, that are marked at one time.
_RIDGE = 1e-6  # Of the mean variance. A denoised cube has low rank, so its own covariance has no inverse.


def changed(before: Raster, after: np.ndarray, bands: Sequence[int], only: np.ndarray | None = None) -> np.ndarray:
    """Input minus repair; of several bands, the largest. It is zero where the input has none, and outside `only`."""
    parts = []
    for rows in memory.strips(before.data.shape):
        old, new = (as_cube(each)[rows][..., list(bands)] for each in (before.data, after))
        valid, difference = units.valid_values(old, before.nodata), np.zeros(old.shape, np.float32)
        with np.errstate(over="ignore", invalid="ignore"):
            np.subtract(old, new, out=difference, where=True if valid is None else valid, dtype=float, casting="unsafe")
        if only is not None:
            difference[~only[rows]] = 0
        parts.append(display.strongest(np.nan_to_num(difference)))
    return np.concatenate(parts)


def corruptions(changes: Changes, bands: display.ShownBands) -> np.ndarray:
    """Each pixel's largest. A cube's are seldom in the few bands on show, so there all the bands count."""
    is_cube = changes.data.shape[2] > MOST_COLOUR_CHANNELS
    return changes.largest if is_cube else display.strongest(changes.sparse(bands))


def drawn_stage(stage: str, before: Raster, changes: Changes) -> tuple[np.ndarray, str]:
    """The picture of what one stage changed, in whichever band it changed most, and its legend."""
    height, width, count = changes.data.shape
    plane, touched = np.zeros((height, width), np.float32), np.zeros((height, width), bool)
    at_once = max(_MOST_MARKS // (height * width), 1)
    for first in range(0, count, at_once):
        bands = range(count)[first : first + at_once]
        marks = changes.changed_by(stage, bands)
        plane = display.strongest(np.dstack([plane, changed(before, changes.repaired, bands, marks)]))
        touched |= marks.any(2)
    picture, full = display.signed_map(plane)
    legend = [_signed_legend(full)] if full else []
    if (was_empty := touched & (plane == 0)).any():
        picture[was_empty] = 255
        legend.append("White had no value before")
    return picture, ". ".join(legend) or "Nothing changed"


def _signed_legend(full: float) -> str:
    return f"Orange was lowered, blue raised, {display.describe_scale(full)}"


def _spectra(
    before: Raster, after: np.ndarray, holes: np.ndarray | None, places: Iterator[slice]
) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """Before and after, in the good bands, and the pixels that are whole. A hole has its fill in both."""
    good = slice(None) if before.bad_bands is None or before.bad_bands.all() else ~before.bad_bands
    for rows in places:
        old, new = as_cube(before.data)[rows], as_cube(after)[rows]
        valid = units.valid_values(old, before.nodata)
        old = old if valid is None else np.where(valid, old, new)
        old = old if holes is None else np.where(part_of(as_cube(holes), (rows,)), new, old)
        old, new = old[..., good], new[..., good]
        valid = units.valid_values(new, before.nodata)
        whole = np.ones(new.shape[:2], bool) if valid is None else np.asarray(valid.all(2))
        yield np.where(whole[..., None], old, 0).astype(float), np.where(whole[..., None], new, 0).astype(float), whole


def spectral_angle(before: Raster, after: np.ndarray, holes: np.ndarray | None) -> np.ndarray:
    """In degrees, between each pixel's spectrum in the input and in the repair."""
    parts = []
    for old, new, _ in _spectra(before, after, holes, memory.strips(after.shape)):
        old, new = (each / np.maximum(np.linalg.norm(each, axis=2, keepdims=True), 1e-300) for each in (old, new))
        parts.append(np.degrees(2 * np.arcsin(np.minimum(np.linalg.norm(old - new, axis=2) / 2, 1))))
    return np.concatenate(parts)


def anomalies(before: Raster, after: np.ndarray, holes: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
    """Reed and Xiaoli's RX scores, before and after. Both use the input's background, so they can be compared."""
    import spectral

    step = len(after) // len(memory.sample_of(after))
    sample, _, whole = next(_spectra(before, after, holes, iter([slice(None, None, step)])))
    if np.count_nonzero(whole) < 2:
        return np.zeros(after.shape[:2]), np.zeros(after.shape[:2])
    covariance = np.atleast_2d(np.cov(sample[whole].T))
    covariance += (_RIDGE * covariance.diagonal().mean() + 1e-300) * np.eye(len(covariance))
    background = spectral.GaussianStats(sample[whole].mean(0), covariance)
    parts = [
        [np.real(spectral.rx(each, background)).reshape(whole.shape) * whole for each in (old, new)]
        for old, new, whole in _spectra(before, after, holes, memory.strips(after.shape))
    ]
    return np.concatenate([each[0] for each in parts]), np.concatenate([each[1] for each in parts])


def drawn(
    kind: str, before: Raster, after: np.ndarray, holes: np.ndarray | None, bands: Sequence[int]
) -> tuple[np.ndarray, str]:
    """The picture of one of KINDS, and its legend."""
    if kind == "changed":
        plane = changed(before, after, bands)
        picture, full = display.signed_map(plane, faintest=0.3 if np.count_nonzero(plane) < plane.size / 4 else 0.0)
        return picture, _signed_legend(full) if full else "Nothing changed"
    if kind == "angle":
        full = float(np.quantile(plane := spectral_angle(before, after, holes), 0.999)) or float(plane.max())
        return display.heat_map(plane, full), f"Brightest at {full:.3g}°, and the largest is {plane.max():.3g}°"
    return drawn_anomalies(before, after, holes)[kind == "rx after"]


def drawn_uncertainty(changes: Changes, bands: Sequence[int]) -> tuple[np.ndarray, str]:
    """Of several bands, the largest. All the dates share one scale, so that they can be compared."""
    if not changes.has_uncertainty:
        return display.heat_map(np.zeros(changes.data.shape[:2]), 1), "Only series and subspace say how sure they are"
    errors = [own[:: len(own) // 10_000 + 1] for own in map(changes.errors_of, changes.pieces) if len(own)]
    plane = changes.uncertainty(bands).max(2)
    if not plane.any():
        return display.heat_map(plane, 1), "Nothing was filled here"
    full = float(np.quantile(np.concatenate(errors), 0.99))
    return display.heat_map(plane, full), f"Brightest at a standard error of {full:.3g}. Black was not filled"


def drawn_anomalies(before: Raster, after: np.ndarray, holes: np.ndarray | None) -> list[tuple[np.ndarray, str]]:
    scores = anomalies(before, after, holes)
    full = float(np.quantile(scores[0], 0.999))
    return [
        (display.heat_map(np.sqrt(np.abs(each)), full**0.5), f"Brightest at a score of {full:,.0f}") for each in scores
    ]
