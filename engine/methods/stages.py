"""A method as a list of stages over one state. The state always holds a valid fill, so a run can stop anywhere."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any, Generic, TypeVar

import numpy as np

from rankfill.engine.methods.base import ArrayProblem, At, Iterate, Phase, Prior, take
from rankfill.engine.methods.findings import Finding
from rankfill.engine.methods.groups.smooth import spread_known
from rankfill.engine.methods.progress import Advance

GROSS = 1e3  # At the standard scale. Such a value is no part of the scene.


class Fill:
    """The values as they stand. A method's first fit replaces this with a kind of its own."""

    def __init__(self, problem: ArrayProblem) -> None:
        self.problem = problem
        self.change = 0.0  # The root mean square change of the last round of patch groups.

    def estimate(self, at: At) -> np.ndarray:
        return take(self._roughly_filled, at)

    @cached_property
    def _roughly_filled(self) -> np.ndarray:
        """Made only if the run is shown or stopped before its first fit."""
        values, known = self.problem.values, self.problem.known
        if not self.problem.to_fill.any():
            return values
        return np.where(known, values, spread_known(np.clip(values, -GROSS, GROSS), known.astype(np.float32)))

    def outliers(self, at: At) -> np.ndarray:
        return np.zeros(self.problem.values.shape if at is None else at.shape, bool)

    def destriped(self) -> np.ndarray | None:
        """The outliers that were corrected, and not replaced."""
        return None

    def uncertainty(self) -> np.ndarray | None:
        return None

    def details(self) -> Mapping[str, Any]:
        return {}

    @property
    def cost(self) -> float:
        return 0.0

    @property
    def rank(self) -> int | None:
        return None


@dataclass(eq=False)
class RepairState(Generic[Prior]):
    """All that the stages share."""

    problem: ArrayProblem[Prior]  # Stages that correct or fill the data before the first fit replace it.
    fill: Fill = field(init=False)
    as_given: np.ndarray = field(init=False)  # The values before any stage.
    destriped: np.ndarray | None = None  # The values that the stage for stripes changed.
    claims: dict[str, np.ndarray] = field(default_factory=dict)  # The same for the other stages that have a name.
    findings: list[Finding] = field(default_factory=list)
    is_striped_throughout: bool = False
    is_finished: bool = False  # A stage has found that nothing is left for the others.
    details: dict[str, Any] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.fill, self.as_given = Fill(self.problem), self.problem.values

    def go_on_with(self, problem: ArrayProblem[Prior]) -> None:
        self.problem, self.fill = problem, Fill(problem)

    def iterate(self, progress: float, phase: Phase) -> Iterate:
        fill = self.fill
        return Iterate(
            fill.estimate,
            fill.cost,
            progress,
            phase,
            partial(self._outliers, fill),
            lambda: {**fill.details(), **self.details},
            partial(self._corrected, fill),
            fill.rank,
            tuple(self.warnings),
            tuple(self.findings),
            partial(self._claims, fill),
            fill.uncertainty,
        )

    def _claims(self, fill: Fill) -> dict[str, np.ndarray]:
        if (corrected := self._corrected(fill)) is None:
            return self.claims
        if self.problem.fix == "all" and self.destriped is not None:  # Denoising changed them too: the larger counts.
            now = self.problem.values
            corrected = corrected & (
                ~self.destriped | (np.abs(self.as_given - now) >= np.abs(fill.estimate(None) - now))
            )
        return {"stripes": corrected, **self.claims}

    def _outliers(self, fill: Fill, at: At) -> np.ndarray:
        return fill.outliers(at) if self.destriped is None else fill.outliers(at) | take(self.destriped, at)

    def _corrected(self, fill: Fill) -> np.ndarray | None:
        own = fill.destriped()
        if self.destriped is None:
            return own
        corrected = self.destriped & ~fill.outliers(None)
        return corrected if own is None else corrected | own


AnyState = TypeVar("AnyState", bound=RepairState)


@dataclass(frozen=True)
class Stage(Generic[AnyState]):
    """`run` changes the state, and yields whenever the run may be shown or stopped."""

    run: Callable[[AnyState], Iterator[Advance]]
    # Its time beside the later stages', for the progress bar. A stage with none prepares the first fit.
    time: Callable[[AnyState], float] | None = None


def run_stages(stages: Sequence[Stage[AnyState]], state: AnyState) -> Iterator[Iterate]:
    done = 0.0
    for number, stage in enumerate(stages):
        share = (1 - done) * _share(stages[number:], state)
        for advance in stage.run(state):
            if advance.change is not None:
                state.fill.change = advance.change
            yield state.iterate(done + share * advance.progress, "fit" if stage.time else "start")
        done += share
        if state.is_finished:
            break
    yield state.iterate(1.0, "fit")


def _share(remaining: Sequence[Stage[AnyState]], state: AnyState) -> float:
    """The first one's share of the time that is left."""
    if remaining[0].time is None:
        return 0.0
    times = [stage.time(state) if stage.time else 0.0 for stage in remaining]
    return times[0] / sum(times) if times[0] else 0.0
