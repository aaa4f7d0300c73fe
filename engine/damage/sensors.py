"""What cameras and scanning sensors add to a scene."""

import numpy as np
import scipy

# Pixels: the blurs that give the spectra of real JPEGs at high ISO. Cameras smooth colour more than brightness.
_GRAIN, _BLOTCH = 0.7, 1.7
_COLOUR_SHARE = 0.7  # The deviation of each channel's own noise, over that of the noise that all share.
_READ_NOISE = 0.1  # The variance in the dark, as a share of that at white.


def camera_noise(light: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """With a deviation of 1 over the picture, for (H, W, C) values from 0 to 1."""

    def field(channels: int, blur: float) -> np.ndarray:
        white = rng.standard_normal((*light.shape[:2], channels), np.float32)
        blurred = scipy.ndimage.gaussian_filter(white, blur, axes=(0, 1), mode="wrap")
        return blurred / np.sqrt(np.mean(blurred**2))

    noise = field(1, _GRAIN) + (_COLOUR_SHARE * field(light.shape[2], _BLOTCH) if light.shape[2] > 1 else 0)
    noise = noise * np.sqrt(_READ_NOISE + light.mean(2, keepdims=True).clip(0, 1))
    return noise / np.sqrt(np.mean(noise**2))


def line_errors(
    shape: tuple[int, ...], angle: float, period: int, blur: float, drift: float, rng: np.random.Generator
) -> np.ndarray:
    """One for each line and band, with a mean of 0 and a deviation of 1, laid out as map projection would."""
    rows, columns = np.ogrid[: shape[0], : shape[1]]
    sine, cosine = np.sin(np.radians(angle)), np.cos(np.radians(angle))
    lines, along = np.rint(columns * sine + rows * cosine).astype(int), columns * cosine - rows * sine
    lines -= lines.min()
    errors = rng.standard_normal((2, period or lines.max() + 1, shape[2]))
    errors = scipy.ndimage.gaussian_filter1d(errors, blur, 1, mode="wrap") if blur > 0.1 else errors
    errors -= errors.mean(1, keepdims=True)
    steady, drifting = (errors / (errors.std(1, keepdims=True) + 1e-12))[:, lines % errors.shape[1]]
    return steady + drift * drifting * ((along - along.mean()) / (np.ptp(along) + 1e-12))[..., None]
