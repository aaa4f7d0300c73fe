"""How a method that works in stages tells how far it has come."""

from collections.abc import Generator, Iterator
from typing import NamedTuple, TypeVar

from rankfill.engine.steps import relayed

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


def scaled(steps: Generator[Advance, None, T], start: float, stop: float) -> Generator[Advance, None, T]:
    """The same steps and the same answer, as a part of a longer job."""
    return relayed(steps, lambda advance: advance.within(start, stop))
