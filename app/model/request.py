"""Everything that a run needs, frozen, so that it can cross to another thread while the document goes on changing."""

import threading
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from rankfill.engine import units
from rankfill.engine.damage import Damage, Damaged, inflict
from rankfill.engine.errors import RankfillError, describe_shape
from rankfill.engine.forecast import forecast
from rankfill.engine.layout import choose_layout
from rankfill.engine.masks import check_mask
from rankfill.engine.methods.registry import find_method
from rankfill.engine.raster import Raster, as_cube


class Input:
    """The opened data under its test damage. The damage is drawn once, by whichever thread first needs it."""

    def __init__(self, opened: Raster, damage: Damage | None = None) -> None:
        self.opened, self.damage = opened, damage or Damage()
        self._lock = threading.Lock()
        self._damaged: Damaged | None = None

    @property
    def damaged(self) -> Damaged | None:
        with self._lock:
            if self._damaged is None and not self.damage.is_none:
                self._damaged = inflict(self.opened.data, self.damage, self.opened.nodata)
            return self._damaged

    @property
    def raster(self) -> Raster:
        return self.opened if (damaged := self.damaged) is None else self.opened.with_data(damaged.data)

    def with_holes(self, mask: np.ndarray | None) -> np.ndarray | None:
        """The user's mask together with the test damage's holes."""
        damaged = self.damaged
        if damaged is None or not damaged.mask.any():
            return mask
        if mask is None:
            return damaged.mask
        return (as_cube(damaged.mask) | check_mask(mask, damaged.mask.shape)).reshape(damaged.mask.shape)


@dataclass(frozen=True)
class Settings:
    """The arguments of `repair` that are not arrays."""

    method: str = "auto"
    rank: int | None = None
    fix: str | None = None
    layout: str | None = None
    seed: int = 0
    threads: int | None = None
    fill_nodata: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)

    def label(self) -> str:
        return self.method + ("" if self.rank is None else f", rank {self.rank}")

    def warning(self, shape: tuple[int, ...]) -> str | None:
        """What to say before a run that would take minutes or gigabytes."""
        bands = (*shape, 1)[2]
        method = find_method(self.method, bands, self.rank is not None, self.layout, self.options)
        return forecast(method, shape, choose_layout(self.layout, bands), self.rank)

    def arguments(self) -> dict[str, Any]:
        return {**{name: value for name, value in vars(self).items() if name != "options"}, **self.options}


@dataclass(frozen=True, eq=False)
class Request:
    input: Input
    mask: np.ndarray | None
    settings: Settings
    reference: Raster | None = None  # For scoring only. It never reaches the engine's repair.
    protect: np.ndarray | None = None
    mask_revision: int = 0


def check_reference(reference: Raster, raster: Raster) -> Raster:
    if as_cube(reference.data).shape != as_cube(raster.data).shape:
        raise RankfillError(
            f"The reference is {describe_shape(reference.data.shape)}, but the data is "
            f"{describe_shape(raster.data.shape)}. Choose a clean copy of the same size."
        )
    if reference.data.dtype.name != raster.data.dtype.name:
        clean, given = (_typical_size(side) for side in (reference, raster))
        if not 1 / 10 < clean / given < 10:
            raise RankfillError(
                f"The reference holds {reference.data.dtype.name} values around {clean:.3g}, but the data "
                f"{raster.data.dtype.name} values around {given:.3g}. Choose a reference in the same units."
            )
    return reference


def _typical_size(raster: Raster) -> float:
    valid = units.valid_values(raster.data, raster.nodata)
    return units.standard_scale(raster.data, np.broadcast_to(True, raster.data.shape) if valid is None else valid) / 2
