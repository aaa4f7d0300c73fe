"""All that the user has made of a picture, as one frozen value, and how much of it files hold."""

from dataclasses import dataclass, field, replace

from rankfill.engine.arrays.raster import Raster
from rankfill.engine.damage.kinds import Damage
from rankfill.model.masks.layer import Edits
from rankfill.model.passes.facts import Facts
from rankfill.model.passes.passes import Accepted
from rankfill.model.passes.steering import Steering
from rankfill.model.runs.run import Run


@dataclass(frozen=True)
class Work:
    """Two are equal when a project would store the same of each, however the user came back to it."""

    passes: tuple[Accepted, ...] = ()
    mask: Edits = ()
    protect: Edits = ()
    facts: Facts = field(default_factory=Facts)
    steering: Steering = field(default_factory=Steering)
    damage: Damage = field(default_factory=Damage)
    reference: Raster | None = None
    runs: tuple[Run, ...] = ()
    current: Run | None = None
    compared: tuple[Run, ...] = ()

    @property
    def is_blank(self) -> bool:
        """Test damage and a reference only set up a trial, so they do not count."""
        return replace(self, damage=Damage(), reference=None) == Work()

    @property
    def has_repair(self) -> bool:
        """Whether a repair is on show that a project can store: not a run that followed passes since undone."""
        if (run := self.current) is None or run.result is None:
            return bool(self.passes)
        return self.passes[: len(run.passes)] == run.passes


@dataclass
class Written:
    """What files hold. Each field is set only after its write has succeeded."""

    whole: Work | None = None  # In a project or a roll; or what was opened. None for work that was recovered.
    repair: Work | None = None  # The work whose result was last exported.
    mask: Edits = ()
    comparison: tuple[Run, ...] = ()

    def lacks(self, work: Work, has_project: bool) -> bool:
        """Whether closing now would lose something."""
        if work == self.whole:
            return False
        if len(work.compared) > 1 and work.compared != self.comparison:
            return True
        if work == self.repair:
            return False
        if has_project or self.whole is None:
            return True
        if work.mask == self.mask:
            work = replace(work, mask=())
        if work.runs and work.runs[-1] in self.comparison:
            work = replace(work, runs=(), current=None, compared=())
        return not work.is_blank
