"""Masks: True where a value is missing. Checked masks have three axes, each full or 1."""

from typing import Any

import numpy as np

from rankfill.engine.errors import RankfillError, describe_shape
from rankfill.engine.raster import as_cube, real_array


def check_mask(mask: Any, shape: tuple[int, ...], what: str = "The mask") -> np.ndarray:
    """A bool array that broadcasts against the data as (H, W, C), or a refusal that gives both sizes."""
    array = real_array(mask, what)
    if array.ndim == 2:
        fits = array.shape == shape[:2]
    else:
        fits = array.ndim == len(shape) and all(side in (1, full) for side, full in zip(array.shape, shape, strict=True))
    if not fits:
        others = f", or {describe_shape(shape)} with any of those sides 1" if len(shape) == 3 else ""
        raise RankfillError(
            f"{what} is {describe_shape(array.shape)}, but the data is {describe_shape(shape)}. "
            f"It must be {describe_shape(shape[:2])} (height x width){others}."
        )
    return as_cube(array != 0)


def threshold(values: np.ndarray, low: float | None, high: float | None) -> np.ndarray:
    """Where low <= value <= high. Leave one limit out for "below" or "above"; NaN is never chosen."""
    with np.errstate(over="ignore"):  # A limit past the range of a narrow float is infinity, which compares as it should.
        return (values >= (-np.inf if low is None else low)) & (values <= (np.inf if high is None else high))
