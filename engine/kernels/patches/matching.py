"""Find the patches that look most like a given one."""

from typing import NamedTuple

import numpy as np

from rankfill.engine.kernels.compiler import Single, helper, kernel
from rankfill.engine.kernels.simd import fill, fma, lanes, load, spread, sqrt, store, where_above
from rankfill.engine.kernels.sums import dot, total_of

SPAN = 32  # Candidates are searched in rows of a multiple of this, whatever the processor's vectors hold.


class BlockMatching(NamedTuple):
    height: int  # Of a patch.
    width: int
    margin: int  # Patches are compared with this much around them.
    radius: int
    level: float  # The share of a difference in brightness that is forgiven.
    near: float  # A candidate's distance grows by this share for each pixel that it lies away.


class GroupMembers(NamedTuple):
    """One row for each reference patch. Members come first, then zero weights."""

    members: np.ndarray  # Top left corners, as flat pixel numbers.
    weights: np.ndarray  # They sum to 1.
    offsets: np.ndarray  # The brightness to take off each member.
    uniqueness: np.ndarray  # The best distance over the mean one: near 1 where nothing repeats.


@kernel
def guide_planes(x: np.ndarray, mixing: np.ndarray, search: BlockMatching) -> np.ndarray:
    """Mixtures of the channels, one to a plane, with their edges repeated for the margin and room for whole vectors."""
    height, width, channels = x.shape
    margin = search.margin
    planes = np.zeros((len(mixing), height + 2 * margin + 1, width + 2 * margin + 2 * search.radius + SPAN), np.float32)
    for plane in range(len(mixing)):
        for i in range(height + 2 * margin):
            source, row = x[min(max(i - margin, 0), height - 1)], planes[plane, i, margin:]
            for channel in range(channels):
                share = mixing[plane, channel]
                for j in range(width):
                    row[j] += share * source[j, channel]
            for j in range(margin):
                planes[plane, i, j], row[width + j] = row[0], row[width - 1]
    return planes


@helper
def _cutoff(distances: np.ndarray, size: int, count: int, tally: np.ndarray) -> Single:
    """A distance that nearly `count` lie below, by bisection. Only ties make it more."""
    low, high, one, zero = np.float32(1e-10), np.float32(1e10), fill(distances, 1), fill(distances, 0)
    for _ in range(16):
        middle, below = np.sqrt(low * high), zero
        for j in range(0, size, lanes(distances)):
            below = below + where_above(fill(distances, middle), load(distances, j), one, zero)
        store(tally, 0, below)
        found = total_of(tally)
        if found > count:
            high = middle
        elif found > 0.93 * count:
            return middle
        else:
            low = middle
    return high


@kernel
def match(
    guide: np.ndarray,
    trust: np.ndarray,
    corners: np.ndarray,
    search: BlockMatching,
    groups: GroupMembers,
    start: int,
    stop: int,
) -> None:
    """Fill rows start to stop of `groups`. A patch is never a member of its own group.

    The distance is the mean squared difference over the guide's planes, in which each pixel of the reference counts by
    the square of its `trust`. A member's weight falls linearly with it, to nothing at the last member.
    """
    step, (planes, stride_rows, stride) = lanes(guide), guide.shape
    height, width = trust.shape
    last_row, last_column = height - search.height, width - search.width
    tall, wide = search.height + 2 * search.margin, search.width + 2 * search.margin
    columns, area, count = -(-2 * search.radius // SPAN) * SPAN, tall * wide, groups.members.shape[1]
    distances = np.empty((2 * search.radius + 2) * columns, np.float32)
    brightness, picked = np.empty(len(distances), np.float32), np.empty(len(distances) + 1, np.int32)
    roots, targets = np.empty(area * planes, np.float32), np.empty(area * planes, np.float32)
    places, ramp, tally = np.empty(area * planes, np.intp), np.empty(columns, np.float32), np.empty(step, np.float32)
    for j in range(columns):
        ramp[j] = j
    for q in range(area * planes):
        places[q] = (q // area * stride_rows + q % area // wide) * stride + q % wide
    flat, one, endless = guide.reshape(-1), fill(guide, 1), fill(guide, np.inf)

    for g in range(start, stop):
        y, x = corners[g, 0], corners[g, 1]
        for dy in range(tall):
            for dx in range(wide):
                i, j = y + dy - search.margin, x + dx - search.margin
                roots[dy * wide + dx] = trust[i, j] if 0 <= i < height and 0 <= j < width else 0
        norm = np.float32(1) / np.sqrt(dot(roots, roots, area))
        for q in range(area * planes):
            roots[q] = roots[q] * norm if q < area else roots[q - area]
            targets[q] = -roots[q] * flat[y * stride + x + places[q]]

        top = max(0, min(y - search.radius, last_row - 2 * search.radius))
        left = max(0, min(x - columns // 2, last_column + 1 - columns))
        rows = min(2 * search.radius + 1, last_row + 1 - top)
        for i in range(0, rows, 2):  # Two rows at once, for enough sums in flight.
            for j in range(0, columns, step):
                base = (top + i) * stride + left + j
                squares = sums = next_squares = next_sums = fill(guide, 0)
                for q in range(area):
                    root, target, at = spread(roots, q), spread(targets, q), base + places[q]
                    a, b = fma(load(guide, at), root, target), fma(load(guide, at + stride), root, target)
                    squares, sums = fma(a, a, squares), fma(a, root, sums)
                    next_squares, next_sums = fma(b, b, next_squares), fma(b, root, next_sums)
                for q in range(area, area * planes):
                    root, target, at = spread(roots, q), spread(targets, q), base + places[q]
                    a, b = fma(load(guide, at), root, target), fma(load(guide, at + stride), root, target)
                    squares, next_squares = fma(a, a, squares), fma(b, b, next_squares)
                across = load(ramp, j) + fill(ramp, left - x)
                for row in range(i, i + 2):
                    away = sqrt(fma(across, across, fill(ramp, (top + row - y) ** 2)))
                    forgiven = sums * fill(ramp, search.level)
                    distance = (squares - sums * forgiven + fill(ramp, 1e-9)) * fma(away, fill(ramp, search.near), one)
                    distance = where_above(across, fill(ramp, last_column - x), endless, distance)
                    store(distances, row * columns + j, distance)
                    store(brightness, row * columns + j, forgiven)
                    squares, sums = next_squares, next_sums
        distances[(y - top) * columns + x - left] = np.inf

        cutoff, found = _cutoff(distances, rows * columns, count, tally), 0
        for j in range(rows * columns):
            picked[found] = j
            found += distances[j] < cutoff
        found = min(found, count)
        total, mean, best = np.float32(0), np.float32(0), cutoff
        for k in range(found):
            row, column = divmod(picked[k], np.int32(columns))
            distance = distances[picked[k]]
            weight = np.float32(1.01) - distance / cutoff
            groups.members[g, k] = (top + row) * width + left + column
            groups.weights[g, k], groups.offsets[g, k] = weight, brightness[picked[k]]
            total, mean, best = total + weight, mean + weight * distance, min(best, distance)
        for k in range(count):
            groups.weights[g, k] = groups.weights[g, k] / total if k < found else 0
        groups.uniqueness[g] = best * total / mean if found else 1
