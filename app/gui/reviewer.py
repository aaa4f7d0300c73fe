"""What the user does with a result: step through its corruptions, put values back, and accept it as the new input."""

from copy import copy

from msgspec import structs
from PySide6.QtCore import QObject, QTimer, Signal

from rankfill.engine.masks import check_mask
from rankfill.gui.camera import Camera
from rankfill.gui.session import Session
from rankfill.model import change
from rankfill.model.request import Accepted
from rankfill.model.review import Blob, blobs_of
from rankfill.model.rules import Pixels
from rankfill.model.runs import Run, protected


class Reviewer(QObject):
    changed = Signal()
    stepped = Signal()
    accepted = Signal()

    def __init__(self, session: Session, camera: Camera) -> None:
        super().__init__(session)
        self._session, self._camera = session, camera
        self._listing, self._protecting, self._accepting = session.lane(), session.lane(), session.lane()
        self._run: Run | None = None
        self.blobs: list[Blob] | None = None
        self.index = -1
        self.timer = QTimer(self, singleShot=True, interval=120)  # Not for every dab of a stroke.
        self.timer.timeout.connect(self._protect)
        for signal in (session.protect_changed, session.runs_changed, session.compared_changed):
            signal.connect(self._follow)
        session.opened.connect(self._follow)

    @property
    def possible(self) -> bool:
        return bool(self._run and self._run.raw and self._run.raw._findings.per_band.any())

    @property
    def blob(self) -> Blob | None:
        return self.blobs[self.index] if self.blobs and self.index >= 0 else None

    @property
    def rejected(self) -> bool:
        if (blob := self.blob) is None:
            return False
        kept = self._session.document.protect.within(blob.box)
        return bool(kept[..., (blob.band or 0) % kept.shape[2]][blob.pixels].all())

    def step(self, by: int) -> None:
        if not (self.possible and self._run and (result := self._run.raw)):
            return
        if self.blobs is None:
            self._listing.submit(lambda: blobs_of(result), self._take_blobs)
        elif self.blobs:
            self.index = min(max(self.index + by, 0), len(self.blobs) - 1)
            blob = self.blobs[self.index]
            if blob.band is not None:
                self._session.show_band(blob.band, False)
            self.stepped.emit()
            self._camera.close_in(blob.box)
            self._session.outline(blob.box)
            self.changed.emit()

    def reject(self) -> None:
        """Put the blob's values back; or, if they are back, take the repair again."""
        if blob := self.blob:
            self._session.document.protect.apply(structs.replace(blob.rule(), erase=self.rejected))

    def accept(self) -> None:
        session, document = self._session, self._session.document
        if (run := document.current) is None or not document.can_accept(run) or self._accepting.busy:
            return
        assert run.request is not None
        result, step = document.result_of(run), document.step_of(run)
        before, mask = run.request.input.opened.data, run.request.mask

        def work() -> tuple:
            whole = result().repaired
            made = change.between(before, whole)
            return Accepted(step, made, run.stopped), change.inverse(made, before), whole

        def take(made: tuple) -> None:
            if document.passes != run.passes:
                return
            with document.history.together():
                if run.mask_revision == document.mask.revision:
                    document.mask.clear()
                elif mask is not None:  # What was painted since stays.
                    document.mask.apply(structs.replace(Pixels.of(check_mask(mask, before.shape)), erase=True))
                document.accept(*made)
            session.status.emit(f"Pass {len(document.passes)} is now the input. Undo takes it back.")
            self.accepted.emit()

        self._accepting.submit(work, take)

    def _take_blobs(self, blobs: list[Blob]) -> None:
        self.blobs = blobs
        self.step(1)

    def _follow(self) -> None:
        if (run := self._session.document.current) is not self._run:
            self._listing.drop()
            self._run, self.blobs, self.index = run, None, -1
            self._session.outline(None)
        if self._stale():
            self.timer.start()
        self.changed.emit()

    def _stale(self) -> list[Run]:
        document = self._session.document
        shown = dict.fromkeys(filter(None, [document.current, *document.compared]))
        return [run for run in shown if run.raw and run.keep_revision != document.protect.revision]

    def _protect(self) -> None:
        document, runs = self._session.document, self._stale()
        keep, revision, frozen = document.protect.snapshot(), document.protect.revision, [copy(run) for run in runs]

        def take(outcomes: list[tuple]) -> None:
            for run, outcome in zip(runs, outcomes, strict=True):
                if run.raw:
                    run.result, run.scores, run.detection = outcome
                    run.keep_revision = revision
            document.runs_changed.emit()
            if set(runs) & set(document.compared):
                document.compared_changed.emit()

        if runs:
            self._protecting.submit(lambda: [protected(run, keep) for run in frozen], take)
