"""Fill the dates that show nothing, from time alone. Each known value, guessed without itself, shows how well."""

from collections.abc import Iterator

import numpy as np

from rankfill.engine.methods.error_model import FEWEST_ERRORS, ErrorModel
from rankfill.engine.methods.progress import Advance
from rankfill.engine.methods.series.in_time import ALONE, TimeGuess, TimeModel, date_levels, expected_levels
from rankfill.engine.methods.series.observations import Observations
from rankfill.engine.methods.series.state import SeriesState

_SLIGHT = 0.05  # Under a logarithm, so that a sign which is nothing by chance promises no perfect fill.
_DOUBT = 8  # Dates of the usual error, which are added to a pixel's own.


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

    def signs(channel: np.ndarray, pixel: np.ndarray) -> np.ndarray:
        own = restlessness[channel % observed.bands, pixel]
        return np.log(np.stack([pattern.steps[channel, pixel], pattern.discord[channel, pixel], own]) + _SLIGHT)

    # What is filled is clear ground. What clouds leave of a date is often hazy, so the clearest dates are the tests.
    clear = observed.by_date(observed.known.mean(1))
    is_test = (clear >= np.array([np.median(own[own > 0]) if own.any() else 1 for own in clear.T])).reshape(-1, 1)
    tested, place = np.nonzero((observed.known & is_test & (pattern.steps < ALONE))[:, observed.sample])
    tests, pixels = (tested, observed.sample[place]), np.arange(len(observed.places))
    model = ErrorModel.of(signs(*tests), missed[tests]) if len(tested) >= FEWEST_ERRORS else None
    level_errors = _level_errors(observed, levels, level, is_test)
    for channel in channels.tolist():
        errors = np.hypot(model(signs(np.full(len(pixels), channel), pixels)), level_errors[channel]) if model else 1
        fill.put(channel, pixels, pattern.values[channel] + level.values[channel], errors)
    if model is None:
        state.warn_untested()
    seasons = " and from the same season of other years" if observed.has_seasons else ""
    state.claim("dates", channels, f"Filled the dates that show nothing from the dates around them{seasons}.")


def _level_errors(observed: Observations, levels: np.ndarray, guess: TimeGuess, is_test: np.ndarray) -> np.ndarray:
    """For each channel. There is only one test to a date, so just the scale of a random walk is fitted."""
    growth = np.sqrt(1 + np.minimum(guess.steps, len(observed.days)))
    weights = observed.by_date(is_test)
    sizes = observed.by_date(np.abs(guess.values - levels) / growth)
    mean_size = (weights * sizes).sum(0) / np.maximum(weights.sum(0), 1)
    return (observed.by_date(growth) * mean_size * np.sqrt(np.pi / 2)).ravel()
