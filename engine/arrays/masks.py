"""Masks: True where a value is missing. Checked masks have three axes, each full or 1."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from rankfill.engine.arrays.boxes import Box
from rankfill.engine.arrays.raster import as_cube, real_array
from rankfill.engine.errors import RankfillError, describe_shape

_SHORT_AXIS = 16


def check_mask(mask: Any, shape: tuple[int, ...], what: str = "The mask") -> np.ndarray:
    """A bool array that broadcasts against the data as (H, W, C), or a refusal that gives both sizes."""
    array = real_array(mask, what)
    if array.ndim == 2:
        fits = array.shape == shape[:2]
    else:
        fits = array.ndim == len(shape) and all(
            side in (1, full) for side, full in zip(array.shape, shape, strict=True)
        )
    if not fits:
        others = f", or {describe_shape(shape)} with any of those sides 1" if len(shape) == 3 else ""
        raise RankfillError(
            f"{what} is {describe_shape(array.shape)}, but the data is {describe_shape(shape)}. "
            f"It must be {describe_shape(shape[:2])} (height x width){others}."
        )
    array = array[tuple(slice(None if step else 1) for step in array.strides)]  # A broadcast view stays small.
    return as_cube(array if array.dtype == bool else array != 0)


def part_of(mask: np.ndarray, box: tuple[slice, ...]) -> np.ndarray:
    """A checked mask within a box of the data. Its sides of 1 stay."""
    return mask[tuple(part if side > 1 else slice(None) for part, side in zip(box, mask.shape, strict=False))]


def threshold(values: np.ndarray, low: float | None, high: float | None) -> np.ndarray:
    """Where low <= value <= high. Leave one limit out for "below" or "above"; NaN is never chosen."""
    with np.errstate(
        over="ignore"
    ):  # A limit past the range of a narrow float is infinity, which compares as it should.
        return (values >= (-np.inf if low is None else low)) & (values <= (np.inf if high is None else high))


def grown(mask: np.ndarray, pixels: int) -> np.ndarray:
    """An (H, W, C) mask, wider by this many pixels on every side of each band; narrower, for a negative count."""
    join, mask = np.logical_or if pixels > 0 else np.logical_and, mask.copy()
    for lines in (mask, mask.swapaxes(0, 1)):
        reach = 0
        while step := min(reach + 1, abs(pixels) - reach):  # Each pass can double it.
            join(lines[step:], lines[:-step], out=lines[step:])
            join(lines[:-step], lines[step:], out=lines[:-step])
            reach += step
    return mask


def without_specks(mask: np.ndarray, least: int, shape: tuple[int, ...]) -> np.ndarray:
    """An (H, W, C) mask without the blobs, in each band, of fewer than `least` pixels."""
    kept, repeats = np.empty_like(mask), shape[0] * shape[1] // (mask.shape[0] * mask.shape[1])
    for band in range(mask.shape[2]):
        labels = ndimage.label(mask[..., band], np.ones((3, 3)))[0]
        kept[..., band] = (np.bincount(labels[mask[..., band]], minlength=1) * repeats >= max(least, 1))[labels]
    return kept


def without_blob(mask: np.ndarray, shape: tuple[int, ...], point: tuple[float, float], reach: int) -> np.ndarray:
    """An (H, W, C) mask without the blob that is nearest to an (x, y) point, if any is within reach."""
    x, y = point
    plane, near = np.broadcast_to(mask.any(2), shape[:2]), box(shape, (x - reach, y - reach), (x + reach, y + reach))
    if not len(found := np.add(np.argwhere(plane[near]), (near[0].start, near[1].start))):
        return mask
    labels = ndimage.label(plane, np.ones((3, 3)))[0]
    nearest = found[np.hypot(*(found + 0.5 - (y, x)).T).argmin()]
    return mask & (labels != labels[tuple(nearest)])[..., None]


def piece_at(plane: np.ndarray, point: tuple[float, float], reach: int, length: int) -> tuple[Box, np.ndarray, bool]:
    """Of the blob that is nearest to an (x, y) point: a box, its pixels there, and whether those are all of it.

    A blob that reaches more than twice `length` from the point gives only what is within `length`.
    """
    (x, y), far = point, reach + 2 * length
    around = box(plane.shape, (x - far, y - far), (x + far, y + far))
    rows, columns = np.ogrid[around]
    distances = np.where(plane[around], np.hypot(rows + 0.5 - y, columns + 0.5 - x), np.inf)
    if not distances.size or distances.min() > reach + 1:
        return around, np.zeros(distances.shape, bool), False

    def joined_within(radius: int) -> np.ndarray:
        labels = ndimage.label(distances <= radius, np.ones((3, 3)))[0]
        return labels == labels.flat[distances.argmin()]

    is_whole = distances[blob := joined_within(far)].max() < far - 1.5
    return around, blob if is_whole else joined_within(reach + length), is_whole


def count_blobs(plane: np.ndarray) -> int:
    return ndimage.label(plane, np.ones((3, 3)))[1]


def joined(strips: Iterable[np.ndarray]) -> np.ndarray:
    """One (H, W, C) mask from its strips of rows, with one plane if every band is the same."""
    parts = [strip[..., :1].copy() if (strip == strip[..., :1]).all() else strip for strip in strips]
    bands = max(part.shape[2] for part in parts)
    return np.concatenate([np.broadcast_to(part, (*part.shape[:2], bands)) for part in parts])


def polygon(shape: tuple[int, ...], points: Sequence[tuple[float, float]]) -> tuple[Box, np.ndarray]:
    """The pixels inside and on a closed line of (x, y) points: a window of the picture, and a mask of it."""
    corners = np.floor(points)
    window = box(shape, corners.min(0), corners.max(0))
    canvas = Image.new("L", (window[1].stop - window[1].start, window[0].stop - window[0].start))
    outline = [(x - window[1].start, y - window[0].start) for x, y in corners.tolist()]
    ImageDraw.Draw(canvas).polygon([*outline, outline[0]], fill=1, outline=1)
    return window, np.asarray(canvas) != 0


def stroke(
    shape: tuple[int, ...], start: tuple[float, float], end: tuple[float, float], width: float
) -> tuple[tuple[slice, slice], np.ndarray]:
    """The pixels that a round brush covers between two (x, y) points: a window of the picture, and a mask of it.

    Pixel (row, column) spans x from column to column + 1. The brush is centred on the pixels under the two points.
    """
    centre = 0.5 if round(width) % 2 else 0.0  # An even width is centred on a corner between pixels.
    (x0, y0), (x1, y1) = (np.floor(np.add(point, 0.5 - centre)) + centre for point in (start, end))
    radius = width / 2
    window = box(shape, (min(x0, x1) - radius, min(y0, y1) - radius), (max(x0, x1) + radius, max(y0, y1) + radius))
    y = (np.arange(window[0].start, window[0].stop, dtype=np.float32) + np.float32(0.5 - y0))[:, None]
    x = (np.arange(window[1].start, window[1].stop, dtype=np.float32) + np.float32(0.5 - x0))[None, :]
    dx, dy = float(x1 - x0), float(y1 - y0)
    along = np.clip((x * dx + y * dy) / max(dx * dx + dy * dy, 1e-9), 0, 1)
    return window, (x - along * dx) ** 2 + (y - along * dy) ** 2 <= radius**2


def box(shape: tuple[int, ...], corner: tuple[float, float], opposite: tuple[float, float]) -> tuple[slice, slice]:
    """The window of the pixels that a rectangle between two (x, y) points touches."""
    (left, right), (top, bottom) = (
        sorted(np.floor(pair).astype(int).tolist()) for pair in zip(corner, opposite, strict=True)
    )
    rows, columns = np.clip([top, bottom + 1], 0, shape[0]).tolist(), np.clip([left, right + 1], 0, shape[1]).tolist()
    return slice(*rows), slice(*columns)


def every_channel_has(marked: np.ndarray) -> bool:
    return bool(marked.any(0).any(0).all())


def in_all_channels(marked: np.ndarray) -> np.ndarray:
    """`marked.all(2)`, which NumPy is ten times slower at for a short axis."""
    if marked.shape[2] > _SHORT_AXIS:
        return np.all(marked, 2)
    every = marked[..., 0].copy()
    for channel in range(1, marked.shape[2]):
        every &= marked[..., channel]
    return every
