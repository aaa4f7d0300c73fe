"""What the chosen run did, a line for each stage. A line shows its changes, and its tick runs again without it."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSize, Qt, Signal
from PySide6.QtGui import QMouseEvent, QResizeEvent
from PySide6.QtWidgets import QCheckBox, QFrame, QScrollArea, QSizePolicy, QToolButton, QWidget

from rankfill.engine.driver.settings import Settings
from rankfill.gui.controllers.runner import Runner
from rankfill.gui.session import Session
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.qt import make
from rankfill.model.document.checklist import AccountLine, Checklist, with_offer
from rankfill.model.runs import accounts
from rankfill.model.runs.run import Run

_TALLEST = 180  # Pixels. A longer account scrolls.


class AccountRow(QFrame):
    chosen = Signal()

    def __init__(self, line: AccountLine) -> None:
        super().__init__()
        self.line = line
        self.tick = make(QCheckBox, checked=bool(line.ticked), toolTip="Untick to run again without this stage")
        self.tick.setAccessibleName(line.text)
        self.text = controls.label(line.text, "" if line.changed or line.offer else "note", wrap=True)
        self.count = make(QToolButton, text=line.changed, objectName="count", checkable=True)
        self.count.setToolTip("Show what this stage changed")
        self.count.clicked.connect(self.chosen)
        self.offer = make(QToolButton, text=line.offer, objectName="offer")
        words = controls.column(self.text, controls.row(self.count, None), controls.row(self.offer, None), spacing=1)
        self.setLayout(layout := controls.row(self.tick, words, spacing=0))
        layout.setAlignment(self.tick, Qt.AlignmentFlag.AlignTop)
        layout.setStretch(1, 1)
        policy = self.tick.sizePolicy()
        policy.setRetainSizeWhenHidden(True)  # So that the sentences line up.
        self.tick.setSizePolicy(policy)
        self.tick.setVisible(line.ticked is not None)
        self.count.setVisible(bool(line.changed))
        self.offer.setVisible(bool(line.offer))
        if line.changed:
            self.setCursor(Qt.CursorShape.PointingHandCursor)

    def mousePressEvent(self, event: QMouseEvent) -> None:
        if self.line.changed and event.button() == Qt.MouseButton.LeftButton:
            self.chosen.emit()


class AccountPanel(QScrollArea):
    search_wanted = Signal()

    def __init__(self, session: Session, runner: Runner, run_with: Callable[[Settings], None]) -> None:
        super().__init__()
        self._session, self._runner, self._run_with = session, runner, run_with
        self._checklist = Checklist()
        self.rows: dict[str, AccountRow] = {}
        self.unchanged = controls.label(accounts.UNCHANGED, "heading", wrap=True)
        self._list = controls.column(self.unchanged, None, controls.rule(), margins=(0, 5, 0, 5), spacing=4)
        self._content = make(QWidget, objectName="panel")
        self._content.setLayout(self._list)
        self.setWidget(self._content)
        self.setWidgetResizable(True)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self.hide()
        session.opened.connect(self._reset)
        for signal in (session.runs_changed, session.stage_changed, runner.started, runner.ended):
            signal.connect(self._refresh)

    def sizeHint(self) -> QSize:
        """Tall enough even beside a scroll bar, or one that had appeared would make the text need it."""
        width = self.width() - self.verticalScrollBar().sizeHint().width()
        return QSize(1, min(self._list.totalHeightForWidth(width), _TALLEST))

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.updateGeometry()

    def _reset(self) -> None:
        self._checklist = Checklist()

    def _refresh(self) -> None:
        document = self._session.document
        run = document.current
        lines = self._checklist.lines(run) if run else []
        if lines != [row.line for row in self.rows.values()]:
            self._fill(lines)
        can_run_again = not self._runner.running and run is not None and run.passes == document.passes
        for stage, row in self.rows.items():
            row.count.setChecked(stage == self._session.stage)
            row.tick.setEnabled(can_run_again)
            row.offer.setEnabled(can_run_again)
            if not self._runner.running:  # The run that a tick asked for may have failed, or been declined.
                row.tick.setChecked(bool(row.line.ticked))
        is_unchanged = run is not None and run.changed_nothing
        self.unchanged.setVisible(is_unchanged)
        self.setVisible(bool(lines) or is_unchanged)
        self.updateGeometry()

    def _fill(self, lines: list[AccountLine]) -> None:
        for row in self.rows.values():
            self._list.removeWidget(row)
            row.hide()
            row.deleteLater()
        self.rows = {line.stage: AccountRow(line) for line in lines}
        for place, row in enumerate(self.rows.values(), 1):
            self._list.insertWidget(place, row)
            row.show()
            row.chosen.connect(partial(self._choose, row.line.stage))
            row.tick.clicked.connect(partial(self._tick, row.line))
            row.offer.clicked.connect(partial(self._take_offer, row.line))

    @property
    def _run(self) -> Run:
        assert self._session.document.current is not None
        return self._session.document.current

    def _choose(self, stage: str) -> None:
        self._session.show_stage(None if stage == self._session.stage else stage)

    def _tick(self, line: AccountLine, _checked: bool = False) -> None:
        settings_for = self._checklist.untick if line.ticked else self._checklist.tick
        self._run_with(settings_for(self._run, line.stage))
        self._refresh()

    def _take_offer(self, line: AccountLine, _checked: bool = False) -> None:
        if line.offers_search:
            self.search_wanted.emit()
        else:
            self._run_with(with_offer(self._run, line.stage))
