"""The table of this document's runs. Choosing a row shows that run."""

import math

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem

from rankfill.gui.session import Session
from rankfill.model.runs import Run
from rankfill.model.scores import show

_COLUMNS = {
    "Method": "The method that ran",
    "Rank": "Given, or chosen by cross-validation",
    "Fix": "What was allowed to change",
    "PSNR": "In dB, over the whole image",
    "In holes": "PSNR in dB, over the holes only",
    "SSIM": "Over the whole image",
    "Angle": "The mean spectral angle, in degrees",
    "Corruptions": "How many values were found corrupted",
    "Time": "The solver's own, with the choice of rank",
}


def _cells(run: Run) -> list[str]:
    scores = run.scores
    figures = (scores.psnr, scores.psnr_holes, scores.ssim, scores.spectral_angle) if scores else (math.nan,) * 4
    styles = ((".2f", ""), (".2f", ""), (".4f", ""), (".2f", "°"))
    return [
        run.settings.method + (" (stopped)" if run.stopped else ""),
        str(run.settings.rank or ""),
        str(run.settings.fix),
        *("" if math.isnan(figure) else show(figure, *style) for figure, style in zip(figures, styles, strict=True)),
        f"{run.detection.count:,}" if run.detection else "",
        f"{run.seconds:.2f} s",
    ]


class RunsTable(QTableWidget):
    def __init__(self, session: Session) -> None:
        super().__init__(0, len(_COLUMNS))
        self._session = session
        for index, (name, tip) in enumerate(_COLUMNS.items()):
            item = QTableWidgetItem(name)
            item.setToolTip(tip)
            self.setHorizontalHeaderItem(index, item)
        self.setShowGrid(False)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(24)
        self.horizontalHeader().setSectionResizeMode(QHeaderView.ResizeMode.Stretch)
        self.horizontalHeader().setHighlightSections(False)
        self.itemSelectionChanged.connect(self._select)
        session.opened.connect(self._reset)
        session.runs_changed.connect(self._refresh)

    def _reset(self) -> None:
        with QSignalBlocker(self):
            self.setRowCount(0)
        self.setColumnHidden(list(_COLUMNS).index("Angle"), self._session.document.display.count <= 4)

    def _refresh(self) -> None:
        document = self._session.document
        with QSignalBlocker(self):
            for row in range(self.rowCount(), len(document.runs)):
                self.insertRow(row)
                for column, text in enumerate(_cells(document.runs[row])):
                    item = QTableWidgetItem(text)
                    item.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
                    self.setItem(row, column, item)
            if document.current:
                self.selectRow(document.runs.index(document.current))

    def _select(self) -> None:
        if self.selectedItems():
            self._session.document.select(self._session.document.runs[self.selectedItems()[0].row()])
