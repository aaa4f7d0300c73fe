"""What the user says of a fill: lines to follow, a place to heal from, and an area to take texture from."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from rankfill.engine.arrays.boxes import Box, bounds, widen
from rankfill.engine.arrays.masks import check_mask
from rankfill.engine.arrays.presets import Preset
from rankfill.engine.driver.scene import CheckedInput
from rankfill.engine.errors import RankfillError
from rankfill.engine.methods.groups.guides import along_line
from rankfill.engine.methods.groups.smooth import spread_known

_REACH = 6  # Pixels on each side of a guide line that are carried along it.
_AROUND = 24  # Pixels beyond a line's ends that are looked at.


@dataclass(frozen=True, eq=False)
class Hints:
    source: np.ndarray | None = None  # Like a mask.
    guides: tuple[np.ndarray, ...] = ()  # Each is (points, 2): rows and columns.
    shift: tuple[int, int] | None = None  # Rows and columns from each hole to the place that heals it.


def steered(checked: CheckedInput, hints: Hints) -> CheckedInput:
    source = None if hints.source is None else check_mask(hints.source, checked.raster.data.shape, "source")
    if source is not None and not source.any():
        raise RankfillError("The source is empty, so there is no texture to take. Mark an area, or leave it out.")
    presets = [*(preset for path in hints.guides for preset in _guided(checked, path)), *_healed(checked, hints.shift)]
    return replace(checked, presets=tuple(presets), source=source)


def _guided(checked: CheckedInput, path: np.ndarray) -> Iterator[Preset]:
    shape = checked.data.shape
    path = np.clip(path, 0, np.subtract(shape[:2], 1))
    rows, columns = (slice(int(each.min()), int(each.max()) + 1) for each in path.T)
    scene = checked.scene(box := widen((rows, columns), _AROUND, shape))
    x = np.where(scene.known, scene.data, 0).astype(np.float64)
    at, values = along_line(
        x, np.all(scene.known, 2), np.any(scene.holes, 2), path - (box[0].start, box[1].start), _REACH
    )
    pixels = np.zeros(x.shape[:2], bool)
    x[at], pixels[at] = values, True
    yield Preset(box, pixels, x)


def _healed(checked: CheckedInput, shift: tuple[int, int] | None) -> Iterator[Preset]:
    """A copy, with its difference at the hole's edge spread smoothly inwards (Pérez, Gangnet and Blake, 2003)."""
    if shift is None or (around := bounds(np.any(checked.scene().holes, 2))) is None:
        return
    box: Box = widen(around, max(map(abs, shift)) + 4, checked.data.shape)
    scene = checked.scene(box)
    x, known = np.where(scene.known, scene.data, 0).astype(np.float64), np.all(scene.known, 2)
    back = (-shift[0], -shift[1])
    copy, usable = ndimage.shift(x, (*back, 0), order=0), ndimage.shift(known, back, order=0)
    pixels = np.any(scene.holes, 2) & usable
    edge = (ndimage.maximum_filter(pixels, 5) & known & usable).astype(np.float32)[..., None]
    gap = ndimage.gaussian_filter((x - copy) * edge, (2, 2, 0)) / np.maximum(
        ndimage.gaussian_filter(edge, (2, 2, 0)), 1e-3
    )
    yield Preset(box, pixels, copy + spread_known(gap, edge))
