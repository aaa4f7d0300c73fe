"""One pool of threads for every kernel.

Kernels are serial and release the GIL. No kernel's result depends on how its range is split, so results are the same
for any number of threads, and any number of runs can share the pool.
"""

import math
import os
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np  # noqa: F401 - threadpoolctl controls only the libraries that are already loaded
from threadpoolctl import OpenBLASController, ThreadpoolController

T = TypeVar("T")
Argument = TypeVar("Argument")

# Waking a thread and moving the data to its core takes up to a tenth of a millisecond: this many multiply-adds.
_WORTH_A_THREAD = 5_000_000
_IN_CACHE = 100_000  # Values.


def available_threads() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@cache
def _executor(process: int) -> ThreadPoolExecutor:
    """The helpers of one process: threads do not survive a fork."""
    return ThreadPoolExecutor(max(os.cpu_count() or 1, 4), thread_name_prefix="rankfill")


@dataclass(frozen=True)
class Pool:
    threads: int = field(default_factory=available_threads)

    def split(self, task: Callable[[int, int], T], count: int, work: float, multiple: int = 1) -> list[T]:
        """Call `task(start, stop)` on consecutive parts of range(count), and return what each gave.

        `work` is the whole job's rough count of multiply-adds. Parts start at multiples of `multiple`.
        """
        units = -(-count // multiple)
        threads = max(1, min(self.threads, units, int(work // _WORTH_A_THREAD)))
        if threads == 1:
            return [task(0, count)]
        # Long jobs come in more parts than threads, so that a core that the window is using holds nobody up.
        parts = threads * max(1, min(8, units // (4 * threads), int(work // (4 * threads * _WORTH_A_THREAD))))
        edges = [min(count, -(-units * part // parts) * multiple) for part in range(parts + 1)]
        return Pool(threads).map(lambda part: task(*part), list(pairwise(edges)))

    def rows(self, task: Callable[[slice], T], shape: tuple[int, ...]) -> list[T]:
        """Call `task` on runs of an array's rows that fit in the cache. The runs do not depend on the threads."""
        step = max(1, _IN_CACHE // math.prod(shape[1:]))
        runs = [slice(top, top + step) for top in range(0, shape[0], step)]
        return self.map(task, runs) if len(runs) > 3 else [task(run) for run in runs]

    def map(self, task: Callable[[Argument], T], items: Sequence[Argument]) -> list[T]:
        """Call `task` on each item, and return what each gave. A thread that is free takes the next."""
        waiting, answers = deque(range(len(items))), dict[int, T]()

        def work_on() -> None:
            while True:
                try:
                    index = waiting.popleft()
                except IndexError:
                    return
                try:
                    answers[index] = task(items[index])
                except BaseException:
                    waiting.clear()
                    raise

        helpers = [_executor(os.getpid()).submit(work_on) for _ in range(min(self.threads, len(items)) - 1)]
        try:
            work_on()
        finally:
            waiting.clear()
            started = [helper for helper in helpers if not helper.cancel()]
            wait(started)  # Also after an error: the caller may free what the other threads are still writing to.
        for helper in started:
            helper.result()
        return [answers[index] for index in range(len(items))]


class _BlasLimit:
    """BLAS's thread count belongs to the process, so the first run in sets it and the last one out restores it.

    threadpoolctl silently ignores every thread but the first that set a limit, until that one gives up its claim.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._runs = 0
        self._controller: Any = None
        self._limit: Any = None

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with self._lock:
            if self._runs == 0:
                self._controller = self._controller or ThreadpoolController()
                self._limit = self._controller.limit(limits=1, user_api="blas")
                OpenBLASController.clear_controlling_thread()
            self._runs += 1
        try:
            yield
        finally:
            with self._lock:
                self._runs -= 1
                if self._runs == 0:
                    self._limit.restore_original_limits()
                    OpenBLASController.clear_controlling_thread()


serial_blas = _BlasLimit()
