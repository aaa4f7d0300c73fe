"""The stages of `series`, in order."""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from rankfill.engine.errors import RankfillError
from rankfill.engine.methods.base import ArrayProblem, Iterate
from rankfill.engine.methods.clouds import hide_under_clouds
from rankfill.engine.methods.error_model import FEWEST_ERRORS, ErrorModel
from rankfill.engine.methods.findings import Finding
from rankfill.engine.methods.progress import Advance, scaled
from rankfill.engine.methods.series.in_space import TIGHT, membrane
from rankfill.engine.methods.series.observations import F
from rankfill.engine.methods.series.sources import EXPECTED, FillSources, Guesses, in_batches, partly_clear
from rankfill.engine.methods.series.state import SeriesOptions, SeriesState
from rankfill.engine.methods.series.whole_dates import fill_whole_dates
from rankfill.engine.methods.stages import Stage, run_stages
from rankfill.engine.threads import Pool

_FOLDS = 3  # A trial hides values in one date of so many, which leaves the others to fill from.
_ENOUGH_DATES, _ENOUGH_VALUES = 40, 2_000_000  # Trials end when they have tested so many dates, or worked on so much.
_MOST_TRIALS = 6
_TESTED = 150_000  # Hidden values that a trial scores.


def series(problem: ArrayProblem, options: SeriesOptions) -> Iterator[Iterate]:
    """Fill the gaps in a series of dates, and say how sure each fill is."""
    state = SeriesState(problem)
    if problem.placement is None:
        _check_bands(state)
    stages = [
        Stage[SeriesState](_validate, lambda state: _trials(state) * 0.8),
        Stage[SeriesState](_fill_gaps, lambda state: 1),
        Stage[SeriesState](fill_whole_dates, lambda state: 0.3),
        Stage[SeriesState](_fill_unseen_pixels, lambda state: 0.01),
    ]
    return run_stages(stages, state)


def _check_bands(state: SeriesState) -> None:
    bands = state.series.observed.bands
    wanted, known = (
        each.any((0, 1)).reshape(-1, bands).any(0) for each in (state.problem.to_fill, state.problem.known)
    )
    if (lost := wanted & ~known).any():
        raise RankfillError(
            f"No date shows anything of band {np.argmax(lost) + 1}, so time cannot fill it. "
            "Flag it as a bad band, or choose subspace."
        )


