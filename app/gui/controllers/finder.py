"""Find damage: its search, and the changes that its controls make to the mask."""

from functools import partial
from typing import Any

from msgspec import structs
from PySide6.QtCore import QObject, Signal

from rankfill.engine.detection.scenes import weights
from rankfill.gui.session import Session
from rankfill.model.document.finding import Amendment, DamageSearch, Revision, place_of_search
from rankfill.model.passes.rules import FoundDamage


class Finder(QObject):
    changed = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session, self._worker = session, session.worker()
        self._search: DamageSearch | None = None
        self._wanted: FoundDamage | None = None  # Until the mask has caught up with it.
        self._last: tuple[object, object] | None = None  # The gesture that made the last change, and its undo step.
        self._amendments: tuple[Amendment, ...] = ()  # Those that the mask has not caught up with.
        self._downloader, self.downloading = session.worker(disposable=True), False
        self._downloader.failed.connect(self._end_download)
        self._worker.failed.connect(self.stop)
        session.opened.connect(self._reset)
        session.mask_changed.connect(self.changed)
        session.damage_changed.connect(self.changed)
        session.patched.connect(self.changed)

    @property
    def rule(self) -> FoundDamage | None:
        """The one that the controls change: the mask's last, if the input is still the one that it searched."""
        if self._wanted or not self._session.has_document:
            return self._wanted
        document = self._session.document
        rules = document.mask.rules if document.mask.is_current(document.input.version) else ()
        found = None if (place := place_of_search(rules)) is None else rules[place]
        return found if isinstance(found, FoundDamage) else None

    @property
    def busy(self) -> bool:
        return self._wanted is not None

    def find(self) -> None:
        if self.rule is None:
            self.adjust()

    def amend(self, amendment: Amendment) -> None:
        self._amendments += (amendment,)
        self.adjust()

    def download_scene_model(self) -> None:
        """And then search again, with it."""

        def take(path: object) -> None:
            self._search = None
            self._end_download()
            if self.rule is not None:
                self.adjust()

        self.downloading = True
        self._downloader.submit(weights.download, take)
        self.changed.emit()

    def _end_download(self) -> None:
        self.downloading = False
        self.changed.emit()

    def adjust(self, gesture: object = None, **changes: Any) -> None:
        """The changes of one gesture, such as a drag of the slider, are one undo step."""
        session, document = self._session, self._session.document
        rule = self._wanted = structs.replace(self.rule or FoundDamage(), **changes)
        if self._search is None or self._search.version != document.input.version:
            self._search = DamageSearch(document)
            session.status.emit("Looking for damage… Esc stops it.")
        search, revision, rules = self._search, document.mask.revision, document.mask.exact_rules(self._search.version)

        def take(revised: Revision) -> None:
            if rule is not self._wanted:
                return
            if (revision, search.version) != (document.mask.revision, document.input.version):
                self.adjust(gesture)  # The user has gone on meanwhile.
                return
            self._wanted, self._amendments, history = None, (), document.history
            with history.together():
                if gesture is not None and self._last == (gesture, id(history.position)):
                    history.reopen()
                document.mask.replace(revised.values, revised.rules, search.version)
            self._last = gesture, id(history.position)
            session.status.emit(revised.note)
            self.changed.emit()

        self._worker.submit(partial(search.revise, rules, rule, self._worker.go_on, self._amendments), take)
        self.changed.emit()

    def stop(self) -> None:
        if self._wanted:
            self._worker.drop()
            self._wanted, self._amendments = None, ()
            self._session.status.emit("")
            self.changed.emit()

    def _reset(self) -> None:
        self._search = self._wanted = self._last = None
        self._amendments = ()
        self.changed.emit()
