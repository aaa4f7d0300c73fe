"""Whether straight lines are a sensor's or the scene's own, such as crop rows, ditches, pinstripes or spectral lines.

A scene's lines have passed through a lens, have the scene's own colours, stop where their field does, and can be as
strong as they like. No one of those tells by itself, so a small network weighs them. It has seen simulated lines
only: `python -m rankfill.engine.training.stripes` draws them and fits it again.
"""

import json
from functools import cache
from importlib import resources

import numpy as np
from scipy import ndimage, special

from rankfill.engine.arrays.statistics import quantiles
from rankfill.engine.methods.stripes.lines import SHORTEST, Pairs

WEIGHTS = "stripe_origin.json"
_PARTS = 8  # Along the lines, and across them.
_SLOW = 8.0  # Lines. Change over more than this is the scene's in any case.
_TINY = 1e-9


def chance_of_sensor(pairs: Pairs) -> float:
    return float(special.expit(odds(_weights(), measures(pairs))))


def odds(weights: dict[str, np.ndarray], measured: np.ndarray) -> np.ndarray:
    hidden = np.tanh((measured - weights["centres"]) / weights["spreads"] @ weights["first"] + weights["biases"])
    return hidden @ weights["second"] + weights["bias"]


@cache
def _weights() -> dict[str, np.ndarray]:
    stored = json.loads((resources.files("rankfill.resources") / WEIGHTS).read_bytes())
    return {name: np.array(values) for name, values in stored.items()}


def measures(pairs: Pairs) -> np.ndarray:
    long = pairs.counts >= max(SHORTEST, pairs.counts.max() / 2)
    left, right, used = (each[: len(each) // _PARTS * _PARTS, long] for each in pairs[:3])
    bands = left.shape[2]
    # What varies along a line is the scene, whatever the line itself is. Each band is measured in that spread.
    scene = (left - quantiles(left, used, [0.5])[0]) * used
    low, high = quantiles(scene[::2].reshape(-1, bands), used[::2].reshape(-1, bands), [0.05, 0.95])
    spread = (high - low) / 3.29 + 1e-3 * np.abs(right - left).mean((0, 1)) + _TINY  # 3.29 deviations hold nine tenths.
    scene, differences = np.clip(scene / spread, -4, 4), (right - left) / spread
    parts = (_PARTS, -1, *left.shape[1:])
    steps = quantiles(differences.reshape(parts), used.reshape(parts), [0.5], 1)[0]
    common = np.median(steps, 0)
    common -= common.mean(0)
    profile = common.cumsum(0)
    profile -= ndimage.gaussian_filter1d(profile, _SLOW, 0)

    energy = (common**2).sum() + _TINY
    _, sizes, axes = np.linalg.svd(common, full_matrices=False)
    leading, leading_steps = profile @ axes[0], common @ axes[0]
    power = np.sort((np.abs(np.fft.rfft(common, axis=0)) ** 2).sum(1))
    across = np.array([(part**2).mean() for part in np.array_split(common, _PARTS)]) + _TINY
    flat = scene.reshape(-1, bands)
    precision = np.linalg.inv(flat.T @ flat / len(flat) + 1e-3 * np.eye(bands))
    # How each line's step follows the scene's brightness: not at all for an offset, and as a gain does for a shadow.
    middle = scene + np.clip(differences - common, -4, 4) / 2
    slopes = (np.clip(differences - common, -4, 4) * middle * used).sum(0) / ((middle**2 * used).sum(0) + 1)
    return np.array(
        [
            np.log(bands),
            np.log(len(common)),
            np.log(np.clip(np.sqrt((profile**2).mean()), 1e-3, 10)),  # Strength.
            (common[1:] * common[:-1]).sum() / energy,  # Sharpness: -0.5 for independent detectors.
            (common[2:] * common[:-2]).sum() / energy,
            np.median(np.abs(leading_steps)) / (leading_steps.std() + _TINY),  # Whether all lines have them.
            np.tanh(abs((leading**3).mean()) / (leading.std() ** 3 + _TINY) / 2),  # Whether they have one sign.
            np.log((leading**4).mean() / (leading.var() ** 2 + _TINY**2) + 1),  # Bars have two levels; noise has tails.
            np.log(np.maximum(across.min() / across.max(), 1e-4)),  # Whether they stop part of the way across.
            power[-2:].sum() / (power.sum() + _TINY),  # Whether they are a single wave.
            sizes[0] ** 2 / energy,  # Whether all bands have the same.
            np.log((common @ precision * common).sum() / energy / precision.diagonal().mean() + _TINY),  # Colour.
            np.log(np.clip(np.abs(steps - common).mean() / (np.abs(common).mean() + _TINY), 1e-2, 10)),  # Steadiness.
            (slopes * common).sum() / np.sqrt((slopes**2).sum() * energy + _TINY),
            np.tanh((slopes * common).sum() / energy),
        ]
    )
