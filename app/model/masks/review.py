"""A run's corruptions as a list of blobs, largest first."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from rankfill.engine.arrays.boxes import Box
from rankfill.engine.arrays.raster import MOST_COLOUR_CHANNELS
from rankfill.engine.result import Result
from rankfill.model.passes.rules import Pixels

MOST = 1000


@dataclass(frozen=True, eq=False)
class Blob:
    box: Box
    band: int | None  # None in a photo, whose blobs take in every channel.
    pixels: np.ndarray  # Within the box.
    size: float  # The sum of its corruptions' sizes.
    worst: Box  # The pixel with the largest of them.

    def rule(self) -> Pixels:
        return Pixels.of(self.pixels, self.box, None if self.band is None else (self.band, self.band))


def blobs_of(result: Result) -> list[Blob]:
    """The largest, by their area times their strength."""
    blobs: list[Blob] = []
    touching = np.zeros((3, 3, 3), bool)
    touching[1] = True
    for place, sparse in result.changes.sparse_parts():
        is_cube, top, left = sparse.shape[2] > MOST_COLOUR_CHANNELS, place[0].start or 0, place[1].start or 0
        planes = np.moveaxis(np.abs(sparse), 2, 0)
        planes = np.ascontiguousarray(planes if is_cube else planes.sum(0, keepdims=True))
        labels, count = ndimage.label(planes > 0, touching)
        found = labels > 0
        sizes = np.bincount(labels[found], planes[found], count + 1)[1:]
        largest = np.argsort(-sizes, kind="stable")[:MOST]
        numbers = np.zeros(count + 1, np.int32)
        numbers[largest + 1] = np.arange(1, len(largest) + 1)
        labels = numbers[labels]
        for number, (band, rows, columns) in enumerate(ndimage.find_objects(labels), 1):
            box = slice(top + rows.start, top + rows.stop), slice(left + columns.start, left + columns.stop)
            pixels = labels[band.start, rows, columns] == number
            down, across = divmod(int((planes[band.start, rows, columns] * pixels).argmax()), pixels.shape[1])
            row, column = box[0].start + down, box[1].start + across
            size, worst = float(sizes[largest[number - 1]]), (slice(row, row + 1), slice(column, column + 1))
            blobs.append(Blob(box, band.start if is_cube else None, pixels, size, worst))
        blobs = sorted(blobs, key=lambda blob: -blob.size)[:MOST]
    return blobs