def _trials(state: SeriesState) -> int:
    observed = state.series.observed
    if not len(partly_clear(observed)):
        return 0
    dates = int(np.count_nonzero(observed.by_date(observed.known).any((1, 2))))
    return min(-(-_ENOUGH_DATES * _FOLDS // dates), _ENOUGH_VALUES // observed.values.size + 1, _MOST_TRIALS)


def _validate(state: SeriesState) -> Iterator[Advance]:
    """Fill values that are hidden under the series' own clouds, to weigh the sources and to learn the errors."""
    observed, pool, trials = state.series.observed, state.problem.pool, _trials(state)
    rng, known = np.random.default_rng(state.problem.seed), observed.as_pictures(observed.by_date(observed.known))
    clear_dates = np.flatnonzero(known.any((1, 2, 3)))
    tests: dict[tuple[int, int], tuple[Guesses, np.ndarray]] = {}
    gaps, own = ~known & observed.shown, np.zeros(observed.shown.shape, bool)
    own[state.problem.placement.own if state.problem.placement else ...] = True  # Not the rows that a tile borrows.
    for trial in range(trials):
        under = hide_under_clouds(known & own, gaps, clear_dates[trial % _FOLDS :: _FOLDS], rng)
        hidden = observed.as_pixels(under).reshape(observed.known.shape)
        hidden &= (observed.known & ~hidden).any(1, keepdims=True)
        if not hidden.any():
            continue
        gathering = FillSources.gather(observed.without(hidden), pool)
        sources = yield from scaled(gathering, trial / trials, (trial + 1) / trials)
        tests |= {(trial, channel): test for channel, test in _tests(sources, hidden, observed.values, pool).items()}
    if sum(len(truth) for _, truth in tests.values()) < FEWEST_ERRORS:
        return
    guesses = Guesses(*(np.concatenate(parts, -1) for parts in zip(*(each for each, _ in tests.values()), strict=True)))
    truth = np.concatenate([each for _, each in tests.values()])
    dates = len({(trial, channel // observed.bands) for trial, channel in tests})
    groups = np.repeat(np.arange(len(tests)), [len(each) for _, each in tests.values()])
    state.blend = EXPECTED.fitted(guesses.terms, guesses.distances, truth - guesses.regression, 0.2 / dates, groups)
    state.errors = ErrorModel.of(guesses.signs, truth - guesses.blended(state.blend))
    said = "Weighed the sources of the fill on clear values that it hid under the shapes of the series' own gaps."
    state.findings.append(Finding("validation", idle=said))


def _tests(
    sources: FillSources, hidden: np.ndarray, truth: np.ndarray, pool: Pool
) -> dict[int, tuple[Guesses, np.ndarray]]:
    """For each channel, the guesses at some of its hidden pixels, and the values there."""
    every, channels = np.count_nonzero(hidden) // _TESTED + 1, np.flatnonzero(hidden.any(1)).tolist()

    def test(channel: int) -> tuple[Guesses, np.ndarray]:
        pixels = np.flatnonzero(hidden[channel])[::every]
        return sources.guesses(channel, pixels), truth[channel, pixels]

    return dict(zip(channels, pool.map(test, channels), strict=True))


def _fill_gaps(state: SeriesState) -> Iterator[Advance]:
    """In the dates that show part of the ground."""
    fill, observed = state.series, state.series.observed
    if not len(channels := partly_clear(observed)):
        return
    sources = yield from scaled(FillSources.gather(observed, state.problem.pool), 0, 0.5)

    def fill_channel(channel: int) -> None:
        pixels = np.flatnonzero(~observed.known[channel])
        guesses = sources.guesses(channel, pixels)
        fill.put(channel, pixels, guesses.blended(state.blend), state.errors(guesses.signs) if state.errors else 1)

    for progress in in_batches(fill_channel, channels, state.problem.pool):
        yield Advance(0.5 + progress / 2)
    said = "Filled gaps from the other dates, from similar pixels and from each gap's surroundings."
    state.claim("gaps", channels, said)
    if state.errors is None:
        state.warn_untested()


def _fill_unseen_pixels(state: SeriesState) -> Iterator[Advance]:
    """Masked pixels that no date shows have only their surroundings to go by."""
    fill, observed = state.series, state.series.observed
    if not len(fill.unseen) or not observed.shown.any():
        return
    pictures = observed.as_pictures(fill.values)
    fill.unseen_values[:] = membrane(pictures, observed.shown, TIGHT).reshape(len(pictures), -1)[:, fill.unseen]
    # The error at a distance is taken from how much pixels that far apart differ.
    distances = ndimage.distance_transform_cdt(~observed.shown).ravel()[fill.unseen]
    lags = 2 ** np.arange(int(distances.max()).bit_length() + 1)
    variances = np.array([_semivariance(pictures, observed.shown, int(lag)) for lag in lags])
    for channel, own in enumerate(np.maximum.accumulate(variances).T):
        filled = np.mean(fill.errors[channel] ** 2)
        fill.unseen_errors[channel] = np.sqrt(np.interp(distances, lags, own) + filled)
    state.findings.append(Finding("holes", "Filled the masked pixels that no date shows from their surroundings."))
    yield Advance(1.0)


def _semivariance(pictures: np.ndarray, shown: np.ndarray, lag: int) -> np.ndarray:
    sums, count = np.zeros(len(pictures), F), 0
    for values, where in ((pictures, shown), (pictures.swapaxes(1, 2), shown.T)):
        pairs = where[lag:] & where[:-lag]
        sums += np.sum((values[:, lag:][:, pairs] - values[:, :-lag][:, pairs]) ** 2, 1)
        count += int(np.count_nonzero(pairs))
    return sums / (2 * count) if count else np.ones(len(pictures), F)
