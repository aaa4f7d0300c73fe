"""The QThread that runs the engine, and the object that the window talks to about it."""

from PySide6.QtCore import QObject, QThread, QTimer, Signal

from rankfill.gui.background import explain
from rankfill.gui.session import Session
from rankfill.model.compiling import Compiler
from rankfill.model.request import Request, Settings
from rankfill.model.runs import Run, Update, complete_curve, execute

_POLL_MS = 160


class Worker(QThread):
    """One run. The window reads `latest` when it is ready to draw, so it only ever sees the newest."""

    ended = Signal(object, object)  # This worker; and its Run, an error message, or None if it never began.

    def __init__(self, request: Request, compiler: Compiler) -> None:
        super().__init__()
        self._request, self._compiler = request, compiler
        self.latest: Update | None = None

    def run(self) -> None:
        while not self._compiler.ready.wait(0.02):
            if self.isInterruptionRequested():
                self.ended.emit(self, None)
                return
        try:
            finished = execute(self._request, self._report, live=True)
        except Exception as error:
            self.ended.emit(self, explain(error))
            return
        self.ended.emit(self, finished)
        complete_curve(finished, self._go_on)

    def _go_on(self) -> bool:
        return not self.isInterruptionRequested()

    def _report(self, update: Update) -> bool:
        self.latest = update
        return self._go_on()


class Runner(QObject):
    started = Signal()
    updated = Signal(object)  # An Update.
    ended = Signal()
    curve_grew = Signal()  # After a run, while its skipped iterations are being scored.
    compiled = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self._compiler = Compiler()
        self._active: Worker | None = None
        self._workers: list[Worker] = []  # A QThread must outlive its thread.
        self._shown: Update | None = None
        self._was_ready = False
        self._timer = QTimer(self, interval=_POLL_MS)
        self._timer.timeout.connect(self._poll)
        self._timer.start()
        session.opened.connect(self._abandon)

    @property
    def running(self) -> bool:
        return self._active is not None

    @property
    def busy(self) -> bool:
        return bool(self._workers)

    @property
    def compiling(self) -> bool:
        return self._compiler.first_time and not self._compiler.ready.is_set()

    def start(self, settings: Settings) -> None:
        if self.running:
            return
        self.stop()
        self._active = Worker(self._session.document.request(settings), self._compiler)
        self._active.ended.connect(self._end)
        self._workers.append(self._active)
        self._active.start()
        self._timer.start()
        self.started.emit()

    def stop(self) -> None:
        for worker in self._workers:
            worker.requestInterruption()

    def close(self) -> None:
        self._timer.stop()
        self._abandon()
        for worker in self._workers:
            worker.wait()
        self._compiler.close()

    def _abandon(self) -> None:
        self.stop()
        if self.running:
            self._active = self._shown = None
            self.ended.emit()

    def _end(self, worker: Worker, outcome: Run | str | None) -> None:
        if worker is not self._active:
            return
        self._active = self._shown = worker.latest = None
        if isinstance(outcome, Run):
            self._session.document.add_run(outcome)
            if notes := outcome.notes():
                self._session.noted.emit(" ".join(notes))
        elif outcome:
            self._session.failed.emit(outcome)
        self.ended.emit()

    def _poll(self) -> None:
        if not self._was_ready and self._compiler.ready.is_set():
            self._was_ready = True
            self.compiled.emit()
        finishing = bool(self._workers) and not self.running
        self._workers = [worker for worker in self._workers if worker is self._active or not worker.isFinished()]
        if self._active and self._active.latest is not self._shown:
            self._shown = self._active.latest
            self.updated.emit(self._shown)
        elif finishing:
            self.curve_grew.emit()
        if self._was_ready and not self._workers:
            self._timer.stop()
