"""Rounds that also judge the known values: they drop impulses, take back false alarms, and remove noise."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from rankfill.engine.arrays.boxes import Box, Tile, with_margin
from rankfill.engine.methods.groups import tiles
from rankfill.engine.methods.groups.canvas import Canvas
from rankfill.engine.methods.groups.filling import sweep
from rankfill.engine.methods.groups.rounds import PatchGroups, Prediction, Round
from rankfill.engine.methods.progress import Advance, staged
from rankfill.engine.threads import Pool

_RELIED_ON = 0.8  # The probability of being an inlier from which a value is used even if it is off its prediction.


class OutlierModel(Protocol):
    def inlier_probability(self, values: np.ndarray, predicted: np.ndarray, deviation: np.ndarray) -> np.ndarray: ...


def clean_rounds(canvas: Canvas, plans: list[Round], impulses: OutlierModel | None, denoise: bool) -> Iterator[Advance]:
    """Refine the canvas's active values in place."""
    boxes = tiles.busiest_first(canvas.active)

    def keep(core: Box, answer: tuple[np.ndarray, ...]) -> np.ndarray:
        active = canvas.active[core]
        changes = answer[0] - canvas.x[core][active]
        canvas.x[core][active], canvas.unobserved[core][active], canvas.outlier[core][active] = answer
        return changes

    def one(plan: Round) -> Iterator[Advance]:
        def work(tile: Tile, pool: Pool) -> tuple[np.ndarray, ...]:
            part, active = tile.window, canvas.active[tile.core]
            window = PatchGroups(canvas.x[part], canvas.unobserved[part], canvas.active[part], tile.inner, plan)
            prediction = Prediction(*(each[active] for each in window.judge(canvas.observed[part], canvas.noise, pool)))
            state = (
                each[tile.core][active] for each in (canvas.observed, canvas.known, canvas.unobserved, canvas.outlier)
            )
            return _decide(prediction, impulses, canvas.noise * denoise, *state)

        return sweep(work, keep, with_margin(boxes, plan.reach, canvas.x.shape), canvas.pool)

    if boxes:
        yield from staged(*((plan.stride**-2, one(plan)) for plan in plans))


def _decide(
    prediction: Prediction,
    impulses: OutlierModel | None,
    noise: float,
    observed: np.ndarray,
    known: np.ndarray,
    unobserved: np.ndarray,
    outlier: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """Some values' new estimates with this much noise removed, which of them are unobserved, and which are outliers."""
    predicted, variance = prediction.predicted, np.maximum(prediction.variance, 1e-12)
    shrunk = observed + (predicted - observed) * np.minimum(noise**2 / variance, 1)
    if_inlier = np.where(unobserved, shrunk, observed - noise**2 * prediction.gradient)
    if impulses is None:
        return np.where(unobserved, predicted, if_inlier), unobserved, outlier
    deviation = np.sqrt(variance)
    probability = impulses.inlier_probability(observed, predicted, deviation) * known
    # Leaving out a sound value costs less than relying on a wrong one, unless it agrees with the rest anyway.
    doubtful = (probability < 0.5) | ((probability < _RELIED_ON) & (np.abs(observed - predicted) > deviation))
    estimate = predicted + (probability if noise else ~doubtful) * (if_inlier - predicted)
    return estimate, np.where(known, doubtful, unobserved), np.where(known, probability < 0.5, outlier)
