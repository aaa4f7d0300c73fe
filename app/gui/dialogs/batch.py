"""Apply to folder: the work on this picture, done to every file in a folder."""

import threading
from pathlib import Path

from PySide6.QtCore import QTimer, Signal
from PySide6.QtWidgets import QCheckBox, QDialog, QLineEdit, QPlainTextEdit, QProgressBar, QWidget

from rankfill.engine.driver.settings import Settings
from rankfill.engine.errors import RankfillError
from rankfill.gui.dialogs import prompts
from rankfill.gui.session import Session
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.qt import make
from rankfill.model.document.passes import Pass, Recipe
from rankfill.model.recipes import batch
from rankfill.model.recipes.file_repair import Outcome, Task
from rankfill.model.runs.execution import Update

_MASKS = {
    "rules": "This picture's passes and mask rules",
    "folder": "A mask for each file, from a folder",
    "none": "None",
}


class BatchDialog(QDialog):
    _heard = Signal(object)

    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent)
        self.setWindowTitle("Apply to folder")
        self._session, self._settings = session, Settings()
        self._worker, self._stop = session.worker(newest_only=False), threading.Event()
        self._total = self._done = 0
        self._latest: tuple[Task, Update] | None = None
        tips = ("The folder of files to repair", "Where the results go", "It holds NAME or NAME_mask for each file")
        self.source, self.target, self.masks = (make(QLineEdit, toolTip=tip) for tip in tips)
        self.mask_kind = controls.choice(
            _MASKS, "Rules such as Find damage look at each file afresh; strokes stay in place"
        )
        self.again = make(
            QCheckBox, "Repair finished files again", toolTip="Otherwise a file whose result exists is skipped"
        )
        self.progress, self.state = make(QProgressBar, maximum=1000, textVisible=False), controls.note()
        self.log = make(QPlainTextEdit, readOnly=True, tabChangesFocus=True, toolTip="What became of each file")
        self.run = controls.button("Run", "Repair every file", self._start, primary=True)
        self.stop = controls.button("Stop", "The file in hand is dropped. Run goes on from there", self.halt)
        self.run.setDefault(True)
        rows = {"From": self._row(self.source), "To": self._row(self.target), "Masks": self.mask_kind}
        self._form = controls.form({**rows, "Masks in": (masks := self._row(self.masks))})
        self.mask_kind.currentIndexChanged.connect(
            lambda: self._form.setRowVisible(masks, self.mask_kind.currentData() == "folder")
        )
        self._form.setRowVisible(masks, False)
        buttons = controls.row(None, controls.button("Close", "Stop, and close", self.reject), self.stop, self.run)
        self.setLayout(
            controls.column(
                self._form,
                self.again,
                self.progress,
                self.state,
                self.log,
                buttons,
                margins=(18, 16, 18, 14),
                spacing=10,
            )
        )
        self.resize(640, 420)
        self._timer = QTimer(self, interval=200)
        self._timer.timeout.connect(self._show_progress)
        self._heard.connect(self._log)
        self._worker.failed.connect(self._end)
        self.finished.connect(self.halt)

    def open_with(self, settings: Settings) -> None:
        self._settings = settings
        if not self.source.text():
            self.source.setText(str(self._session.folder))
            self.target.setText(str(self._session.folder / "repaired"))
        if not self._worker.busy:
            self._end("Each file gets the settings in the Repair panel.")
        self.open()

    def halt(self) -> None:
        self._stop.set()

    def _row(self, line: QLineEdit) -> QWidget:
        def choose() -> None:
            prompts.choose_folder(self, line.toolTip(), Path(line.text()), lambda path: line.setText(str(path)))

        holder = QWidget()
        holder.setLayout(controls.row(line, controls.button("Choose…", line.toolTip(), choose)))
        return holder

    def _recipe(self) -> Recipe:
        if self.mask_kind.currentData() != "rules":
            return (Pass(self._settings),)
        return self._session.document.recipe_for_others(self._settings)

    def _start(self) -> None:
        lines = [self.source, self.target, *[self.masks] * (self.mask_kind.currentData() == "folder")]
        try:
            if not all(line.text().strip() for line in lines):
                raise RankfillError("Name each folder first.")
            source, target, *masks = (Path(line.text()) for line in lines)
            template = Task(source, target, self._recipe(), force=self.again.isChecked(), mask=next(iter(masks), None))
        except RankfillError as error:
            self.state.setText(str(error))
            return
        stop = self._stop = threading.Event()

        def work() -> str:
            planned = batch.plan([source], target, template)
            self._total = len(planned)
            with batch.here(self._note, stop) as (executor, attempt):
                outcomes = batch.run(planned, executor, attempt, self._heard.emit)
            batch.write_summary(target / batch.SUMMARY, outcomes)
            return f"{batch.describe(outcomes)} The summary is in {target / batch.SUMMARY}."

        self._total, self._done, self._latest = 0, 0, None
        self.log.clear()
        self.run.setEnabled(False)
        self.stop.setEnabled(True)
        self._timer.start()
        self._worker.submit(work, self._end)

    def _note(self, task: Task, update: Update) -> None:
        self._latest = task, update

    def _log(self, outcome: Outcome) -> None:
        self._done, self._latest = self._done + 1, None
        if outcome.status != "stopped":
            self.log.appendPlainText(
                " ".join([f"{Path(outcome.input).name}: {outcome.error or outcome.status + '.'}", *outcome.notes])
            )

    def _show_progress(self) -> None:
        if (latest := self._latest) and self._total:
            self.progress.setValue(round(1000 * (self._done + latest[1].progress) / self._total))
            self.state.setText(
                f"{self._done + 1} of {self._total}, {Path(latest[0].name).name}: {latest[1].describe()}"
            )

    def _end(self, text: str) -> None:
        self._timer.stop()
        self.progress.setValue(0)
        self.state.setText(text)
        self.run.setEnabled(True)
        self.stop.setEnabled(False)
