"""Telling `on_step` how a run stands, and hearing whether to stop."""

import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from rankfill.engine.kernels.compiler import Compiling
from rankfill.engine.result import Step

OnStep = Callable[[Step], bool | None]


class Reporter:
    def __init__(self, on_step: OnStep | None) -> None:
        self._on_step = on_step
        self._progress = self._watching = 0.0
        self.stopped = False

    def clock(self) -> float:
        """Seconds, without those spent in `on_step`, or on compiling."""
        return time.perf_counter() - self._watching - Compiling.seconds

    def report(self, step: Step) -> None:
        if self._on_step is None or self.stopped:
            return
        self._progress = min(1.0, max(self._progress, step.progress))
        before = time.perf_counter()
        answer = self._on_step(replace(step, progress=self._progress))
        self._watching += time.perf_counter() - before
        self.stopped = isinstance(answer, bool | np.bool_) and not answer
