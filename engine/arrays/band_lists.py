"""Lists of bands and of wavelengths, as people write them. In text, bands count from 1."""

import math
import re
from collections.abc import Iterable

import numpy as np

from rankfill.engine.errors import RankfillError

_METRES = "[ -]?met(er|re)s?"
_NANOMETRES = {  # By a pattern for the unit's whole name: "nm-1" and "microseconds" are no lengths.
    f"nm|nano({_METRES})?": 1,
    f"[uµμ]m|microns?|micro({_METRES})?": 1e3,
    f"mm|milli{_METRES}": 1e6,
    "[aå]ngstr(o|ö|oe)ms?|å": 0.1,
}

_MOST_BANDS = 100_000
_MICROMETRES_BELOW = 30  # No imaging sensor sees less than 30 nm, or more than 30 micrometres.


def show_bands(bands: Iterable[int]) -> str:
    numbers = np.unique(np.fromiter(bands, int)) + 1
    runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1) + 1)
    return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs if len(run))


def parse_bands(text: str) -> tuple[int, ...]:
    """From 0."""
    bands: set[int] = set()
    for part in re.sub(r"\s*[-–]\s*", "-", text).replace(",", " ").split() if text.strip() != "none" else ():
        found = re.fullmatch("([0-9]{1,6})(?:-([0-9]{1,6}))?", part)
        first, last = (int(found[1]), int(found[2] or found[1])) if found else (0, 0)
        if not 1 <= first <= last <= _MOST_BANDS:
            raise RankfillError(f"{part!r} is no band or range of bands. Count from 1, as in 1-3, 104-108, 220.")
        bands.update(range(first - 1, last))
    return tuple(sorted(bands))


def parse_wavelengths(text: str) -> tuple[float, ...]:
    """In nanometres, from numbers in those or in micrometres, parted by commas or white space."""
    numbers = []
    for part in text.replace(",", " ").split():
        try:
            numbers.append(float(part))
        except ValueError:
            numbers.append(math.nan)
        if not 0 < numbers[-1] < math.inf:
            raise RankfillError(f"{part[:40]!r} is no wavelength. Give positive numbers, as in 490, 560, 665.5.")
    unit = 1000 if max(numbers, default=0) < _MICROMETRES_BELOW else 1
    return tuple(round(each * unit, 6) for each in numbers)


def in_nanometres(
    centres: np.ndarray | None, widths: np.ndarray | None, unit: str | None
) -> tuple[np.ndarray | None, tuple[float, ...] | None]:
    """Wavelengths and their widths. None when they are in a unit that is no length, such as an index."""
    if centres is None or not (np.abs(centres) < 1e30).all():
        return None, None
    unit = (unit or "unknown").strip("<{}\"' ").lower()
    if unit.startswith(("unknown", "unspecified")):
        if centres.min() < 0:  # A Raman shift, say.
            return None, None
        unit = "um" if centres.max() < 100 else "nm"
    factor = next(
        (factor for name, factor in _NANOMETRES.items() if re.fullmatch(rf"({name})\.?( *[(\[].*)?", unit)), None
    )
    if factor is None:
        return None, None
    return centres * factor, None if widths is None else tuple((widths * factor).tolist())
