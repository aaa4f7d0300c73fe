"""Narrow peaks: what neighbouring pixels share is the sample, and what one pixel has alone may be a cosmic ray.

The Gaussian cannot tell these apart. It sets the top of a strong Raman line aside, and so never learns it; and it takes
a ray of several bands for a rare material. Arrays are (pixels, bands), and places in them are flat.
"""

import numpy as np
from scipy.special import bdtrc

from rankfill.engine.methods.subspace.fitting import SpectralFit

_RING = np.array([(down, across) for down in (-1, 0, 1) for across in (-1, 0, 1) if down or across])
_SHARED = 0.25  # Of a value's residual: a neighbour that has this much of it shares it.
_FEWEST_SHARING = 3  # Of the eight neighbours. Two may be a stripe.
_BY_CHANCE = 0.05  # Of the values that are spared in a band, at most this share would be if its spikes were scattered.
_GRADUAL = 0.5  # Of a dip's depth: its steps to the adjacent bands are less.
_STRIPED = 0.5  # A line that is set aside for more of its length than this is a stripe's business.

_RAY = 10.0  # Its least height, in the roughness of the spectrum around it.
_WIDEST_RAY, _BANDS_TO_A_RAY = 6, 12  # Bands at its foot; and in the spectrum, for each of those.
_FOOT = 0.15  # Of its height. Nothing else in those bands or beside them, in this pixel or the next, may pass that.
_REACH = 10  # Bands on each side, that show what a peak stands on.
_MOST_RAYS = 2  # A pixel with more narrow peaks of its own holds a particle of something.
_TAIL = 3.0  # Times the roughness, down to which a ray's flanks are replaced too.


def shared_peaks(fit: SpectralFit, shape: tuple[int, ...]) -> np.ndarray:
    """The values that were set aside, though an adjacent band and the pixels around depart in the same way.

    Dropouts and lost bits come in clusters too, so a dip is spared only if it is gradual, as an absorption line is.
    """
    residuals, bands = fit.residuals.reshape(-1), shape[2]
    aside = fit.unobserved & fit.known & ~fit.stuck
    places = np.flatnonzero(aside)
    own, band = residuals[places], places % bands

    def sharing(others: np.ndarray) -> np.ndarray:
        return (residuals[others] * own[:, None] > _SHARED * own[:, None] ** 2) & ~fit.stuck.reshape(-1)[others]

    adjacent = np.c_[np.where(band > 0, -1, 1), np.where(band < bands - 1, 1, -1)]
    steps = np.abs(fit.y.reshape(-1)[places[:, None] + adjacent] - fit.y.reshape(-1)[places, None]).max(1)
    is_peak = sharing(places[:, None] + adjacent).any(1) & ((own > 0) | (steps < -_GRADUAL * own))
    for line, length in zip(np.divmod(places // bands, shape[1]), shape[1::-1], strict=True):
        is_peak &= np.bincount(line * bands + band)[line * bands + band] <= _STRIPED * length
    places, own, band = places[is_peak], own[is_peak], band[is_peak]
    counts = sharing(_around(places // bands, shape) * bands + band[:, None]).sum(1)

    # How often pixels from anywhere share a value tells how many neighbours it takes to be more than chance.
    strangers = np.random.default_rng(0).integers(len(fit.y), size=(len(places), len(_RING)))
    totals = np.bincount(band, minlength=bands)
    chance = np.bincount(band, sharing(strangers * bands + band[:, None]).mean(1), bands) / np.maximum(totals, 1)
    spared = np.zeros(len(places), bool)
    for least in range(_FEWEST_SHARING, len(_RING) + 1):
        expected = totals * bdtrc(least - 1, len(_RING), np.minimum(chance, 1))
        found = np.bincount(band[counts >= least], minlength=bands)
        spared |= (counts >= least) & (expected < _BY_CHANCE * (found - 1))[band]
    return places[spared]


def rays(fit: SpectralFit, shape: tuple[int, ...], sensitivity: float) -> tuple[np.ndarray, np.ndarray]:
    """The places and heights of peaks of a few bands that tower over both their spectrum and the pixels around."""
    bands, least = shape[2], _RAY / sensitivity
    if (widest := min(_WIDEST_RAY, bands // _BANDS_TO_A_RAY)) < 2 or min(shape[:2]) < 2:
        return np.zeros(0, np.intp), np.zeros(0, fit.y.dtype)
    high = (fit.residuals > (least / 2 * fit.noise).astype(fit.y.dtype)) & ~fit.stuck
    pixels, centres = np.divmod(np.flatnonzero(high[:, 1:] & high[:, :-1]), bands - 1)
    is_first = np.diff(pixels * bands + centres, prepend=-2) > 1
    pixels, centres = pixels[is_first], centres[is_first]
    window = np.clip(centres - _REACH + 1, 0, bands - 2 * _REACH - 1)[:, None] + np.arange(2 * _REACH + 1)
    at = np.c_[pixels, _around(pixels, shape)][..., None], window[:, None]
    spectra = np.where(fit.known[at] & ~fit.stuck[at], fit.y[at], fit.x[at])
    spectra -= np.median(spectra[:, 1:], 1, keepdims=True)
    ground = np.median(spectra, 2, keepdims=True)
    spectra -= ground
    excess, theirs, known = spectra[:, 0], spectra[:, 1:], fit.known[pixels[:, None], window]
    roughness = np.maximum(np.quantile(np.abs(excess), 0.6, 1), fit.noise[centres])[:, None]
    top = np.where(np.abs(window - centres[:, None] - widest / 2 + 0.5) < widest / 2 + 1, excess, 0).argmax(1)[:, None]
    height = np.take_along_axis(excess, top, 1)
    body = _run_through(excess > _FOOT * height, top)
    is_ray = (
        (height > least * roughness)[:, 0]
        & (body.sum(1) >= 2)
        & (body.sum(1) <= widest)
        & (np.abs(ground[:, 0]) < _FOOT * height)[:, 0]
        & ((theirs * body[:, None]).sum(2).max(1) < _FOOT * (excess * body).sum(1))
    )
    is_ray &= np.bincount(pixels[is_ray], minlength=len(fit.y))[pixels] <= _MOST_RAYS
    whole = _run_through(excess > np.minimum(_TAIL * roughness, _FOOT * height), top) & known & is_ray[:, None]
    return (pixels[:, None] * bands + window)[whole], excess[whole]


def _around(pixels: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Each pixel's eight neighbours, mirrored at the edges."""
    lines = []
    for line, steps, length in zip(np.divmod(pixels, shape[1]), _RING.T, shape, strict=False):
        moved = line[:, None] + steps
        lines.append(np.where((moved < 0) | (moved >= length), line[:, None] - steps, moved).clip(0, length - 1))
    return lines[0] * shape[1] + lines[1]


def _run_through(marks: np.ndarray, places: np.ndarray) -> np.ndarray:
    """In each row, the run of marks that holds that row's place."""
    breaks = np.cumsum(~marks, 1)
    return marks & (breaks == np.take_along_axis(breaks, places, 1))
