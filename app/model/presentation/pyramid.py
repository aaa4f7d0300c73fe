"""A picture with its halvings, so that drawing it small is quick and does not shimmer or lose a thin line."""

import numpy as np

from rankfill.engine.arrays.boxes import Box, spans

_SMALLEST = 700  # Pixels along the longer side.


class Pyramid:
    """Of (H, W) bools or (H, W, 4) bytes. A halved mask is true where any of its four pixels is."""

    def __init__(self, base: np.ndarray, is_blank: bool = False) -> None:
        self.levels = [base]
        while max(self.levels[-1].shape[:2]) > _SMALLEST:
            fine = self.levels[-1]
            self.levels.append(np.zeros(fine[::2, ::2].shape, fine.dtype) if is_blank else _halved(fine))

    def update(self, box: Box, values: np.ndarray) -> None:
        self.levels[0][box] = values
        rows, columns = spans(box, self.levels[0].shape)
        for fine, coarse in zip(self.levels, self.levels[1:], strict=False):
            rows, columns = (range(span.start // 2, (span.stop + 1) // 2) for span in (rows, columns))
            part = fine[2 * rows.start : 2 * rows.stop, 2 * columns.start : 2 * columns.stop]
            coarse[rows.start : rows.stop, columns.start : columns.stop] = _halved(part)


def _halved(picture: np.ndarray) -> np.ndarray:
    if picture.shape[0] % 2 or picture.shape[1] % 2:
        picture = np.pad(picture, [(0, side % 2) for side in picture.shape[:2]] + [(0, 0)] * (picture.ndim - 2), "edge")
    if picture.dtype == bool:
        rows = picture[::2] | picture[1::2]
        return rows[:, ::2] | rows[:, 1::2]
    words = np.ascontiguousarray(picture).view(np.uint32)[..., 0]
    rows = _mean(words[::2], words[1::2])
    return _mean(rows[:, ::2], rows[:, 1::2])[..., None].view(np.uint8)


def _mean(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Of the four bytes in each word at once."""
    return (a & b) + ((a ^ b) >> 1 & np.uint32(0x7F7F7F7F))
