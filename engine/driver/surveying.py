"""What is learnt once from all the data, so that its tiles, or a preview of a part, agree with the whole."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from itertools import islice

import numpy as np

from rankfill.engine.arrays import memory, units
from rankfill.engine.arrays.boxes import WHOLE, Box, spans
from rankfill.engine.driver.plan import Plan, Shared
from rankfill.engine.driver.scene import CheckedInput, Scene
from rankfill.engine.methods.base import ArrayProblem
from rankfill.engine.methods.pictures import Picture, Window, side_by_side

_MOSAIC, _SQUARE = 7, 64  # Squares along each side of the mosaic, and pixels along each side of those.


def survey(plan: Plan, go_on: Callable[[float], bool], is_for_preview: bool = False) -> Shared:
    """The scale and the method's prior. `go_on` hears the progress."""
    checked, method = plan.input, plan.method
    squares = mosaic_squares(checked) if plan.tiled else [WHOLE]
    scene = mosaic(checked, squares) if plan.tiled else checked.whole()
    scale, dtype = units.standard_scale(scene.data, scene.known), units.working_dtype(checked.data)
    shared = Shared(scale, dtype, plan.settings.seed, plan.pool, whole=checked.data.shape)
    if method.survey is None or checked.fix == "holes":
        return shared
    bands = np.flatnonzero(scene.known.any((0, 1)))
    like: ArrayProblem = ArrayProblem(
        np.zeros(0), np.zeros(0, bool), shared.seed, shared.pool, checked.fix, scale=scale
    )
    read = partial(_read, replace(checked, presets=(), source=None), shared, bands)
    size = checked.data.shape[0], checked.data.shape[1]
    steps = method.survey(Picture(size, bands, read, like, squares, is_for_preview), plan.options)
    try:
        while go_on(next(steps).progress):
            pass
    except StopIteration as end:
        return replace(shared, prior=end.value)
    return shared


def _read(checked: CheckedInput, shared: Shared, bands: np.ndarray, box: Box, channels: np.ndarray) -> Window:
    shape, top = (*map(len, spans(box, checked.data.shape)), len(channels)), 0
    window = Window(np.zeros(shape, shared.dtype), np.zeros(shape, bool), np.zeros(shape, bool))
    for strip in memory.strips_of(box, checked.data.shape):
        scene = checked.scene(strip)
        rows, top = slice(top, top + len(scene.data)), top + len(scene.data)
        data, window.known[rows], window.holes[rows] = (
            each.take(bands[channels], 2) for each in (scene.data, scene.known, scene.holes)
        )
        units.to_standard(data, window.known[rows], shared.scale, window.values[rows])
        memory.let_go(checked.data)
    return window


def mosaic_squares(checked: CheckedInput) -> list[Box]:
    """A square number of boxes from all over the data, each with something known."""
    height, width, bands = checked.data.shape
    down, across = (min(side, _SQUARE if bands <= 16 else 8) for side in (height, width))
    corners = np.random.default_rng(0).integers((height - down + 1, width - across + 1), size=(10 * _MOSAIC**2, 2))
    boxes = ((slice(top, top + down), slice(left, left + across)) for top, left in corners.tolist())
    if found := list(islice((box for box in boxes if checked.scene(box).known.any()), _MOSAIC**2)):
        return (found * _MOSAIC**2)[: _MOSAIC**2]
    for rows in memory.strips(checked.data.shape):  # What is known is rare, so look everywhere.
        if checked.scene((rows, slice(0, width))).known.any():
            return [(rows, slice(0, width))]
    raise checked.nothing_known()


def mosaic(checked: CheckedInput, squares: list[Box]) -> Scene:
    scenes = [checked.scene(box) for box in squares]
    data, known, holes = (side_by_side([getattr(each, name) for each in scenes]) for name in ("data", "known", "holes"))
    return replace(
        scenes[0], data=data, shape=data.shape, known=known, holes=holes, frozen=None, presets=(), source=None
    )
