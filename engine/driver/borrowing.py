"""Rows from elsewhere in the data, put under a tile's own for it to learn or to copy from. They are never changed."""

from dataclasses import replace

import numpy as np

from rankfill.engine.arrays.boxes import Box, bounds, spans
from rankfill.engine.driver.scene import CheckedInput, Scene

_FEWEST_KNOWN = 50  # Values of a band, in a quarter of a tile's rows.
_APART = 32  # Rows between a tile and its source: more than a patch is wide.


def scarce_bands(scene: Scene) -> np.ndarray:
    """Those with holes, and next to nothing known to fill them from."""
    scarce = np.count_nonzero(scene.known[::4].reshape(-1, scene.data.shape[2]), axis=0) < _FEWEST_KNOWN
    return scarce & scene.holes.any((0, 1)) if scarce.any() else scarce


def with_mosaic(scene: Scene, mosaic: Scene, apart: bool = False) -> Scene:
    """`apart` puts unknown rows between them, for a fill that reaches far across the picture."""
    columns = np.arange(scene.data.shape[1]) % mosaic.data.shape[1]
    data, known = (
        np.pad(each[:, columns], ((_APART * apart, 0), (0, 0), (0, 0))) for each in (mosaic.data, mosaic.known)
    )
    return _over(scene, data, known, None)


def source_box(checked: CheckedInput) -> Box | None:
    """Around the area that the user chose for wide fills to copy from."""
    return None if checked.source is None else bounds(np.broadcast_to(checked.source.any(2), checked.data.shape[:2]))


def with_source(scene: Scene, window: Box, checked: CheckedInput, area: Box) -> Scene:
    """A window that does not hold all the source gets as much of it again as it is large. Its slices may have steps."""
    own, wanted = (spans(box, checked.data.shape) for box in (window, area))
    if all(lines.start <= other.start and other.stop <= lines.stop for lines, other in zip(own, wanted, strict=True)):
        return scene
    assert checked.source is not None
    marked = np.broadcast_to(checked.source.any(2), checked.data.shape[:2])
    box = area
    for axis, lines in enumerate(own):  # Along each axis in turn, the stretch that has most of the source.
        totals = np.r_[0, np.count_nonzero(marked[box], axis=1 - axis).cumsum()]
        length = min(len(lines) * lines.step, len(totals) - 1)
        first = area[axis].start + int((totals[length:] - totals[:-length]).argmax())
        stretch = slice(first, first + length, lines.step)
        box = (stretch, box[1]) if axis == 0 else (box[0], stretch)
    part = replace(checked, presets=()).scene(box)
    assert part.source is not None
    padding = ((_APART, 0), (0, scene.data.shape[1] - part.data.shape[1]))
    data, known = (np.pad(each, (*padding, (0, 0)), "symmetric") for each in (part.data, part.known))
    return _over(scene, data, known, np.pad(part.source, padding))


def _over(scene: Scene, data: np.ndarray, known: np.ndarray, source: np.ndarray | None) -> Scene:
    def padded(marks: np.ndarray) -> np.ndarray:
        return np.pad(marks, [(0, len(data))] + [(0, 0)] * (marks.ndim - 1))

    if scene.source is not None:
        source = padded(scene.source) if source is None else np.vstack([scene.source, source])
    stacked = np.vstack([scene.data, data])
    return replace(
        scene,
        data=stacked,
        shape=stacked.shape[: len(scene.shape)],
        known=np.vstack([scene.known, known]),
        holes=padded(scene.holes),
        frozen=None if scene.frozen is None else padded(scene.frozen),
        settled=None if scene.settled is None else padded(scene.settled),
        source=source,
    )
