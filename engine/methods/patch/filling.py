"""Rounds that only fill, over a whole picture."""

from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from rankfill.engine.kernels.pool import Pool
from rankfill.engine.methods.patch import tiles
from rankfill.engine.methods.patch.groups import Round, Window

T = TypeVar("T")


class Advance(NamedTuple):
    """How far a stage has come, from 0 to 1, and the root mean square change of its last whole round."""

    progress: float
    change: float | None = None

    def within(self, start: float, stop: float) -> "Advance":
        return self._replace(progress=start + (stop - start) * self.progress)


def staged(*stages: tuple[float, Iterator[Advance]]) -> Iterator[Advance]:
    """One stage after another, each with its share of the work."""
    total, done = sum(share for share, _ in stages), 0.0
    for share, stage in stages:
        yield from (advance.within(done / total, (done + share) / total) for advance in stage)
        done += share


def sweep(
    work: Callable[[tiles.Tile, Pool], T],
    keep: Callable[[tiles.Box, T], np.ndarray],
    over: list[tiles.Tile],
    pool: Pool,
) -> Iterator[Advance]:
    """Work on every tile, and only then keep the answers, so that order and threads make no difference.

    `keep` returns the changes that it made.
    """
    answers: list[T] = []
    for batch in tiles.batches(work, over, pool):
        answers += batch
        if len(answers) < len(over):
            yield Advance(len(answers) / len(over))
    energy, count = 0.0, 0
    for tile, answer in zip(over, answers, strict=True):
        changes = keep(tile.core, answer)
        energy, count = energy + float(np.vdot(changes, changes)), count + changes.size
    yield Advance(1.0, (energy / max(count, 1)) ** 0.5)


def fill_rounds(
    x: np.ndarray, free: np.ndarray, wanted: np.ndarray, plans: list[Round], pool: Pool
) -> Iterator[Advance]:
    """Refine the wanted values of `x` in place. They are among the free ones."""
    boxes = tiles.busiest_first(wanted)

    def keep(core: tiles.Box, values: np.ndarray) -> np.ndarray:
        changes = values - x[core][wanted[core]]
        x[core][wanted[core]] = values
        return changes

    def one(plan: Round) -> Iterator[Advance]:
        def work(tile: tiles.Tile, pool: Pool) -> np.ndarray:
            window = Window(x[tile.window], free[tile.window], wanted[tile.window], tile.inner, plan)
            return window.fill(pool)[wanted[tile.core]]

        return sweep(work, keep, tiles.with_margin(boxes, plan.reach, x.shape), pool)

    if boxes:
        yield from staged(*((1, one(plan)) for plan in plans))
