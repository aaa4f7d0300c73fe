"""What `repair` reports: a Step while it runs, and a Result when it is done."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from rankfill.engine.pieces import Findings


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
    _estimate: Callable[[], np.ndarray] = field(repr=False)
    _repaired: Callable[[], np.ndarray] = field(repr=False)

    def estimate(self) -> np.ndarray:
        """The model's value everywhere, as floats in the data's units."""
        return self._estimate()

    def repaired(self) -> np.ndarray:
        """What `result.repaired` would be if the run stopped now."""
        return self._repaired()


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
    _findings: Findings = field(repr=False)
    _estimate: np.ndarray | None = field(default=None, repr=False)  # Tiles keep none.

    @cached_property
    def estimate(self) -> np.ndarray:
        if self._estimate is not None:
            return self._estimate
        return self._findings.estimate().reshape(self.repaired.shape)

    @cached_property
    def outliers(self) -> np.ndarray:
        return self._findings.outliers().reshape(self.repaired.shape)

    @cached_property
    def sparse(self) -> np.ndarray:
        """Data minus estimate at the outliers, and zero elsewhere."""
        return self._findings.sparse().reshape(self.repaired.shape)
