"""Work that yields as it goes, so that it can be watched and stopped, and that then returns an answer."""

from collections.abc import Callable, Generator
from typing import TypeVar

Given = TypeVar("Given")
Told = TypeVar("Told")
Answer = TypeVar("Answer")


def relayed(steps: Generator[Given, None, Answer], told: Callable[[Given], Told]) -> Generator[Told, None, Answer]:
    """The same work and the same answer, with each step told in another way."""
    try:
        while True:
            yield told(next(steps))
    except StopIteration as end:
        return end.value
