"""Applies rules to the mask. Those that read the data do so off-thread, one after another."""

from typing import Literal

from PySide6.QtCore import QObject

from rankfill.gui.session import Session
from rankfill.model.masks import rules

Scope = Literal["all", "shown", "date", "range"]


class Marker(QObject):
    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self._worker = session.worker(newest_only=False, disposable=True)
        self._worker.failed.connect(lambda: session.status.emit(""))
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

    def apply(self, rule: rules.Rule) -> None:
        session, document = self._session, self._session.document
        if not isinstance(rule, rules.Marking) or not (rule.reads_data or isinstance(rule, rules.Alpha)):
            document.mask.apply(rule)
            return
        source = document.input

        def take(selection: rules.Selection) -> None:
            document.mask.apply(rule, selection, source.version)
            session.status.emit(selection.note or ("" if selection.marks.any() else "That chose nothing."))

        session.status.emit("Looking… Esc stops it.")
        self._worker.submit(lambda: rule.select(source.raster, self._worker.go_on), take)

    def stop(self) -> None:
        if self._worker.busy:
            self._worker.drop()
            self._session.status.emit("")
