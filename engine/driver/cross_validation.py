"""Cross-validation: hide some known entries, fit the rest, and see which rank, or other option, predicts them best.

The score is the mean absolute error, so that corruptions among the hidden entries do not decide.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from rankfill.engine.methods.base import ArrayProblem, Iterate, Method, Options, Problem, RankOptions, within
from rankfill.engine.methods.details import OutlyingLines
from rankfill.engine.methods.pictures import side_by_side
from rankfill.engine.options import changed

Value = TypeVar("Value", int, float)

_LADDER = (1, 2, 3, 4, 6, 8, 11, 16, 22, 32, 45, 64)
_HELD_OUT = 0.05
_MOST_KNOWN = 300_000  # A larger problem is judged on a sample of its rows and columns.
_MOST_PROBLEMS = 3
_SQUARES, _SQUARE = 3, 36  # A picture is judged on a mosaic of 3 x 3 squares, each of this side.
_TRIAL_ITERATIONS = 50
_TRIAL_TOLERANCE = 1e-2  # A small problem can afford a finer one.
_PATIENCE = 3  # Rungs of the ladder to try beyond the best one.
_COSTLY = 32  # From this rank up trials are slow, so the search goes on only while the error falls steeply.


@dataclass(frozen=True)
class _HeldOut:
    training: Problem
    hidden: np.ndarray  # Flat positions.
    truth: np.ndarray


class OptionSearch(Generic[Value]):
    """Iterate over `run()` to search for one option's value. `best` is the one that leads so far."""

    def __init__(
        self, method: Method, options: RankOptions, problems: list[Problem], name: str, values: tuple[Value, ...]
    ) -> None:
        self._method = method
        self._values: tuple[Value, ...] = values
        self._options = replace(
            options,
            max_iterations=min(options.max_iterations, _TRIAL_ITERATIONS),
            tolerance=max(options.tolerance, _TRIAL_TOLERANCE * min(1, problems[0].count / 100_000)),
        )
        picks = np.unique(np.linspace(0, len(problems) - 1, _MOST_PROBLEMS).round().astype(int))
        self._folds = [
            _picture_fold(each) if isinstance(each, ArrayProblem) else _fold(each, _MOST_KNOWN // len(picks))
            for each in (problems[pick] for pick in picks)
        ]
        self._errors: dict[Value, np.ndarray] = {}
        self._sound = np.ones(sum(len(fold.hidden) for fold in self._folds), bool)
        self._floor = problems[0].negligible
        self.name = name
        self.best: Value = values[0]

    def curve(self) -> dict[Value, float]:
        """The error at each value that was tried, at the standard scale."""
        return {value: float(errors[self._sound].mean()) for value, errors in sorted(self._errors.items())}

    def run(self) -> Iterator[tuple[float, float, int]]:
        """Yield the progress, and the trial's cost and rank, after each iteration of each trial."""
        if not any(len(fold.hidden) for fold in self._folds):
            return
        for trial, value in enumerate(self._candidates()):
            options, errors, spoilt = changed(self._options, self.name, value), list[np.ndarray](), []
            for fold in self._folds:
                for last in self._method.run(fold.training, within(options, fold.training)):
                    yield 1 - math.exp(-(trial + len(errors) / len(self._folds)) / 6), last.cost, options.rank
                errors.append(np.abs(last.estimate(None).reshape(-1)[fold.hidden] - fold.truth).astype(np.float64))
                spoilt.append(self._spoilt(last, fold))
            self._errors[value] = np.concatenate(errors)
            if (self._sound & ~np.concatenate(spoilt)).any():
                self._sound &= ~np.concatenate(spoilt)
            for each in self._errors.values():
                each[~self._sound] = 0
            self.best = self._choose()

    def _spoilt(self, last: Iterate, fold: _HeldOut) -> np.ndarray:
        """The hidden entries in outlying lines. A spare component would fit such a line, and so win and hide it."""
        places = dict(zip(("rows", "columns"), np.unravel_index(fold.hidden, fold.training.values.shape), strict=False))
        listing = {name: kind for name, kind in self._method.details.items() if isinstance(kind, OutlyingLines)}
        found, spoilt = last.details() if listing else {}, np.zeros(len(fold.hidden), bool)
        for name, kind in listing.items():
            spoilt |= np.isin(places[str(kind.axis)], found.get(name, []))
        return spoilt

    def _candidates(self) -> Iterator[Value]:
        return iter(self._values)

    def _choose(self) -> Value:
        """The earliest value that is no worse than the best by a standard error of their difference, plus a trifle."""
        least = min(self._errors.values(), key=np.mean)
        trifle = 0.005 * float(np.median(least[self._sound])) + self._floor
        for value in sorted(self._errors, key=self._values.index):
            excess = self._errors[value] - least
            if excess.mean() <= excess.std() / math.sqrt(len(excess)) + trifle:
                return value
        raise FloatingPointError("The cross-validation errors are not finite.")


class RankSearch(OptionSearch[int]):
    def __init__(self, method: Method, options: RankOptions, problems: list[Problem]) -> None:
        super().__init__(method, options, problems, "rank", tuple(range(1, _LADDER[-1] + 1)))
        self._highest = min(_highest_rank(fold.training) for fold in self._folds)

    def _candidates(self) -> Iterator[int]:
        """Climb the ladder until it stops helping, then close in on the best rank from both sides."""
        rungs = [*(rank for rank in _LADDER if rank < self._highest), self._highest]
        for index, rank in enumerate(rungs):
            yield rank
            # Low ranks are cheap, and a flat spectrum can hide the gain until most of it is in the fit.
            if rank >= 8 and index - rungs.index(self.best) >= _PATIENCE:
                break
            if rank >= _COSTLY and self._gain(rungs[index - 1], rank) < 0.15:
                break
        while True:
            below = max((rank for rank in self._errors if rank < self.best), default=self.best)
            above = min((rank for rank in self._errors if rank > self.best), default=self.best)
            gaps = [rank for rank in (below, above) if self._worth_splitting(rank)]
            if not gaps:
                return
            yield (self.best + gaps[0]) // 2

    def _gain(self, before: int, after: int) -> float:
        """The share of the typical error that a change of rank removes."""
        typical = float(np.median(self._errors[before][self._sound])) + self._floor
        return float((self._errors[before] - self._errors[after]).mean()) / typical

    def _worth_splitting(self, neighbour: int) -> bool:
        """A matrix of exact rank has a cliff, which is found exactly. On a photo's gentle curve, near will do."""
        lower = max((rank for rank in self._errors if rank <= 0.75 * self.best), default=self.best)
        on_cliff = self._errors[lower].mean() > 1.5 * self._errors[self.best].mean()
        return abs(neighbour - self.best) > 1 and (self.best <= 16 or on_cliff)


def search_for(name: str, method: Method, options: Options, problems: list[Problem]) -> OptionSearch:
    assert isinstance(options, RankOptions)
    if name in method.searches:
        return OptionSearch(method, options, problems, name, method.searches[name])
    return RankSearch(method, options, problems)


def _highest_rank(problem: Problem) -> int:
    """The highest rank r whose r (m + n - r) unknowns the known entries still outnumber by a fifth."""
    rows, columns = problem.values.shape
    ranks = np.arange(1, min(rows, columns, _LADDER[-1]) + 1)
    return max(1, int(np.count_nonzero(1.2 * ranks * (rows + columns - ranks) <= problem.count)))


def _fold(problem: Problem, most_known: int) -> _HeldOut:
    rng = np.random.default_rng([problem.seed, 1])
    values, known = _sampled(problem, most_known, rng)
    hidden = _hide(known, rng)
    # Every row and column must keep something known.
    hidden &= (known & ~hidden).any(1, keepdims=True)
    hidden &= (known & ~hidden).any(0, keepdims=True)
    training = replace(problem, values=np.where(hidden, 0, values), known=known & ~hidden)
    return _HeldOut(training, np.flatnonzero(hidden), values[hidden])


def _picture_fold(problem: ArrayProblem) -> _HeldOut:
    """Whole pixels are hidden, since one that kept a channel would give itself away."""
    rng, values, known = np.random.default_rng([problem.seed, 1]), problem.values, problem.known
    if len(values) * values.shape[1] > (_SQUARES * _SQUARE) ** 2:
        middles = rng.choice(np.flatnonzero(known.any(2)), _SQUARES**2)
        sides = np.minimum(values.shape[:2], _SQUARE)
        corners = np.transpose(np.unravel_index(middles, values.shape[:2])) - sides // 2
        corners = np.clip(corners, 0, values.shape[:2] - sides)
        boxes = [np.s_[top : top + sides[0], left : left + sides[1]] for top, left in corners]
        mosaic = [side_by_side([each[box] for box in boxes]) for each in (values, known)]
        values, known = mosaic if mosaic[1].any((0, 1)).all() else (values, known)
    hidden = known & (rng.random(known.shape[:2]) < 2 * _HELD_OUT)[..., None]
    hidden &= (known & ~hidden).any((0, 1))  # Every channel must keep something known.
    training: ArrayProblem = ArrayProblem(np.where(hidden, 0, values), known & ~hidden, problem.seed, problem.pool)
    return _HeldOut(training, np.flatnonzero(hidden), values[hidden])


def _sampled(problem: Problem, most_known: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Rows and columns with about `most_known` known entries between them, taken from the long side first."""
    share = most_known / problem.count
    if share > 0.75:
        return problem.values, problem.known
    size = share * problem.values.size
    short = min(*problem.values.shape, math.ceil(math.sqrt(size)))
    sides = (
        (math.ceil(size / short), short)
        if len(problem.values) >= problem.values.shape[1]
        else (short, math.ceil(size / short))
    )
    rows, columns = (
        np.sort(rng.choice(full, min(full, side), replace=False))
        for full, side in zip(problem.values.shape, sides, strict=True)
    )
    known = problem.known[np.ix_(rows, columns)]
    cells = np.ix_(rows[known.any(1)], columns[known.any(0)])
    return problem.values[cells], problem.known[cells]


def _hide(known: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Scattered entries, and some shaped like the real holes and moved elsewhere, in the share that holes have.

    Scattered entries are easier to predict than a block or a letter, and alone would choose a rank that fills those
    badly. A small matrix hides a larger share, so that the score means something.
    """
    count = np.count_nonzero(known)
    share = min(0.2, max(_HELD_OUT, 300 / count))
    wanted = share * count * min(0.5, 1 - count / known.size)
    shaped = np.zeros_like(known)
    for _ in range(8):
        shaped |= np.roll(~known, rng.integers(known.shape), (0, 1)) & known
        if np.count_nonzero(shaped) >= wanted:
            break
    if (excess := np.count_nonzero(shaped) / max(wanted, 1)) > 1:  # Keep whole tiles, to keep the shapes.
        side = int(np.clip(min(known.shape) // 16, 1, 32))
        tiles = rng.random([-(-length // side) for length in known.shape]) < 1 / excess
        shaped &= tiles.repeat(side, 0).repeat(side, 1)[: known.shape[0], : known.shape[1]]
    return shaped | (known & (rng.random(known.shape) < share - np.count_nonzero(shaped) / count))
