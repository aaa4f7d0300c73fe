"""Repair as you paint: each stroke is repaired on release, in turn, and becomes a pass of its own."""

from collections import deque
from collections.abc import Callable

from msgspec import structs
from PySide6.QtCore import QObject, Signal

from rankfill.engine.driver.settings import Settings
from rankfill.gui.session import Session
from rankfill.model.document.healing import Healing
from rankfill.model.masks.layer import MaskLayer
from rankfill.model.passes.passes import Accepted
from rankfill.model.passes.rules import Marking


class Healer(QObject):
    switched = Signal()
    waiting_changed = Signal(object)  # A box.

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self._worker = session.worker()
        self._queue: deque[Marking] = deque()
        self._wanted = False
        self.settings: Callable[[], Settings] = Settings
        self.waiting = MaskLayer((1, 1))  # The strokes that are not repaired yet.
        self._worker.failed.connect(self.stop)
        session.pending_edits.append(lambda: bool(self._queue))
        session.opened.connect(self._reset)
        session.damage_changed.connect(self.switched)

    @property
    def possible(self) -> bool:
        """Test damage lies over the input, and would cover a repair again."""
        return self._session.has_document and self._session.document.input.damage.is_none

    @property
    def on(self) -> bool:
        return self._wanted and self.possible

    def switch(self, on: bool) -> None:
        self._wanted = on
        if self.on:
            self._session.document.own_values()  # Now, so that the first stroke does not wait for the copy.
        self.switched.emit()

    def heal(self, rule: Marking) -> None:
        self.waiting.apply(rule)
        self._queue.append(rule)
        if len(self._queue) == 1:
            self._begin()

    def stop(self) -> None:
        """What is waiting becomes an ordinary mask."""
        self._worker.drop()
        while self._queue:
            document, rule = self._session.document, self._pop()
            document.mask.apply(rule, rule.select(document.input.raster, lambda: True), document.input.version)

    def _begin(self) -> None:
        document = self._session.document
        if not self.possible:
            self.stop()
        while self._queue and (healing := Healing.of(document, self._queue[0], self.settings())) is None:
            self._pop()
        if not self._queue or healing is None:
            return
        version = document.input.version

        def take(accepted: Accepted | None) -> None:
            if version == document.input.version:  # Otherwise the input has changed meanwhile, so it runs again.
                if accepted and accepted.change:
                    document.accept(accepted)
                    self._session.status.emit("The stroke is repaired. Undo takes it back.")
                self._pop()
            self._begin()

        self._worker.submit(lambda: healing.run(self._worker.go_on), take)

    def _pop(self) -> Marking:
        self.waiting.apply(structs.replace(rule := self._queue.popleft(), erase=True))
        return rule

    def _reset(self) -> None:
        self._queue.clear()
        self._wanted, self.waiting = False, MaskLayer(self._session.document.raster.data.shape)
        self.waiting.changed.connect(self.waiting_changed.emit)
        self.switched.emit()
