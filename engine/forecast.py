"""Say beforehand when a repair will take minutes or gigabytes, and refuse one that would not fit in memory."""

from rankfill.engine import memory
from rankfill.engine.errors import RankfillError, describe_bytes, describe_seconds, describe_shape
from rankfill.engine.layout import matrix_shape
from rankfill.engine.methods.base import Method

_SECONDS, _BYTES = 90, 2e9
_LIKELY_RANK = {"pixels": 8, "channels": 40, "stacked": 40}  # What cross-validation tends to choose.


def forecast(method: Method, shape: tuple[int, ...], layout: str, rank: int | None) -> str | None:
    layout = layout if method.on_matrices else "channels"
    rows, columns = matrix_shape(layout, shape)
    matrices = (*shape, 1)[2] if layout == "channels" else 1
    seconds, size = method.cost(rows, columns, min(rank or _LIKELY_RANK[layout], rows, columns))
    seconds, size = seconds * matrices, size * (matrices if method.on_matrices else 1)
    if size > (free := memory.available()):
        raise RankfillError(
            f"{method.name} works on all {describe_shape(shape)} values at once, which needs about "
            f"{describe_bytes(size)} of memory, and {describe_bytes(free)} is free. Crop the data, or choose patch or "
            "subspace, which work in tiles."
        )
    if seconds < _SECONDS and size < _BYTES:
        return None
    return (
        f"{method.name} on {describe_shape(shape)} values may take {describe_seconds(max(seconds, 60))} and "
        f"{describe_bytes(size)} of memory. A crop, a lower rank or another method may be quicker."
    )
