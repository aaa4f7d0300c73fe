"""A pass: one repair, whose result is the next one's input. A recipe is a list of them."""

from dataclasses import dataclass, field

import numpy as np

from rankfill.engine.account import StageRecord
from rankfill.engine.arrays.boxes import WHOLE, Box, Edges
from rankfill.engine.damage.kinds import Damage
from rankfill.engine.driver.settings import Settings
from rankfill.engine.result import Result
from rankfill.model.passes.change import Change, between
from rankfill.model.passes.facts import Facts
from rankfill.model.passes.retouches import AnyRetouch
from rankfill.model.passes.rules import Rule
from rankfill.model.passes.steering import Steering

IMPORTED = "file: "  # With its name, the method of a picture that another program made. No real method has a colon.


@dataclass(frozen=True)
class Pass:
    settings: Settings = field(default_factory=Settings)
    damage: Damage = field(default_factory=Damage)
    mask: tuple[Rule, ...] = ()
    protect: tuple[Rule, ...] = ()
    region: Edges | None = None  # All that it looks at.
    facts: Facts = field(default_factory=Facts)
    steering: Steering = field(default_factory=Steering)
    restore: bool = False  # Then it repairs nothing: under its mask, the values from before the first pass come back.
    retouch: AnyRetouch | None = None  # What it does under its mask, within its region, in place of a repair.


Recipe = tuple[Pass, ...]


@dataclass(frozen=True, eq=False)
class Accepted:
    """A pass that has become part of the input."""

    made_by: Pass
    change: Change
    stopped: bool = False  # Then running it again would not give this change.
    flags: Change | None = None  # What it did to each value, over zeros. If None, its fix says that.
    account: tuple[StageRecord, ...] | None = None  # None if it restores, or is from an earlier release.

    @classmethod
    def of(cls, made_by: Pass, before: np.ndarray, result: Result, place: Box = WHOLE) -> "Accepted":
        """`before` and the result both lie at `place` in the whole picture."""
        flags = result.changes.flags()
        over_zeros = between(np.broadcast_to(np.uint8(0), flags.shape), flags, place)
        return cls(made_by, between(before, result.repaired, place), result.stopped, over_zeros, result.account)
