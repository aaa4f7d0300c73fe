"""Work out what a repair will do, and refuse what it cannot. Everything that needs to know asks `plan`."""

import math
import numbers
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from rankfill.engine import account
from rankfill.engine.arrays import memory
from rankfill.engine.arrays.boxes import WHOLE, Box
from rankfill.engine.arrays.raster import is_series
from rankfill.engine.driver.layout import choose_layout, matrix_shape
from rankfill.engine.driver.scene import CheckedInput, check_input
from rankfill.engine.driver.settings import Settings
from rankfill.engine.driver.steering import Hints, steered
from rankfill.engine.errors import RankfillError, describe_bytes, describe_seconds, describe_shape
from rankfill.engine.methods.base import Method, Options, RankOptions
from rankfill.engine.methods.findings import Finding
from rankfill.engine.methods.on_patches.method import on_patches, quick
from rankfill.engine.options import build, changed, whole_number
from rankfill.engine.threads import Pool

MOST_RANK = 512  # The half-step's time and scratch memory grow with the square of the rank.
_TILED_FROM = 12_000_000  # Values. A whole run holds about 60 bytes for each.
_LONG_SECONDS, _MANY_BYTES = 90, 2e9  # A run that may need more is announced.
_LIKELY_RANK = {"pixels": 8, "channels": 40, "stacked": 40}  # What cross-validation tends to choose.


@dataclass(frozen=True)
class Shared:
    """What all the problems of one repair have in common."""

    scale: float
    dtype: np.dtype
    seed: int
    pool: Pool
    prior: object = None  # What the method's survey made of the whole. Only that method reads it.
    whole: tuple[int, ...] | None = None  # For a part of the data: the shape of all of it,
    box: Box = field(default_factory=lambda: WHOLE)  # and where the part lies.


@dataclass(frozen=True, eq=False)
class Plan:
    input: CheckedInput
    settings: Settings  # With the method and the fix that will run.
    method: Method
    options: Options
    layout: str | None  # None for a method that gets the array whole.
    tiled: bool
    pool: Pool
    warning: str | None  # To give before a run that will take minutes or gigabytes.
    shared: Shared | None = None  # If the input is a part of other data: what a survey made of that.
    overlooks_times: bool = False  # Whether auto would have filled along time, but for the level of fix.

    @property
    def is_on_patches(self) -> bool:
        return self.settings.layout == "patches" and self.settings.choose_method(1).on_matrices

    @property
    def to_choose(self) -> list[str]:
        """The options that cross-validation settles, in order."""
        names = ["rank"] if isinstance(self.options, RankOptions) and self.settings.rank is None else []
        return names + [name for name in self.method.searches if getattr(self.options, name) is None]

    def findings_of_a_fit(self, rank: int | None) -> list[Finding]:
        """What a method with no stages of its own has done."""
        fit = f"{self.method.name}'s fit" + (f" of rank {rank}" if rank else "")
        fit += " to groups of similar patches" if self.is_on_patches else ""
        findings = account.of_a_fit(self.method.name, fit, self.input.fix, self.method.detects)
        if "rank" in self.to_choose:
            chosen = f"Chose rank {rank}, which best predicted values that it hid from the fit."
            findings.append(Finding("rank", idle=chosen))
        return findings

    def unused(self, has_source: bool = False) -> list[str]:
        """A sentence for each argument that will have no effect."""
        name, notes = self.method.name, []
        if self.settings.layout is not None and self.layout is None and not self.is_on_patches:
            notes.append(f"The layout is not used, since {name} does not work on matrices.")
        if self.settings.fill_nodata and self.input.nodata is None and not is_series(self.input.raster):
            notes.append("There is no nodata to fill, since the data has no nodata value. Give one.")
        if self.overlooks_times:
            notes.append("The times are not used, since fix is not holes. If the series has gaps, fill those first.")
        if has_source and name != "patch":
            notes.append(f"The source of texture is not used by {name}. Only patch takes one.")
        return notes


