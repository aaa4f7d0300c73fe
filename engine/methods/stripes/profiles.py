"""From the steps between lines to each line's own error, by Wiener's filter across the lines and the bands.

Added up, the steps give the stripes plus a profile of the scene. The scene's power at each frequency and its covariance
over the bands come from the parts' disagreement. The stripes' are learnt by expectation and maximisation.
"""

from collections.abc import Callable

import numpy as np
import scipy
from scipy import ndimage

from rankfill.engine.methods.stripes.steps import Steps

_SWEEPS, _REFITS = 16, 12
_SLOW = 3  # Change at less than one in this many of the frequencies is the scene's, beyond what faster stripes imply.
_USUAL = 0.6  # The quantile of the steps' variances above which a step is believed less.
_OWN_SHARE = 0.3  # Of each band's own variance, added to the scene's covariance, which few lines show.
_SHARED = 1.4  # On the parts' disagreement, since neighbouring parts share some of the scene.
_WHITE = 0.3  # So much of the logarithm of the stripes' spectrum is taken for chance.
_STANDS_OUT = 4.0  # Deviations, for one of a few stripes.
_FEW = 0.25  # The largest share of the lines that is few.
_EXPLAINED = 0.85  # The share of the stripes' energy that a pattern must hold.
_LONGEST_PERIOD = 64


def _spectrum(steps: np.ndarray) -> np.ndarray:
    """Of the sum of the steps, along the axis before last."""
    padding = [(0, 0)] * (steps.ndim - 2) + [(1, 0), (0, 0)]
    return scipy.fft.dct(np.pad(steps, padding).cumsum(-2), axis=-2, norm="ortho")


