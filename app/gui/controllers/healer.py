"""Repair as you paint, Stain and Clone: each stroke is carried out on release, in turn, as a pass of its own."""

from collections import deque
from collections.abc import Callable
from functools import partial

from msgspec import structs
from PySide6.QtCore import QObject, Signal

from rankfill.engine.driver.settings import Settings
from rankfill.engine.errors import RankfillError
from rankfill.gui.session import Session
from rankfill.model.document.healing import Healing, retouching
from rankfill.model.masks.layer import MaskLayer
from rankfill.model.passes.passes import Accepted
from rankfill.model.passes.retouches import AnyRetouch
from rankfill.model.passes.rules import Marking


class Healer(QObject):
    switched = Signal()
    waiting_changed = Signal(object)  # A box.

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self._worker = session.worker()
        self._queue: deque[tuple[Marking, AnyRetouch | None]] = deque()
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

    def heal(self, rule: Marking, retouch: AnyRetouch | None = None) -> None:
        self.waiting.apply(rule)
        self._queue.append((rule, retouch))
        if len(self._queue) == 1:
            self._begin()

    def stop(self) -> None:
        """What is waiting to be repaired becomes an ordinary mask. A retouch that is waiting is dropped."""
        self._worker.drop()
        while self._queue:
            document, (rule, retouch) = self._session.document, self._pop()
            if retouch is None:
                document.mask.apply(rule, rule.select(document.input.raster, lambda: True), document.input.version)

    def _begin(self) -> None:
        document, job = self._session.document, None
        while self._queue and (job := self._job(*self._queue[0])) is None:
            if self._queue:
                self._pop()
        if job is None:
            return
        version, retouch = document.input.version, self._queue[0][1]

        def take(accepted: Accepted | None) -> None:
            if version == document.input.version:  # Otherwise the input has changed meanwhile, so it runs again.
                if accepted and accepted.change and (retouch is None or accepted.flags):
                    document.accept(accepted)
                    done = retouch.done if retouch else "The stroke is repaired."
                    self._session.status.emit(f"{done} Undo takes it back.")
                elif retouch:
                    self._session.status.emit(retouch.idle)
                self._pop()
            self._begin()

        self._worker.submit(job, take)

    def _job(self, rule: Marking, retouch: AnyRetouch | None) -> Callable[[], Accepted | None] | None:
        """None if there is nothing to do for this stroke."""
        document = self._session.document
        if retouch:
            try:
                prepared = retouching(document, rule, retouch)
            except RankfillError as error:
                self._session.failed.emit(str(error))
                return None
            return prepared.run if prepared else None
        if not self.possible:
            self.stop()
            return None
        healing = Healing.of(document, rule, self.settings())
        return partial(healing.run, self._worker.go_on) if healing else None

    def _pop(self) -> tuple[Marking, AnyRetouch | None]:
        rule, retouch = self._queue.popleft()
        self.waiting.apply(structs.replace(rule, erase=True))
        return rule, retouch

    def _reset(self) -> None:
        self._queue.clear()
        self._wanted, self.waiting = False, MaskLayer(self._session.document.raster.data.shape)
        self.waiting.changed.connect(self.waiting_changed.emit)
        self.switched.emit()