def plan(raster: Any, mask: Any, settings: Settings, nodata: Any = None, hints: Hints | None = None) -> Plan:
    """The arguments are `repair`'s. With `settings.fix` and no hints, no value of the data is read."""
    checked = check_input(raster, mask, settings.fix, nodata, settings.fill_nodata)
    checked = steered(checked, hints) if hints else checked
    shape, channels = checked.raster.data.shape, checked.data.shape[2]
    method = replace(settings, fix=checked.fix).choose_method(channels, is_series(checked.raster))
    _check_channels(method, channels)
    options = build(method.options, settings.options, f"{method.name} option")
    layout = choose_layout(settings.layout, channels)
    if settings.rank is not None:
        options = _with_rank(options, settings.rank, method, layout, shape)
    if layout == "patches" and method.on_matrices:
        method, options = on_patches(method), quick(options, set(settings.options))
        if not method.suits(channels):
            raise RankfillError(
                f"The layout patches is for pictures of up to {method.channels[1]} channels, and this data has "
                f"{channels}. Choose the layout pixels, which gives the method a spectrum to a row."
            )
    return Plan(
        checked,
        replace(settings, method=method.name, fix=checked.fix, seed=whole_number("seed", settings.seed, 0)),
        method,
        options,
        layout if method.on_matrices else None,
        method.tiled and math.prod(shape) > _TILED_FROM,
        Pool() if settings.threads is None else Pool(whole_number("threads", settings.threads, 1)),
        _forecast(method, shape, layout, settings.rank),
        overlooks_times=settings.fix in ("defects", "all") and settings.method == "auto" and is_series(checked.raster),
    )


def _check_channels(method: Method, channels: int) -> None:
    if not method.suits(channels):
        fewest, most = method.channels
        limit = f"at least {fewest}" if channels < fewest else f"at most {most}"
        raise RankfillError(f"{method.name} takes {limit} channels, and this data has {channels}. Choose auto.")


def _with_rank(options: Options, rank: Any, method: Method, layout: str, shape: tuple[int, ...]) -> Options:
    if not method.has_rank:
        raise RankfillError(f"{method.name} has no rank. Leave the rank out, or choose a low-rank method such as homt.")
    if method.plugin:  # Only the function knows which matrix the rank is of.
        return changed(options, "rank", whole_number("The rank", rank, 1))
    matrix = matrix_shape(layout, shape)
    highest = min(*matrix, MOST_RANK)
    what = f"patches of {matrix[1]} values" if layout == "patches" else f"this {describe_shape(matrix)} matrix"
    if isinstance(rank, bool) or not isinstance(rank, numbers.Integral) or not 1 <= int(rank) <= highest:
        raise RankfillError(
            f"The rank must be a whole number from 1 to {highest} for {what}, "
            f"not {rank!r}. Leave it out to have it chosen."
        )
    return changed(options, "rank", int(rank))


def _forecast(method: Method, shape: tuple[int, ...], layout: str, rank: int | None) -> str | None:
    """A warning of a long run, or the refusal of one that would not fit in memory."""
    layout = layout if method.on_matrices else "channels"
    rows, columns = matrix_shape(layout, shape)
    matrices = (*shape, 1)[2] if layout == "channels" else 1
    seconds, size = method.cost(rows, columns, min(rank or _LIKELY_RANK[layout], rows, columns))
    seconds, size = seconds * matrices, size * (matrices if method.on_matrices or method.joins_channels else 1)
    if size > (free := memory.available()):
        raise RankfillError(
            f"{method.name} works on all {describe_shape(shape)} values at once, which needs about "
            f"{describe_bytes(size)} of memory, and {describe_bytes(free)} is free. Crop the data, or choose patch or "
            "subspace, which work in tiles."
        )
    if seconds < _LONG_SECONDS and size < _MANY_BYTES:
        return None
    return (
        f"{method.name} on {describe_shape(shape)} values may take {describe_seconds(max(seconds, 60))} and "
        f"{describe_bytes(size)} of memory. A crop, a lower rank or another method may be quicker."
    )
