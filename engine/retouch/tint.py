"""A stain on a print of one tone, where any other colour can only be the stain's.

A black-and-white or toned print has one colour for each brightness. The surroundings give that curve. What departs from
it shows the stain pixel by pixel, whatever its shape.
"""

import numpy as np
from scipy import ndimage

from rankfill.engine.arrays.statistics import sample_rows
from rankfill.engine.methods.groups.smooth import spread_known
from rankfill.engine.retouch.outline import differences
from rankfill.engine.retouch.profile import weights_of

_TOE = 0.3  # Of white. Rust can leave no blue at all, so this much is added before the logarithm.
_TRUSTED = 8.0  # Surroundings count in full from a weight of one over this, which is half that of a typical pixel.
_LEVELS = 12  # Points on the curve.
_DOUBT = 3.0  # The inverse of the prior variance of how much a unit of tint darkens.
_CORRELATED = 25.0  # Blurred gradients that count as one.


def untinted(values: np.ndarray, fade: np.ndarray) -> np.ndarray:
    """(H, W, 3) values, of which 1 is white, in the tone of their surroundings wherever `fade` is 1."""
    logs, clean = np.log(values + np.float32(_TOE)), fade == 0
    curve = _tone_curve(logs[clean])
    tint, known = _tint(logs, curve), clean[..., None].astype(np.float32)
    # What is far off the curve out there, such as the scanner's lid or another stain, says little of the print's tone.
    strays = (tint**2).sum(2, keepdims=True)
    weight = known / (1 + strays / (np.median(strays[clean]) + 1e-9)) ** 2
    total, support = (ndimage.gaussian_filter(each, (4, 4, 0)) for each in (tint * weight, weight))
    usual = spread_known(total / (support + 1e-9), known * np.minimum(_TRUSTED * support, 1))
    excess = ndimage.gaussian_filter(tint - usual, (0.6, 0.6, 0))
    brightness = logs.mean(2) + excess @ _darkening(logs.mean(2), excess, ~clean)
    toned = np.exp(brightness[..., None] + _on_curve(brightness, curve) + usual) - _TOE
    return values + fade[..., None] * (np.maximum(toned, 0) - values)


def _darkening(brightness: np.ndarray, tint: np.ndarray, painted: np.ndarray) -> np.ndarray:
    """How much the stain darkens for each unit of tint in each channel: a robust regression over the gradients."""
    tinting = differences(ndimage.gaussian_filter(tint, (1.5, 1.5, 0))).reshape(-1, 3)
    shading, darkening = differences(ndimage.gaussian_filter(brightness, 1.6)), np.zeros(3)
    for _ in range(3):
        weights = weights_of(shading + (tinting @ darkening).reshape(shading.shape)) * painted
        weighted = tinting.T * weights.ravel() / _CORRELATED
        darkening = -np.linalg.solve(weighted @ tinting + _DOUBT * np.eye(3), weighted @ shading.ravel())
    return darkening.astype(np.float32)


def _tone_curve(logs: np.ndarray) -> np.ndarray:
    """Rows of a brightness and the three channels' usual departures from it, for (N, 3) logarithms."""
    sample = logs[sample_rows(len(logs))]
    brightness = sample.mean(1, keepdims=True)
    ordered = np.hstack([brightness, sample - brightness])[np.argsort(brightness[:, 0])]
    curve = np.array([np.median(part, 0) for part in np.array_split(ordered, min(_LEVELS, len(ordered)))])
    powers = np.vander(curve[:, 0] - curve[:, 0].mean(), 3)  # A kink in the curve would turn grain into colour.
    curve[:, 1:] = powers @ np.linalg.lstsq(powers, curve[:, 1:] - curve[:, 1:].mean(1, keepdims=True))[0]
    return curve


def _on_curve(brightness: np.ndarray, curve: np.ndarray) -> np.ndarray:
    return np.stack([np.interp(brightness, curve[:, 0], each) for each in curve.T[1:]], 2).astype(np.float32)


def _tint(logs: np.ndarray, curve: np.ndarray) -> np.ndarray:
    brightness = logs.mean(2)
    return logs - brightness[..., None] - _on_curve(brightness, curve)
