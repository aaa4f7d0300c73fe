"""What the pixels around a value say about it."""

import numpy as np

from rankfill.engine.kernels.compiler import Single, helper, kernel


@helper
def _ordered(a: Single, b: Single) -> tuple[Single, Single]:
    return min(a, b), max(a, b)


@helper
def _describe_by_all_eight(x: np.ndarray, i: int, channels: int, out: np.ndarray) -> None:
    """Row i but for its ends, with its values in a line. They are sorted by Batcher's network of 19 comparisons."""
    above, row, below, step = x[i - 1], x[i], x[i + 1], np.uintp(channels)
    for left in range(np.uintp(len(row) - 2 * channels)):
        j, right = left + step, left + step + step
        a, b, c, d = above[left], above[j], above[right], row[left]
        e, f, g, h = row[right], below[left], below[j], below[right]
        (a, b), (c, d), (e, f), (g, h) = _ordered(a, b), _ordered(c, d), _ordered(e, f), _ordered(g, h)
        (a, c), (b, d), (e, g), (f, h) = _ordered(a, c), _ordered(b, d), _ordered(e, g), _ordered(f, h)
        (b, c), (f, g) = _ordered(b, c), _ordered(f, g)
        (a, e), (b, f), (c, g), (d, h) = _ordered(a, e), _ordered(b, f), _ordered(c, g), _ordered(d, h)
        (c, e), (d, f) = _ordered(c, e), _ordered(d, f)
        (b, c), (d, e), (f, g) = _ordered(b, c), _ordered(d, e), _ordered(f, g)
        v = row[j]
        out[0, i, j], out[1, i, j], out[2, i, j], out[3, i, j] = (d + e) * np.float32(0.5), f - c, a, h
        out[4, i, j] = min(
            abs(a - v), abs(b - v), abs(c - v), abs(d - v), abs(e - v), abs(f - v), abs(g - v), abs(h - v)
        )


@helper
def _describe_by_the_known(
    x: np.ndarray, known: np.ndarray, i: int, j: int, found: np.ndarray, out: np.ndarray
) -> None:
    height, width, channels = x.shape
    for c in range(channels):
        count = 0
        for reach in range(1, 3):
            for y in range(max(0, i - reach), min(height, i + reach + 1)):
                for z in range(j - reach, j + reach + 1, 1 if abs(y - i) == reach else 2 * reach):
                    if 0 <= z < width and known[y, z, c]:
                        value = x[y, z, c]
                        for k in range(count):  # An insertion with no branch to mispredict.
                            found[k], value = _ordered(found[k], value)
                        found[count] = value
                        count += 1
            if count >= 5:
                break
        if count < 2:
            found[0], count = x[i, j, c], 1
        quarter, gap = (count + 1) // 4, np.float32(np.inf)
        for k in range(count):
            gap = min(gap, abs(found[k] - x[i, j, c]))
        out[0, i, j, c] = (found[count // 2] + found[(count - 1) // 2]) / 2
        out[1, i, j, c] = found[count - 1 - quarter] - found[quarter]
        out[2, i, j, c], out[3, i, j, c], out[4, i, j, c] = found[0], found[count - 1], gap


@kernel
def describe_neighbours(x: np.ndarray, known: np.ndarray, out: np.ndarray, start: int, stop: int) -> None:
    """For rows start to stop, fill out[0:5] from the known ones among each value's 8 neighbours, or 24 if fewer than 5.

    They are the median, the range between the quartiles, the lowest, the highest, and the least distance from the
    value. With fewer than two neighbours, the value stands in for them.
    """
    height, width, channels = x.shape
    lines, out_lines, seen = x.reshape(height, -1), out.reshape(len(out), height, -1), known.reshape(height, -1)
    found, is_whole = np.empty(24, np.float32), np.empty(width, np.bool_)
    for i in range(start, stop):
        is_whole[:] = is_inside = 0 < i < height - 1 and width > 2
        if is_inside:
            _describe_by_all_eight(lines, i, channels, out_lines)
            for at in range(np.uintp(width * channels)):
                if not seen[i - 1, at] & seen[i, at] & seen[i + 1, at]:
                    is_whole[at // np.uintp(channels)] = False
        for j in range(width):
            if not (0 < j < width - 1 and is_whole[j - 1] & is_whole[j] & is_whole[j + 1]):
                _describe_by_the_known(x, known, i, j, found, out)


@kernel
def share_offsets(off: np.ndarray, out: np.ndarray) -> None:
    """For each value of (pixels, channels): the other channels' least offset if they all have one sign, or else 0."""
    zero, channels = np.float32(0), np.uintp(off.shape[1])
    for c in range(channels):
        first = np.uintp(c == 0)
        for i in range(np.uintp(len(off))):
            out[i, c] = off[i, first]
        for other in range(first + np.uintp(1), channels):
            for i in range(np.uintp(len(off) * (other != c))):
                low, high = _ordered(out[i, c], off[i, other])
                out[i, c] = max(low, zero) + min(high, zero)


@helper
def _laplacian(values: np.ndarray, places: np.ndarray, out: np.ndarray) -> None:
    """At each row of `places`, which lists a value and its four neighbours."""
    for k in range(len(places)):
        around = values[places[k, 1]] + values[places[k, 2]] + values[places[k, 3]] + values[places[k, 4]]
        out[places[k, 0]] = around - np.float32(4) * values[places[k, 0]]


@kernel
def relax_biharmonic(x: np.ndarray, unobserved: np.ndarray, steps: int) -> None:
    """Move the unobserved values of (H, W, C) towards the least squared Laplacian, by conjugate gradients."""
    height, width, channels = x.shape
    flat, marks, line = x.reshape(-1), unobserved.reshape(-1), width * channels
    inside, around = np.empty((x.size, 5), np.uint32), np.empty((x.size, 5), np.uint32)  # Few pages are touched.
    holes = ring = 0
    for i in range(height):
        for j in range(line):
            at = i * line + j
            up, down = at - line * (i > 0), at + line * (i < height - 1)
            left, right = at - channels * (j >= channels), at + channels * (j < line - channels)
            if marks[at] | marks[up] | marks[down] | marks[left] | marks[right]:
                for k, place in enumerate((at, up, down, left, right)):
                    around[ring, k] = inside[holes, k] = place
                holes, ring = holes + marks[at], ring + 1
    inside, around = inside[:holes], around[:ring]

    bend, image, direction = np.zeros(x.size, np.float32), np.zeros(x.size, np.float32), np.zeros(x.size, np.float32)
    residual = np.empty(holes, np.float32)
    _laplacian(flat, around, bend)
    _laplacian(bend, inside, image)
    for k in range(holes):
        residual[k] = -image[inside[k, 0]]
    energy = 0.0
    for step in range(steps):
        previous, energy = energy, 0.0
        for k in range(holes):
            energy += residual[k] ** 2
        if energy < 1e-12 * holes:
            break
        turn = np.float32(energy / previous if step else 0)
        for k in range(holes):
            direction[inside[k, 0]] = residual[k] + turn * direction[inside[k, 0]]
        _laplacian(direction, around, bend)
        _laplacian(bend, inside, image)
        curvature = 1e-30
        for k in range(holes):
            curvature += direction[inside[k, 0]] * image[inside[k, 0]]
        length = np.float32(energy / curvature)
        for k in range(holes):
            flat[inside[k, 0]] += length * direction[inside[k, 0]]
            residual[k] -= length * image[inside[k, 0]]
