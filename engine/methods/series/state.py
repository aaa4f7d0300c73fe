"""What the stages of `series` share, and how that is read as an estimate in the order that the user gave."""

from dataclasses import dataclass

import numpy as np

from rankfill.engine.arrays.dated.times import in_days
from rankfill.engine.methods.base import ArrayProblem, At, Options, take, uncertainty_limit
from rankfill.engine.methods.error_model import ErrorModel
from rankfill.engine.methods.findings import Finding
from rankfill.engine.methods.series.blending import Blend
from rankfill.engine.methods.series.in_time import date_levels
from rankfill.engine.methods.series.observations import F, Observations
from rankfill.engine.methods.series.sources import EXPECTED
from rankfill.engine.methods.stages import Fill, RepairState

_UNTESTED = "Too little is known to test the fill, so its uncertainty is only the spread of the data."


@dataclass(frozen=True)
class SeriesOptions(Options):
    max_uncertainty: float | None = uncertainty_limit()


class SeriesFill(Fill):
    """`values` and `errors` are laid out as the observations are. Every gap starts at the level of its date."""

    def __init__(self, problem: ArrayProblem) -> None:
        super().__init__(problem)
        count = problem.values.shape[2]
        days, year = in_days(np.arange(count) if problem.times is None else problem.times)
        order, bands = np.argsort(days, kind="stable"), count // len(days)
        self.channels = (order[:, None] * bands + np.arange(bands)).ravel()  # The problem's, in the order of time.
        shown = np.asarray(problem.known.any(2))
        values, known = (each[shown].T[self.channels] for each in (problem.values, problem.known))
        measured = [values[band::bands][known[band::bands]] for band in range(bands)]
        figures = [
            (each.mean(), each.std(), each.min(), each.max()) if len(each) else (0, 1, 0, 0) for each in measured
        ]
        self._means, spreads, self._lows, self._highs = np.tile(np.array(figures, float), (len(days), 1)).T[..., None]
        self._spreads = np.maximum(spreads, problem.rounding)
        standard = np.ascontiguousarray((values - self._means) / self._spreads * known, F)
        self.observed = Observations(standard, np.ascontiguousarray(known), days[order], year, shown)
        self.values = np.where(self.observed.known, standard, date_levels(self.observed) if shown.any() else F(0))
        self.errors = (~self.observed.known).astype(F)
        self.unseen = np.flatnonzero(~shown & problem.to_fill.any(2))
        self.unseen_values = np.zeros((count, len(self.unseen)), F)
        self.unseen_errors = np.ones((count, len(self.unseen)), F)

    def put(self, channel: int, pixels: np.ndarray | slice, values: np.ndarray, errors: np.ndarray | float) -> None:
        """No fill leaves the range that was measured in its band."""
        low, high = (
            (each[channel] - self._means[channel]) / self._spreads[channel] for each in (self._lows, self._highs)
        )
        self.values[channel, pixels], self.errors[channel, pixels] = np.clip(values, low, high), errors

    def estimate(self, at: At) -> np.ndarray:
        both = (self.values, self.unseen_values)
        filled = self._as_given(
            *(np.clip(each * self._spreads + self._means, self._lows, self._highs) for each in both)
        )
        return take(np.where(self.problem.known, self.problem.values, filled), at)

    def uncertainty(self) -> np.ndarray:
        return self._as_given(self.errors * self._spreads, self.unseen_errors * self._spreads)

    def _as_given(self, shown: np.ndarray, unseen: np.ndarray) -> np.ndarray:
        whole, back = np.zeros(self.problem.values.shape, self.problem.values.dtype), np.argsort(self.channels)
        pixels = whole.reshape(-1, len(back))
        pixels[self.observed.places], pixels[self.unseen] = shown[back].T, unseen[back].T
        return whole


@dataclass(eq=False)
class SeriesState(RepairState[None]):
    blend: Blend = EXPECTED
    errors: ErrorModel | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        self.fill = self.series = SeriesFill(self.problem)

    def warn_untested(self) -> None:
        if _UNTESTED not in self.warnings:
            self.warnings.append(_UNTESTED)

    def claim(self, stage: str, channels: np.ndarray, said: str) -> None:
        """The stage answers for the gaps of these channels, which are numbered in the order of time."""
        own = np.isin(np.arange(len(self.series.channels)), self.series.channels[channels])
        self.claims[stage] = self.problem.to_fill & self.series.observed.shown[..., None] & own
        self.findings.append(Finding(stage, said))
