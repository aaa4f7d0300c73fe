"""Each value from its own pixel's other dates: by interpolation, by smoothing, and from the season in other years.

No guess uses the value that it is for, so every known value is a test of the weights that join them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from rankfill.engine.methods.series.blending import Blend
from rankfill.engine.methods.series.observations import F, Observations

_REACHES = 1.5, 6.0  # Of the two smoothings, in usual steps.
_SEASON = 1 / 24  # Of a year: the deviation of the Gaussian that says which dates are of one season.
_KNOTS = np.array([1.0, 3.0, 9.0])  # Usual steps from the nearest known date.
_AT_ONCE, _MOST_TESTS = 500_000, 400_000  # Values.
# The dates' worth of evidence that plain interpolation starts with. A date has one level, but a whole pattern.
_PATTERN_DOUBT, _LEVEL_DOUBT = 1.0, 30.0
_CHANCE = 2.0  # The weights that a term has in effect, over all the knots.
_LEVEL_PIXELS, _LEVELLING_PIXELS = 100, 1500
_SHIFTS = 8  # Times to which the empty dates are moved, so that gaps as long as theirs are tested too.
ALONE = 1e3  # The steps for a value whose pixel has no other.
_FAINT = 1e-6  # The weight of the furthest dates, which decide only where no other is known.


class TimeGuess(NamedTuple):
    values: np.ndarray
    steps: np.ndarray  # The harmonic mean of the steps to the pixel's known dates before and after.
    discord: np.ndarray  # The root mean square difference of the other guesses from interpolation.


@dataclass(frozen=True, eq=False)
class TimeModel:
    series: Observations
    blend: Blend

    @classmethod
    def of(cls, series: Observations, levels: np.ndarray) -> "TimeModel":
        """For the patterns, which are what is left when each date's level is taken away."""
        pixels = series.sample[:: len(series.sample) * len(levels) // _MOST_TESTS + 1]
        values, known = series.values[:, pixels] - levels, series.known[:, pixels]
        line, steps, terms = _guesses(series, values, known & _outside_runs(series, len(pixels)))
        return cls(series, _fitted(series, terms, steps, values - line, known, _PATTERN_DOUBT))

    def guess(self, values: np.ndarray, known: np.ndarray) -> TimeGuess:
        found = TimeGuess(*(np.empty(values.shape, F) for _ in range(3)))
        width = max(_AT_ONCE // len(values), 1)
        for start in range(0, values.shape[1], width):
            part = np.s_[:, start : start + width]
            line, steps, terms = _guesses(self.series, values[part], known[part])
            found.values[part] = line + self.blend(terms, steps.ravel()).reshape(line.shape)
            found.steps[part] = np.where(np.isfinite(steps), steps, ALONE)
            found.discord[part] = np.sqrt(np.mean(terms**2, 0)).reshape(line.shape)
        return found


def date_levels(series: Observations) -> np.ndarray:
    """(channels, 1): what a date adds to all its pixels.

    It is fitted to each pixel's steps from one known date to its next, so that the part which is clear matters less.
    """
    pixels, count = series.sample[:_LEVELLING_PIXELS], len(series.days)
    values, known = (series.by_date(each[:, pixels]) for each in (series.values, series.known))
    levels = np.zeros((count, series.bands))
    for band in range(series.bands):
        pixel, date = np.nonzero(known[:, band].T)
        if not len(date):
            continue
        is_step, own = pixel[1:] == pixel[:-1], values[date, band, pixel]
        earlier, later = date[:-1][is_step], date[1:][is_step]
        weights = 1 / (1 + (series.days[later] - series.days[earlier]) / series.step) ** 2
        links = np.bincount(earlier * count + later, weights, count**2).reshape(count, count)
        links, rises, counts = links + links.T, np.diff(own)[is_step] * weights, np.bincount(date, minlength=count)
        # A faint pull towards each date's own mean settles what the steps leave open.
        pulls = (
            np.bincount(later, rises, count)
            - np.bincount(earlier, rises, count)
            + _FAINT * np.bincount(date, own, count)
        )
        fitted = np.linalg.solve(np.diag(links.sum(1) + _FAINT * np.maximum(counts, 1)) - links, pulls)
        levels[:, band] = np.where(counts, fitted, np.interp(series.days, series.days[counts > 0], fitted[counts > 0]))
    return levels.reshape(-1, 1).astype(F)


def interpolated(series: Observations) -> tuple[np.ndarray, np.ndarray]:
    """Each value between its pixel's other known dates, and how much those two differ."""
    known = series.known.reshape(len(series.days), -1)
    line = _Interpolation(known, (series.days - series.days[0]) / series.step)
    values, shape = series.values.reshape(known.shape), series.values.shape
    return line(values).reshape(shape), line.jumps(values).reshape(shape)


def expected_levels(series: Observations, levels: np.ndarray) -> TimeGuess:
    """Each level from the other dates', as a mean over pixels, so that a date counts as far as it is clear."""
    known = series.known[:, series.sample[:: len(series.sample) // _LEVEL_PIXELS + 1]]
    columns = []
    for shown in _outside_runs(series, 2 * _SHIFTS).T:
        line, steps, terms = _guesses(series, np.broadcast_to(levels, known.shape), known & shown[:, None])
        columns.append((line.mean(1), np.median(steps, 1), terms.reshape(len(terms), *known.shape).mean(2)))
    line, steps, terms = (np.stack(each, -1) for each in zip(*columns, strict=True))
    is_clear = np.broadcast_to(known.mean(1, keepdims=True) > 0.5, line.shape)
    blend = _fitted(series, terms.reshape(len(terms), -1), steps, levels - line, is_clear, _LEVEL_DOUBT)
    # There is one test to a date, so the blend is followed only as far as it gains more than chance would (Stein).
    tests = is_clear & np.isfinite(steps)
    added = blend(terms.reshape(len(terms), -1), steps.ravel()).reshape(line.shape)
    before, after = (float(np.sum((levels - each)[tests] ** 2)) for each in (line, line + added))
    dates = np.count_nonzero(series.by_date(tests).any((1, 2)))
    trust = max(1 - _CHANCE * len(terms) * after / max(dates * (before - after), 1e-30), 0)
    line, steps, terms = line[:, :1], steps[:, :1], terms[..., 0]
    return TimeGuess(line + trust * added[:, :1], steps, np.sqrt(np.mean(terms**2, 0))[:, None])


def _outside_runs(series: Observations, count: int) -> np.ndarray:
    """(channels, count): every other column hides the series' own empty dates again, at another time."""
    dates, columns = len(series.days), np.arange(count)
    is_empty = ~np.asarray(series.by_date(series.known).any((1, 2)))
    shifts = (columns // 2 % _SHIFTS + 1) * dates // (_SHIFTS + 1)
    hidden = is_empty[(np.arange(dates)[:, None] + shifts) % dates] & (columns % 2 == 1)
    return np.repeat(~hidden, series.bands, 0)


def _fitted(
    series: Observations, terms: np.ndarray, steps: np.ndarray, errors: np.ndarray, known: np.ndarray, doubt: float
) -> Blend:
    tests = np.flatnonzero(known & np.isfinite(steps))
    interpolation = Blend(_KNOTS, np.zeros((len(_KNOTS), len(terms))))
    dates = int(np.count_nonzero(series.by_date(known).any((1, 2)))) or 1
    steps, channels = steps.take(tests), tests // known.shape[1]
    share = 1 / (1 + steps)  # Or the large errors in long gaps would set the weights for short ones too.
    return interpolation.fitted(terms[:, tests] * share, steps, errors.take(tests) * share, doubt / dates, channels)


def _guesses(series: Observations, values: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Interpolation, the steps to the nearest known date, and (terms, values) of the other guesses less the first."""
    shape, days = values.shape, series.days
    known = known.reshape(len(days), -1)
    values, weights = values.reshape(known.shape) * known, known.astype(F)
    apart = np.abs(days - days[:, None])

    def averaging(kernel: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        kernel = ((kernel + _FAINT) * (1 - np.eye(len(days)))).astype(F)
        return kernel, 1 / np.maximum(kernel @ weights, F(_FAINT / 2))

    def average(of: np.ndarray, by: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
        return by[0] @ of * by[1]

    line = _Interpolation(known, (days - days[0]) / series.step)
    near, far = (averaging(np.exp(-apart / (reach * series.step))) for reach in _REACHES)
    first = line(values)
    others = [average(values, by) for by in (near, far, averaging(np.ones(apart.shape)))]
    if series.year and series.has_seasons:
        out_of_season = np.abs((apart / series.year + 0.5) % 1 - 0.5) / max(_SEASON, series.step / series.year / 2)
        usual = average(values, averaging(np.exp(-(out_of_season**2) / 2) * (apart > series.year / 2)))
        unusual = (values - usual) * known
        others += [usual, usual + line(unusual), usual + average(unusual, far)]
    terms = np.stack(others)
    terms -= first
    return first.reshape(shape), line.steps.reshape(shape), terms.reshape(len(others), -1)


class _Interpolation:
    """Linear, between the known dates before and after each date. Past the last one it is level."""

    def __init__(self, known: np.ndarray, times: np.ndarray) -> None:
        self._known, clock = known, np.broadcast_to(times.astype(F)[:, None], known.shape)
        earlier, later = self._neighbours(clock, np.inf)
        since, until = np.abs(clock - earlier) + F(1e-3), np.abs(later - clock) + F(1e-3)
        nearness = 1 / since + 1 / until
        self._later_share = (1 / until) / np.maximum(nearness, F(1e-30))
        with np.errstate(divide="ignore"):
            self.steps = 2 / nearness  # The variance of a random walk that is tied down at both dates goes with this.

    def __call__(self, values: np.ndarray) -> np.ndarray:
        earlier, later = self._neighbours(values, 0)
        return earlier + self._later_share * (later - earlier)

    def jumps(self, values: np.ndarray) -> np.ndarray:
        return np.abs(np.subtract(*self._neighbours(values, 0)))

    def _neighbours(self, values: np.ndarray, absent: float) -> tuple[np.ndarray, np.ndarray]:
        earlier, later = np.full((2, *values.shape), absent, F)
        for date in range(1, len(values)):
            earlier[date] = np.where(self._known[date - 1], values[date - 1], earlier[date - 1])
            later[-date - 1] = np.where(self._known[-date], values[-date], later[-date])
        return earlier, later
