"""The QThread that runs the engine, and the object that the window talks to about it."""

from dataclasses import replace

from PySide6.QtCore import QObject, QThread, QTimer, Signal

from rankfill.gui.background import explain
from rankfill.gui.session import Session
from rankfill.model.compiling import Compiler
from rankfill.model.request import Request
from rankfill.model.runs import Run, Update, complete_curve, execute
from rankfill.model.settings import Settings

_POLL_MS = 160


class Worker(QThread):
    """Runs, one after another. The window reads `latest` when it is ready to draw, so it only ever sees the newest."""

    produced = Signal(object, object)  # This worker; and a Run, or an error message.
    ended = Signal(object)

    def __init__(self, requests: list[Request], compiler: Compiler) -> None:
        super().__init__()
        self.requests, self._compiler = requests, compiler
        self.latest: Update | None = None
        self.index = 0

    def run(self) -> None:
        while not self._compiler.ready.wait(0.02) and self._go_on():
            pass
        finished = []
        for index, request in enumerate(self.requests):
            self.index = index
            if not self._go_on():
                break
            try:
                finished.append(execute(request, self._report, live=True))
                self.produced.emit(self, finished[-1])
            except Exception as error:
                name = f"{request.settings.label()}: " if len(self.requests) > 1 else ""
                self.produced.emit(self, name + explain(error))
        self.ended.emit(self)
        self.msleep(_POLL_MS)  # Let the window draw the result first.
        for each in finished:  # Only now, so that no run shares the machine with another's scoring.
            complete_curve(each, self._go_on)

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
        self._was_ready = self._comparing = False
        self._failures: list[str] = []
        self._notes: dict[str, None] = {}  # In order, each once.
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

    @property
    def comparing(self) -> bool:
        return self._active is not None and self._comparing

    @property
    def place(self) -> str:
        """Which run of a comparison this is."""
        if self._active is None or not self.comparing:
            return ""
        index, requests = self._active.index, self._active.requests
        return f"{index + 1} of {len(requests)}, {requests[index].settings.method}: "

    def start(self, planned: list[Settings], comparing: bool = False) -> None:
        """Run each on the mask and the damage as they are now, perhaps as a new comparison."""
        if self.running:
            return
        self.stop()
        request = self._session.document.request(planned[0])
        self._active = Worker([replace(request, settings=settings) for settings in planned], self._compiler)
        self._active.produced.connect(self._take)
        self._active.ended.connect(self._end)
        self._workers.append(self._active)
        self._failures, self._notes, self._comparing = [], {}, comparing
        if self.comparing:
            self._session.document.compare([])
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

    def _take(self, worker: Worker, outcome: Run | str) -> None:
        if worker is not self._active:
            return
        if isinstance(outcome, str):
            self._failures.append(outcome)
            self._session.failed.emit("\n".join(self._failures))
            return
        document = self._session.document
        document.add_run(outcome)
        if self.comparing:
            document.compare([*document.compared, outcome])
        self._notes.update(dict.fromkeys(outcome.warnings if self.comparing else outcome.notes()))
        if self._notes and not self._failures:
            self._session.noted.emit(" ".join(self._notes))

    def _end(self, worker: Worker) -> None:
        if worker is self._active:
            self._active = self._shown = worker.latest = None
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
