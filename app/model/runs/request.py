"""Everything that a run needs, frozen, so that it can cross to another thread while the document goes on changing."""

import threading
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from rankfill.engine.arrays import units
from rankfill.engine.arrays.masks import check_mask
from rankfill.engine.arrays.raster import Raster, as_cube
from rankfill.engine.damage.kinds import Damage, Damaged, inflict
from rankfill.engine.driver.plan import Plan, Shared, plan
from rankfill.engine.driver.settings import Settings
from rankfill.engine.driver.steering import Hints
from rankfill.engine.errors import RankfillError, describe_shape
from rankfill.engine.metrics import Reference
from rankfill.model.masks.layer import MaskLayer
from rankfill.model.passes.facts import Facts
from rankfill.model.passes.passes import Accepted
from rankfill.model.passes.rules import Rule
from rankfill.model.passes.steering import Steering


class Input:
    """The opened data under its accepted passes and test damage. The damage is drawn once, when first needed."""

    def __init__(
        self,
        opened: Raster,
        damage: Damage | None = None,
        passes: tuple[Accepted, ...] = (),
        facts: Facts | None = None,
    ) -> None:
        """`opened` has the passes and the facts on it."""
        self.opened, self.damage, self.passes = opened, damage or Damage(), passes
        self.facts = facts or Facts()
        self._lock = threading.Lock()
        self._damaged: Damaged | None = None

    @property
    def version(self) -> Hashable:
        """Equal for equal values of one document, however the user came back to them."""
        return self.passes, None if self.damage.is_none else self.damage, self.facts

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
class Request:
    input: Input
    mask: np.ndarray | None
    settings: Settings
    reference: Raster | None = None  # For scoring only. It never reaches the engine's repair.
    protect: np.ndarray | None = None
    mask_revision: int = 0
    protect_revision: int = 0
    rules: tuple[Rule, ...] = ()  # What made the mask.
    shared: Shared | None = None  # For a preview: what was learnt from the whole picture.
    steering: Steering = field(default_factory=Steering)
    estimates: bool = False  # Whether to estimate the quality, if there is no reference.

    @cached_property
    def holes(self) -> np.ndarray | None:
        return self.input.with_holes(self.mask)

    @cached_property
    def plan(self) -> Plan:
        raster, steering = self.input.raster, self.steering
        settings = replace(self.settings, seed=self.settings.seed + steering.tries) if steering.tries else self.settings
        return replace(plan(raster, self.holes, settings, hints=_hints(steering, raster)), shared=self.shared)

    @cached_property
    def scorer(self) -> Reference | None:
        if self.reference is None:
            return None
        nodata = self.reference.nodata
        return Reference(self.reference, nodata=self.input.opened.nodata if nodata is None else nodata)


def _hints(steering: Steering, raster: Raster) -> Hints | None:
    if not (steering.guides or steering.source or steering.heal_from):
        return None
    source = MaskLayer.from_rules(steering.source, raster, lambda: True, [])
    guides = tuple(np.array(points)[:, ::-1] - 0.5 for points in steering.guides)
    marked = source.as_argument(source.values) if source.share else None
    return Hints(marked, guides, steering.heal_from and steering.heal_from[::-1])


def check_reference(reference: Raster, raster: Raster) -> Raster:
    return check_alike(reference, raster, "The reference", "a clean copy")


def check_alike(other: Raster, raster: Raster, name: str, wanted: str) -> Raster:
    """Refuse another size, or other units. `name` is what a refusal calls `other`, and `wanted` what to choose."""
    if as_cube(other.data).shape != as_cube(raster.data).shape:
        raise RankfillError(
            f"{name} is {describe_shape(other.data.shape)}, but the data is "
            f"{describe_shape(raster.data.shape)}. Choose {wanted} of the same size."
        )
    if other.data.dtype.name != raster.data.dtype.name:
        own, given = (_typical_size(side) for side in (other, raster))
        if not 1 / 10 < own / given < 10:
            raise RankfillError(
                f"{name} holds {other.data.dtype.name} values around {own:.3g}, but the data "
                f"{raster.data.dtype.name} values around {given:.3g}. Choose {wanted} in the same units."
            )
    return other


def _typical_size(raster: Raster) -> float:
    valid = units.valid_values(raster.data, raster.nodata)
    return units.standard_scale(raster.data, np.broadcast_to(True, raster.data.shape) if valid is None else valid) / 2
