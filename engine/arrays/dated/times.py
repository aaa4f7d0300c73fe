"""The times of a series' dates: calendar dates, or plain numbers in any unit."""

import math
import re
from typing import Any

import numpy as np

from rankfill.engine.errors import RankfillError, describe_shape, plural

_YEAR = 365.2425  # Days.


def check_times(times: Any, channels: int) -> np.ndarray:
    """One for each date, which has an equal run of the channels."""
    try:
        array = np.array(times)
        array = (
            array if array.dtype.kind in "Miuf" else array.astype("datetime64[s]" if array.dtype.kind != "m" else float)
        )
    except (TypeError, ValueError) as error:
        raise RankfillError(f"times must be dates, such as 2024-05-17, or numbers ({error}).") from error
    if array.ndim != 1 or not len(array) or channels % len(array):
        raise RankfillError(
            f"times is {describe_shape(array.shape)}, but the data has {plural(channels, 'band')}. "
            "Give one time for each date, and each date the same number of bands."
        )
    if not np.isfinite(array).all():
        raise RankfillError(f"Date {np.argmin(np.isfinite(array)) + 1} has no time. Give it one, or leave it out.")
    return array


def as_texts(times: np.ndarray, channels: int) -> list[str]:
    """One for each channel, as `from_texts` reads them."""
    return [str(time) for time in np.repeat(times, channels // len(times))]


def from_texts(texts: list[str]) -> np.ndarray | None:
    """From ISO dates or numbers, one for each channel. Equal runs of one time are the bands of a date."""
    try:
        are_dates = all(re.match(r"\d{4}-\d\d", text) for text in texts)
        times = np.array([text.removesuffix("Z") for text in texts], "M8" if are_dates else float)
    except ValueError:
        return None
    if not len(times) or not np.isfinite(times).all():
        return None
    return times[:: math.gcd(len(times), *(np.flatnonzero(times[1:] != times[:-1]) + 1).tolist())]


def in_days(times: np.ndarray) -> tuple[np.ndarray, float | None]:
    """From the earliest, and the length of a year. Plain numbers keep their unit, and have no years."""
    if times.dtype.kind != "M":
        return times.astype(float) - float(times.min()), None
    moments = times.astype("datetime64[ms]")
    return (moments - moments.min()) / np.timedelta64(1, "D"), _YEAR


def time_labels(times: np.ndarray) -> list[str]:
    """As days, with the time of day only if that is needed to tell them apart."""
    if times.dtype.kind != "M":
        return [f"{time:g}" for time in times]
    distinct = len(np.unique(times))
    unit: Any = next((each for each in ("D", "m") if len(np.unique(times.astype(f"M8[{each}]"))) == distinct), "s")
    return [str(label).replace("T", " ") for label in np.datetime_as_string(times, unit)]
