"""The first look for corruptions, which takes them out of the picture before any patches are grouped."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rankfill.engine.arrays.boxes import Box, Tile, cores, with_margin
from rankfill.engine.arrays.masks import every_channel_has, in_all_channels
from rankfill.engine.methods.groups import tiles
from rankfill.engine.methods.groups.canvas import Canvas
from rankfill.engine.methods.groups.smooth import smooth_fill
from rankfill.engine.methods.patch import dust
from rankfill.engine.methods.patch.impulses import Impulses, Neighbourhood
from rankfill.engine.methods.progress import Advance
from rankfill.engine.threads import Pool

_SURE = 0.995  # A value less surely an inlier gets a closer look. Higher costs time, and lower misses faint impulses.
_NEIGHBOURHOOD = 6  # Pixels that `Neighbourhood` looks around a value.


def suspect_impulses(canvas: Canvas, impulses: Impulses, boxes: list[Box]) -> Iterator[Advance]:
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


def suspect_dust(canvas: Canvas, size: int, opaque: dict[int, float], sensitivity: float) -> Iterator[Advance]:
    """Take dust out for good. `opaque` has the value of a thick speck, under 1 for dark dust and -1 for bright."""

    def work(tile: Tile, pool: Pool) -> list[dust.Speck]:
        x, known, (top, left) = canvas.x[tile.window], in_all_channels(canvas.known[tile.window]), tile.window
        found = [
            b for sign, end in opaque.items() for b in dust.find_blobs(sign * x, known, size, sign * end, sensitivity)
        ]
        placed = (replace(blob, rows=blob.rows + top.start, columns=blob.columns + left.start) for blob in found)
        return [blob for blob in placed if tile.holds(blob.rows[0], blob.columns[0])]

    over, blobs, done = with_margin(cores(canvas.known, 640), dust.reach(size), canvas.x.shape), [], 0
    for batch in tiles.batches(work, over, canvas.pool):
        blobs += [blob for found in batch for blob in found]
        if (done := done + len(batch)) < len(over):
            yield Advance(done / len(over))
    specks = np.zeros(canvas.x.shape[:2], bool)
    for blob in dust.choose_dust(blobs, specks.size, sensitivity):
        specks[blob.rows, blob.columns] = True
    if specks.any():
        canvas.outlier[specks] = canvas.unobserved[specks] = canvas.active[specks] = True
        canvas.known = canvas.known & ~specks[..., None]
        smooth_fill(canvas.x, canvas.unobserved, cores(specks), canvas.pool)
