"""What cameras and scanning sensors add to a scene."""

import numpy as np
from scipy import ndimage

# Pixels: the blurs that give the spectra of real JPEGs at high ISO. Cameras smooth colour more than brightness.
_GRAIN, _BLOTCH = 0.7, 1.7
_COLOUR_SHARE = 0.7  # The deviation of each channel's own noise, over that of the noise that all share.
_READ_NOISE = 0.1  # The variance in the dark, as a share of that at white.


def camera_noise(light: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """With a deviation of 1 over the picture, for (H, W, C) values from 0 to 1."""

    def field(channels: int, blur: float) -> np.ndarray:
        white = rng.standard_normal((*light.shape[:2], channels), np.float32)
        blurred = ndimage.gaussian_filter(white, blur, axes=(0, 1), mode="wrap")
        return blurred / np.sqrt(np.mean(blurred**2))

    noise = field(1, _GRAIN) + (_COLOUR_SHARE * field(light.shape[2], _BLOTCH) if light.shape[2] > 1 else 0)
    noise = noise * np.sqrt(_READ_NOISE + light.mean(2, keepdims=True).clip(0, 1))
    return noise / np.sqrt(np.mean(noise**2))
