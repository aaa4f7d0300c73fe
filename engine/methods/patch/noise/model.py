"""Noise as a spectrum in opponent colours, for Wiener's filter. Values are in spans."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import scipy

F = np.float32
_GRID = 64  # Frequencies along each side. Correlations are followed for half as many pixels.
_RIDGE = 0.01  # Of the variance: white noise that is added, since no frequency is known to be free of noise.
_BLOCK, _MOST_BLOCKS = 16, 400  # A spectrum is measured on the DCTs of such blocks.
_RADII = np.hypot(*np.indices((_BLOCK, _BLOCK))).ravel()  # Of the DCT's frequencies, in half cycles across a block.
_BANDS = np.digitize(_RADII, (1.1, 2.5, 4.5, 7.5, 11.5, 16)) - 1  # A block's level and slope are in none.
_MEANS = ((_BANDS[:, None] == np.arange(6)) / np.bincount(_BANDS + 1)[1:]).astype(F)
_CENTRES = np.sqrt(_RADII**2 @ _MEANS) / (2 * _BLOCK)
_MOST_HIDDEN = 4.0  # The noise's power in a band is at most this many times what was removed from it.


@cache
def opponent(size: int) -> np.ndarray:
    """The orthonormal DCT. Over channels, it gives brightness and then colour differences."""
    return scipy.fft.dct(np.eye(size), norm="ortho", axis=0).astype(F)


@dataclass(frozen=True, eq=False)
class NoiseSpectrum:
    """The noise is taken to be the same in every direction. Between the entries, figures are interpolated."""

    frequencies: np.ndarray  # In cycles for each pixel.
    deviations: np.ndarray  # For each of those and each opponent channel: that of white noise with the same power.

    @classmethod
    def white(cls, channels: int) -> "NoiseSpectrum":
        return cls(np.zeros(1), np.ones((1, channels)))

    @classmethod
    def of_removed(cls, noisy: np.ndarray, removed: np.ndarray, gains: np.ndarray) -> "NoiseSpectrum":
        """From what a denoiser has removed, in units of the (H, W) gains.

        That is less than the noise wherever the scene hides it. But the error of a least-squares estimate is not
        correlated with its input, so the cross-spectrum of the input and what was removed is the whole noise's.
        """
        if min(noisy.shape[:2]) < _BLOCK:
            return cls.white(noisy.shape[2])
        scale = _blocks(gains[..., None]).mean((2, 3), keepdims=True)
        given, taken = (_spectra(_blocks(each) / scale) for each in (noisy, removed))
        given_power, taken_power, shared = (
            np.tensordot(each, _MEANS, 1) for each in (given**2, taken**2, given * taken)
        )
        # Calm blocks count most, since the scene adds most chance error to the others.
        weights = 1 / (given_power[:, 0, :4].mean(1) + taken_power[:, 0, :4].mean() + 1e-12)
        taken_power, shared = (np.average(each, 0, weights) for each in (taken_power, shared))
        return cls(_CENTRES, np.sqrt(np.clip(shared, taken_power, _MOST_HIDDEN * taken_power)).T)

    def scaled(self, brightness: float, colour: float) -> "NoiseSpectrum":
        factors = np.where(np.arange(self.deviations.shape[1]), colour, brightness)
        return replace(self, deviations=self.deviations * factors)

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


def _blocks(x: np.ndarray) -> np.ndarray:
    """As (block, channel, row, column), from all over the picture."""
    rows, columns = (side // _BLOCK for side in x.shape[:2])
    chosen = np.unravel_index(np.random.default_rng(0).permutation(rows * columns)[:_MOST_BLOCKS], (rows, columns))
    grid = x[: rows * _BLOCK, : columns * _BLOCK].reshape(rows, _BLOCK, columns, _BLOCK, -1)
    return np.ascontiguousarray(grid.transpose(0, 2, 4, 1, 3)[chosen])


def _spectra(blocks: np.ndarray) -> np.ndarray:
    """As (block, opponent channel, frequency)."""
    count, channels = blocks.shape[:2]
    return opponent(channels) @ (opponent(_BLOCK) @ blocks @ opponent(_BLOCK).T).reshape(count, channels, -1)
