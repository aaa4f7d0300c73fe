"""What `repair` reports: a Step while it runs, and a Result when it is done."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rankfill.engine.account import StageRecord, account
from rankfill.engine.arrays.changes import Changes, put_back
from rankfill.engine.arrays.masks import check_mask
from rankfill.engine.arrays.raster import as_cube
from rankfill.engine.methods.findings import Finding


class Record(NamedTuple):
    """One iteration. `seconds` counts from the start of the fit, and leaves out the time spent in `on_step`."""

    phase: str
    iteration: int
    cost: float
    seconds: float


@dataclass(frozen=True, eq=False)
class Step:
    """One iteration, as `on_step` sees it. Its arrays can be asked for only during that call."""

    phase: str  # "rank", "start" or "fit".
    iteration: int  # From 1. It starts again once the rank is chosen.
    progress: float  # From 0 to 1, over the whole run.
    cost: float
    rank: int | None  # The rank in use, or on trial.
    estimate: Callable[[], np.ndarray] = field(repr=False)  # The model's value everywhere, as floats.
    repaired: Callable[[], np.ndarray] = field(repr=False)  # What `result.repaired` would be if the run stopped now.
    sample: Callable[[], np.ndarray] | None = field(default=None, repr=False)  # The same at `carry_out`'s sample.


@dataclass(frozen=True, eq=False)
class Result:
    """A finished or stopped repair. docs/library.md describes each name."""

    method: str
    rank: int | None
    fix: str
    history: tuple[Record, ...] = field(repr=False)
    stopped: bool
    warnings: tuple[str, ...]
    repaired: np.ndarray = field(repr=False)
    details: Mapping[str, Any] = field(repr=False)
    changes: Changes = field(repr=False)
    _axes: tuple[int, ...] | None = field(default=None, repr=False)  # From (H, W, C) to the caller's order.
    findings: tuple[Finding, ...] = field(default=(), repr=False)

    @cached_property
    def account(self) -> tuple[StageRecord, ...]:
        left = int(self.changes.per_band.sum()) if self.fix == "holes" else 0
        return account(self.findings, self.changes.changed, left)

    @cached_property
    def estimate(self) -> np.ndarray:
        return self._as_given(self.changes.estimate())

    @cached_property
    def outliers(self) -> np.ndarray:
        return self._as_given(self.changes.outliers())

    @cached_property
    def sparse(self) -> np.ndarray:
        """Data minus estimate at the outliers, and zero elsewhere."""
        return self._as_given(self.changes.sparse())

    @cached_property
    def uncertainty(self) -> np.ndarray | None:
        """Each fill's standard error in the data's units, and zero elsewhere. None if the method cannot say."""
        return self._as_given(self.changes.uncertainty()) if self.changes.has_uncertainty else None

    def _as_given(self, values: np.ndarray) -> np.ndarray:
        if self._axes is None:
            return values.reshape(self.repaired.shape)
        return values.reshape(self.repaired.transpose(np.argsort(self._axes)).shape).transpose(self._axes)

    def turned(self, axes: Sequence[int], sides: Sequence[int]) -> "Result":
        """`sides` are those of the data before it is turned, with any dates and bands apart."""
        return replace(self, repaired=self.repaired.reshape(sides).transpose(axes), _axes=tuple(axes))

    def protecting(self, protect: np.ndarray, in_place: bool = False) -> "Result":
        """With the data's own values put back under this mask. This is the one way in which values are protected."""
        marks = check_mask(protect, self.repaired.shape, "protect")
        repaired = put_back(self.changes.data, self.repaired, marks, in_place)
        return replace(
            self, repaired=repaired, changes=replace(self.changes, repaired=as_cube(repaired), protect=marks)
        )
