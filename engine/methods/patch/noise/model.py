"""Noise as a spectrum in opponent colours, times a gain that follows brightness. Values are in spans."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import scipy

F = np.float32
_GRID = 64  # Frequencies along each side. Correlations are followed for half as many pixels.
_RIDGE = 0.01  # Of the variance: white noise that is added, since no frequency is known to be free of noise.


@cache
def opponent(size: int) -> np.ndarray:
    """The orthonormal DCT. Over channels, it gives brightness and then colour differences."""
    return scipy.fft.dct(np.eye(size), norm="ortho", axis=0).astype(F)


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """The noise is taken to be the same in every direction. Between the entries, figures are interpolated."""

    frequencies: np.ndarray  # In cycles for each pixel.
    deviations: np.ndarray  # For each of those and each opponent channel: that of white noise with the same power.
    brightnesses: np.ndarray
    gains: np.ndarray  # For each of those.
    level: float  # The deviation of a value, over the whole picture, for telling the user.
    is_blotchy: bool = False
    is_doubtful: bool = False  # Whether the picture was too full of texture to show its noise.

    @classmethod
    def white(cls, deviation: float, channels: int) -> "NoiseModel":
        return cls(np.zeros(1), np.full((1, channels), deviation), np.zeros(1), np.ones(1), deviation)

    def scaled(self, brightness: float, colour: float) -> "NoiseModel":
        factors = np.where(np.arange(self.deviations.shape[1]), colour, brightness)
        return replace(self, deviations=self.deviations * factors)

    def gain(self, brightness: np.ndarray) -> np.ndarray:
        return np.interp(brightness, self.brightnesses, self.gains).astype(F)

    def patch_covariance(self, shape: tuple[int, int], halvings: int) -> np.ndarray:
        """Between the values of a patch, by row, column and channel, once cells of 2 x 2 are averaged so many times."""
        along, channels, step = np.fft.fftfreq(_GRID), self.deviations.shape[1], 2**halvings
        radii, logarithms = np.hypot(along[:, None], along), np.log(np.maximum(self.deviations, 1e-9))
        powers = np.exp(2 * np.stack([np.interp(radii, self.frequencies, each) for each in logarithms.T]))
        averaging = (np.sinc(step * along) / np.sinc(along)) ** 2
        correlations = np.fft.ifft2(powers * np.outer(averaging, averaging)).real
        correlations[:, 0, 0] *= 1 + _RIDGE
        y, x = step * np.indices(shape).reshape(2, -1)
        between, mixing = correlations[:, y[:, None] - y, x[:, None] - x], opponent(channels)
        return np.einsum("kpq,kc,kd->pcqd", between, mixing, mixing).reshape(channels * len(y), -1)
