"""What `repair` reports: a Step while it runs, and a Result when it is done."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

if TYPE_CHECKING:
    from rankfill.engine.fit import State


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
    _state: Callable[[], "State"] = field(repr=False)

    def estimate(self) -> np.ndarray:
        """The model's value everywhere, as floats in the data's units."""
        state = self._state()
        return state.estimate.reshape(state.scene.shape).copy()

    def repaired(self) -> np.ndarray:
        """What `result.repaired` would be if the run stopped now."""
        state = self._state()
        return state.scene.compose(state.estimate, state.outliers).reshape(state.scene.shape)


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
    estimate: np.ndarray = field(repr=False)
    outliers: np.ndarray = field(repr=False)
    details: Mapping[str, Any] = field(repr=False)
    _corrupted: np.ndarray = field(repr=False)  # The data's values at the outliers.

    @cached_property
    def sparse(self) -> np.ndarray:
        """Data minus estimate at the outliers, and zero elsewhere."""
        sparse = np.zeros_like(self.estimate)
        sparse[self.outliers] = self._corrupted - self.estimate[self.outliers]
        return sparse
