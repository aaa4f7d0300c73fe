"""Which band or variable says what is cloud, and by which of its codes."""

from collections.abc import Callable

from msgspec import structs
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QLineEdit, QWidget

from rankfill.engine.arrays.dated.quality_bands import KINDS, kind_of
from rankfill.engine.errors import RankfillError
from rankfill.gui.session import Session
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.qt import make
from rankfill.model.passes import quality
from rankfill.model.passes.rules import Rule


class QualityDialog(QDialog):
    def __init__(
        self, parent: QWidget, session: Session, sources: dict[str, str | int], apply: Callable[[Rule], None]
    ) -> None:
        """`sources` has each band or variable under its title."""
        super().__init__(parent)
        self.setWindowTitle("Mask by a quality band")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._document, self._apply = session.document, apply
        self.source = controls.choice({each: title for title, each in sources.items()}, "The band or variable of codes")
        self.values = make(QLineEdit, placeholderText="such as 3, 8, 9", toolTip="A pixel with one of these is masked")
        self.bits = make(
            QLineEdit, placeholderText="such as 1, 3, 4", toolTip="So is one with any of these bits, from 0"
        )
        self.message = controls.note()
        self.ok = controls.button("Mask", "Mask those pixels in every band of their date", self._take, primary=True)
        form = controls.form({"Quality band": self.source, "Values": self.values, "Bits": self.bits})
        buttons = controls.row(None, controls.button("Cancel", "Change nothing", self.reject), self.ok)
        self.setLayout(controls.column(form, self.message, buttons, margins=(18, 16, 18, 14)))
        self.ok.setDefault(True)
        self.source.setCurrentIndex(next((index for index, title in enumerate(sources) if kind_of(title)), 0))
        self.source.currentIndexChanged.connect(self._describe)
        self._describe()

    def _describe(self) -> None:
        kind = kind_of(self.source.currentText())
        known = f"Leave both empty to mask what {kind} calls cloud, shadow or no data."
        self.message.setText(known if kind in KINDS else "Give the values, or the bits, that mark a gap.")

    def _take(self) -> None:
        try:
            rule = quality.rule_of(self.source.currentData(), self.values.text(), self.bits.text())
            if not (rule.values or rule.bits or kind_of(self.source.currentText())):
                raise RankfillError(
                    "The codes of this band are not known. Give the values, or the bits, that mark a gap."
                )
            if isinstance(rule.source, int):
                self._document.set_facts(structs.replace(self._document.facts, quality_band=rule.source))
        except RankfillError as error:
            self.message.setText(str(error))
        else:
            self._apply(rule)
            self.accept()
