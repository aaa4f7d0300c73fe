"""Rounds that also judge the known values: they drop impulses, take back false alarms, and remove noise."""

from collections.abc import Iterator

import numpy as np

from rankfill.engine.kernels.pool import Pool
from rankfill.engine.methods.patch import tiles
from rankfill.engine.methods.patch.canvas import Canvas
from rankfill.engine.methods.patch.filling import Advance, staged, sweep
from rankfill.engine.methods.patch.groups import Opinion, Round, Window
from rankfill.engine.methods.patch.impulses import Impulses


def clean_rounds(canvas: Canvas, plans: list[Round], impulses: Impulses | None, denoise: bool) -> Iterator[Advance]:
    """Refine the canvas's wanted values in place."""
    boxes = tiles.busiest_first(canvas.wanted)

    def keep(core: tiles.Box, answer: tuple[np.ndarray, ...]) -> np.ndarray:
        wanted = canvas.wanted[core]
        changes = answer[0] - canvas.x[core][wanted]
        canvas.x[core][wanted], canvas.free[core][wanted], canvas.wrong[core][wanted] = answer
        return changes

    def one(plan: Round) -> Iterator[Advance]:
        def work(tile: tiles.Tile, pool: Pool) -> tuple[np.ndarray, ...]:
            part, wanted = tile.window, canvas.wanted[tile.core]
            window = Window(canvas.x[part], canvas.free[part], canvas.wanted[part], tile.inner, plan)
            opinion = Opinion(*(each[wanted] for each in window.judge(canvas.observed[part], canvas.noise, pool)))
            state = (each[tile.core][wanted] for each in (canvas.observed, canvas.known, canvas.free, canvas.wrong))
            return _decide(opinion, impulses, canvas.noise * denoise, *state)

        return sweep(work, keep, tiles.with_margin(boxes, plan.reach, canvas.x.shape), canvas.pool)

    if boxes:
        yield from staged(*((plan.stride**-2, one(plan)) for plan in plans))


def _decide(
    opinion: Opinion,
    impulses: Impulses | None,
    noise: float,
    observed: np.ndarray,
    known: np.ndarray,
    free: np.ndarray,
    wrong: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """Some values' new estimates with this much noise removed, which of them are free, and which are wrong."""
    predicted, variance = opinion.predicted, np.maximum(opinion.variance, 1e-12)
    shrunk = observed + (predicted - observed) * np.minimum(noise**2 / variance, 1)
    if_sound = np.where(free, shrunk, observed - noise**2 * opinion.gradient)
    if impulses is None:
        return np.where(free, predicted, if_sound), free, wrong
    deviation = np.sqrt(variance)
    sound = impulses.soundness(observed, predicted, deviation) * known
    # Leaving out a sound value costs less than relying on a wrong one, unless it agrees with the rest anyway.
    doubtful = (sound < 0.5) | ((sound < 0.8) & (np.abs(observed - predicted) > deviation))
    estimate = predicted + (sound if noise else ~doubtful) * (if_sound - predicted)
    return estimate, np.where(known, doubtful, free), np.where(known, sound < 0.5, wrong)
