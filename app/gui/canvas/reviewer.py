"""What the user does with a result: step through its corruptions, put values back, and accept it as the new input."""

import math
from dataclasses import replace

import numpy as np
from msgspec import structs
from PySide6.QtCore import QObject, QTimer, Signal

from rankfill.engine.arrays.boxes import Box
from rankfill.gui.canvas.camera import Camera
from rankfill.gui.session import Session
from rankfill.model.document.accepting import Accepting
from rankfill.model.masks.review import Blob, blobs_of
from rankfill.model.runs.run import Assessment, Kept, Run


class Reviewer(QObject):
    changed = Signal()
    stepped = Signal()
    accepted = Signal()

    def __init__(self, session: Session, camera: Camera) -> None:
        super().__init__(session)
        self._session, self._camera = session, camera
        self._listing, self._protecting, self._accepting = session.worker(), session.worker(), session.worker()
        self._run: Run | None = None
        self.blobs: list[Blob] | None = None
        self.index = -1
        self._pinned: Box | None = None
        self.timer = QTimer(self, singleShot=True, interval=120)  # Not for every dab of a stroke.
        self.timer.timeout.connect(self._protect)
        for signal in (
            session.protect_changed,
            session.runs_changed,
            session.compared_changed,
            session.reference_changed,
        ):
            signal.connect(self._follow)
        session.opened.connect(self._follow)
        session.pending_edits.append(lambda: self._accepting.busy)

    @property
    def possible(self) -> bool:
        return bool(self._run and self._run.kept and self._run.kept.result.changes.per_band.any())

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
        if not (self.possible and self._run and (kept := self._run.kept)):
            return
        if self.blobs is None:
            self._listing.submit(lambda: blobs_of(kept.result), self._take_blobs)
        elif self.blobs:
            self.index = min(max(self.index + by, 0), len(self.blobs) - 1)
            blob = self.blobs[self.index]
            if blob.band is not None:
                self._session.show_band(blob.band, False)
            self.stepped.emit()
            self._camera.close_in(blob.box)
            self._session.outline(blob.box)
            self._pin(blob.worst)
            self.changed.emit()

    def reject(self) -> None:
        """Put the blob's values back; or, if they are back, take the repair again."""
        if blob := self.blob:
            self._session.document.protect.apply(structs.replace(blob.rule(), erase=self.rejected))

    def accept(self) -> None:
        session, document = self._session, self._session.document
        if (run := document.current) is None or not document.can_accept(run) or self._accepting.busy:
            return

        def take(accepting: Accepting) -> None:
            if accepting.finish():
                session.status.emit(f"Pass {len(document.passes)} is now the input. Undo takes it back.")
                self.accepted.emit()

        self._accepting.submit(Accepting(document, run).prepare, take)

    def _pin(self, pixel: Box | None) -> None:
        """Show the spectrum under review in place of the last one. The user's own pins stay."""
        session = self._session
        if self._pinned is not None and self._pinned in session.pins:
            session.pin(self._pinned, keeping=True)  # Pinning it again lets go.
        self._pinned = None if pixel in session.pins else pixel
        if self._pinned is not None:
            session.pin(self._pinned, keeping=True)

    def _take_blobs(self, blobs: list[Blob]) -> None:
        self.blobs = blobs
        self.step(1)

    def _follow(self) -> None:
        if (run := self._session.document.current) is not self._run:
            self._listing.drop()
            self._run, self.blobs, self.index = run, None, -1
            self._session.outline(None)
            self._pin(None)
        if self._stale():
            self.timer.start()
        self.changed.emit()

    def _stale(self) -> list[Run]:
        document = self._session.document
        shown = dict.fromkeys(filter(None, [document.current, *document.compared]))
        return [
            run
            for run in shown
            if run.kept
            and (run.assessment.protect_revision != document.protect.revision or self._is_unscored(run.kept))
        ]

    def _is_unscored(self, kept: Kept) -> bool:
        """Against the reference that there is now."""
        reference, own = self._session.document.reference, kept.request.reference
        return reference is not None and (own is None or not np.may_share_memory(own.data, reference.data))

    def _protect(self) -> None:
        document, runs = self._session.document, self._stale()
        protect, revision = document.protect.snapshot(), document.protect.revision
        kept = [
            Kept(replace(each.request, reference=document.reference), each.result) if self._is_unscored(each) else each
            for each in (run.kept for run in runs if run.kept)
        ]

        def take(assessments: list[Assessment]) -> None:
            for run, own, assessment in zip(runs, kept, assessments, strict=True):
                if run.kept:
                    if own is not run.kept:  # Its live scores were of another reference, or of none.
                        run.curve[:] = [point._replace(psnr=math.nan, ssim=math.nan) for point in run.curve]
                    if assessment.scores and run.curve and math.isnan(run.curve[-1].psnr):
                        run.curve[-1] = run.curve[-1]._replace(psnr=assessment.scores.psnr, ssim=assessment.scores.ssim)
                    run.kept, run.assessment = own, assessment
            document.runs_changed.emit()
            if set(runs) & set(document.compared):
                document.compared_changed.emit()

        if runs:
            self._protecting.submit(lambda: [each.assess(protect, revision) for each in kept], take)
