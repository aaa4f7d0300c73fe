"""Rounds that only fill, over a whole picture."""

from collections.abc import Callable, Iterator
from typing import TypeVar

import numpy as np

from rankfill.engine.arrays.boxes import Box, Tile, with_margin
from rankfill.engine.methods.groups import tiles
from rankfill.engine.methods.groups.rounds import PatchGroups, Round
from rankfill.engine.methods.progress import Advance, staged
from rankfill.engine.threads import Pool

T = TypeVar("T")


def sweep(
    work: Callable[[Tile, Pool], T],
    keep: Callable[[Box, T], np.ndarray],
    over: list[Tile],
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
    x: np.ndarray, unobserved: np.ndarray, active: np.ndarray, plans: list[Round], pool: Pool
) -> Iterator[Advance]:
    """Refine the active values of `x` in place. They are among the unobserved ones."""
    boxes = tiles.busiest_first(active)

    def keep(core: Box, values: np.ndarray) -> np.ndarray:
        changes = values - x[core][active[core]]
        x[core][active[core]] = values
        return changes

    def one(plan: Round) -> Iterator[Advance]:
        def work(tile: Tile, pool: Pool) -> np.ndarray:
            window = PatchGroups(x[tile.window], unobserved[tile.window], active[tile.window], tile.inner, plan)
            return window.fill(pool)[active[tile.core]]

        return sweep(work, keep, with_margin(boxes, plan.reach, x.shape), pool)

    if boxes:
        yield from staged(*((1, one(plan)) for plan in plans))
