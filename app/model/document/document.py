"""The open file, untouched, and the work on top of it: accepted passes, masks, test damage, the reference and runs."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from rankfill.engine.arrays import memory
from rankfill.engine.arrays.boxes import Box
from rankfill.engine.arrays.changes import FLAGS
from rankfill.engine.arrays.masks import check_mask
from rankfill.engine.arrays.raster import Raster, is_series
from rankfill.engine.damage.kinds import Damage
from rankfill.engine.driver.scene import has_gaps
from rankfill.engine.driver.settings import Settings
from rankfill.engine.errors import RankfillError
from rankfill.engine.formats.checksums import file_checksum
from rankfill.engine.formats.files import detached, read
from rankfill.engine.result import Result
from rankfill.model.document.source import stamp_of
from rankfill.model.document.work import Work, Written
from rankfill.model.events import Event
from rankfill.model.history import History
from rankfill.model.masks.layer import MaskLayer
from rankfill.model.passes import change as changes
from rankfill.model.passes import flags
from rankfill.model.passes.change import Change
from rankfill.model.passes.facts import Facts
from rankfill.model.passes.passes import IMPORTED, Accepted, Pass, Recipe
from rankfill.model.passes.placing import without_strokes
from rankfill.model.passes.steering import Steering
from rankfill.model.presentation.display import Display
from rankfill.model.runs.export import recorded
from rankfill.model.runs.request import Input, Request, check_reference
from rankfill.model.runs.run import Run

_MOST_RESULT_BYTES = 2_000_000_000  # Past this, the oldest runs keep their scores and let go of their arrays.


@dataclass(frozen=True, eq=False)
class _Acceptance:
    document: "Document"
    accepted: Accepted
    inverse: Change
    damage: Damage  # What was on the input before.

    def undo(self) -> None:
        self.document.move_to(self.inverse, self.document.passes[:-1], self.damage)

    def redo(self) -> None:
        self.document.move_to(self.accepted.change, (*self.document.passes, self.accepted), Damage())


@dataclass(frozen=True, eq=False)
class _Replacement:
    """Of one value by another."""

    take: Callable[[Any], None]
    before: object
    after: object

    def undo(self) -> None:
        self.take(self.before)

    def redo(self) -> None:
        self.take(self.after)


class Document:
    def __init__(self, raster: Raster, name: str, mask: np.ndarray | None = None, folder: Path | None = None) -> None:
        self.as_read, self.name = raster, name
        self.raster, self.facts = raster, Facts()  # The raster has the facts on it.
        self.folder = folder  # Where exports go at first; None for a sample.
        self.project: Path | None = None  # Where the work was saved.
        self.display = Display(raster)
        self.history = History()
        self.mask, self.protect = (MaskLayer(raster.data.shape, self.history) for _ in range(2))
        self.input = Input(raster)  # Its `opened` has the accepted passes on it.
        self._own: np.ndarray | None = None  # Those values, while nothing else holds them and they may change in place.
        self.settings: Settings | None = None  # As a project had them.
        self.plugin_origins: dict[str, str] = {}  # Where a project said that each of its plug-ins came from.
        self.loaded_reference: Raster | None = None
        self.scores_opened = False  # Whether the opened data is clean, and so a reference.
        self._scored_before_damage = False
        self._has_gaps = has_gaps(memory.sample_of(raster.data, 20_000_000), raster.nodata, False, is_series(raster))
        self.runs: list[Run] = []
        self.current: Run | None = None
        self.compared: list[Run] = []
        self.compared_changed = Event[[]]()
        self.input_changed = Event[[]]()
        self.facts_changed = Event[[]]()
        self.steering, self.steering_changed = Steering(), Event[[]]()
        self.patched = Event[[Box]]()  # The input changed only there.
        self.reference_changed = Event[[]]()
        self.runs_changed = Event[[]]()
        if mask is not None:
            self.mask.replace(mask)
        self.history.forget()
        self.written = Written(self.work, mask=self.mask.edits)
        self.on_disk = {path: stamp_of(path) for path in raster.metadata.origin.files}  # And later the project's.
        self.checksums = {path: file_checksum(path) for path in self.on_disk}  # An export may replace these files.

    @classmethod
    def open(cls, path: Path | Sequence[Path], variable: str | None = None) -> "Document":
        if isinstance(path, Path):
            return cls(detached(read(path, variable=variable)), path.resolve().name, folder=path.resolve().parent)
        folder = path[0].resolve().parent
        return cls(read(list(path), variable=variable), folder.name or "stack", folder=folder)

    @property
    def passes(self) -> tuple[Accepted, ...]:
        return self.input.passes

    @property
    def reference(self) -> Raster | None:
        return self.loaded_reference or (self.raster if self.scores_opened else None)

    @property
    def suggested_fix(self) -> str:
        """What undoes the test damage. With none, it is what `repair` would choose."""
        if not self.input.damage.is_none:
            return self.input.damage.fix
        return "holes" if self.mask.share or (self._has_gaps and not self.passes) else "defects"

    @property
    def work(self) -> Work:
        return Work(
            self.passes,
            self.mask.edits,
            self.protect.edits,
            self.facts,
            self.steering,
            self.input.damage,
            self.loaded_reference,
            tuple(self.runs),
            self.current,
            tuple(self.compared),
        )

    @property
    def unsaved(self) -> bool:
        """Whether there is work here that no file holds: neither a project, nor an export."""
        return self.written.lacks(self.work, self.project is not None)

    def exporter(self) -> Callable[[], None]:
        """A function to call once `outcome` has been exported. Strokes that no run has seen are not in that."""
        work, run = self.work, self.current
        is_in_outcome = not self.is_outdated(run) if run and run.result else not self.mask.share

        def note() -> None:
            if is_in_outcome:
                self.written.repair = work

        return note

    def changed_on_disk(self, path: Path) -> bool:
        """Since it was read or written here."""
        return path in self.on_disk and stamp_of(path) != self.on_disk[path]

    def set_damage(self, damage: Damage) -> None:
        """Test damage makes the opened data the reference, for as long as there is any."""
        if damage == self.input.damage:
            return
        had_none, self.input = self.input.damage.is_none, Input(self.lend(), damage, self.passes, self.facts)
        if had_none and not damage.is_none:
            self._scored_before_damage = self.scores_opened
            self.score_opened(True)
        elif damage.is_none and not had_none:
            self.score_opened(self._scored_before_damage)
        self.input_changed.emit()

    def set_facts(self, facts: Facts) -> None:
        """One undo step. What does not fit the data is refused."""
        if facts != self.facts:
            self._replace(self._take_facts, self.facts, facts)

    def steer(self, steering: Steering) -> None:
        """One undo step."""
        if steering != self.steering:
            self._replace(self._take_steering, self.steering, steering)

    def _replace(self, take: Callable[[Any], None], before: object, after: object) -> None:
        take(after)
        self.history.record(_Replacement(take, before, after))

    def _take_steering(self, steering: Steering) -> None:
        self.steering = steering
        self.steering_changed.emit()

    def _take_facts(self, facts: Facts) -> None:
        self.raster, self.facts = facts.apply(self.as_read), facts
        self.input = Input(self.raster.with_data(self.lend().data), self.input.damage, self.passes, facts)
        self.display.follow(self.raster)
        self.facts_changed.emit()
        self.input_changed.emit()

    def score_opened(self, clean: bool) -> None:
        self.scores_opened = clean
        self.reference_changed.emit()

    def set_reference(self, reference: Raster | None) -> None:
        self.loaded_reference = reference and check_reference(reference, self.raster)
        self.reference_changed.emit()

    def lend(self) -> Raster:
        """The opened data with the accepted passes. These values never change again: the next pass makes a copy."""
        self._own = None
        return self.input.opened

    def own_values(self) -> np.ndarray:
        if self._own is None:
            self._own = memory.copy_of(self.input.opened.data)
            self.input = Input(self.raster.with_data(self._own), self.input.damage, self.passes, self.facts)
        return self._own

    def request(self, settings: Settings, damage: Damage | None = None) -> Request:
        """With the test damage that is on show, or with this in its place."""
        opened = self.lend()
        source = self.input if damage in (None, self.input.damage) else Input(opened, damage, self.passes, self.facts)
        return Request(
            source,
            self.mask.snapshot(),
            settings,
            self.reference,
            protect=self.protect.snapshot(),
            mask_revision=self.mask.revision,
            protect_revision=self.protect.revision,
            rules=self.mask.exact_rules(source.version),
            steering=self.steering,
            estimates=True,
        )

    def outcome(self) -> Callable[[], Raster]:
        """The chosen run's repair as it stands now, or with none the input. Any thread may ask for it."""
        base, run = self.lend(), self.current
        if run is None or run.result is None:
            return lambda: base
        result = self.result_of(run)
        return lambda: recorded(base.with_data(result().repaired), run.settings, result())

    def result_of(self, run: Run) -> Callable[[], Result]:
        """With what is protected now, even if the run has not caught up with that."""
        if run.assessment.protect_revision == self.protect.revision and (result := run.result):
            return lambda: result
        assert run.kept is not None
        unprotected, protect = run.kept.result, self.protect.snapshot()
        return cache(lambda: unprotected if protect is None else unprotected.protecting(protect))

    def pass_of(self, run: Run) -> Pass:
        """The pass that repeats a run, with what is protected now."""
        return replace(run.made_by, protect=self.protect.rules)

    def whole_mask(self) -> Callable[[], np.ndarray]:
        """The mask, the test damage's holes, and all that the accepted passes filled. Any thread may ask for it."""
        pending, source, shape = self.mask.as_argument(self.mask.values.copy()), self.input, self.raster.data.shape

        def build() -> np.ndarray:
            mask = pending if (holes := source.with_holes(pending)) is None else holes
            if not source.passes:
                return mask
            filled = flags.of_passes(source.passes, None, shape) == FLAGS.index("filled")
            return (filled | check_mask(mask, shape)).reshape(shape)

        return build

    def recipe(self, run: Run | None) -> Recipe:
        """What repeats this run, or with none the accepted passes."""
        passes = self.passes if run is None else run.passes
        if (run and run.stopped) or any(each.stopped for each in passes):
            raise RankfillError("A run that was stopped early cannot be repeated. Let it run to its end.")
        if run is None and not passes:
            raise RankfillError("There is nothing to repeat yet. Run a repair first.")
        recipe = (*(each.made_by for each in passes), *([self.pass_of(run)] if run else []))
        if any(each.settings.method.startswith(IMPORTED) for each in recipe):
            raise RankfillError("A picture that another program made cannot be repeated. Choose one of your runs.")
        return recipe

    def recipe_for_others(self, settings: Settings, with_strokes: bool = False) -> Recipe:
        """The accepted passes, and then these settings with the mask's rules, each to look at other pictures afresh."""
        earlier = self.recipe(None) if self.passes else ()
        pending = Pass(
            settings, mask=self.mask.rules, protect=self.protect.rules, facts=self.facts, steering=self.steering
        )
        recipe = [
            replace(each, damage=Damage())
            for each in (earlier if earlier and not pending.mask else (*earlier, pending))
        ]
        if with_strokes:
            return tuple(recipe)
        placeless = (
            replace(each, mask=mask, protect=without_strokes(each.protect), steering=Steering())
            for each in recipe
            if each.region is None
            and ((mask := without_strokes(each.mask)) or not each.mask or each.settings.fix != "holes")
        )
        if not (found := tuple(placeless)):
            raise RankfillError(
                "All the work here was drawn by hand. Use a finder or a threshold, or copy the strokes."
            )
        return found

    def can_accept(self, run: Run | None) -> bool:
        return run is not None and run.result is not None and run.passes == self.passes

    def accept(self, accepted: Accepted, inverse: Change | None = None, whole: np.ndarray | None = None) -> None:
        """Make a pass part of the input. `whole` is the changed data, with the `inverse`, if they are at hand."""
        damage, passes = self.input.damage, (*self.passes, accepted)
        if whole is None or inverse is None:
            inverse = self.move_to(accepted.change, passes, Damage())
        else:
            self._own = None
            self._take(whole, passes, Damage(), None)
        self.history.record(_Acceptance(self, accepted, inverse, damage))

    def move_to(self, change: Change, passes: tuple[Accepted, ...], damage: Damage) -> Change:
        """Change the input to that of these passes, outside the history, and return what undoes it."""
        values = self.own_values()
        inverse = changes.apply(change, values)
        self._take(
            values, passes, damage, changes.extent(change) if damage.is_none and self.input.damage.is_none else None
        )
        return inverse

    def _take(self, values: np.ndarray, passes: tuple[Accepted, ...], damage: Damage, only: Box | None) -> None:
        self.input = Input(self.raster.with_data(values), damage, passes, self.facts)
        if only is None:
            self.input_changed.emit()
        else:
            self.patched.emit(only)
        if self.current is not None or any(run.passes == passes for run in self.runs):
            self.select(next((run for run in reversed(self.runs) if self.can_accept(run)), None))

    def add_run(self, run: Run) -> None:
        self.runs.append(run)
        held = 0
        for earlier in reversed(self.runs):
            held += earlier.kept.result.changes.nbytes if earlier.kept else 0
            if held > _MOST_RESULT_BYTES and earlier is not run:
                earlier.release()
        self.select(run)

    def select(self, run: Run | None) -> None:
        self.current = run
        self.runs_changed.emit()

    def compare(self, runs: list[Run]) -> None:
        """With only estimates to go by, the best comes first."""
        self.compared = [run for run in self.runs if run in runs]
        if not any(run.scores for run in runs):
            self.compared.sort(key=lambda run: -run.merit)
        self.compared_changed.emit()

    def is_outdated(self, run: Run) -> bool:
        """Whether the mask or the input has changed since this run."""
        then = run.mask_revision, run.made_by.damage, run.made_by.facts, run.made_by.steering, run.passes
        return then != (self.mask.revision, self.input.damage, self.facts, self.steering, self.passes)
