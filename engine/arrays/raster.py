"""An array with what its file said about it."""

import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from rankfill.engine.arrays.dated.times import check_times
from rankfill.engine.arrays.metadata import Metadata
from rankfill.engine.errors import RankfillError, UnusedArgumentWarning, describe_shape

MOST_COLOUR_CHANNELS = 4  # With more, an array is a cube.
_MASK_UNUSED = (
    "The masked array's mask is not used here, and the values under it count as data. To mark them as missing, "
    "pass array.astype(float).filled(numpy.nan)."
)


@dataclass(frozen=True, eq=False)
class Raster:
    """A picture or a cube: `data` is (H, W) or (H, W, C), upright, read-only, in the file's own dtype and units."""

    data: np.ndarray
    alpha: np.ndarray | None = None
    infrared: np.ndarray | None = None
    nodata: float | None = None
    wavelengths: np.ndarray | None = None  # In nanometres, one for each band.
    bad_bands: np.ndarray | None = None  # True for each band that the file flags as bad.
    metadata: Metadata = field(default_factory=Metadata, repr=False)
    times: np.ndarray | None = None  # Of each date, in the data's order. Each date has an equal run of the channels.

    def __post_init__(self) -> None:
        if np.ma.is_masked(self.data):
            warnings.warn(_MASK_UNUSED, UnusedArgumentWarning, stacklevel=3)
        data = real_array(self.data, "The data")
        if data.ndim not in (2, 3) or data.size == 0:
            raise RankfillError(
                f"The data is {describe_shape(data.shape)}, but it must be height x width or height x width x "
                "channels, with at least one value."
            )
        object.__setattr__(self, "data", _read_only(data))
        if self.times is not None:
            object.__setattr__(self, "times", _read_only(check_times(self.times, channels(data))))
        plane, bands = data.shape[:2], (channels(data),)
        for name, shape in (("alpha", plane), ("infrared", plane), ("wavelengths", bands), ("bad_bands", bands)):
            if getattr(self, name) is None:
                continue
            extra = real_array(getattr(self, name), name)
            if extra.shape != shape:
                raise RankfillError(f"{name} is {describe_shape(extra.shape)}, but must be {describe_shape(shape)}.")
            object.__setattr__(self, name, _read_only(extra != 0 if name == "bad_bands" else extra))

    def with_data(self, data: np.ndarray) -> "Raster":
        """The same metadata over other values of the same shape."""
        if np.shape(data) != self.data.shape:
            raise RankfillError(
                f"The new data is {describe_shape(np.shape(data))}, but the metadata describes "
                f"{describe_shape(self.data.shape)}. For another shape, make a new Raster."
            )
        return replace(self, data=data)

    def with_metadata(self, **parts: Any) -> "Raster":
        return replace(self, metadata=replace(self.metadata, **parts))


def as_raster(source: Any) -> Raster:
    if isinstance(source, str | Path):
        raise RankfillError(f"{str(source)!r} is a file name, not data. Open it with rankfill.read first.")
    return source if isinstance(source, Raster) else Raster(source)


def is_series(raster: Raster) -> bool:
    return raster.times is not None and len(raster.times) > 1


def bands_per_date(raster: Raster) -> int | None:
    """None, unless it is a stack or a series."""
    dates = len(raster.metadata.origin.dates if raster.times is None else raster.times)
    return channels(raster.data) // dates if dates > 1 and channels(raster.data) % dates == 0 else None


def real_array(values: Any, what: str) -> np.ndarray:
    if hasattr(values, "tocoo"):
        raise RankfillError(f"{what} cannot be a sparse matrix here. Give it straight to repair, or make it an array.")
    try:
        array = np.asarray(values)
    except (TypeError, ValueError) as error:
        raise RankfillError(f"{what} must be an array of numbers ({error}).") from error
    if array.dtype.kind not in "biuf":
        raise RankfillError(f"{what} must be an array of real numbers, not of {array.dtype.name}.")
    # A 1-bit image's true bytes can be 255, which compiled code would add up as 255.
    if array.dtype.kind == "b" and array.size and array.view(np.uint8).max() > 1:
        return array.view(np.uint8) != 0
    return array


def channels(data: np.ndarray) -> int:
    return 1 if data.ndim == 2 else data.shape[2]


def as_cube(array: np.ndarray) -> np.ndarray:
    """A view with three axes."""
    return array[:, :, None] if array.ndim == 2 else array


def _read_only(array: np.ndarray) -> np.ndarray:
    view = array.view()
    view.flags.writeable = False
    return view
