"""The first look for corruptions, which takes them out of the picture before any patches are grouped."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rankfill.engine.kernels.pool import Pool
from rankfill.engine.methods.patch import dust, tiles
from rankfill.engine.methods.patch.canvas import Canvas
from rankfill.engine.methods.patch.filling import Advance
from rankfill.engine.methods.patch.impulses import Impulses, Neighbourhood
from rankfill.engine.methods.patch.smooth import smooth_fill


def suspect_impulses(canvas: Canvas, impulses: Impulses, boxes: list[tiles.Box]) -> Iterator[Advance]:
    """Free the values that their neighbours speak against, and ask for a closer look at any in doubt."""

    def work(tile: tiles.Tile, pool: Pool) -> None:
        around = Neighbourhood.of(canvas.observed[tile.window], canvas.known[tile.window], pool)
        sound, known = impulses.first_soundness(around)[tile.inner], canvas.known[tile.core]
        canvas.wrong[tile.core] = known & (sound < 0.5)
        canvas.wanted[tile.core] |= known & (sound < 0.995)

    done = 0
    for batch in tiles.batches(work, tiles.with_margin(boxes, 6, canvas.x.shape), canvas.pool):
        if (done := done + len(batch)) < len(boxes):
            yield Advance(done / len(boxes))
    if not tiles.every_channel_has(canvas.known & ~canvas.wrong):
        canvas.wrong[:] = False
    canvas.free |= canvas.wrong
    smooth_fill(canvas.x, canvas.free, tiles.cores(canvas.wrong), canvas.pool)


def suspect_dust(canvas: Canvas, size: int, opaque: dict[int, float], sensitivity: float) -> Iterator[Advance]:
    """Take dust out for good. `opaque` has the value of a thick speck, under 1 for dark dust and -1 for bright."""

    def work(tile: tiles.Tile, pool: Pool) -> list[dust.Blob]:
        x, known, (top, left) = canvas.x[tile.window], tiles.in_all_channels(canvas.known[tile.window]), tile.window
        found = [
            b for sign, end in opaque.items() for b in dust.find_blobs(sign * x, known, size, sign * end, sensitivity)
        ]
        placed = (replace(blob, rows=blob.rows + top.start, columns=blob.columns + left.start) for blob in found)
        return [blob for blob in placed if tile.holds(blob.rows[0], blob.columns[0])]

    over, blobs, done = tiles.with_margin(tiles.cores(canvas.known, 640), dust.reach(size), canvas.x.shape), [], 0
    for batch in tiles.batches(work, over, canvas.pool):
        blobs += [blob for found in batch for blob in found]
        if (done := done + len(batch)) < len(over):
            yield Advance(done / len(over))
    specks = np.zeros(canvas.x.shape[:2], bool)
    for blob in dust.choose_dust(blobs, specks.size, sensitivity):
        specks[blob.rows, blob.columns] = True
    if specks.any():
        canvas.wrong[specks] = canvas.free[specks] = canvas.wanted[specks] = True
        canvas.known = canvas.known & ~specks[..., None]
        smooth_fill(canvas.x, canvas.free, tiles.cores(specks), canvas.pool)
