"""The times of an array's dates, from its CF coordinate; and the names of its bands."""

import re
from contextlib import suppress
from typing import Any

import numpy as np

from rankfill.engine.arrays.metadata import StoredArray
from rankfill.engine.formats.arrays.dimensions import is_time
from rankfill.engine.formats.containers import access
from rankfill.engine.formats.containers.access import Container, Variable, text, unpacked

_EPOCH = "1970-01-01 00:00:00"
_DAYS_IN = {"month": 365.2425 / 12, "year": 365.2425}  # As UDUNITS has them. cftime takes neither in a real calendar.


def times_of(file: Container, part: StoredArray) -> np.ndarray | None:
    """Along the third of its axes; or the one time of an array that is a single date."""
    array = file.variables[part.name]
    if len(part.axes) > 2 and (times := times_along(file, array, part.axes[2])) is not None:
        return times
    if len(part.axes) == 4:
        return np.arange(part.shape[part.axes[2]])
    single = (times_along(file, array, axis) for axis in range(len(part.shape)) if axis not in part.axes)
    return next((times for times in single if times is not None), None)


def times_along(file: Container, array: Variable, axis: int) -> np.ndarray | None:
    """From the dimension's own coordinate, or else another along it. None if any date lacks its time."""
    for coordinate in _along(file, array, axis):
        with suppress(ValueError, TypeError, OverflowError):
            if (times := _decoded(coordinate)) is not None:
                return times if np.isfinite(times).all() else None
    return None


def band_names(file: Container, part: StoredArray) -> tuple[str, ...] | None:
    """Of one date's bands, if a coordinate holds them as text."""
    for coordinate in _along(file, file.variables[part.name], part.axes[-1]) if len(part.axes) > 2 else ():
        if coordinate.values.dtype.kind in "OUS":
            names = np.asarray(coordinate.values[...]).tolist()
            if all(isinstance(name, str | bytes) for name in names):
                return tuple(map(text, names))
    return None


def _along(file: Container, array: Variable, axis: int) -> list[Variable]:
    name, shape = array.dimensions[axis], (array.values.shape[axis],)
    others = [each for each in file.variables.values() if name and each.dimensions == (name,)]
    return [each for each in (file.named(name, near=array.name), *others) if each and each.values.shape == shape]


def _decoded(coordinate: Variable) -> np.ndarray | None:
    kind, said = coordinate.values.dtype.kind, coordinate.attributes
    if kind == "M":
        return np.asarray(coordinate.values[...])
    if kind in "iuf" and " since " in (units := text(said.get("units", ""))):
        import cftime

        counts = unpacked(coordinate)
        if not np.isfinite(counts).all():
            return counts
        calendar, (unit, _, epoch) = text(said.get("calendar", "")).lower() or "standard", units.partition(" since ")
        if days := _DAYS_IN.get(unit.lower().removesuffix("s")):
            counts, unit = counts * (round(days / 30) * 30 if calendar == "360_day" else days), "days"
        return _as_datetimes(cftime.num2date(counts, f"{unit} since {epoch}", calendar))
    if not is_time(coordinate.short_name):
        return None
    values = np.asarray(coordinate.values[...])
    if kind in "iufm":
        return values / np.timedelta64(1, "D") if kind == "m" else values
    if all(hasattr(each, "dayofyr") for each in values):
        return _as_datetimes(values)
    return values.astype("M8[s]") if all(re.match(r"\d{4}-\d\d", str(each)) for each in values) else None


def _as_datetimes(moments: Any) -> np.ndarray:
    """A model's calendar may have a 30 February, which becomes a day in March."""
    months = np.array([12 * (each.year - 1970) + each.month - 1 for each in moments]).astype("M8[M]")
    seconds = [
        86400 * (t.day - 1) + 3600 * t.hour + 60 * t.minute + round(t.second + t.microsecond / 1e6) for t in moments
    ]
    return months + np.array(seconds).astype("m8[s]")


def put_times(file: Any, times: np.ndarray) -> None:
    """Into a new netCDF file that has the dimension."""
    coordinate = file.createVariable("time", "f8", ("time",))
    if times.dtype.kind == "M":
        coordinate[:] = (times - np.datetime64(_EPOCH)) / np.timedelta64(1, "s")
        units = access.as_attribute(f"seconds since {_EPOCH}")
        coordinate.setncatts({"standard_name": "time", "units": units, "calendar": "proleptic_gregorian"})
    else:
        coordinate[:] = times
