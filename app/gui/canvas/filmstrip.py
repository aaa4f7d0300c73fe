"""The frames of a roll, each before and after, with what has been done to it."""

import html
from pathlib import Path

import numpy as np
from PySide6.QtCore import QSignalBlocker, QSize, Qt
from PySide6.QtGui import QIcon, QPixmap
from PySide6.QtWidgets import QCheckBox, QListView, QListWidget, QWidget

from rankfill.gui.controllers.rolls import Rolls
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.qt import make
from rankfill.gui.widgets.sheets import picture_image
from rankfill.model.presentation.thumbnails import THUMBNAIL


class Filmstrip(QWidget):
    def __init__(self, rolls: Rolls) -> None:
        super().__init__()
        self.setObjectName("panel")
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self._rolls, self._shown = rolls, dict[int, object]()
        self.frames = make(QListWidget, objectName="strip", toolTip="Click a frame, or use Page Up and Page Down")
        self.frames.setViewMode(QListView.ViewMode.IconMode)
        self.frames.setMovement(QListView.Movement.Static)
        self.frames.setWrapping(False)
        self.frames.setIconSize(QSize(2 * THUMBNAIL, THUMBNAIL - 12))
        self.frames.setGridSize(QSize(2 * THUMBNAIL + 10, THUMBNAIL + 28))
        self.frames.setFixedHeight(THUMBNAIL + 40)
        self.frames.setVerticalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.approved = make(QCheckBox, "Approved", toolTip="This frame's repair is good to export (Ctrl+Space)")
        self.approve_all = controls.button("All", "Approve every frame that has a repair", rolls.approve_all)
        self.export = controls.button(
            "Export approved…", "Write every approved frame into a folder", rolls.choose_export
        )
        steps = (("‹", "The previous frame (Page Up)", -1), ("›", "The next frame (Page Down)", 1))  # noqa: RUF001
        self.previous, self.next = (controls.button(text, tip, lambda by=by: rolls.step(by)) for text, tip, by in steps)  # type: ignore[misc]
        buttons = controls.column(
            controls.row(self.previous, self.next),
            controls.row(self.approved, self.approve_all),
            self.export,
            spacing=3,
        )
        self.setLayout(controls.row(self.frames, buttons, margins=(4, 2, 8, 0)))
        self.frames.currentRowChanged.connect(rolls.go_to)
        self.approved.clicked.connect(rolls.approve)
        rolls.changed.connect(self._refresh)

    def _refresh(self) -> None:
        rolls = self._rolls
        frames = rolls.roll.frames if rolls.roll else ()
        with QSignalBlocker(self.frames):
            if self.frames.count() != len(frames):
                self._shown.clear()
                self.frames.clear()
                self.frames.addItems([""] * len(frames))
            for index, frame in enumerate(frames):
                item, pair = self.frames.item(index), rolls.thumbnails.get(index)
                note = rolls.roll.problems.get(index, frame.note) if rolls.roll else ""
                item.setText(f"{Path(frame.path).name}\n{self._caption(index)}")
                item.setToolTip(f"<p>{html.escape(note)}</p>" if note else "")
                item.setSizeHint(self.frames.gridSize())
                if pair is not self._shown.get(index):
                    self._shown[index] = pair
                    item.setIcon(QIcon(QPixmap.fromImage(picture_image(np.hstack(pair)))) if pair else QIcon())
            self.frames.setCurrentRow(rolls.wanted)
        self.approved.setChecked(rolls.index >= 0 and rolls.state(rolls.index) in ("approved", "exported"))
        self.approved.setEnabled(rolls.can_approve)
        states = {rolls.state(index) for index in range(len(frames))}
        self.approve_all.setEnabled("repaired" in states)
        self.export.setEnabled("approved" in states)

    def _caption(self, index: int) -> str:
        rolls, state = self._rolls, self._rolls.state(index)
        if index == rolls.working:
            return "repairing…"
        if rolls.roll and index in rolls.roll.problems and state != "failed":
            return f"⚠ {state}"
        return "✓ approved" if state == "approved" else state
