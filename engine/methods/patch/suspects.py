"""The first look for impulses, which takes them out of the picture before any patches are grouped."""

from collections.abc import Iterator

import numpy as np

from rankfill.engine.arrays.boxes import Box, Tile, cores, widen, with_margin
from rankfill.engine.arrays.masks import every_channel_has
from rankfill.engine.methods.findings import Finding
from rankfill.engine.methods.groups import tiles
from rankfill.engine.methods.groups.canvas import Canvas
from rankfill.engine.methods.groups.smooth import smooth_fill
from rankfill.engine.methods.patch.impulses import Impulses, Neighbourhood
from rankfill.engine.methods.patch.state import PhotoState
from rankfill.engine.methods.progress import Advance
from rankfill.engine.threads import Pool

_SURROUNDINGS = 12  # When only holes are fixed, impulses this near them are kept out of the fill.
_SURE = 0.995  # A value less surely an inlier gets a closer look. Higher costs time, and lower misses faint impulses.
_RARE = 0.005  # A share of the values. The tails of a phone's noise alone pass for up to half as many impulses.
_NEIGHBOURHOOD = 6  # Pixels that `Neighbourhood` looks around a value.
_REPLACED = Finding(
    "corruptions",
    "Replaced single values that stand out from their neighbours, such as salt and pepper or hot pixels.",
    "Found no salt and pepper or hot pixels.",
    off={"impulses": False},
)
_TURNED_OFF = Finding("corruptions", idle="Did not look for salt and pepper, since that is turned off.")


def set_impulses_aside(state: PhotoState) -> Iterator[Advance]:
    photo, boxes = state.photo, state.photo.boxes
    if state.problem.fix != "holes":
        state.findings.append(_REPLACED if photo.impulses else _TURNED_OFF)
    if photo.impulses is None:
        return
    if state.problem.fix == "holes":
        near = np.zeros(photo.canvas.x.shape[:2], bool)
        for box in boxes:
            near[widen(box, _SURROUNDINGS, near.shape)] = True
        boxes = cores(near)
    # Strong noise puts values in doubt all over. If impulses are rare, the faint ones are left to go with that noise.
    sure = 0.5 if state.problem.fix == "all" and photo.impulses.share < _RARE else _SURE
    yield from _suspect_impulses(photo.canvas, photo.impulses, boxes, sure)
    photo.bound_the_fill()


def looking_time(state: PhotoState) -> float:
    return 0.0 if state.problem.fix == "holes" else 0.25


def _suspect_impulses(canvas: Canvas, impulses: Impulses, boxes: list[Box], sure: float) -> Iterator[Advance]:
    """Set aside the values that their neighbours speak against, and ask for a closer look at any in doubt."""

    def work(tile: Tile, pool: Pool) -> None:
        around = Neighbourhood.of(canvas.observed[tile.window], canvas.known[tile.window], pool)
        probability, known = impulses.first_inlier_probability(around, sure)[tile.inner], canvas.known[tile.core]
        canvas.outlier[tile.core] = known & (probability < 0.5)
        canvas.active[tile.core] |= known & (probability < sure)

    done = 0
    for batch in tiles.batches(work, with_margin(boxes, _NEIGHBOURHOOD, canvas.x.shape), canvas.pool):
        if (done := done + len(batch)) < len(boxes):
            yield Advance(done / len(boxes))
    if not every_channel_has(canvas.known & ~canvas.outlier):
        canvas.outlier[:] = False
    canvas.unobserved |= canvas.outlier
    smooth_fill(canvas.x, canvas.unobserved, cores(canvas.outlier), canvas.pool)
