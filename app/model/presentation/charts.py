"""What only some runs find: the cross-validation curve, and the weights of columns or rows."""

from dataclasses import dataclass

import numpy as np

from rankfill.engine.result import Result

_MOST_LISTED = 30


@dataclass(frozen=True, eq=False)
class Chart:
    """Values to plot, some of them marked."""

    title: str
    x: np.ndarray
    y: np.ndarray
    marked: np.ndarray  # Bools.


def rank_chart(result: Result) -> Chart | None:
    curve = result.details.get("rank_curve")
    if not curve:
        return None
    ranks = np.array(list(curve))
    title = f"Cross-validation error by rank: {result.rank} was chosen"
    return Chart(title, ranks, np.array(list(curve.values())), ranks == result.rank)


def weight_chart(result: Result) -> Chart | None:
    """Numbered from 1. With one matrix for each channel, a line has its lowest weight in any."""
    side = next((side for side in ("column", "row") if f"{side}_weights" in result.details), None)
    if side is None:
        return None
    weights = np.fmin.reduce(np.atleast_2d(result.details[f"{side}_weights"]), axis=0)
    found = result.details[f"outlying_{side}s"]
    marked = np.isin(np.arange(len(weights)), np.concatenate(found) if isinstance(found, list) else found)
    shape = result.repaired.shape
    is_cube = len(shape) == 3 and len(weights) == (shape[2] if side == "column" else shape[0] * shape[1])
    noun = {"column": "band", "row": "pixel"}[side] if is_cube and not isinstance(found, list) else side
    numbers = [str(number) for number in np.flatnonzero(marked) + 1]
    more = f" and {len(numbers) - _MOST_LISTED:,} more" if len(numbers) > _MOST_LISTED else ""
    title = (
        f"Outlying {noun}s, counting from 1: {', '.join(numbers[:_MOST_LISTED])}{more}."
        if numbers
        else f"No {noun} is an outlier."
    )
    return Chart(title, np.arange(1, len(weights) + 1), weights, marked)


def outlying(result: Result) -> str | None:
    chart = weight_chart(result)
    return chart.title if chart and chart.marked.any() else None
