"""When a scene was taken, by its tags or its name."""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import numpy as np

from rankfill.engine.arrays.raster import Raster

_YEAR = r"(?<!\d)(?P<year>(?:19|20)\d\d)"
_CLOCK = r"(?:[T_ ]?(?P<hour>[01]\d|2[0-3])[-:]?(?P<minute>[0-5]\d)[-:]?(?P<second>[0-5]\d))?(?!\d)"
_MONTHS = (
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
)
_MONTH = "(?<![a-z])(?P<name>" + "|".join(f"{name}|{name[:3]}" for name in _MONTHS) + ")(?![a-z])"
_FORMS = [
    re.compile(form, re.IGNORECASE)
    for form in (
        rf"{_YEAR}(?P<mark>[-_.:]?)(?P<month>0[1-9]|1[0-2])(?P=mark)(?P<day>[0-3]\d){_CLOCK}",  # Sentinel and Landsat.
        rf"(?:(?<=A)|(?<=doy)|(?=\d{{7}}T)){_YEAR}(?P<ordinal>[0-3]\d\d){_CLOCK}",  # MODIS and HLS.
        rf"{_YEAR}[-_.](?P<month>0[1-9]|1[0-2])(?![\d])",
        rf"(?:(?<!\d)(?P<day>[0-3]?\d)[-_ ]?)?{_MONTH}[-_ ]?{_YEAR}(?!\d)",
        rf"{_YEAR}[-_ ]?{_MONTH}",
    )
]
# In lower case, without spaces or underscores.
_TAGS = (
    "acquisitiondatetime",
    "acquisitiontime",
    "acquisitiondate",
    "dateacquired",
    "sensingtime",
    "productstarttime",
    "timecoveragestart",
    "datetime",
    "date",
    "time",
)
_TIFF_DATE_TIME = 306


def date_in(words: str) -> np.datetime64 | None:
    """The first date. A product's name gives the day of its processing after that of its acquisition."""
    for found in (match.groupdict() for form in _FORMS for match in form.finditer(words)):
        month = int(found.get("month") or _month_number(found.get("name") or "jan"))
        clock = sum(int(found.get(part) or 0) * size for part, size in (("hour", 3600), ("minute", 60), ("second", 1)))
        with suppress(ValueError):
            day = np.datetime64(f"{found['year']}-{month:02}-{int(found.get('day') or 1):02}")
            return day + np.timedelta64(86400 * (int(found.get("ordinal") or 1) - 1) + clock, "s")
    return None


def _month_number(name: str) -> int:
    return [each[:3] for each in _MONTHS].index(name[:3].lower()) + 1


def month_in(words: str) -> int | None:
    """Of a name with no numbers. Names such as "1 december" and "2 january" are in order as they are."""
    found = None if re.search(r"\d", words) else re.search(_MONTH, words, re.IGNORECASE)
    return _month_number(found[0]) if found else None


def stated_times(path: Path, raster: Raster) -> list[np.ndarray | None]:
    """What each source says of a file's times, the most trusted first."""
    own = raster.metadata
    tags = {**(own.envi.fields or {})}
    for band, domain in ((1, ""), (0, "IMAGERY"), (0, "")):
        tags |= own.geo.items.get((band, domain), {})
    tags = {re.sub("[ _]", "", name.lower()): value for name, value in tags.items()}
    tagged = next((date for name in _TAGS if (date := date_in(tags.get(name, ""))) is not None), None)
    # TIFF's own tag is often when the file was made, so only its day counts.
    written = next((date_in(str(value)) for code, _, _, value in own.tiff.tags if code == _TIFF_DATE_TIME), None)
    dates = tagged, date_in(path.stem), date_in(path.parent.name), None if written is None else written.astype("M8[D]")
    return [raster.times, *(None if date is None else np.array([date]) for date in dates)]


def times_of_stack(stated: Sequence[Sequence[np.ndarray | None]]) -> np.ndarray | None:
    """From the first source that tells the files' dates apart. Equal runs of files of one date are its bands."""
    for source in zip(*stated, strict=True):
        if any(each is None for each in source) or len({(len(each), each.dtype.kind == "M") for each in source}) > 1:
            continue
        times = np.concatenate(source)
        counts = Counter(times.tolist())
        run = len(times) // len(counts)
        if len(counts) > 1 and np.array_equal(np.repeat(times[::run], run), times):
            return times[::run]
        if len(counts) > len(times) / 2 and len(counts) > 1:
            return times
    return None
