"""Slow work off the window's thread, with its answer delivered back on it."""

import textwrap
import traceback
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from PySide6.QtCore import QObject, Qt, Signal

from rankfill.engine.errors import RankfillError, trace_of

T = TypeVar("T")
Then = Callable[[], object]  # What to do next.


def explain(error: BaseException) -> str:
    """A message for the user. Anything but a refusal is our own fault, so its traceback goes to standard error.

    A plug-in's traceback is the user's to read. It follows in lines that start with a tab, which the banner sets apart.
    """
    if trace := trace_of(error):
        return f"{error}\n" + textwrap.indent(trace, "\t", lambda line: True)
    if isinstance(error, RankfillError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory for that. Your work is still here."
    traceback.print_exception(error)
    return f"Something went wrong inside rankfill ({type(error).__name__}: {error}). Your work is still here."


def attempt(job: Callable[[], T]) -> T | RankfillError:
    """For a job whose refusal the caller answers itself."""
    try:
        return job()
    except RankfillError as error:
        return error


class SerialWorker(QObject):
    """Jobs that run one at a time. With `newest_only`, a new job replaces those that have not begun.

    Closing waits for the jobs, unless they are `disposable`.
    """

    failed = Signal(str)
    _finished = Signal(object)

    def __init__(self, parent: QObject, newest_only: bool, disposable: bool) -> None:
        super().__init__(parent)
        self._executor = ThreadPoolExecutor(1, "rankfill window")
        self._newest_only, self._disposable = newest_only, disposable
        self._running = self._submitted = self._delivered = self._dropped = 0
        self._closed = False
        self._finished.connect(self._deliver, Qt.ConnectionType.QueuedConnection)

    @property
    def busy(self) -> bool:
        return self._delivered < self._submitted

    def submit(self, work: Callable[[], T], then: Callable[[T], object]) -> None:
        if not self._closed:
            self._submitted += 1
            self._executor.submit(self._work, self._submitted, work, then)

    def go_on(self) -> bool:
        """For a long job to ask whether it is still wanted."""
        return self._running > self._dropped

    def drop(self) -> None:
        """Forget every job so far: none that is waiting starts, and no answer is delivered."""
        self._dropped = self._submitted

    def close(self) -> None:
        """Wait for the jobs that must not be lost."""
        self._closed = True
        if self._disposable:
            self.drop()
        self._executor.shutdown()

    def _work(self, number: int, work: Callable[[], Any], then: Callable[[Any], object]) -> None:
        if number <= self._dropped or (self._newest_only and number < self._submitted):
            self._finished.emit((number, None, None))
            return
        self._running = number
        try:
            self._finished.emit((number, then, work()))
        except Exception as error:
            self._finished.emit((number, self.failed.emit, explain(error)))

    def _deliver(self, outcome: tuple[int, Callable[[Any], object] | None, Any]) -> None:
        self._delivered, then, answer = outcome
        if then is not None and self._delivered > self._dropped and not self._closed:
            then(answer)
