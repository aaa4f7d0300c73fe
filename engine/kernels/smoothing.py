"""Means over squares, and pictures at half and twice their size. They are several times as fast as `ndimage`'s."""

import numpy as np

from rankfill.engine.kernels.compiler import helper, kernel


def box_mean(x: np.ndarray, side: int) -> np.ndarray:
    """Of an (H, W, C) picture that is mirrored at its edges, channel by channel. The side is odd."""
    out = np.empty(x.shape, np.float32)
    average_squares(
        np.ascontiguousarray(x, np.float32).reshape(len(x), -1), x.shape[2], side // 2, out.reshape(len(x), -1)
    )
    return out


def halved(x: np.ndarray) -> np.ndarray:
    """The means of an (H, W, C) picture's cells of 2 x 2. An odd side's last pixels count twice."""
    out = np.empty((-(-len(x) // 2), -(-x.shape[1] // 2), x.shape[2]), np.float32)
    average_cells(np.ascontiguousarray(x, np.float32), out)
    return out


@kernel
def average_cells(x: np.ndarray, out: np.ndarray) -> None:
    height, width, channels = x.shape
    for i in range(len(out)):
        upper, lower = x[2 * i], x[min(2 * i + 1, height - 1)]
        for c in range(np.uintp(channels)):
            for j in range(out.shape[1]):
                left, right = np.uintp(2 * j), np.uintp(min(2 * j + 1, width - 1))
                total = upper[left, c] + upper[right, c] + lower[left, c] + lower[right, c]
                out[i, np.uintp(j), c] = total * np.float32(0.25)


@kernel
def add_doubled(small: np.ndarray, x: np.ndarray) -> None:
    """Add to (H, W, C) a picture of the size that `halved` gives, enlarged bilinearly."""
    rows, columns, channels = small.shape
    near, far, between = np.float32(0.75), np.float32(0.25), np.empty((columns, channels), np.float32)
    for i in range(len(x)):
        own, other = small[i // 2].reshape(-1), small[min(max(i // 2 + 2 * (i % 2) - 1, 0), rows - 1)].reshape(-1)
        line = between.reshape(-1)
        for j in range(np.uintp(len(line))):
            line[j] = near * own[j] + far * other[j]
        for c in range(np.uintp(channels)):
            for j in range(x.shape[1]):
                beside = np.uintp(min(max((j >> 1) + 2 * (j & 1) - 1, 0), columns - 1))
                x[i, np.uintp(j), c] += near * between[np.uintp(j >> 1), c] + far * between[beside, c]


@helper
def _mirrored(place: int, count: int) -> int:
    place %= 2 * count
    return min(place, 2 * count - 1 - place)


@kernel
def average_squares(x: np.ndarray, channels: int, reach: int, out: np.ndarray) -> None:
    """Rows hold their pixels' channels in a line. Sums run down the columns, and then along the row, in float64."""
    height, line = x.shape
    pad, share = reach * channels, 1 / (2 * reach + 1) ** 2
    padded = np.zeros(line + 2 * pad)
    columns = padded[pad : pad + line]
    for i in range(-reach, reach):
        for j in range(np.uintp(line)):
            columns[j] += x[_mirrored(i, height), j]
    for i in range(height):
        entering, leaving, means = x[_mirrored(i + reach, height)], x[_mirrored(i - reach, height)], out[i]
        for j in range(np.uintp(line)):
            columns[j] += entering[j]
        for k in range(reach):
            for pixel in (-1 - k, line // channels + k):
                for c in range(channels):
                    padded[pad + pixel * channels + c] = columns[_mirrored(pixel, line // channels) * channels + c]
        for c in range(channels):
            total = 0.0
            for k in range(c, 2 * pad, channels):
                total += padded[k]
            behind, ahead = padded[c:], padded[2 * pad + c :]
            for j in range(np.uintp(0), np.uintp(line), np.uintp(channels)):
                means[j + np.uintp(c)] = (total + ahead[j]) * share
                total += ahead[j] - behind[j]
        for j in range(np.uintp(line)):
            columns[j] -= leaving[j]
