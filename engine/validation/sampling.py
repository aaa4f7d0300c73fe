"""The part of the data that an estimate is made on: all of it if it is small, or else squares that have holes."""

import math
from dataclasses import replace

import numpy as np

from rankfill.engine.arrays import memory
from rankfill.engine.arrays.boxes import Box
from rankfill.engine.arrays.raster import MOST_COLOUR_CHANNELS
from rankfill.engine.driver.plan import Plan
from rankfill.engine.driver.scene import CheckedInput, Scene

_MOST_VALUES = 3_000_000  # Up to here the data is used whole.
_SHARE, _FEWEST_VALUES = 0.025, 1_000_000  # Of larger data: the sample.
_PHOTO_SQUARE, _CUBE_SQUARE = 192, 32  # Pixels along a side.


def sample(plan: Plan) -> tuple[Scene, float]:
    """And the share of all the values that are holes."""
    checked, (height, width, bands) = plan.input, plan.input.data.shape
    if checked.data.size <= _MOST_VALUES:
        scene = checked.scene()
        return scene, float(scene.holes.mean())
    values = np.clip(_SHARE * checked.data.size, _FEWEST_VALUES, _MOST_VALUES)
    side = _CUBE_SQUARE if bands > MOST_COLOUR_CHANNELS else _PHOTO_SQUARE
    if plan.layout in ("channels", "stacked") or plan.method.on_dates:  # Squares would cut up the rank, or the clouds.
        side = math.isqrt(int(_MOST_VALUES // bands))
    down, across = min(side, height), min(side, width)
    counts = _holes_in_squares(checked, down, across)
    corners = np.argwhere(counts) * (down, across)
    wanted = max(1, int(values // (down * across * bands)))
    if len(corners) > wanted:
        corners = corners[np.sort(np.random.default_rng(0).choice(len(corners), wanted, replace=False))]
    corners = np.minimum(corners if len(corners) else [[0, 0]], (height - down, width - across)).tolist()
    boxes: list[Box] = [(slice(top, top + down), slice(left, left + across)) for top, left in corners]
    scenes = [checked.scene(box) for box in boxes]
    data, known, holes = (np.vstack([getattr(each, name) for each in scenes]) for name in ("data", "known", "holes"))
    return replace(scenes[0], data=data, known=known, holes=holes), float(counts.sum() / checked.data.size)


def _holes_in_squares(checked: CheckedInput, down: int, across: int) -> np.ndarray:
    """A single mask is counted without reading the data."""
    height, width, bands = shape = checked.data.shape
    is_enough = len(checked.masks) == 1 and not checked.fill_nodata and checked.raster.times is None
    counts = np.zeros((-(-height // down), -(-width // across)))
    for rows in memory.strips((height, width, 1) if is_enough else shape, multiple=down):
        holes = checked.masks[0] if is_enough else checked.scene((rows, slice(None))).holes
        holes = np.broadcast_to(holes, (height, width, holes.shape[2]))[rows] if is_enough else holes
        for top in range(0, len(holes), down):
            columns = np.count_nonzero(holes[top : top + down], axis=0).sum(1) * (bands // holes.shape[2])
            counts[(rows.start + top) // down] = np.add.reduceat(columns, np.arange(0, width, across))
        memory.let_go(checked.data)
    return counts
