"""Everything that a run needs, frozen, so that it can cross to another thread while the document goes on changing."""

import itertools
import threading
from dataclasses import dataclass

import numpy as np

from rankfill.engine import units
from rankfill.engine.damage import Damage, Damaged, inflict
from rankfill.engine.errors import RankfillError, describe_shape
from rankfill.engine.masks import check_mask
from rankfill.engine.raster import Raster, as_cube
from rankfill.model.change import Change
from rankfill.model.recipe import Pass
from rankfill.model.rules import Rule
from rankfill.model.settings import Settings

_serials = itertools.count()


class Input:
    """The opened data under its test damage. The damage is drawn once, by whichever thread first needs it."""

    def __init__(self, opened: Raster, damage: Damage | None = None) -> None:
        self.opened, self.damage = opened, damage or Damage()
        self.serial = next(_serials)  # The same for the same values.
        self._lock = threading.Lock()
        self._damaged: Damaged | None = None

    def over(self, copy: Raster) -> "Input":
        """The same input, over a copy of its values."""
        twin = Input(copy, self.damage)
        twin.serial = self.serial
        return twin

    @property
    def damaged(self) -> Damaged | None:
        with self._lock:
            if self._damaged is None and not self.damage.is_none:
                self._damaged = inflict(self.opened.data, self.damage, self.opened.nodata)
            return self._damaged

    @property
    def raster(self) -> Raster:
        return self.opened if (damaged := self.damaged) is None else self.opened.with_data(damaged.data)

    def holes_at(self, row: int, column: int) -> np.ndarray | None:
        """The test damage's, if it has been drawn. This never waits."""
        return None if self._damaged is None else as_cube(self._damaged.mask)[row, column]

    def with_holes(self, mask: np.ndarray | None) -> np.ndarray | None:
        """The user's mask together with the test damage's holes."""
        damaged = self.damaged
        if damaged is None or not damaged.mask.any():
            return mask
        if mask is None:
            return damaged.mask
        return (as_cube(damaged.mask) | check_mask(mask, damaged.mask.shape)).reshape(damaged.mask.shape)


@dataclass(frozen=True, eq=False)
class Accepted:
    """A pass that has become part of the input."""

    step: Pass
    change: Change
    stopped: bool = False  # Then its step does not repeat it.


@dataclass(frozen=True, eq=False)
class Request:
    input: Input
    mask: np.ndarray | None
    settings: Settings
    reference: Raster | None = None  # For scoring only. It never reaches the engine's repair.
    protect: np.ndarray | None = None  # For the engine.
    keep: np.ndarray | None = None  # Put back after the repair, so that the user can change their mind.
    mask_revision: int = 0
    keep_revision: int = 0
    rules: tuple[Rule, ...] = ()  # What made the mask.
    passes: tuple[Accepted, ...] = ()  # What made the input.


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
