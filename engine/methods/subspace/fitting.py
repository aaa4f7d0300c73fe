"""Fit the Gaussian by expectation and maximisation, while finding the values that it should not see."""

from collections.abc import Callable, Iterator
from itertools import pairwise
from statistics import NormalDist

import numpy as np

from rankfill.engine.arrays.statistics import count_along, quantiles, sample_rows
from rankfill.engine.kernels.matrices.least_squares import solve_rows
from rankfill.engine.kernels.spectra import complete_spectra, score_spectra, set_aside, temper
from rankfill.engine.methods.groups import heavy_tails
from rankfill.engine.methods.progress import Advance
from rankfill.engine.methods.subspace.bands import F
from rankfill.engine.methods.subspace.gaussian import Gaussian
from rankfill.engine.threads import Pool

_CHUNK = 100_000  # Values, to stay in cache.
_AT_ONCE = 48  # Chunks between two reports.
_LEARNT_FROM = 20_000  # Pixels at most.
_SINGLE_UP_TO = 5e5  # The largest variance over the noise's, at which float32's rounding is a twentieth of the noise.
_MANY_HOLES = 40  # In a pixel.
_SEEN_FROM = 16  # A pixel has a spectrum if one band in this many is known.
_NOISE_QUANTILE = 0.6  # This share of a Gaussian lies within so many deviations:
_ITS_SCORE = NormalDist().inv_cdf((1 + _NOISE_QUANTILE) / 2)
_FEWEST_MEASURED = 8  # Values, to measure a band's noise on.
_NOISE_STEP = 0.1, 3  # The factors by which one sweep may change it.
_LEVELS, _UNEVEN = 12, 1.25  # Of brightness; and the ratio of their noises from which it is taken to grow.
_GAINS = 0.25, 4
_CLEAR_SPIKE = 4  # Deviations.
_MOST_STUCK = 10  # Values in a band. Each must be more than that share of its spikes,
_FEWEST_STUCK = 5  # and be seen this often,
_SPIKY = 0.001  # in a band with more than this share of spikes.
_COUNTED_FROM = 5, 10  # The limits on the score from which spikes are counted, to learn how common they are.
_RAREST = 1e-5  # The share of spikes that is assumed when none is seen.
_SPIKE_RANGE = 6  # Spreads over which spikes are taken to fall evenly.
_SPIKE_FROM = 3.5, 12  # The limits on the score of a spike. Lower finds fainter ones, and harms more targets.
_STUCK_FROM = 2.5  # The same for a stuck value, which is suspect already.


