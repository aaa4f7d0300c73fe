"""Before a run in tiles: fill each hole that no tile could see across as one problem, reduced if it has to be."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from rankfill.engine.arrays.boxes import Box, widen
from rankfill.engine.arrays.masks import in_all_channels
from rankfill.engine.arrays.presets import Preset
from rankfill.engine.driver import borrowing
from rankfill.engine.driver.fit import Fit
from rankfill.engine.driver.plan import Plan, Shared
from rankfill.engine.driver.scene import CheckedInput, Scene

_CELL, _LARGE = 8, 11  # Holes are sought in one pixel of so many each way, and are large where they hold this many.
_CONTEXT = 256  # Pixels around a hole.
_MOST_VALUES = 3_000_000  # In one problem.
_RIM = 3  # Pixels of a reduced hole's edge that the tiles fill at full size.


def fill_large_holes(plan: Plan, shared: Shared, go_on: Callable[[], bool]) -> Iterator[Preset]:
    checked, shape = plan.input, plan.input.data.shape
    holes = in_all_channels(_every(checked, (slice(0, shape[0]), slice(0, shape[1])), _CELL).holes)
    large = ndimage.maximum_filter(ndimage.minimum_filter(holes, _LARGE), _LARGE + 4)
    labels = ndimage.label(large)[0]
    for number, cells in enumerate(ndimage.find_objects(labels), 1):
        rows, columns = (slice(part.start * _CELL, part.stop * _CELL) for part in cells)
        box = widen((rows, columns), _CONTEXT, shape)
        step = math.ceil(math.sqrt(checked.data[box].size / _MOST_VALUES))
        scene = checked.scene(box) if step == 1 else _every(checked, box, step)
        if not scene.known.any():
            continue
        at = np.ix_(*(np.arange(part.start, part.stop, step) // _CELL for part in box))
        pixels = in_all_channels(scene.holes) & (labels[at] == number)
        scene = replace(scene, fix="holes", holes=scene.holes & pixels[..., None])
        height = len(scene.data)
        if area := borrowing.source_box(checked):
            rows, columns = (slice(part.start, part.stop, step) for part in box)
            scene = borrowing.with_source(scene, (rows, columns), checked, area)
        for state in Fit.of(scene, plan.method, None, replace(shared, prior=None)).states(plan.options):  # noqa: B007
            if not go_on():
                return
        values = state.estimate[:height]
        if step > 1:
            size = checked.data[box].shape
            pixels = ndimage.minimum_filter(pixels, 2 * _RIM + 1).repeat(step, 0).repeat(step, 1)[: size[0], : size[1]]
            values = _enlarged(values.astype(np.float32), step, size)
        yield Preset(box, pixels, values)


def _every(checked: CheckedInput, box: Box, step: int) -> Scene:
    """The scene of one pixel in so many each way."""
    rows, columns = (slice(part.start, part.stop, step) for part in box)
    return replace(checked, presets=()).scene((rows, columns))


def _enlarged(values: np.ndarray, step: int, size: tuple[int, ...]) -> np.ndarray:
    for axis in (0, 1):
        before, share = np.divmod(np.arange(size[axis]), step)
        weights = np.expand_dims(share / step, (1 - axis, 2)).astype(np.float32)
        values = (1 - weights) * values.take(before, axis) + weights * values.take(before + 1, axis, mode="clip")
    return values
