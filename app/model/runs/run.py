"""A finished or stopped run, as the table, the plots and a project know it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from rankfill.engine.driver.settings import Settings
from rankfill.engine.errors import plural
from rankfill.engine.methods.registry import described
from rankfill.engine.quality.hidden_scores import Quality
from rankfill.engine.result import Result
from rankfill.model.passes.passes import IMPORTED, Accepted, Pass
from rankfill.model.presentation import charts
from rankfill.model.runs import accounts, scores
from rankfill.model.runs.accounts import Account
from rankfill.model.runs.request import Request
from rankfill.model.runs.scores import Detection, Scores


class CurvePoint(NamedTuple):
    """One iteration on the curves. The scores are NaN where it was not scored."""

    iteration: int
    cost: float
    seconds: float  # Of the fit alone.
    psnr: float = math.nan
    ssim: float = math.nan


class Estimate(NamedTuple):
    """Of a run with no reference."""

    quality: Quality | None
    obstacle: str  # Why there is none.
    curve: Sequence[CurvePoint] = ()

    def describe(self) -> str:
        return self.quality.describe() if self.quality else self.obstacle


class Timing(NamedTuple):
    seconds: float  # The solver's own, without watching or scoring.
    rank_seconds: float  # The part of those that went on cross-validation.
    watching_seconds: float


@dataclass(frozen=True, eq=False)
class Assessment:
    """A run's result with the protected values put back, and its figures then."""

    result: Result | None
    scores: Scores | None
    detection: Detection | None  # None for a method that detects nothing.
    protect_revision: int = -1
    account: Account | None = None  # It outlives the result. None if an earlier release stored neither.


@dataclass(frozen=True, eq=False)
class Kept:
    """A run's arrays."""

    request: Request
    result: Result  # With nothing protected, so that the user can change their mind.

    def assess(self, protect: np.ndarray | None, revision: int, in_place: bool = False) -> Assessment:
        request = self.request
        result = self.result if protect is None else self.result.protecting(protect, in_place)
        added = damaged.corrupted if (damaged := request.input.damaged) else None
        method = described(result.method)
        detects = result.fix == "defects" if method.plugin else method.detects  # A plug-in's are what it replaced.
        return Assessment(
            result,
            None
            if request.scorer is None
            else scores.score(request.scorer, result.repaired, request.holes, request.input.damage),
            scores.detection(result, added, request.holes) if detects else None,
            revision,
            result.account,
        )


@dataclass(eq=False)
class Run:
    """Only `assessment` and `kept` ever change: with protection, the reference, and `release`."""

    made_by: Pass  # With the method, rank and fix that actually ran, and without protection.
    passes: tuple[Accepted, ...] = field(repr=False)  # What made its input.
    mask_revision: int
    timing: Timing
    stopped: bool
    warnings: tuple[str, ...]
    curve: list[CurvePoint] = field(repr=False)
    assessment: Assessment = field(repr=False)
    kept: Kept | None = field(repr=False)
    estimate: Estimate | None = None

    @property
    def settings(self) -> Settings:
        return self.made_by.settings

    @property
    def result(self) -> Result | None:
        return self.assessment.result

    @property
    def scores(self) -> Scores | None:
        return self.assessment.scores

    @property
    def detection(self) -> Detection | None:
        return self.assessment.detection

    @property
    def account(self) -> Account | None:
        return self.assessment.account

    @property
    def changed_nothing(self) -> bool:
        return self.account is not None and not accounts.changed(self.account)

    @property
    def quality(self) -> Quality | None:
        return self.estimate.quality if self.estimate else None

    @property
    def merit(self) -> float:
        """What runs are ordered by: the PSNR, or else its estimate."""
        return self.scores.psnr if self.scores else self.quality.psnr if self.quality else -math.inf

    def release(self) -> None:
        self.kept, self.assessment = None, replace(self.assessment, result=None)

    def describe(self) -> str:
        if self.settings.method.startswith(IMPORTED):
            return "Made by another program"
        rank = "" if self.settings.rank is None else f" at rank {self.settings.rank}"
        done = f"{plural(len(self.curve), 'iteration')}{rank}, {self.timing.seconds:.2f} s"
        return f"Stopped after {done}" if self.stopped else done

    def notes(self) -> list[str]:
        """What the user should know about this result, besides its account."""
        said = " ".join(record.summary for record in self.account or ())
        notes = [warning for warning in self.warnings if warning not in said]
        if self.result and (outlying := charts.outlying(self.result)):
            notes.append(outlying)
        notes += self.quality.warnings if self.quality else ()
        return notes
