"""The SSIM map (Wang, Bovik, Sheikh and Simoncelli, 2004), under an 11 x 11 Gaussian window of deviation 1.5."""

import numpy as np

from rankfill.engine.kernels.compiler import kernel

WINDOW = 11
_TAPS = np.exp(-0.5 * ((np.arange(WINDOW) - WINDOW // 2) / 1.5) ** 2)
_TAPS /= _TAPS.sum()
_WEIGHTS = np.outer(_TAPS, _TAPS).ravel()
_C1, _C2 = 0.01**2, 0.03**2  # The paper's stabilisers, for a data range of 1.


def ssim_map(first: np.ndarray, second: np.ndarray, data_range: float) -> np.ndarray:
    """SSIM at the centre of each window that fits in two (H, W, C) arrays, as (H - 10, W - 10, C)."""
    height, width, channels = first.shape
    with np.errstate(over="ignore", invalid="ignore"):
        x, y = (
            np.divide(side, data_range, dtype=np.float64, order="C").reshape(height, -1) for side in (first, second)
        )
    out = np.empty((height - WINDOW + 1, (width - WINDOW + 1) * channels))
    _ssim_map(x, y, channels, out)
    return out.reshape(len(out), -1, channels)


def ssim_of_windows(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """SSIM of separate windows, each flattened to a row, whose values are in units of the data range."""
    mean_x, mean_y = first @ _WEIGHTS, second @ _WEIGHTS
    means, both = mean_x**2 + mean_y**2, mean_x * mean_y
    above = (2 * both + _C1) * (2 * ((first * second) @ _WEIGHTS - both) + _C2)
    return above / ((means + _C1) * ((first * first + second * second) @ _WEIGHTS - means + _C2))


@kernel
def _ssim_map(x: np.ndarray, y: np.ndarray, channels: int, out: np.ndarray) -> None:
    length, stride = np.uint64(x.shape[1]), np.uint64(channels)
    down = np.empty((4, x.shape[1]))
    across = np.empty((4, out.shape[1]))
    for i in range(len(out)):
        for j in range(length):
            mean_x = mean_y = squares = product = 0.0
            for k in range(WINDOW):
                a, b = x[i + k, j], y[i + k, j]
                mean_x += _TAPS[k] * a
                mean_y += _TAPS[k] * b
                squares += _TAPS[k] * (a * a + b * b)
                product += _TAPS[k] * (a * b)
            down[0, j], down[1, j], down[2, j], down[3, j] = mean_x, mean_y, squares, product
        for moment in range(4):
            for j in range(np.uint64(out.shape[1])):
                total = 0.0
                for k in range(np.uint64(WINDOW)):
                    total += _TAPS[k] * down[moment, j + k * stride]
                across[moment, j] = total
        for j in range(out.shape[1]):
            means, both = across[0, j] ** 2 + across[1, j] ** 2, across[0, j] * across[1, j]
            above = (2 * both + _C1) * (2 * (across[3, j] - both) + _C2)
            out[i, j] = above / ((means + _C1) * (across[2, j] - means + _C2))