def line_errors(steps: Steps, counts: np.ndarray, only_single: bool) -> np.ndarray:
    """(lines, bands). `counts` are the pairs behind each step. `only_single` keeps to lines that stand out."""
    lines, bands = len(counts) + 1, steps.sizes.shape[1]
    unit = np.sqrt((steps.errors.astype(float) ** 2).sum(0).mean(0)) + 1e-4 * np.abs(steps.sizes).mean(0) + 1e-20
    sizes, errors = steps.sizes / unit, steps.errors / unit
    trust = _trust(errors, counts)[:, None]
    power, scene = _scene(_spectrum(errors * np.sqrt(trust)))

    found, shape, likeness = np.zeros((lines, bands)), np.ones(lines), 0.0
    strength = (_spectrum(trust * sizes)[lines // 2 :] ** 2).mean(0) + 1e-12
    apart = np.abs(np.arange(bands)[:, None] - np.arange(bands))
    for sweep in range(_SWEEPS):
        # In this basis the stripes are white over the bands, and the scene is uncorrelated.
        root = np.sqrt(strength)[:, None] * np.linalg.cholesky(likeness**apart)
        inverse = np.linalg.inv(root)
        values, vectors = np.linalg.eigh(inverse @ scene @ inverse.T)
        into, back = inverse.T @ vectors, (root @ vectors).T
        kept = shape[:, None] / (shape[:, None] + power[:, None] * np.maximum(values, 0))
        kept[0] = 0
        # A doubtful step is made up with what the last sweep expects there.
        whole = _spectrum(sizes + (1 - trust) * (np.diff(found, axis=0) - sizes) * (sweep > 0))
        spectrum = (whole @ into * kept) @ back
        found, doubt = scipy.fft.idct(spectrum, axis=0, norm="ortho"), shape[:, None] * (1 - kept)
        second, fast = spectrum**2 + doubt @ back**2, slice(lines // _SLOW + 1, None)
        strength = (second / shape[:, None])[fast].mean(0) + 1e-12
        if bands > 4:
            beside = (spectrum[:, 1:] * spectrum[:, :-1] + doubt @ (back[:, 1:] * back[:, :-1])) / shape[:, None]
            likeness = float(np.clip(np.mean(beside[fast].mean(0) / np.sqrt(strength[1:] * strength[:-1])), 0, 0.98))
        shape = ndimage.gaussian_filter1d((second / strength).mean(1), lines / 8) + 1e-9
        shape[: fast.start] = np.minimum(shape[: fast.start], shape[fast.start])
        shape /= shape[fast].mean()
        shape = np.exp(np.log(shape) - np.clip(np.log(shape), -_WHITE, _WHITE))

    def refit(project: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        """The most likely errors of one pattern, with none of the shrinking that suits stripes in every line."""
        fitted = project(found)
        for _ in range(_REFITS):
            left = _spectrum(trust * (sizes - np.diff(fitted, axis=0)))
            fitted = project(fitted + scipy.fft.idct((left @ into * kept) @ back, axis=0, norm="ortho"))
        return fitted * unit

    if not only_single and (period := _period(found)) is not None:
        return refit(lambda each: _folded(each, period))
    striped, explain_all = _standing_out(found)
    return refit(lambda each: each * striped) if explain_all or only_single else found * unit


def _trust(errors: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """From 0 to 1, for each step. It is low on a short line, and where an edge of the scene runs along the line."""
    flat = errors.reshape(-1, errors.shape[2])
    precision = np.linalg.inv(flat.T @ flat / len(flat) + 1e-4 * np.eye(flat.shape[1]))
    own = ((errors @ precision) * errors).sum((0, 2))
    variance = (own + ndimage.uniform_filter1d(own, 5)) / 2 + 1e-12
    usual = np.quantile(variance[counts > counts.max() / 2], _USUAL)
    return np.minimum(np.minimum(usual / variance, 2 * counts / counts.max()), 1)


def _scene(errors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The scene's share of a profile: a power for each frequency, times one covariance over the bands."""
    _, lines, bands = errors.shape
    ramp = np.maximum(np.arange(lines), 1.0) ** 2  # Adding up steps divides their power by this.
    power = ndimage.gaussian_filter1d((errors**2).sum(0).mean(1) * ramp, max(4, lines / 100)) / ramp + 1e-12
    weights = 1 / np.arange(1, lines)  # It is slow change that is hard to tell from stripes.
    scaled = (errors[:, 1:] * np.sqrt(weights / weights.sum() / power[1:])[:, None]).reshape(-1, bands)
    scene = scaled.T @ scaled + 1e-7 * np.eye(bands)
    return _SHARED * power, scene + _OWN_SHARE * np.diag(1 / np.linalg.inv(scene).diagonal())


def _folded(errors: np.ndarray, period: int) -> np.ndarray:
    phases = np.arange(len(errors)) % period
    means = np.stack([errors[phase::period].mean(0) for phase in range(period)])
    return (means - means.mean(0))[phases]


def _period(errors: np.ndarray) -> int | None:
    """The shortest that holds nearly as much of the errors' steps as any, if that is most of them."""
    steps, periods = np.diff(errors, axis=0), range(2, min(_LONGEST_PERIOD, len(errors) // 3) + 1)
    left = [((steps - _folded(steps, each)) ** 2).sum() / (1 - each / len(steps)) for each in periods]
    if not left or min(left) > (1 - _EXPLAINED) * (steps**2).sum():
        return None
    return next(period for period, each in zip(periods, left, strict=True) if each <= 1.3 * min(left))


def _standing_out(errors: np.ndarray) -> tuple[np.ndarray, bool]:
    """The lines that stand out, and whether they are few and hold most of the energy."""
    apart = errors - ndimage.median_filter(errors, (9, 1), mode="mirror")
    usual = np.quantile(np.abs(apart), 0.68, axis=0)  # One deviation.
    striped = np.abs(apart) > np.maximum(_STANDS_OUT * usual, 0.15 * np.abs(apart).max(0))
    return striped, striped.mean() < _FEW and (apart[striped] ** 2).sum() > _EXPLAINED * (apart**2).sum()
