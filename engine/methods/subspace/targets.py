"""A second look at rare materials, whose spectra the Gaussian predicts badly.

A pixel that departs from the scene in several adjacent bands is a target. In it, a value is a spike only if it also
stands out from the bands on both sides, and it is filled from those.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rankfill.engine.arrays.statistics import count_along, quantiles, sample_rows
from rankfill.engine.methods.subspace.bands import BandScales, F
from rankfill.engine.methods.subspace.fitting import SpectralFit

_COMPONENTS = 12  # At most, of what a pixel is expected to be made of.
_DARKEST = 0.03  # Of the median band. Below it a band holds little but noise.
_DEEPER = 0.7  # Of the depth of the scene's own line.
_ODD, _RARE = 5.0, 6.0  # In standard deviations.
_STANDS_OUT = 7.0  # In the pixel's own roughness.
_AT_ONCE = 1000  # Pixels, to stay in cache.
_ROUGHNESS_QUANTILE = 0.85  # Of the size of a spectrum's peaks.
_LEAST_PEAK = 3  # In that roughness, under both guides.
_GLARING = 3  # Times the scene's smaller spikes: a spike whatever its surroundings.
_FOREIGN = 0.25  # The share of odd bands from which the scene's model is no guide to a pixel.
_MOSTLY_STUCK = 0.1  # The share of spikes that are not stuck values, at most.
_SMALL_SPIKE, _LARGE_SPIKE, _LEEWAY = 0.15, 0.75, 0.7  # Quantiles of the spikes' sizes, and the share of one to reach.


def spare_targets(fit: SpectralFit, bands: BandScales, spikes: np.ndarray) -> None:
    """Take the false spikes of targets out of `spikes`, and fill their true ones again in `fit.x`."""
    model = fit.model
    rank, noise = min(model.rank, _COMPONENTS), model.noise.astype(F)
    axes = model.axes[:, : model.rank].astype(F)
    to_components, from_components = axes / noise[:, None], axes[:, :rank].T * noise
    usual = noise * np.sqrt(model.axes[:, rank:] ** 2 @ model.variances[rank:] + 0.1).astype(F)
    flat = (-bands.centres / bands.spreads).astype(F)  # Zero, in the data's own units.
    own_unit = (bands.spreads / _narrow_features(model.mean * bands.spreads + bands.centres)).astype(F)
    scene = model.mean - flat
    per_light = (scene / (scene @ scene + 1e-12)).astype(F)
    depths = np.abs(_spectral_peaks(scene[None] * bands.spreads, np.ones((1, len(scene)), bool))) / bands.spreads
    suspects, least = np.flatnonzero((fit.unobserved & fit.known).any(1)), _least_spike(fit, bands, spikes)

    def look(pixels: np.ndarray) -> None:
        components = (fit.x[pixels] - model.mean) @ to_components
        expected = components[:, :rank] @ from_components
        expected += model.mean
        plausible = fit.known[pixels] > fit.stuck[pixels]
        gaps = fit.y[pixels] - expected
        gaps *= plausible
        gaps /= usual
        # A material that a handful of pixels share is learnt, and then shows as a component that only they have.
        rare = (components**2 > _RARE**2 * model.variances[: model.rank]).any(1)
        odd = rare | _runs(gaps > _ODD) | _runs(gaps < -_ODD)
        if not odd.any():
            return
        pixels, expected, plausible = pixels[odd], expected[odd], plausible[odd]
        y = fit.y[pixels]
        # The smoother of the spectrum itself and its departure from the scene is the better guide.
        guides = [(flat, own_unit), (expected, F(1))]
        peaks = np.stack([_spectral_peaks((y - base) * unit, plausible) / unit for base, unit in guides])
        roughness = quantiles(np.abs(peaks), np.broadcast_to(plausible, peaks.shape), [_ROUGHNESS_QUANTILE], 2)[0]
        sizes = np.abs(peaks) / (roughness[..., None] + 1e-6)
        clearer = np.where((roughness[0] < roughness[1])[:, None], *sizes)
        # A line that the whole scene has may be deeper or shallower in a target, and the more so the brighter it is.
        light = np.maximum((fit.x[pixels] - flat) @ per_light, 0)[:, None]
        beyond_scene = np.abs(peaks[0]) > _DEEPER * light * depths
        large = (np.abs(peaks).min(0) > least) & (sizes.min(0) > _LEAST_PEAK)
        peaked = clearer > np.where(spikes[pixels], 1, 2) * _STANDS_OUT
        glaring = spikes[pixels] & (sizes[0] > 2 * _STANDS_OUT) & (np.abs(peaks[0]) > _GLARING * least)
        spiked = (((peaked & large) | glaring) & beyond_scene) | fit.stuck[pixels]
        inlier = fit.known[pixels] & ~spiked
        fills = [_between((y - base) * unit, inlier) / unit + base for base, unit in guides]
        filled = np.where((rare[odd] | (roughness[0] < roughness[1]))[:, None], *fills)
        foreign = (rare[odd] | (np.count_nonzero(np.abs(gaps[odd]) > _ODD, axis=1) > _FOREIGN * y.shape[1]))[:, None]
        upset = foreign | _near(spikes[pixels] & ~spiked)
        fit.x[pixels] = np.where(inlier, y, np.where(upset, filled, fit.x[pixels]))
        spikes[pixels], fit.unobserved[pixels] = spiked, ~inlier

    fit.pool.map(look, np.array_split(suspects, len(suspects) // _AT_ONCE + 1))


def _narrow_features(mean: np.ndarray) -> np.ndarray:
    """The scene's mean spectrum, if it is light. Over it, a target is smooth even in the air's narrowest lines."""
    usual = np.median(mean)
    return np.maximum(mean / usual, _DARKEST) if usual > 0 and mean.min() > -_DARKEST * usual else np.ones_like(mean)


def _least_spike(fit: SpectralFit, bands: BandScales, spikes: np.ndarray) -> np.ndarray | float:
    """A target's spikes are as large as the scene's. If those are stuck values, any other has to be a large one."""
    rows = sample_rows(len(spikes))
    either: np.ufunc = np.minimum
    loose, share = spikes[rows] & ~fit.stuck[rows], _SMALL_SPIKE
    if np.count_nonzero(loose) <= _MOSTLY_STUCK * np.count_nonzero(spikes[rows]):
        loose, share, either = spikes[rows], _LARGE_SPIKE, np.maximum
    if not loose.any():
        return np.inf
    sizes = np.abs(fit.residuals[rows][loose])
    in_units = sizes * bands.spreads[np.nonzero(loose)[1]]
    return _LEEWAY * either(np.quantile(sizes, share), np.quantile(in_units, share) / bands.spreads)


def _runs(marks: np.ndarray) -> np.ndarray:
    """Whether each row has four marks among five adjacent bands."""
    found, rows = np.zeros(len(marks), bool), count_along(marks) >= 4
    counts = marks[rows].view(np.uint8)
    found[rows] = np.any(sum(counts[:, first : marks.shape[1] - 4 + first] for first in range(5)) >= 4, 1)
    return found


def _near(marks: np.ndarray) -> np.ndarray:
    return np.any(sliding_window_view(np.pad(marks, ((0, 0), (3, 3))), 7, axis=1), 2)


def _spectral_peaks(values: np.ndarray, used: np.ndarray) -> np.ndarray:
    """How far each value lies from the mean of the middle three of its five nearest bands."""
    padded = np.pad(_between(values, used), ((0, 0), (2, 2)), mode="reflect")
    ordered = np.sort(sliding_window_view(padded, 5, axis=1))
    return values - (ordered[..., 1] + 2 * ordered[..., 2] + ordered[..., 3]) / 4


def _between(values: np.ndarray, used: np.ndarray) -> np.ndarray:
    """The values, with those that are not used interpolated along each row."""
    count = values.shape[1]
    places = np.arange(count)
    before = np.maximum.accumulate(np.where(used, places, -1), axis=1)
    after = np.minimum.accumulate(np.where(used, places, count)[:, ::-1], axis=1)[:, ::-1]
    before, after = np.where(before < 0, after, before) % count, np.where(after == count, before, after) % count
    share = (places - before) / np.maximum(after - before, 1)
    return ((1 - share) * np.take_along_axis(values, before, 1) + share * np.take_along_axis(values, after, 1)).astype(
        F
    )
