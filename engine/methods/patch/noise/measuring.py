"""Measure a photo's noise in its calmest blocks, band by band of frequency. Values are in spans."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rankfill.engine.methods.patch.noise.model import NoiseModel, opponent

F = np.float32
_BLOCK, _SQUARE = 16, 64  # No block crosses the edge of a square, which in a large picture's mosaic is a seam.
_MOST_BLOCKS, _FEWEST_BLOCKS = 4000, 60
_CALM, _FEWEST_CALM = 0.08, 24  # The share of the blocks that shows the noise, and the fewest of them.
_RADII = np.hypot(*np.indices((_BLOCK, _BLOCK))).ravel()  # Of the DCT's frequencies, in half cycles across a block.
_BANDS = np.digitize(_RADII, (1.1, 2.5, 4.5, 7.5, 11.5, 16)) - 1  # A block's level and slope are in none.
_MEANS = ((_BANDS[:, None] == np.arange(6)) / np.bincount(_BANDS + 1)[1:]).astype(F)
_CENTRES = np.sqrt(_RADII**2 @ _MEANS)
_LEAST_POWER = 1e-6  # About that of rounding to 8 bits. Under it, no block counts as calmer than another.

# Noise is white if its finest band has these shares of the middle band and of the next finest. Cameras give 0.1 to 0.25
# and 0.4 to 0.7. The second pair is white noise over texture.
_WHITE = (0.55, 0.0), (0.2, 0.8)
_BINS, _FLOOR = 8, 0.25  # Of brightness; and the quantile of each one's blocks that gives its gain.
_RISE, _FALL = 0.6, 2.0  # The steepest powers of brightness: shot noise has 0.5, and a tone curve's shoulder -2.
_WOBBLE = 0.1  # In the gain's logarithm: what chance and texture make of an even gain.
_SHADOW = 0.02  # Below this brightness, read noise rules, and the gain is level.

# Noise has no direction. By chance a block of it scores 0.08 to 0.12, and the calmest texture scores 0.15 to 0.6.
_DIRECTION = 0.125, 0.18
_PLAIN_TO_SEE = 0.03  # If what was left for texture is weaker than this, it is not worth a warning.
_MOST_AT_RISK = 0.005  # About a level of 8 bits.
_SKEW = 0.35, 0.7  # Nor is it lopsided, as specks and sparkles are.

# Cameras smooth calm places most, so those understate the noise elsewhere. Tuned on real shots: higher loses detail.
_BRIGHTNESS_ALLOWANCE = np.array([1.15, 1.15, 1.45, 1.45, 1.9, 1.9])
_COLOUR_ALLOWANCE = np.array([1.5, 1.6, 1.9, 1.8, 1.4, 1.4])
# That smoothing leaves heavy tails. Noise without them, such as grain, gets this share of the allowances.
_KURTOSIS, _UNSMOOTHED = (3.05, 3.2), 0.72
_MOST_UNDERSTATED = 2.5
# Towards low frequencies noise levels off, and a scene keeps rising. So each band's rise is held to this power of the
# next one's, or else to this much.
_PLATEAU = ((0.55, 1.3), (0.4, 1.15))
_WIDEST_COLOUR = 2.2  # The same for colour's lowest band.


def measure_noise(x: np.ndarray, sound: np.ndarray, white: float, zero: float) -> NoiseModel:
    """Of an (H, W, C) picture, whose holes and impulses are filled, and marked as not `sound`.

    `white` is the white noise that it surely has, and `zero` the value that stands for no light.
    """
    channels = x.shape[2]
    plain = NoiseModel.white(white, channels)
    if channels not in (1, 3) or len(spectra := _spectra(x, sound)) < _FEWEST_BLOCKS:
        return plain
    brightness, powers = spectra[:, 0, 0] / (_BLOCK * channels**0.5), spectra**2 @ _MEANS
    logarithms = np.log(powers + _LEAST_POWER) / 2
    widest = logarithms[:, 0, :2].mean(1)  # The scene shows there first.
    middle, fine, finest = np.exp(np.quantile(logarithms[:, 0, (2, 4, 5)], 2 * _CALM, axis=0))
    is_blotchy = not any(finest > max(a * middle, b * fine) for a, b in _WHITE)
    if is_blotchy:
        activity = logarithms[:, 0, 2:5].mean(1)
        activity = (activity + logarithms[:, 1:, :3].mean((1, 2))) / 2 if channels > 1 else activity
    else:
        activity = logarithms[:, 0, 4:].mean(1)
    brightnesses, gains = _gain_curve(brightness, activity, zero if is_blotchy else None)
    gain = np.interp(brightness, brightnesses, gains)
    # White noise is measured in the finest bands, so the blocks are chosen by the others, or it would seem less.
    busy = 0.8 * activity + 0.2 * widest if is_blotchy else logarithms[:, 0, :4].mean(1)
    calm = np.argsort(busy - np.log(gain), kind="stable")[: max(_FEWEST_CALM, int(_CALM * len(gain)))]
    deviations = np.sqrt((powers[calm] / gain[calm, None, None] ** 2).mean(0)).T + 1e-9

    whitened = _whitened(spectra[calm, 0], deviations[:, 0])
    trust = _likeness_to_noise(whitened)
    least = _least(deviations, white, is_blotchy)
    if is_blotchy:
        deviations, allowance = _blotchy(deviations, spectra, powers, gain)
        allowance = allowance * np.interp(
            np.median((np.square(whitened) ** 2).mean((1, 2))), _KURTOSIS, (_UNSMOOTHED, 1)
        )
    else:
        deviations, allowance = np.sqrt((deviations[4:] ** 2).mean(0)) * np.ones((6, 1)), np.ones(deviations.shape)
        if np.ptp(np.log(gains)) < 2 * _WOBBLE and np.ptp(np.log(deviations)) < 2 * _WOBBLE:
            return plain
    is_doubtful = trust < 0.5 and deviations[2, 0] > max(_PLAIN_TO_SEE, 2 * least[2, 0])
    # The more that would be lost if it were texture, the surer it has to be.
    trust /= max(1, trust * (1 - trust) * float(deviations[2, 0] * gain.mean()) / _MOST_AT_RISK)
    deviations = least + trust * (deviations - least)
    level = float(np.sqrt(np.mean(deviations[np.maximum(_BANDS, 0)] ** 2) * np.mean(gain ** (2 * trust))))
    frequencies = _CENTRES / (2 * _BLOCK)
    return NoiseModel(
        frequencies, deviations * allowance**trust, brightnesses, gains**trust, level, is_blotchy, is_doubtful
    )


def _least(calm: np.ndarray, white: float, is_blotchy: bool) -> np.ndarray:
    """The noise to assume if the calm blocks are texture. That is mostly in brightness, so colour bounds the noise."""
    if not calm[:, 1:].max(initial=0) ** 2 > _LEAST_POWER:
        return np.minimum(calm, white)
    colour = calm[:, 1:].min(1, keepdims=True)
    return np.minimum(calm, colour if is_blotchy else colour[4:].mean())


def _spectra(x: np.ndarray, sound: np.ndarray) -> np.ndarray:
    """The DCTs of blocks all over the picture, as (block, opponent channel, frequency)."""
    if min(x.shape[:2]) < _BLOCK:
        return np.zeros((0, x.shape[2], _BLOCK**2), F)
    lines = [np.arange(0, side - _BLOCK + 1, _BLOCK // 2) for side in x.shape[:2]]
    tops, lefts = (each.ravel() for each in np.meshgrid(*(at[at % _SQUARE <= _SQUARE - _BLOCK] for at in lines)))
    chosen = np.random.default_rng(0).permutation(len(tops))[:_MOST_BLOCKS]
    blocks, sounds = (
        np.ascontiguousarray(sliding_window_view(each, (_BLOCK, _BLOCK), (0, 1))[tops[chosen], lefts[chosen]])
        for each in (x, sound)
    )
    shares = sounds.mean((1, 2, 3))
    # A fill has less noise than its surroundings, and what is clipped or blank has none.
    whole = shares >= max(0.5, np.quantile(shares, 0.75) - 0.08)
    flat = (blocks == np.median(blocks[..., ::5, ::5], (2, 3), keepdims=True)).all(1).mean((1, 2)) > 0.7
    clipped = ((blocks <= blocks.min()) | (blocks >= blocks.max())).all(1).mean((1, 2)) > 0.25
    spectra = opponent(_BLOCK) @ blocks[whole & ~flat & ~clipped] @ opponent(_BLOCK).T
    return opponent(x.shape[2]) @ spectra.reshape(-1, x.shape[2], _BLOCK**2)


def _gain_curve(brightness: np.ndarray, activity: np.ndarray, zero: float | None) -> tuple[np.ndarray, np.ndarray]:
    """The gain at some brightnesses. One that only texture has would seem noisy, so the curve's slopes are limited."""
    bins = np.array_split(np.argsort(brightness, kind="stable"), max(1, min(_BINS, len(brightness) // _FEWEST_BLOCKS)))
    middles = np.array([np.median(brightness[each]) for each in bins])
    floors = np.array([np.quantile(activity[each], _FLOOR) for each in bins])
    # Raw data, whose noise is white, has an unknown black level and far deeper shadows.
    light = np.log(middles - middles[0] + _SHADOW / 10 if zero is None else middles - min(zero, middles[0]) + _SHADOW)
    apart = light[:, None] - light
    floors = (floors + np.maximum(_RISE * apart, -_FALL * apart) + _WOBBLE * (apart != 0)).min(1)
    return middles, np.exp(floors - floors.min())


def _whitened(spectra: np.ndarray, deviations: np.ndarray) -> np.ndarray:
    """Blocks of these spectra's middle bands, made flat, and each with a deviation of 1."""
    whitened = spectra * ((_BANDS >= 2) & (_BANDS <= 4)) / np.interp(_RADII, _CENTRES, deviations)
    blocks = opponent(_BLOCK).T @ whitened.reshape(-1, _BLOCK, _BLOCK) @ opponent(_BLOCK)
    return blocks / (blocks.std((1, 2), keepdims=True) + 1e-12)


def _likeness_to_noise(blocks: np.ndarray) -> float:
    """From 0 to 1: whether whitened blocks have no direction and no skew."""
    along, powers = np.fft.fftfreq(_BLOCK), np.abs(np.fft.fft2(blocks)) ** 2
    directions = np.abs((powers * np.exp(2j * np.arctan2(along[:, None], along))).sum((1, 2))) / _BLOCK**4
    figures = ((np.median(directions), _DIRECTION), (abs(np.mean(blocks**2 * blocks)), _SKEW))
    return float(min(np.interp(figure, ends, (1, 0)) for figure, ends in figures))


def _blotchy(
    calm: np.ndarray, spectra: np.ndarray, powers: np.ndarray, gain: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The calm blocks' deviations without the scene's share, and the allowance to make on them."""
    deviations = calm.copy()
    for band, (power, least) in zip((1, 0), _PLATEAU, strict=True):
        above, next_above = deviations[band + 1 : band + 3, 0]
        deviations[band, 0] = min(deviations[band, 0], above * max(least, (above / next_above) ** power))
    if calm.shape[1] == 1:
        return deviations, _BRIGHTNESS_ALLOWANCE[:, None]
    # A scene's fine colour follows its brightness. What does not, in a typical block, is noise.
    shared = ((spectra[:, :1] * spectra[:, 1:]) @ _MEANS) ** 2 / (powers[:, :1] + 1e-12)
    typical = np.sqrt(np.median(np.maximum(powers[:, 1:] - shared, 0) / gain[:, None, None] ** 2, axis=0)).T
    deviations[:, 1:] = np.clip(typical, calm[:, 1:], _MOST_UNDERSTATED * calm[:, 1:])
    deviations[0, 1:] = np.minimum(deviations[0, 1:], _WIDEST_COLOUR * deviations[1, 1:])
    return deviations, np.c_[_BRIGHTNESS_ALLOWANCE, _COLOUR_ALLOWANCE, _COLOUR_ALLOWANCE]
