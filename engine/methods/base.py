"""What a method takes, what it yields, and how the registry describes it."""

import math
from collections.abc import Callable, Generator, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any, Generic, Literal, TypeVar

import numpy as np

from rankfill.engine.arrays.boxes import Box, spans
from rankfill.engine.methods.details import Detail, transposed_names
from rankfill.engine.methods.findings import Finding
from rankfill.engine.methods.progress import Advance
from rankfill.engine.options import option
from rankfill.engine.threads import Pool

Phase = Literal["rank", "start", "fit"]
Prior = TypeVar("Prior")
TOLERANCE_HELP = "Stop when an iteration changes the fit by less than this share."
# Flat positions in a problem's arrays, for a sample of them; or None for the whole array, in its own shape.
At = np.ndarray | None


def take(array: np.ndarray, at: At) -> np.ndarray:
    return array if at is None else array.take(at)


@dataclass(frozen=True)
class Problem:
    """Finite floats at the standard scale, where the median magnitude is 0.5, and which of them are known.

    `values` is zero where not known. Both arrays are C-contiguous, and a method never writes to them.
    A matrix method gets an (m, n) matrix with something known in every row and column.
    """

    values: np.ndarray
    known: np.ndarray
    seed: int = 0
    pool: Pool = field(default_factory=Pool)

    @cached_property
    def count(self) -> int:
        return int(np.count_nonzero(self.known))

    @cached_property
    def per_row(self) -> np.ndarray:
        return np.count_nonzero(self.known, axis=1)

    @cached_property
    def per_column(self) -> np.ndarray:
        return np.count_nonzero(self.known, axis=0)

    def transposed(self) -> "Problem":
        return Problem(self.values.T.copy(), self.known.T.copy(), self.seed, self.pool)

    def sample(self) -> np.ndarray:
        """Some 50,000 of the known values, evenly spread."""
        step = self.count // 50_000 | 1
        picked = self.values.reshape(-1)[::step][self.known.reshape(-1)[::step]]
        return picked if len(picked) else self.values[self.known]

    @property
    def rounding(self) -> float:
        """The size of an error that is only rounding."""
        return float(np.finfo(self.values.dtype).eps)

    @property
    def negligible(self) -> float:
        """No residual this small is a corruption: data stored as float32 is no more exact."""
        return 1e-6 if self.values.dtype == np.float64 else 1e-4


@dataclass(frozen=True)
class Placement:
    """Where a tile, or a preview, lies in the whole picture."""

    shape: tuple[int, ...]  # Of the whole.
    box: Box  # The problem starts with these pixels. Any rows after them are borrowed from elsewhere, to learn from.
    bands: np.ndarray  # The number that each of the problem's channels has in the whole.

    @property
    def own(self) -> Box:
        """The box's pixels, within the problem."""
        rows, columns = spans(self.box, self.shape)
        return slice(0, len(rows)), slice(0, len(columns))


@dataclass(frozen=True)
class ArrayProblem(Problem, Generic[Prior]):
    """What a method gets that works on neighbourhoods: (H, W, C), with something known in every channel."""

    fix: str = "holes"
    holes: np.ndarray | None = None  # What is to be filled, if that is not all that is unknown.
    scale: float = 1.0  # From `values` to the data's units.
    source: np.ndarray | None = None  # (H, W): where wide fills may take their texture from.
    dates: np.ndarray | None = None  # In a stack: the number of each channel's file.
    times: np.ndarray | None = None  # In a series: the time of each date.
    settled: np.ndarray | None = None  # Known values that were not measured: a neighbour's fill, or the user's.
    placement: Placement | None = None  # None if this is all the data.
    prior: Prior | None = None  # For a part: what the method's `survey` made of the whole.

    @cached_property
    def to_fill(self) -> np.ndarray:
        return ~self.known if self.holes is None else self.holes


@dataclass(frozen=True, kw_only=True)
class GivenProblem(Problem):
    """What a plug-in gets: all of (H, W, C), as float64 in the data's own units."""

    shape: tuple[int, ...]  # As the caller gave it.
    holes: np.ndarray  # What is to be filled. Nodata and bad bands are neither this nor known.
    fix: str
    is_whole: bool  # Whether the data holds whole numbers.


