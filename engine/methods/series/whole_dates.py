"""Fill the dates that show nothing, from time alone. Each known value, guessed without itself, shows how well."""

from collections.abc import Iterator

import numpy as np

from rankfill.engine.methods.error_model import FEWEST_ERRORS, ErrorModel, matched_scale
from rankfill.engine.methods.progress import Advance
from rankfill.engine.methods.series.in_time import ALONE, TimeGuess, TimeModel, date_levels, expected_levels
from rankfill.engine.methods.series.observations import Observations
from rankfill.engine.methods.series.state import SeriesState

_SLIGHT = 0.05  # Under a logarithm, so that a sign which is nothing by chance promises no perfect fill.
_DOUBT = 8  # Dates of the usual error, which are added to a pixel's own.
_NEAR, _FAR = 3.0, 2.0  # Usual steps over which a test's weight falls by e; and the weight that all dates share.


def fill_whole_dates(state: SeriesState) -> Iterator[Advance]:
    """A date's level and its pattern are guessed apart, and their errors add up."""
    fill, observed = state.series, state.series.observed
    is_wanted = np.asarray(state.problem.to_fill.any((0, 1)))[fill.channels]
    if not len(channels := np.flatnonzero(~observed.known.any(1) & is_wanted)) or not observed.known.any():
        return
    levels = date_levels(observed)
    pattern = TimeModel.of(observed, levels).guess(observed.values - levels, observed.known)
    level = expected_levels(observed, levels)
    yield Advance(0.7)
    missed = (pattern.values + levels - observed.values) * observed.known
    squares, counts = observed.by_date(missed**2).sum(0), observed.by_date(observed.known).sum(0)
    restlessness = np.sqrt((squares + _DOUBT * squares.sum() / counts.sum()) / (counts + _DOUBT))

    # What is filled is clear ground. What clouds leave of a date is often hazy, so the clearest dates are the tests.
    clear = observed.by_date(observed.known.mean(1))
    is_test = (clear >= np.array([np.median(own[own > 0]) if own.any() else 1 for own in clear.T])).reshape(-1, 1)
    unrest = _around(
        observed, np.abs(missed).sum(1, keepdims=True) / np.maximum(observed.known.sum(1, keepdims=True), 1), is_test
    )

    def signs(channel: np.ndarray, pixel: np.ndarray) -> np.ndarray:
        own = restlessness[channel % observed.bands, pixel]
        return np.log(
            np.stack([pattern.steps[channel, pixel], pattern.discord[channel, pixel], own, unrest[channel, 0]])
            + _SLIGHT
        )

    tested, place = np.nonzero((observed.known & is_test & (pattern.steps < ALONE))[:, observed.sample])
    tests, pixels = (tested, observed.sample[place]), np.arange(len(observed.places))
    for channel in channels.tolist():
        fill.put(channel, pixels, pattern.values[channel] + level.values[channel], 1)
    if len(tested) < FEWEST_ERRORS:
        state.warn_untested()
    else:
        model, level_errors = (
            ErrorModel.of(signs(*tests), missed[tests]),
            _level_errors(observed, levels, level, is_test),
        )
        in_all = missed[tests] + (level.values - levels)[tested, 0]
        scale = matched_scale(in_all / np.hypot(model(signs(*tests)), level_errors[tested] + 1e-12))
        for channel in channels.tolist():
            own = model(signs(np.full(len(pixels), channel), pixels))
            fill.errors[channel] = scale * np.hypot(own, level_errors[channel])
    seasons = " and from the same season of other years" if observed.has_seasons else ""
    state.claim("dates", channels, f"Filled the dates that show nothing from the dates around them{seasons}.")


def _level_errors(observed: Observations, levels: np.ndarray, guess: TimeGuess, is_test: np.ndarray) -> np.ndarray:
    """For each channel. There is only one test to a date, so just the scale of a random walk is fitted."""
    growth = np.sqrt(1 + np.minimum(guess.steps, len(observed.days)))
    sizes = _around(observed, np.abs(guess.values - levels) / growth, is_test)
    return (growth * sizes).ravel() * np.sqrt(np.pi / 2)


def _around(observed: Observations, sizes: np.ndarray, is_test: np.ndarray) -> np.ndarray:
    """For each channel, the mean of its band's other tests that are near in time or in season."""
    apart = np.abs(observed.days - observed.days[:, None])
    if observed.year and observed.has_seasons:
        apart = np.abs((apart + observed.year / 2) % observed.year - observed.year / 2)
    nearness = (np.exp(-apart / (_NEAR * observed.step)) + _FAR / len(apart)) * (1 - np.eye(len(apart)))
    sums, counts = (nearness @ observed.by_date(each)[..., 0] for each in (sizes * is_test, is_test))
    return np.where(counts > 0, sums / np.maximum(counts, 1e-12), 1).reshape(-1, 1)
