"""Noise as sensors, cameras' processing and film make it, for (H, W, 3) pictures in 0..1.

The ranges are wide guesses at what such devices do, checked against the spectra of a few real shots.
"""

import io

import numpy as np
from PIL import Image
from scipy import ndimage

from rankfill.engine.training.noise.scenes import between

F = np.float32
_LUMA = np.array([0.299, 0.587, 0.114], F)  # ITU-R BT.601, as in JPEG.


def blurred(x: np.ndarray, sigma: float) -> np.ndarray:
    return ndimage.gaussian_filter(x, sigma, axes=(0, 1), truncate=2.5) if sigma > 0.25 else x


def softened(clean: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The scene as the mean of many shots would show it: a lens blurs it, and a camera blurs its colours further."""
    clean = blurred(clean, rng.uniform(0.3, 1.4))
    if rng.random() < 0.3:
        return clean
    luma = (clean @ _LUMA)[..., None]
    return (luma + blurred(clean - luma, rng.uniform(0.7, 2))).clip(0, 1)


def white_noise(clean: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    return F(between(rng, 0.006, 0.2)) * rng.standard_normal(clean.shape, F)


def film_grain(clean: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Clumps that the layers partly share, strongest at some density."""
    size = rng.uniform(0.2, 1.0) if rng.random() < 0.7 else rng.uniform(1, 2)
    shared = blurred(rng.standard_normal((*clean.shape[:2], 1), F), size)
    if rng.random() < 0.3:  # A scanner's sharpening.
        shared = shared - F(rng.uniform(0.3, 0.9)) * blurred(shared, 2 * size + 0.5)
    layers = blurred(rng.standard_normal(clean.shape, F), size * between(rng, 1, 3))
    grain = shared / shared.std() + F(between(rng, 0.1, 2)) * layers / layers.std()
    peak, fall = rng.uniform(0, 1), rng.uniform(0, 2.5)
    return F(between(rng, 0.008, 0.09)) * grain / grain.std() * np.exp(-F(fall) * (clean - F(peak)) ** 2)


def photon_noise(light: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Shot and read noise in linear data, with or without demosaicing."""
    shot = between(rng, 2e-5, 1e-2)
    if rng.random() < 0.5:
        return _demosaiced_noise(light, shot, rng)
    return np.sqrt(F(shot) * (light + F(between(rng, 0.001, 0.05)))) * rng.standard_normal(light.shape, F)


def sensor_noise(clean: np.ndarray, strongest: float, rng: np.random.Generator, keeps_tone: bool = False) -> np.ndarray:
    """The picture is taken back to raw values (Brooks et al., 2019), and developed again with their noise.

    Behind a gamma curve, noise darkens the mean. A camera that smooths before that curve `keeps_tone`.
    """
    gamma, toe = F(rng.uniform(1.9, 2.6)), F(between(rng, 0.02, 0.15))  # sRGB has 2.4 and 0.055.
    black = (toe / (1 + toe)) ** gamma
    light = ((clean + toe) / (1 + toe)) ** gamma - black
    mixing = np.eye(3) + rng.uniform(0.2, 1, (3, 3)) * rng.uniform(0, 0.4)
    white_balance = np.array([[rng.uniform(1.1, 2.5)], [1], [rng.uniform(1.1, 2.5)]])
    mixing = (mixing / mixing.sum(1, keepdims=True) / white_balance).astype(F)
    noise = _demosaiced_noise((light @ mixing.T).clip(0), between(rng, 2e-4, strongest), rng) @ np.linalg.inv(mixing).T

    def developed(light: np.ndarray) -> np.ndarray:
        return (light.clip(0, 1 - black) + black) ** (1 / gamma) * (1 + toe) - toe

    brighter = developed(light + noise)
    noise = (brighter - developed(light - noise)) / 2 if keeps_tone else brighter - clean
    return noise * (1 - F(rng.uniform(0, 0.7)) * clean**2)  # A tone curve's shoulder.


def _demosaiced_noise(raw: np.ndarray, shot: float, rng: np.random.Generator) -> np.ndarray:
    """`shot` is the variance at full scale."""
    sites = np.zeros(raw.shape, F)
    sites[::2, ::2, 0] = sites[1::2, 1::2, 2] = 4
    sites[::2, 1::2, 1] = sites[1::2, ::2, 1] = 2
    read = shot * between(rng, 0.001, 0.05)
    noise = np.sqrt(F(shot) * raw + F(read)) * rng.standard_normal((*raw.shape[:2], 1), F)
    if rng.random() < 0.1:  # Each row is read out with an error of its own.
        noise += F(rng.uniform(0, 0.25) * read**0.5) * rng.standard_normal((len(raw), 1, 1), F)
    if rng.random() < 0.25:  # What falls below the black level is cut off.
        noise = np.maximum(noise, -raw)
    samples = noise * sites
    bilinear = ndimage.convolve1d(ndimage.convolve1d(samples, [0.25, 0.5, 0.25], 0), [0.25, 0.5, 0.25], 1)
    bilinear[..., 1] = np.where(sites[..., 1] > 0, noise[..., 1], bilinear[..., 1])
    if rng.random() < 0.25:
        return bilinear
    # A better demosaicing gives each channel the finest detail of the one that was measured (Malvar et al., 2004).
    measured = (sites > 0).astype(F)
    detail = ((noise - blurred(bilinear, rng.uniform(0.8, 1.5))) * measured) @ np.ones((3, 1), F)
    return bilinear + F(rng.uniform(0.3, 0.9)) * detail * (1 - measured)


def processed(noise: np.ndarray, clean: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """What a camera does to its noise: it smooths colour, and calm places most, and then sharpens."""
    luma = (noise @ _LUMA)[..., None]
    chroma, guide = noise - luma, (clean @ _LUMA)[..., None] + luma
    # As in Lee's filter (1980): near 1 where the picture varies more than its noise would make it.
    activity = blurred((guide - blurred(guide, 1.5)) ** 2, rng.uniform(0.6, 1.5))
    busy = activity**2 / (activity**2 + (F(between(rng, 0.7, 6)) * luma.var()) ** 2 + F(1e-20))
    if rng.random() < 0.85:
        calm = blurred(chroma, between(rng, 0.7, 4))
        kept = F(rng.uniform(0, 0.3)) + F(rng.uniform(0, 0.6)) * busy if rng.random() < 0.6 else F(0)
        chroma = calm + kept * (blurred(chroma, rng.uniform(0.3, 1)) - calm)
    if rng.random() < 0.65:
        luma = luma + F(rng.uniform(0.3, 0.9)) * (1 - busy) * (blurred(luma, between(rng, 0.8, 2.5)) - luma)
    luma = blurred(luma, rng.uniform(0.1, 1.2))
    if rng.random() < 0.6:
        luma = luma + F(rng.uniform(0, 1.5)) * (luma - blurred(luma, rng.uniform(0.7, 2)))
    return luma + chroma


def rounded(x: np.ndarray) -> np.ndarray:
    return np.rint(x.clip(0, 1) * 255) / F(255)


def compressed(x: np.ndarray, quality: int, rng: np.random.Generator) -> np.ndarray:
    """Saved as a JPEG and read again."""
    subsampling = ("4:2:0", "4:2:0", "4:2:2", "4:4:4")[rng.integers(4)]
    picture = Image.fromarray(np.rint(x.clip(0, 1) * 255).astype(np.uint8))
    picture.save(file := io.BytesIO(), "JPEG", quality=quality, subsampling=subsampling)
    return np.asarray(Image.open(file), F) / 255


def resized(x: np.ndarray, side: int) -> np.ndarray:
    planes = (Image.fromarray(plane).resize((side, side), Image.Resampling.BICUBIC) for plane in x.transpose(2, 0, 1))
    return np.dstack([np.asarray(plane) for plane in planes])
