"""Tell rows, columns and bands by the names of an array's dimensions."""

import re
from collections.abc import Sequence

_ROWS = re.compile(r"(.*_)?(y|rows?|lines?|lat|latitude|northing|downtrack|along_?track|height|ydim|scans?)")
_COLUMNS = re.compile(
    r"(.*_)?(x|col(umn)?s?|samples?|lon|longitude|easting|crosstrack|across_?track|width|xdim|pixels)"
)
_BANDS = re.compile(r".*(band|wave|channel|spectr|lambda).*|wl|wvl|time|t|c|z|date|depth|level|rgb")
_TIME = re.compile(r"(.*_)?(time|date|datetime)s?(_counter|\d)?|t|days?|months?|years?")


def is_time(name: str) -> bool:
    return bool(_TIME.fullmatch(name.lower()))


def axes_by_name(names: Sequence[str]) -> tuple[int, ...] | None:
    """The axes of the rows, the columns, and any dates and bands; None if the names do not tell."""
    rows, columns, bands = (
        [axis for axis, name in enumerate(names) if kind.fullmatch(name.lower())] for kind in (_ROWS, _COLUMNS, _BANDS)
    )
    if len(rows) == len(columns) == 1:
        others = [axis for axis in range(len(names)) if axis not in rows + columns]
        if len(others) > 2 or (len(others) == 2 and not any(is_time(names[axis]) for axis in others)):
            return None
        return rows[0], columns[0], *sorted(others, key=lambda axis: not is_time(names[axis]))
    if len(names) == 3 and len(bands) == 1:
        return *(axis for axis in range(3) if axis != bands[0]), bands[0]
    return None
