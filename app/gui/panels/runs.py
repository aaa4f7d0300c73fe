"""The table of this document's runs. Choosing a row shows that run, and ticking it adds it to the comparison."""

import math
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QAbstractItemView, QHeaderView, QTableWidget, QTableWidgetItem

from rankfill.gui.session import Session
from rankfill.model.comparisons.comparison import colour
from rankfill.model.comparisons.table import COLUMNS, Column, differences
from rankfill.model.runs.run import Run

# These come first, so that a cube's are all in sight beside its plots on a screen of 1440 x 900.
_LEADING = (
    *("method", "rank", "psnr", "psnr_holes", "ssim", "spectral_angle"),
    *("estimated_psnr", "estimate_spread", "estimated_ssim", "seconds", "precision", "recall"),
)
_PADDING, _SORT_ARROW = 14, 18  # Pixels.


class _TableCell(QTableWidgetItem):
    """Sorts by its value, with blanks lowest."""

    def __init__(self, run: Run, column: Column) -> None:
        super().__init__()
        self.run, self._column = run, column
        self.refresh()

    def refresh(self) -> None:
        value = self._column.value(self.run)
        if self._column.key == "method" and self.run.settings.layout:
            value += f", {self.run.settings.layout}"
        self.setText(self._column.text(value))
        self.order = value if isinstance(value, str) or not math.isnan(value) else -math.inf

    def __lt__(self, other: Any) -> bool:
        return self.order < other.order


class RunsTable(QTableWidget):
    def __init__(self, session: Session) -> None:
        super().__init__(0, len(COLUMNS) + 1)
        self._session = session
        self._names: dict[Run, _TableCell] = {}
        for index, column in enumerate(COLUMNS):
            item = QTableWidgetItem(column.title)
            item.setToolTip(f"{column.help}. Click to sort")
            self.setHorizontalHeaderItem(index, item)
        self.setHorizontalHeaderItem(len(COLUMNS), QTableWidgetItem("Differs in"))
        self.setToolTip("Choose a run to see it, and tick it to compare")
        self.setShowGrid(False)
        self.setEditTriggers(QAbstractItemView.EditTrigger.NoEditTriggers)
        self.setSelectionBehavior(QAbstractItemView.SelectionBehavior.SelectRows)
        self.setSelectionMode(QAbstractItemView.SelectionMode.SingleSelection)
        self.setTabKeyNavigation(False)
        self.verticalHeader().hide()
        self.verticalHeader().setDefaultSectionSize(24)
        header = self.horizontalHeader()
        header.setSectionResizeMode(QHeaderView.ResizeMode.Fixed)
        keys = [column.key for column in COLUMNS]
        for place, key in enumerate(_LEADING):
            header.moveSection(header.visualIndex(keys.index(key)), place)
        header.sortIndicatorChanged.connect(self._fit_columns)
        self.setWordWrap(False)
        self.setTextElideMode(Qt.TextElideMode.ElideNone)
        header.setHighlightSections(False)
        header.setSortIndicator(-1, Qt.SortOrder.AscendingOrder)
        self.itemSelectionChanged.connect(self._select)
        self.itemChanged.connect(self._tick)
        session.opened.connect(self._reset)
        session.runs_changed.connect(self._refresh)
        session.compared_changed.connect(self._refresh)

    def _reset(self) -> None:
        with QSignalBlocker(self):
            self._names.clear()
            self.setRowCount(0)

    def _refresh(self) -> None:
        document = self._session.document
        with QSignalBlocker(self):
            self.setSortingEnabled(False)
            for run in document.runs[self.rowCount() :]:
                self._append(run)
            for run, name in self._names.items():
                for cell in (self.item(name.row(), index) for index in range(len(COLUMNS))):
                    if isinstance(cell, _TableCell):  # Its figures follow what is protected.
                        cell.refresh()
                compared = run in document.compared
                name.setCheckState(Qt.CheckState.Checked if compared else Qt.CheckState.Unchecked)
                name.setData(
                    Qt.ItemDataRole.DecorationRole, QColor(colour(document.compared.index(run))) if compared else None
                )
            for run, text in zip(document.runs, differences(document.runs), strict=True):
                self.setItem(self._names[run].row(), len(COLUMNS), QTableWidgetItem(text))
            for index in range(self.columnCount()):
                cells = (self.item(row, index) for row in range(self.rowCount()))
                self.setColumnHidden(index, not any(cell and cell.text() for cell in cells))
            self.setSortingEnabled(True)
            self._fit_columns()
            if document.current:
                self.selectRow(self._names[document.current].row())
            else:
                self.clearSelection()

    def _fit_columns(self) -> None:
        """Qt's own fit leaves room for the sorting arrow in every column."""
        header = self.horizontalHeader()
        for index in range(self.columnCount()):
            title = header.fontMetrics().horizontalAdvance(self.model().headerData(index, Qt.Orientation.Horizontal))
            arrow = _SORT_ARROW if index == header.sortIndicatorSection() else 0
            self.setColumnWidth(index, max(title + arrow + _PADDING, self.sizeHintForColumn(index) + _PADDING // 2))

    def _append(self, run: Run) -> None:
        row = self.rowCount()
        self.insertRow(row)
        cells = [_TableCell(run, column) for column in COLUMNS]
        for index, cell in enumerate(cells):
            if index:
                cell.setTextAlignment(Qt.AlignmentFlag.AlignCenter)
            self.setItem(row, index, cell)
        self._names[run] = cells[0]
        cells[0].setToolTip("\n".join(["Tick to compare.", *run.notes()]))

    def _select(self) -> None:
        if (cells := self.selectedItems()) and isinstance(cells[0], _TableCell):
            self._session.document.select(cells[0].run)

    def _tick(self) -> None:
        ticked = [run for run, name in self._names.items() if name.checkState() == Qt.CheckState.Checked]
        self._session.document.compare(ticked)
