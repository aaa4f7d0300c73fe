"""Rounds that also judge the known values: they drop impulses, take back false alarms, and remove noise."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from rankfill.engine.kernels.pool import Pool
from rankfill.engine.methods.patch import tiles
from rankfill.engine.methods.patch.filling import Advance, staged, sweep
from rankfill.engine.methods.patch.groups import Opinion, Round, Window
from rankfill.engine.methods.patch.impulses import Impulses


@dataclass(frozen=True, eq=False)
class Cleaning:
    """Arrays of one shape. Rounds change `x`, `free` and `wrong` in place, and only where `wanted`."""

    observed: np.ndarray
    x: np.ndarray  # The estimate.
    known: np.ndarray  # The values on trial.
    free: np.ndarray  # What is missing, or too doubtful to rely on.
    wrong: np.ndarray  # What is more likely corrupted than not.
    wanted: np.ndarray
    noise: float
    impulses: Impulses | None
    denoise: bool

    def rounds(self, plans: list[Round], pool: Pool) -> Iterator[Advance]:
        if boxes := tiles.cores(self.wanted):
            yield from staged(*((1, self._round(boxes, plan, pool)) for plan in plans))

    def _round(self, boxes: list[tiles.Box], plan: Round, pool: Pool) -> Iterator[Advance]:
        def work(tile: tiles.Tile, pool: Pool) -> tuple[np.ndarray, ...]:
            part, wanted = tile.window, self.wanted[tile.core]
            window = Window(self.x[part], self.free[part], self.wanted[part], tile.inner, plan)
            opinion = Opinion(*(each[wanted] for each in window.judge(self.observed[part], self.noise, pool)))
            return self._decide(opinion, *(each[tile.core][wanted] for each in (self.observed, self.known, self.free)))

        def keep(core: tiles.Box, answer: tuple[np.ndarray, ...]) -> np.ndarray:
            wanted = self.wanted[core]
            changes = answer[0] - self.x[core][wanted]
            self.x[core][wanted], self.free[core][wanted] = answer[:2]
            self.wrong[core][wanted] = np.where(self.known[core][wanted], answer[2], self.wrong[core][wanted])
            return changes

        return sweep(work, keep, tiles.with_margin(boxes, plan.reach, self.x.shape), pool)

    def _decide(
        self, opinion: Opinion, observed: np.ndarray, known: np.ndarray, free: np.ndarray
    ) -> tuple[np.ndarray, ...]:
        """The new estimate of some values, which of them are free, and which are wrong."""
        predicted, variance = opinion.predicted, np.maximum(opinion.variance, 1e-12)
        if_sound = observed
        if self.denoise:
            shrunk = observed + (predicted - observed) * np.minimum(self.noise**2 / variance, 1)
            if_sound = np.where(free, shrunk, observed - self.noise**2 * opinion.gradient)
        if self.impulses is None:
            return np.where(free, predicted, if_sound), free, np.zeros_like(free)
        deviation = np.sqrt(variance)
        sound = self.impulses.soundness(observed, predicted, deviation) * known
        # Leaving out a sound value costs less than relying on a wrong one, unless it agrees with the rest anyway.
        doubtful = (sound < 0.5) | ((sound < 0.8) & (np.abs(observed - predicted) > deviation))
        estimate = predicted + (sound if self.denoise else ~doubtful) * (if_sound - predicted)
        return estimate, np.where(known, doubtful, free), sound < 0.5
