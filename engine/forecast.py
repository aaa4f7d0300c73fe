"""Say beforehand when a repair will take minutes or gigabytes."""

from rankfill.engine.errors import describe_bytes, describe_shape
from rankfill.engine.layout import matrix_shape
from rankfill.engine.methods.base import Method

_SECONDS, _BYTES = 90, 2e9
_LIKELY_RANK = {"pixels": 8, "channels": 40, "stacked": 40}  # What cross-validation tends to choose.


def forecast(method: Method, shape: tuple[int, ...], layout: str | None, rank: int | None) -> str | None:
    rows, columns = matrix_shape(layout or "channels", shape)
    matrices = (*shape, 1)[2] if layout in ("channels", None) else 1
    seconds, size = method.cost(rows, columns, min(rank or _LIKELY_RANK.get(layout or "", 1), rows, columns))
    seconds, size = seconds * matrices, size * (1 if method.name == "biharmonic" else matrices)
    if seconds < _SECONDS and size < _BYTES:
        return None
    minutes = round(seconds / 60)
    time = "a minute" if minutes <= 1 else f"{minutes} minutes" if minutes < 120 else f"{round(minutes / 60):,} hours"
    return (
        f"{method.name} on {describe_shape(shape)} values may take {time} and {describe_bytes(size)} of memory. "
        "A crop, a lower rank or another method may be quicker."
    )
