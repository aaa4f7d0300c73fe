"""The first look for corruptions, which takes them out of the picture before any patches are grouped."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rankfill.engine.arrays.boxes import Box, Tile, cores, widen, with_margin
from rankfill.engine.arrays.masks import every_channel_has
from rankfill.engine.detection.marks.candidates import Shown
from rankfill.engine.detection.marks.judging import UNASKED, MarkCriteria
from rankfill.engine.detection.marks.search import search
from rankfill.engine.methods.groups import tiles
from rankfill.engine.methods.groups.canvas import Canvas
from rankfill.engine.methods.groups.smooth import smooth_fill
from rankfill.engine.methods.patch.impulses import Impulses, Neighbourhood
from rankfill.engine.methods.patch.state import PhotoState
from rankfill.engine.methods.progress import Advance
from rankfill.engine.threads import Pool

_SURROUNDINGS = 12  # When only holes are fixed, impulses this near them are kept out of the fill.
_MOST_IMPULSES = 0.02  # From this share, the impulses that the first look misses would pass for dust.
_MOST_NOISE = 0.05  # In spans. In more noise than this, the detector takes thin detail for cracks.
_DUST_SIZE_SIDE = 1000  # Pixels. In a larger picture, `dust_size` grows with its shorter side.
_SURE = 0.995  # A value less surely an inlier gets a closer look. Higher costs time, and lower misses faint impulses.
_UNMARKED = 0.02  # In spans: with the noise, too faint to see beside a mark.
_NEIGHBOURHOOD = 6  # Pixels that `Neighbourhood` looks around a value.


def set_impulses_aside(state: PhotoState) -> Iterator[Advance]:
    photo, boxes = state.photo, state.photo.boxes
    if photo.impulses is None:
        return
    if state.problem.fix == "holes":
        near = np.zeros(photo.canvas.x.shape[:2], bool)
        for box in boxes:
            near[widen(box, _SURROUNDINGS, near.shape)] = True
        boxes = cores(near)
    yield from _suspect_impulses(photo.canvas, photo.impulses, boxes)
    photo.bound_the_fill()


def set_marks_aside(state: PhotoState) -> Iterator[Advance]:
    """What is striped throughout comes from a sensor, and has no dust or cracks."""
    photo, canvas, options = state.photo, state.photo.canvas, state.options
    if not options.dust_size or photo.impulses is None or state.is_striped_throughout or canvas.x.shape[2] > 3:
        return
    if photo.impulses.share >= _MOST_IMPULSES or canvas.noise >= _MOST_NOISE:
        return
    side = min((placement.shape if (placement := state.problem.placement) else canvas.x.shape)[:2])
    widest = options.dust_size * max(1, side / _DUST_SIZE_SIDE)

    def shown(box: Box) -> np.ndarray:
        return photo.survey.tone.show(photo.survey.units.restore(canvas.x[box], np.dtype(np.float32)))

    criteria = replace(UNASKED, bright_dust=options.bright_dust, widest=widest)
    yield from _suspect_marks(canvas, shown, criteria, options.sensitivity, side)
    photo.bound_the_fill()


def looking_time(state: PhotoState) -> float:
    return 0.0 if state.problem.fix == "holes" else 0.25


def _suspect_impulses(canvas: Canvas, impulses: Impulses, boxes: list[Box]) -> Iterator[Advance]:
    """Set aside the values that their neighbours speak against, and ask for a closer look at any in doubt."""

    def work(tile: Tile, pool: Pool) -> None:
        around = Neighbourhood.of(canvas.observed[tile.window], canvas.known[tile.window], pool)
        probability, known = impulses.first_inlier_probability(around)[tile.inner], canvas.known[tile.core]
        canvas.outlier[tile.core] = known & (probability < 0.5)
        canvas.active[tile.core] |= known & (probability < _SURE)

    done = 0
    for batch in tiles.batches(work, with_margin(boxes, _NEIGHBOURHOOD, canvas.x.shape), canvas.pool):
        if (done := done + len(batch)) < len(boxes):
            yield Advance(done / len(boxes))
    if not every_channel_has(canvas.known & ~canvas.outlier):
        canvas.outlier[:] = False
    canvas.unobserved |= canvas.outlier
    smooth_fill(canvas.x, canvas.unobserved, cores(canvas.outlier), canvas.pool)


def _suspect_marks(
    canvas: Canvas, shown: Shown, criteria: MarkCriteria, sensitivity: float, side: int
) -> Iterator[Advance]:
    """Take dust, scratches and cracks out for good."""
    searching = search(shown, canvas.x.shape, criteria, canvas.pool, side=side)
    try:
        while True:
            yield Advance(next(searching))
    except StopIteration as end:
        marks = end.value.mask(sensitivity)[..., None] & canvas.known
    if marks.any() and every_channel_has(canvas.known & ~marks & ~canvas.outlier):
        smooth_fill(canvas.x, canvas.unobserved | marks, cores(marks), canvas.pool)
        # The network's outlines are generous. A pixel that its surroundings predict is given back.
        rows, columns = np.nonzero(np.any(marks, 2))
        gaps = np.abs(canvas.x[rows, columns] - canvas.observed[rows, columns]) * marks[rows, columns]
        sound = rows[near := gaps.max(1) < _UNMARKED + 2 * canvas.noise], columns[near]
        marks[sound] = False
        canvas.x[sound] = np.where(canvas.unobserved[sound], canvas.x[sound], canvas.observed[sound])
        for each in (canvas.outlier, canvas.unobserved, canvas.active):
            each |= marks
        canvas.known = canvas.known & ~marks