@dataclass(frozen=True)
class Iterate:
    """A method's state after one iteration. Its functions are valid until the method is resumed.

    Live scores ask for a sample of `estimate` and `outliers` at every iteration, so that should cost little.
    """

    estimate: Callable[[At], np.ndarray]
    cost: float
    progress: float
    phase: Phase = "fit"
    outliers: Callable[[At], np.ndarray] | None = None
    details: Callable[[], Mapping[str, Any]] = dict
    destriped: Callable[[], np.ndarray | None] | None = None  # The outliers that were corrected, and not replaced.
    rank: int | None = None  # If the method chose it itself.
    warnings: tuple[str, ...] = ()  # What it could not do, in words for the user.
    findings: tuple[Finding, ...] = ()
    # The values that each stage answers for, besides plain holes, corruptions and noise.
    claims: Callable[[], Mapping[str, np.ndarray]] = dict
    uncertainty: Callable[[], np.ndarray | None] = lambda: None  # Each fill's standard error.

    def transposed(self, shape: tuple[int, ...], declared: Mapping[str, Detail]) -> "Iterate":
        """As the iterate of a problem of this shape, when it was made for the transposed one."""
        names = transposed_names(declared)

        def turned(values: Callable[[At], np.ndarray], at: At) -> np.ndarray:
            if at is None:
                return np.ascontiguousarray(values(None).T)
            return values(at % shape[1] * shape[0] + at // shape[1])

        return replace(
            self,
            estimate=partial(turned, self.estimate),
            outliers=partial(turned, self.outliers) if self.outliers else None,
            details=lambda: {names.get(name, name): value for name, value in self.details().items()},
        )


@dataclass(frozen=True)
class Options:
    """A method's settings. Fields made with `option` are the user's to set."""


@dataclass(frozen=True)
class IterativeOptions(Options):
    max_iterations: int = option(500, "Iterations at most", "Stop after this many iterations.", 1, 100_000)
    tolerance: float = option(1e-4, "Tolerance", TOLERANCE_HELP, 0, 1)


@dataclass(frozen=True)
class RankOptions(IterativeOptions):
    """The settings of a method that has a rank. The driver fills the rank in."""

    rank: int = 1


def within(options: Options, problem: Problem) -> Options:
    """With its empty rows and columns taken out, a matrix can be too small for the rank."""
    if isinstance(options, RankOptions) and problem.values.ndim == 2:
        return replace(options, rank=min(options.rank, *problem.values.shape))
    return options


def report_threshold() -> float:
    """The option of a method whose loss has no threshold of its own."""
    return option(
        4.0, "Report from (xi)", "Report a value as corrupted at this many robust deviations from the fit.", 1, 100
    )


def uncertainty_limit() -> float | None:
    """The option of a method that can say how sure its fills are. The driver applies it."""
    about = "Leave a gap empty where the fill's standard error, in the data's units, would be larger."
    return option(None, "Uncertainty at most", about, 0, 1e30, blank="none")


@dataclass(frozen=True)
class PluginSource:
    """Where a user's method came from: a file that was loaded, an installed package, or with neither a script."""

    file: Path | None = None
    package: str | None = None
    checksum: str = ""  # It changes with the code.


@dataclass(frozen=True)
class Method:
    name: str
    title: str
    run: Callable[[Any, Any], Iterator[Iterate]]  # Of a Problem, or an ArrayProblem, and its options.
    options: type[Options]
    cost: Callable[[int, int, int], tuple[float, float]]  # See costs.py.
    good_for: str
    detects: bool = False  # Whether it reports corruptions.
    details: Mapping[str, Detail] = field(default_factory=dict)  # The kind of each, by its name.
    on_matrices: bool = True  # Whether the driver lays the array out as matrices for it.
    joins_channels: bool = False  # Whether it holds all the channels at once, each needing the bytes of its `cost`.
    searches: Mapping[str, tuple[float, ...]] = field(default_factory=dict)  # Values to try for an option left as None.
    channels: tuple[float, float] = (1, math.inf)  # The fewest and the most that it takes.
    tiled: bool = False  # Whether large data is given to it tile by tile.
    # It first takes every decision on the whole Picture. It yields its progress, and returns each tile's prior.
    survey: Callable[[Any, Any], Generator[Advance, None, object]] | None = None
    on_dates: bool = False  # Whether it fills along time. It then gets the channels in which nothing is known too.
    has_stages: bool = False  # Whether its iterates have findings of their own.
    time_follows_holes: bool = False  # Whether a fill takes a time in proportion to the holes, and not to the data.
    strengths: tuple[str, ...] = ()  # The options for how hard to denoise, colour second. They change no measurement.
    grain: str | None = None  # The option that gives fills the grain of their surroundings.
    plugin: PluginSource | None = None  # Only for a user's method, which gets a GivenProblem.

    def suits(self, channels: int) -> bool:
        return self.channels[0] <= channels <= self.channels[1]

    @property
    def has_uncertainty(self) -> bool:
        return hasattr(self.options, "max_uncertainty") and not self.plugin

    @property
    def has_rank(self) -> bool:
        return hasattr(self.options, "rank")
