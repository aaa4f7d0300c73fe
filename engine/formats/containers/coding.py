"""Between an array's stored values and a Raster's: the sign, and the several ways to mark a value as missing.

A Raster has one nodata value. Every other mark becomes that on reading, and is put back on writing.
"""

import math
from dataclasses import dataclass

import numpy as np

from rankfill.engine.formats.containers.access import Variable, number, numbers, text

_MARKS = ("_FillValue", "missing_value", "Data_Ignore_Value", "nodata")  # CF's two, NEON's and rasterio's.
WIDENED_FROM = "rankfill_type"  # An attribute of an array whose own type netCDF lacks.


@dataclass(frozen=True)
class Coding:
    dtype: np.dtype  # The Raster's.
    nodata: float | None = None
    other_marks: tuple[float, ...] = ()
    valid_range: tuple[float, float] | None = None

    @property
    def merges(self) -> bool:
        return bool(self.other_marks or self.valid_range)

    def retyped(self, stored: np.ndarray) -> np.ndarray:
        return stored.astype(self.dtype, copy=False)  # Between signed and unsigned, this keeps the bits.

    def is_marked(self, values: np.ndarray) -> np.ndarray:
        """Where a value is missing by anything but the nodata value."""
        marked = np.isin(values, np.array(self.other_marks, self.dtype))
        if self.valid_range:
            marked |= (values < self.valid_range[0]) | (values > self.valid_range[1])
        return marked & (values != self.nodata)

    def decoded(self, stored: np.ndarray) -> np.ndarray:
        values = self.retyped(stored)
        return np.where(self.is_marked(values), np.array(self.nodata, self.dtype), values) if self.merges else values

    def encoded(self, values: np.ndarray, stored: np.ndarray) -> np.ndarray:
        """What to write in place of `stored`. An unchanged value keeps its mark, and a new one gets none."""
        if not self.merges:
            return values.astype(stored.dtype, copy=False)
        old = self.decoded(stored)
        is_same = (values == old) | ((values != values) & (old != old))
        values = values.copy()
        strays = self.is_marked(values)
        values[strays] = self._nearest_valid(values[strays])
        return np.where(is_same, stored, values.astype(stored.dtype))

    def _nearest_valid(self, values: np.ndarray) -> np.ndarray:
        low, high = self.valid_range or _limits(self.dtype)
        values, marks = np.clip(values, low, high), np.array([self.nodata, *self.other_marks], self.dtype)
        inwards = np.where(values > low / 2 + high / 2, low, high).astype(self.dtype)
        for _ in marks:  # Marks may be neighbours.
            if self.dtype.kind == "f":
                moved = np.nextafter(values, inwards)
            else:
                moved = np.where(inwards < values, values - 1, values + 1)
            values = np.where(np.isin(values, marks), moved, values)
        return values


def coding_of(array: Variable, as_stored: bool = False) -> Coding:
    """All that xarray or GDAL calls missing: CF 2.5.1, and the netCDF User Guide's `_Unsigned` and default fill."""
    stored = np.dtype(array.values.dtype).newbyteorder("=")
    if as_stored or stored.kind == "b":
        return Coding(stored, number(array.attributes, *_MARKS))
    dtype = _meant_type(array, stored)

    def stated(name: str) -> list[float]:
        values = numbers(array.attributes, name)
        is_bits = values.dtype.name == stored.name or (values.dtype.kind == "i" and dtype.kind == "u" != stored.kind)
        return (values.astype(dtype) if is_bits else values).tolist()

    marks = [mark for name in _MARKS for mark in stated(name)]
    if not marks and array.default_fill is not None and stored.itemsize > 1:  # Bytes have none to spare.
        marks = [np.array(array.default_fill, stored).astype(dtype).item()]
    held = list(dict.fromkeys(np.array([mark for mark in marks if holds(dtype, mark)], dtype).tolist()))
    least, most = _limits(dtype)
    ends = stated("valid_range")
    low, high = ends if len(ends) == 2 else ([*stated("valid_min"), least][0], [*stated("valid_max"), most][0])
    low, high = max(low, least), min(high, most)
    valid_range = None
    if low < high and (low, high) != (least, most) and not _range_is_unpacked(array, dtype):
        valid_range = tuple(np.array([low, high], dtype).tolist())
        held = held or [math.nan if dtype.kind == "f" else most if high < most else least]
    if not held:
        return Coding(dtype, marks[0] if marks else None)
    return Coding(dtype, held[0], tuple(mark for mark in held[1:] if not math.isnan(mark)), valid_range)


def _meant_type(array: Variable, stored: np.dtype) -> np.dtype:
    if stored == np.float32 and text(array.attributes.get(WIDENED_FROM, "")) == "float16":
        return np.dtype(np.float16)
    is_unsigned = text(array.attributes.get("_Unsigned", "")).lower()
    if stored == np.int8 and numbers(array.attributes, "valid_range").tolist() == [0, 255]:  # The older way to say so.
        is_unsigned = "true"
    if stored.kind in "iu" and is_unsigned in ("true", "false"):
        return np.dtype(f"{'u' if is_unsigned == 'true' else 'i'}{stored.itemsize}")
    return stored


def _range_is_unpacked(array: Variable, dtype: np.dtype) -> bool:
    """NCEP gives packed integers a range in physical units, against CF. Applied, it would hide nearly every value."""
    kinds = (numbers(array.attributes, name) for name in ("valid_range", "valid_min", "valid_max"))
    is_packed = dtype.kind != "f" and ("scale_factor" in array.attributes or "add_offset" in array.attributes)
    return is_packed and any(each.size and each.dtype.kind == "f" for each in kinds)


def _limits(dtype: np.dtype) -> tuple[float, float]:
    if dtype.kind == "f":
        return float(np.finfo(dtype).min), float(np.finfo(dtype).max)
    return np.iinfo(dtype).min, np.iinfo(dtype).max


def holds(dtype: np.dtype, value: float) -> bool:
    least, most = _limits(dtype)
    if dtype.kind == "f":
        return not math.isfinite(value) or least <= value <= most
    return value % 1 == 0 and least <= value <= most
