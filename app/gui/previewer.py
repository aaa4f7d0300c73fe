"""A trial of the settings on a small region, shown in its place."""

from collections.abc import Callable

import numpy as np
from PySide6.QtCore import QObject, Signal

from rankfill.engine.errors import describe_seconds
from rankfill.engine.methods.patch.tiles import Tile, widen
from rankfill.engine.raster import Box
from rankfill.gui.runner import Runner
from rankfill.gui.session import Session
from rankfill.model.replaying import cropped
from rankfill.model.runs import Run, execute
from rankfill.model.settings import Settings

_MARGIN, _SMALLEST = 24, 4


class Previewer(QObject):
    changed = Signal()

    def __init__(self, session: Session, runner: Runner, settings: Callable[[], Settings]) -> None:
        super().__init__(session)
        self._session, self._settings = session, settings
        self._lane = session.lane()
        self._lane.failed.connect(lambda: session.status.emit(""))
        self.shown: tuple[Box, np.ndarray] | None = None
        for signal in (session.opened, session.mask_changed, session.protect_changed, session.damage_changed):
            signal.connect(self.clear)
        session.patched.connect(self.clear)
        runner.started.connect(self.clear)

    def show(self, box: Box) -> None:
        """A click, with no region, takes the preview away."""
        self.clear()
        if min(part.stop - part.start for part in box) < _SMALLEST:
            return
        session, shape = self._session, self._session.document.raster.data.shape
        tile, request = Tile(box, widen(box, _MARGIN, shape)), session.document.request(self._settings())

        def take(run: Run) -> None:
            assert run.result is not None
            self.shown, (height, width) = (box, run.result.repaired[tile.inner]), run.result.repaired.shape[:2]
            whole = describe_seconds(run.seconds * shape[0] * shape[1] / (height * width))
            session.status.emit(f"The preview took {run.seconds:.1f} s. At that rate the whole would take {whole}.")
            self.changed.emit()

        session.status.emit("Previewing… Esc stops it.")
        self._lane.submit(lambda: execute(cropped(request, tile.window), lambda update: self._lane.go_on()), take)

    def clear(self) -> None:
        if self.shown or self._lane.busy:
            self._lane.drop()
            self.shown = None
            self._session.status.emit("")
            self.changed.emit()
