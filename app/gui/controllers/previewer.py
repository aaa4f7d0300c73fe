"""A trial of the settings on a small region, shown in its place."""

from collections.abc import Callable
from functools import partial

import numpy as np
from PySide6.QtCore import QObject, Signal

from rankfill.engine.arrays.boxes import Box, Tile, widen
from rankfill.engine.driver.settings import Settings
from rankfill.engine.errors import describe_seconds
from rankfill.gui.controllers.runner import Runner
from rankfill.gui.session import Session
from rankfill.model.runs.previewing import Trials
from rankfill.model.runs.run import Run

_MARGIN = 64  # Pixels: the reach of the search for similar patches, in a picture reduced to a quarter.
_SMALLEST = 4


class Previewer(QObject):
    changed = Signal()

    def __init__(self, session: Session, runner: Runner, settings: Callable[[], Settings]) -> None:
        super().__init__(session)
        self._session, self._settings = session, settings
        self._worker = session.worker()
        self._worker.failed.connect(lambda: session.status.emit(""))
        self.shown: tuple[Box, np.ndarray] | None = None
        for signal in (session.opened, session.mask_changed, session.protect_changed, session.damage_changed):
            signal.connect(self.clear)
        self._forget()
        session.opened.connect(self._forget)
        session.patched.connect(self.clear)
        runner.started.connect(self.clear)

    def show(self, box: Box) -> None:
        """A click, with no region, takes the preview away. Otherwise the last one stays until this one is ready."""
        if min(part.stop - part.start for part in box) < _SMALLEST:
            self.clear()
            return
        session, shape = self._session, self._session.document.raster.data.shape
        tile, request = Tile(box, widen(box, _MARGIN, shape)), session.document.request(self._settings())

        def take(run: Run) -> None:
            assert run.result is not None
            self.shown, (height, width) = (box, run.result.repaired[tile.inner]), run.result.repaired.shape[:2]
            whole = describe_seconds(run.timing.seconds * shape[0] * shape[1] / (height * width))
            took = f"The preview took {run.timing.seconds:.1f} s. At that rate the whole would take {whole}."
            noise = [record.summary for record in run.result.account if record.stage == "noise"]
            session.status.emit(" ".join([*noise, took]))
            self.changed.emit()

        session.status.emit("Previewing… Esc stops it.")
        self._worker.submit(partial(self._trials.run, request, tile.window, self._worker.go_on), take)

    def _forget(self) -> None:
        self._trials = Trials()

    def clear(self) -> None:
        if self.shown or self._worker.busy:
            self._worker.drop()
            self.shown = None
            self._session.status.emit("")
            self.changed.emit()
