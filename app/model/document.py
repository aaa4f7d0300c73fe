"""The open file, untouched, and the work on top of it: the mask, test damage, the reference and the runs."""

from pathlib import Path

import numpy as np

from rankfill.engine import units
from rankfill.engine.damage import Damage
from rankfill.engine.formats.files import read
from rankfill.engine.raster import Raster
from rankfill.model.display import Display
from rankfill.model.events import Event
from rankfill.model.mask import MaskLayer
from rankfill.model.request import Input, Request, Settings, check_reference
from rankfill.model.runs import Run

_MOST_RESULT_BYTES = 2_000_000_000  # Past this, the oldest runs keep their scores and let go of their arrays.


class Document:
    def __init__(self, raster: Raster, name: str, mask: np.ndarray | None = None, folder: Path | None = None) -> None:
        self.raster, self.name = raster, name
        self.folder = folder  # Where exports go at first; None for a sample.
        self.display = Display(raster)
        self.mask = MaskLayer(raster.data.shape, mask)
        self.input = Input(raster)
        self.loaded_reference: Raster | None = None
        self.scores_opened = False  # Whether the opened data is clean, and so a reference.
        self._scored_before_damage = False
        self._has_gaps = units.valid_values(raster.data, None) is not None
        self.runs: list[Run] = []
        self.current: Run | None = None
        self.compared: list[Run] = []
        self.compared_changed = Event[[]]()
        self.input_changed = Event[[]]()
        self.reference_changed = Event[[]]()
        self.runs_changed = Event[[]]()

    @classmethod
    def open(cls, path: Path) -> "Document":
        return cls(read(path), path.name, folder=path.resolve().parent)

    @property
    def reference(self) -> Raster | None:
        return self.loaded_reference or (self.raster if self.scores_opened else None)

    @property
    def suggested_fix(self) -> str:
        """What undoes the test damage. With none, it is what `repair` would choose."""
        if not self.input.damage.is_none:
            return self.input.damage.fix
        return "holes" if self.mask.share or self._has_gaps else "defects"

    def set_damage(self, damage: Damage) -> None:
        """Test damage makes the opened data the reference, for as long as there is any."""
        if damage == self.input.damage:
            return
        had_none, self.input = self.input.damage.is_none, Input(self.raster, damage)
        if had_none and not damage.is_none:
            self._scored_before_damage = self.scores_opened
            self.score_opened(True)
        elif damage.is_none and not had_none:
            self.score_opened(self._scored_before_damage)
        self.input_changed.emit()

    def score_opened(self, clean: bool) -> None:
        self.scores_opened = clean
        self.reference_changed.emit()

    def set_reference(self, reference: Raster | None) -> None:
        self.loaded_reference = reference and check_reference(reference, self.raster)
        self.reference_changed.emit()

    def request(self, settings: Settings) -> Request:
        return Request(self.input, self.mask.snapshot(), settings, self.reference, mask_revision=self.mask.revision)

    def add_run(self, run: Run) -> None:
        self.runs.append(run)
        held = 0
        for earlier in reversed(self.runs):
            held += earlier.bytes
            if held > _MOST_RESULT_BYTES and earlier is not run:
                earlier.release()
        self.select(run)

    def select(self, run: Run) -> None:
        self.current = run
        self.runs_changed.emit()

    def compare(self, runs: list[Run]) -> None:
        self.compared = [run for run in self.runs if run in runs]
        self.compared_changed.emit()

    def is_outdated(self, run: Run) -> bool:
        """Whether the mask or the test damage has changed since this run."""
        return run.mask_revision != self.mask.revision or run.damage != self.input.damage
