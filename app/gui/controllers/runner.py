"""The QThread that runs the engine, and the object that the window talks to about it."""

from collections.abc import Sequence
from dataclasses import replace

from PySide6.QtCore import QObject, QThread, QTimer, Signal

from rankfill.engine.driver.settings import Settings
from rankfill.gui.background import explain
from rankfill.gui.session import Session
from rankfill.model.comparisons.grid import GridPoint
from rankfill.model.comparisons.sweeps import SweptRuns
from rankfill.model.runs.compiling import Compiler
from rankfill.model.runs.execution import Update, execute
from rankfill.model.runs.request import Request
from rankfill.model.runs.run import Run

_POLL_MS = 160


class RunThread(QThread):
    """Runs, one after another. The window reads `latest` when it is ready to draw, so it only ever sees the newest."""

    produced = Signal(object, int, object)  # This thread; the request's index; and a Run, or an error message.
    ended = Signal(object)

    def __init__(self, requests: list[Request], compiler: Compiler) -> None:
        super().__init__()
        self.requests, self._compiler = requests, compiler
        self.latest: Update | None = None
        self.index = 0

    def run(self) -> None:
        while not self._compiler.ready.wait(0.02) and self._go_on():
            pass
        for index, request in enumerate(self.requests):
            self.index = index
            if not self._go_on():
                break
            try:
                self.produced.emit(self, index, execute(request, self._report, live=True, timed=len(self.requests) > 1))
            except Exception as error:
                name = f"{request.settings.label()}: " if len(self.requests) > 1 else ""
                self.produced.emit(self, index, name + explain(error))
        self.ended.emit(self)

    def _go_on(self) -> bool:
        return not self.isInterruptionRequested()

    def _report(self, update: Update) -> bool:
        self.latest = update
        return self._go_on()


class Runner(QObject):
    started = Signal()
    updated = Signal(object)  # An Update.
    ended = Signal()
    compiled = Signal()

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self._compiler = Compiler()
        self._active: RunThread | None = None
        self._threads: list[RunThread] = []  # A QThread must outlive its thread.
        self._shown: Update | None = None
        self._was_ready = self._comparing = False
        self._points: Sequence[GridPoint] = ()
        self.sweep = SweptRuns()  # Of the last comparison.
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
        return bool(self._threads)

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

    def start(self, settings: Settings) -> None:
        """Run on the mask and the damage as they are now."""
        if not self.running:
            self._begin([self._session.document.request(settings)], comparing=False)

    def compare(self, points: Sequence[GridPoint], axes: Sequence[str]) -> None:
        """Make a new comparison, with a plot against these axes."""
        if self.running:
            return
        document = self._session.document
        if document.reference is None and not all(point.damage.is_none for point in points):
            document.score_opened(True)
        first = {point.damage: point.settings for point in points}
        requests = {damage: document.request(settings, damage) for damage, settings in first.items()}
        self._points, self.sweep = points, SweptRuns(axes)
        self._begin([replace(requests[point.damage], settings=point.settings) for point in points], comparing=True)

    def _begin(self, requests: list[Request], comparing: bool) -> None:
        self.stop()
        self._active = RunThread(requests, self._compiler)
        self._active.produced.connect(self._take)
        self._active.ended.connect(self._end)
        self._threads.append(self._active)
        self._failures, self._notes, self._comparing = [], {}, comparing
        if self.comparing:
            self._session.document.compare([])
        self._active.start()
        self._timer.start()
        self.started.emit()

    def stop(self) -> None:
        for thread in self._threads:
            thread.requestInterruption()

    def close(self) -> None:
        self._timer.stop()
        self._abandon()
        for thread in self._threads:
            thread.wait()
        self._compiler.close()

    def _abandon(self) -> None:
        self.sweep = SweptRuns()
        self.stop()
        if self.running:
            self._active = self._shown = None
            self.ended.emit()

    def _take(self, thread: RunThread, index: int, outcome: Run | str) -> None:
        if thread is not self._active:
            return
        if isinstance(outcome, str):
            self._failures.append(outcome)
            self._session.failed.emit("\n".join(self._failures))
            return
        document = self._session.document
        if self.comparing:
            self.sweep.points[outcome] = self._points[index]
        document.add_run(outcome)
        if self.comparing:
            document.compare([*document.compared, outcome])
        self._notes.update(dict.fromkeys(outcome.warnings if self.comparing else outcome.notes()))
        if self._notes and not self._failures:
            self._session.noted.emit(" ".join(self._notes))

    def _end(self, thread: RunThread) -> None:
        if thread is self._active:
            self._active = self._shown = thread.latest = None
            self.ended.emit()

    def _poll(self) -> None:
        if not self._was_ready and self._compiler.ready.is_set():
            self._was_ready = True
            self.compiled.emit()
        self._threads = [thread for thread in self._threads if thread is self._active or not thread.isFinished()]
        if self._active and self._active.latest is not self._shown:
            self._shown = self._active.latest
            self.updated.emit(self._shown)
        if self._was_ready and not self._threads:
            self._timer.stop()
