"""The mean over a square around each value. It is several times as fast as `ndimage.uniform_filter`."""

import numpy as np

from rankfill.engine.kernels.compiler import helper, kernel


def box_mean(x: np.ndarray, side: int) -> np.ndarray:
    """Of an (H, W, C) picture that is mirrored at its edges, channel by channel. The side is odd."""
    out = np.empty(x.shape, np.float32)
    average_squares(
        np.ascontiguousarray(x, np.float32).reshape(len(x), -1), x.shape[2], side // 2, out.reshape(len(x), -1)
    )
    return out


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
