"""Applies rules to the mask. They apply in the order given, and those that read the data do so off-thread."""

from collections import deque
from functools import partial
from typing import Literal

from PySide6.QtCore import QObject, Qt

from rankfill.gui.controllers.finder import Finder
from rankfill.gui.session import Session
from rankfill.model.document.finding import Amendment
from rankfill.model.passes import rules
from rankfill.model.runs.request import Input

Scope = Literal["all", "shown", "date", "range"]


class Marker(QObject):
    def __init__(self, session: Session, finder: Finder) -> None:
        super().__init__(session)
        self._session = session
        self._worker = session.worker(newest_only=False, disposable=True)
        self._finder, self._queue, self._searching = finder, deque[rules.Rule](), False
        self._last: tuple[rules.Rule, object] | None = None  # That search, and its place in the history.
        self._worker.failed.connect(self.stop)
        finder.changed.connect(self._go_on, Qt.ConnectionType.QueuedConnection)
        session.pending_edits.append(lambda: self.busy)
        session.opened.connect(self._reset)
        self.scope: Scope = "all"
        self.range = (0, 0)

    @property
    def bands(self) -> tuple[int, int] | None:
        """The first and the last that marking applies to. None is all."""
        if self.scope == "all" or not self._session.document.display.has_bands:
            return None
        if self.scope == "date":
            return self._session.document.display.date_of(self._session.band)
        return self.range if self.scope == "range" else (self._session.band, self._session.band)

    @property
    def busy(self) -> bool:
        return bool(self._queue) or self._finder.busy

    def apply(self, rule: rules.Rule) -> None:
        self._queue.append(rule)
        self._go_on()

    def clear(self) -> None:
        self.stop()
        self._session.document.mask.clear()

    def take_back(self, kind: type) -> rules.Rule | None:
        """The last edit, undone or withdrawn, if it was a rule of this kind."""
        document = self._session.document
        if len(self._queue) == 1 and isinstance(rule := self._queue[0], kind):
            self.stop()
            return rule
        if self.busy or self._last is None or self._last[1] is not document.history.position:
            return None
        if isinstance(rule := self._last[0], kind):
            document.history.undo()
            return rule
        return None

    def stop(self) -> None:
        """No search that is under way will land. Edits that waited for one are dropped with it."""
        if self._queue:
            self._session.status.emit("")
        self._reset()
        self._finder.stop()

    def _reset(self) -> None:
        self._worker.drop()
        self._queue.clear()
        self._searching = False

    def _go_on(self) -> None:
        session = self._session
        while self._queue and not self._searching and not self._finder.busy:
            rule, source = self._queue[0], session.document.input
            if isinstance(rule, Amendment) and self._finder.rule is not None:
                self._queue.popleft()
                self._finder.amend(rule)
            elif isinstance(rule, rules.Marking) and (rule.reads_data or isinstance(rule, rules.Alpha)):
                self._searching = True
                session.status.emit("Looking… Esc stops it.")
                self._worker.submit(partial(self._select, rule, source), partial(self._take, source))
            else:
                session.document.mask.apply(self._queue.popleft())

    def _select(self, rule: rules.Marking, source: Input) -> rules.Selection:
        return rule.select(source.raster, self._worker.go_on)

    def _take(self, source: Input, selection: rules.Selection) -> None:
        document, rule, self._searching = self._session.document, self._queue.popleft(), False
        document.mask.apply(rule, selection, source.version)
        self._last = rule, document.history.position
        self._session.status.emit(selection.note or ("" if selection.marks.any() else "That chose nothing."))
        self._go_on()
