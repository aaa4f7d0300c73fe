"""The estimate of a run's quality. It is a second repair, of hidden values, and never touches the first."""

import threading
import time
from dataclasses import replace

from rankfill.engine.driver.plan import Plan
from rankfill.engine.errors import RankfillError
from rankfill.engine.quality.estimate import estimate, of_series
from rankfill.engine.result import Result, Step
from rankfill.model.runs.run import CurvePoint, Estimate


def from_own_errors(planned: Plan, result: Result) -> Estimate:
    """For a series, which has tested itself."""
    try:
        quality, last = of_series(planned, result), result.history[-1]
    except RankfillError as error:
        return Estimate(None, str(error))
    return Estimate(quality, "", [CurvePoint(last.iteration, last.cost, last.seconds, quality.psnr, quality.ssim)])


class Estimating(threading.Thread):
    def __init__(self, planned: Plan, settled: dict) -> None:
        """`settled` has the rank and any option that the run has already chosen."""
        super().__init__(name="rankfill estimate")
        chosen, given = dict(settled), planned.settings
        rank = chosen.pop("rank", None)
        settings = replace(
            given,
            rank=given.rank or (rank if "rank" in planned.to_choose else None),
            options={**given.options, **chosen},
        )
        self._plan = replace(planned, settings=settings)
        self.curve: list[CurvePoint] = []
        self.outcome, self.wanted = Estimate(None, "The estimate was stopped."), True

    def run(self) -> None:
        self._start = time.perf_counter()
        try:
            quality = estimate(self._plan, self._watch)
        except RankfillError as error:
            self.outcome = Estimate(None, str(error))
        else:
            last = [point._replace(psnr=quality.psnr, ssim=quality.ssim) for point in self.curve[-1:]]
            self.outcome = Estimate(quality, "", [*self.curve[:-1], *last])

    def _watch(self, step: Step, psnr: float, ssim: float) -> bool:
        if step.phase != "rank":
            self.curve.append(CurvePoint(step.iteration, step.cost, time.perf_counter() - self._start, psnr, ssim))
        return self.wanted