class SpectralFit:
    """Arrays are (pixels, bands), in each band's spread."""

    def __init__(self, y: np.ndarray, known: np.ndarray, finest: np.ndarray, outlier_sigma: float, pool: Pool) -> None:
        """A value is left out of the fit from `outlier_sigma` standard deviations."""
        counts = count_along(known)
        # A pixel with next to nothing known is better filled from its neighbours.
        self.seen = counts >= min(max(1, y.shape[1] // _SEEN_FROM), counts.max())
        self.y, self.known = y, known & self.seen[:, None]
        self.unobserved = ~self.known
        self.x = y.copy()  # With the unobserved values filled.
        self.residuals = np.zeros_like(y)  # From the prediction of each value by the pixel's other fixed ones.
        self.scores = np.zeros_like(y)  # Their size, in standard deviations for that band and pixel.
        self.stuck, self.stuck_values = np.zeros(y.shape, bool), np.zeros((0, y.shape[1]), F)
        self.model = Gaussian.rough(y, self.known)
        self.noise = self.model.noise
        self.gains = np.ones(len(y), F)  # Each pixel's noise over the usual pixel's.
        self._finest, self._outlier_sigma, self.pool = finest, outlier_sigma, pool
        self._fill_variance, self._calibration = np.zeros(y.shape[1]), np.ones(y.shape[1], F)
        edges = [*range(0, len(y), max(1, _CHUNK // y.shape[1])), len(y)]
        self._chunks = [slice(*ends) for ends in pairwise(edges)]

    @property
    def cost(self) -> float:
        return float(np.sqrt(np.mean(self.noise**2)))

    def predict(self) -> Iterator[Advance]:
        """Fill the unobserved values, and measure the residuals and each band's noise."""
        expected = np.diag(self.model.precision) ** -0.5
        fill_variance = np.zeros(self.y.shape[1])
        for first in range(0, len(self._chunks), _AT_ONCE):
            if first:
                yield Advance(first / len(self._chunks))
            fill_variance += sum(self.pool.map(self._predict, self._chunks[first : first + _AT_ONCE]))
        rows, middle = sample_rows(len(self.y)), self.y.shape[1] // 2

        def measure(bands: slice) -> np.ndarray:
            return quantiles(self.scores[rows, bands], ~self.unobserved[rows, bands], [_NOISE_QUANTILE])[0] / _ITS_SCORE

        measured = np.concatenate(self.pool.map(measure, [slice(middle), slice(middle, None)]))
        enough = np.count_nonzero(~self.unobserved[rows], axis=0) >= _FEWEST_MEASURED
        self.noise = np.maximum(expected * np.where(enough, np.clip(measured, *_NOISE_STEP), 1), self._finest)
        self._calibration = (self.noise / expected).astype(F)
        self._fill_variance = fill_variance * self._calibration**2 / np.count_nonzero(self.seen)

    def _predict(self, rows: slice) -> np.ndarray:
        model, known, unobserved = self.model, self.known[rows], self.unobserved[rows]
        x, gradients, variances = self.x[rows], self.residuals[rows], self.scores[rows]
        np.subtract(self.y[rows], model.mean, out=x)
        np.copyto(x, 0, where=unobserved)
        solved = unobserved if self.seen[rows].all() else unobserved & self.seen[rows, None]
        inverse_diagonal, fill_variance = 1 / np.diag(model.precision), np.zeros(x.shape[1], F)
        if np.count_nonzero(solved > known) > _MANY_HOLES * len(x) and model.factors is not None:
            # Solving for a few factors is far less work than for many holes. The variances allow for the share known.
            factors, noise = model.factors
            scores = solve_rows(x / noise, ~unobserved, factors, np.ones(len(factors), F), Pool(1))
            x += scores.T @ (factors * noise) * solved
            model.apply_precision(x, gradients)
            scarcity = (x.shape[1] / np.maximum(count_along(~unobserved), 1)).astype(F)
            np.multiply(noise**2 + (inverse_diagonal - noise**2) * scarcity[:, None], solved, out=variances)
        else:
            model.apply_precision(x, gradients)
            variances[:] = 0
            complete_spectra(x, known, solved, gradients, model.precision, variances)
        score_spectra(
            self.y[rows], known, unobserved, model.mean, inverse_diagonal, x, gradients, variances, fill_variance
        )
        return fill_variance

    def errors_without(self, places: np.ndarray) -> np.ndarray:
        """The values at these flat places, less what their pixels' other bands predict when all of them are hidden."""
        pixels, rows = np.unique(places // self.y.shape[1], return_inverse=True)
        at, hidden = (rows, places % self.y.shape[1]), self.unobserved[pixels]
        hidden[at] = True
        x, precision = (self.y[pixels] - self.model.mean) * ~hidden, self.model.precision
        complete_spectra(x, ~hidden, hidden & self.seen[pixels, None], x @ precision, precision, np.zeros_like(x))
        return self.y.reshape(-1)[places] - x[at] - self.model.mean[at[1]]

    def judge(self) -> None:
        """Set aside the values that are too far from their predictions, and take back the others."""

        def judge(rows: slice) -> None:
            scores, unobserved = self.scores[rows], self.unobserved[rows]
            scores /= self._calibration
            temper(scores, self.known[rows], unobserved, self._outlier_sigma)
            given = self.y[rows], self.known[rows], self.stuck[rows], self.residuals[rows], scores
            set_aside(*given, self._outlier_sigma, self.x[rows], unobserved)

        self.pool.map(judge, self._chunks)

    def take_back(self, places: np.ndarray) -> None:
        """Observe the known values at these flat places again, however far they are from their predictions."""
        self.unobserved.reshape(-1)[places] = False
        self.x.reshape(-1)[places] = self.y.reshape(-1)[places]

    def condemn(self, places: np.ndarray, errors: np.ndarray) -> None:
        """Doubt the values at these flat places for good, like stuck ones. They are about this much too high."""
        self.x.reshape(-1)[places] = self.y.reshape(-1)[places] - errors
        self.stuck.reshape(-1)[places] = self.unobserved.reshape(-1)[places] = True

    def note_stuck_values(self) -> None:
        """Where many of a band's spikes have one value, as salt has, doubt that value even where it is plausible."""
        rows = sample_rows(len(self.y))
        spikes = self.scores[rows] > max(self._outlier_sigma, _CLEAR_SPIKE)
        sample, common = self.y[rows], np.full((_MOST_STUCK, self.y.shape[1]), np.nan, self.y.dtype)
        for band in np.flatnonzero(spikes.mean(0) > _SPIKY):
            values, counts = np.unique(sample[spikes[:, band], band], return_counts=True)
            values = values[(counts >= _FEWEST_STUCK) & (counts > counts.sum() / len(common))]
            common[: len(values), band] = values
        self._mark_stuck(common[np.isfinite(common).any(1)])

    def start_from(self, other: "SpectralFit") -> None:
        """From what a fit to a sample of these pixels has learnt."""
        self.model, self.noise = other.model, other.noise
        self._mark_stuck(other.stuck_values)

    def _mark_stuck(self, common: np.ndarray) -> None:
        self.stuck_values = common
        if not len(common):
            return

        def mark(rows: slice) -> None:
            stuck, known = self.stuck[rows], self.known[rows]
            for values in common:
                stuck |= self.y[rows] == values
            stuck &= known
            stuck[count_along(stuck) > 0.5 * count_along(known)] = False  # Glare.

        self.pool.map(mark, self._chunks)
        if not (has_others := (self.known > self.stuck).any(0)).all():
            self.stuck &= has_others
        self.unobserved |= self.stuck

    def shift(self, where: np.ndarray, change: np.ndarray) -> None:
        """Take a stripe's change off the values at these flat places."""
        change = change * self.known.reshape(-1)[where]
        self.y.reshape(-1)[where] -= change
        self.residuals.reshape(-1)[where] -= change
        expected = (self.noise / self._calibration)[where % self.y.shape[1]]
        self.scores.reshape(-1)[where] = np.abs(self.residuals.reshape(-1)[where]) / expected

    def unlearn(self, where: np.ndarray, change: np.ndarray, noticed: np.ndarray) -> None:
        """The same for a stripe that the model predicts, all but the part that it has `noticed`."""
        self.y.reshape(-1)[where] -= change * self.known.reshape(-1)[where]
        self.x.reshape(-1)[where] -= change - noticed
        self.residuals.reshape(-1)[where] = 0

    def measure_gains(self) -> None:
        """Shot noise grows with the signal. Measure it by brightness, so that a target does not pass for noisy."""
        rows = np.flatnonzero(self.seen)[sample_rows(int(np.count_nonzero(self.seen)))]
        if len(rows) < _LEVELS * _FEWEST_MEASURED:
            return
        brightness = self.x @ np.full(self.x.shape[1], 1 / self.x.shape[1], F)
        sizes = quantiles(np.abs(self.residuals[rows]) / self.noise.astype(F), self.known[rows], [0.5], 1)[0]
        bins = np.array_split(np.argsort(brightness[rows], kind="stable"), _LEVELS)
        levels, noises = np.array([(np.median(brightness[rows[each]]), np.median(sizes[each])) for each in bins]).T
        noises = np.maximum.accumulate(noises)
        if noises[-1] > _UNEVEN * noises[0] > 0:
            self.gains = np.clip(np.interp(brightness, levels, noises) / np.median(noises), *_GAINS).astype(F)

    def learn(self, suspected: Callable[[np.ndarray], np.ndarray] | None) -> None:
        """A new Gaussian, from `x` less what is suspected in those pixels."""
        rows = np.flatnonzero(self.seen)[sample_rows(int(np.count_nonzero(self.seen)), _LEARNT_FROM)]
        is_uneven = bool((self.gains != 1).any())
        dtype = F if max(self.model.variances[0], np.sum(self.noise**-2.0)) < _SINGLE_UP_TO else np.float64

        def moments(part: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            x: np.ndarray = self.x.take(part, 0).astype(dtype, copy=False)
            if suspected is not None:
                x -= suspected(part)
            if is_uneven:
                x /= self.gains[part, None]  # A noisy pixel's noise would pass for signal.
            return ((1 / self.gains[part]) @ x).astype(float), (x.T @ x).astype(float)

        totals, squares = zip(*self.pool.map(moments, np.array_split(rows, len(rows) // 2000 + 1)), strict=True)
        weight = np.sum(self.gains[rows].astype(float) ** -2)
        mean = np.sum(totals, 0) / weight
        covariance = (sum(squares) - weight * np.outer(mean, mean)) / len(rows) + np.diag(self._fill_variance)
        self.model = Gaussian.of(mean, covariance, self.noise, len(rows))

    def spikes(self, sensitivity: float) -> np.ndarray:
        """The values that are more likely spikes than a sound value's heavy tail, given how common they are."""
        rows = sample_rows(len(self.y))
        far = np.clip(1 / self.noise, *_COUNTED_FROM)
        share = np.count_nonzero(self.scores[rows] > far) / max(int(np.count_nonzero(self.known[rows])), 1)
        density = (share + _RAREST) * np.minimum(self.noise, 0.5) / _SPIKE_RANGE
        needed = np.clip(heavy_tails.where_density_is(density), *_SPIKE_FROM) / sensitivity
        return self.unobserved & (
            (self.scores > needed.astype(F)) | (self.stuck & (self.scores > _STUCK_FROM / sensitivity))
        )
