"""Bad bands, nodata and wavelengths, for a file that lacks them or has them wrong."""

import numpy as np
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QLayout, QLineEdit, QPlainTextEdit, QWidget

from rankfill.engine.arrays.band_lists import parse_bands, parse_wavelengths, show_bands
from rankfill.engine.arrays.raster import Raster
from rankfill.engine.detection.sensor_defects import blank_bands
from rankfill.engine.errors import RankfillError
from rankfill.gui.session import Session
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.qt import make
from rankfill.model.passes.facts import Facts


def _texts(raster: Raster) -> tuple[str, str, str]:
    return (
        "" if raster.bad_bands is None else show_bands(np.flatnonzero(raster.bad_bands)),
        "" if raster.nodata is None else f"{raster.nodata:.17g}",
        "" if raster.wavelengths is None else ", ".join(f"{each:.10g}" for each in raster.wavelengths),
    )


class FactsDialog(QDialog):
    def __init__(self, parent: QWidget, session: Session) -> None:
        super().__init__(parent)
        self.setWindowTitle("Bands and nodata")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._document = session.document
        bad, nodata, wavelengths = _texts(self._document.raster)
        self.bad = make(
            QLineEdit, bad, placeholderText="such as 1-3, 104-108", toolTip="Left as they are, and not used"
        )
        self.nodata = make(
            QLineEdit, nodata, placeholderText="none", toolTip="The value that means 'outside the scene'"
        )
        self.wavelengths = make(
            QPlainTextEdit, wavelengths, placeholderText="One for each band, or only the first and the last"
        )
        self.wavelengths.setTabChangesFocus(True)
        self.propose = controls.button(
            "Find blank bands", "Add the long runs of bands that hold nothing", self._propose
        )
        self.message = controls.note()
        self.ok = controls.button("OK", "Use these. Undo brings the old ones back", self._take, primary=True)
        fields: dict[str, QWidget | QLayout] = {
            "Bad bands": controls.row(self.bad, self.propose),
            "Nodata": self.nodata,
            "Wavelengths, nm": self.wavelengths,
        }
        buttons = controls.row(None, controls.button("Cancel", "Change nothing", self.reject), self.ok)
        self.setLayout(controls.column(controls.form(fields), self.message, buttons, margins=(18, 16, 18, 14)))
        self.ok.setDefault(True)
        self.resize(520, 280)

    def _propose(self) -> None:
        try:
            blank = np.flatnonzero(blank_bands(self._facts().apply(self._document.as_read)))
        except RankfillError as error:
            self.message.setText(str(error))
            return
        self.message.setText("" if len(blank) else "There is no long run of blank bands.")
        self.bad.setText(", ".join(filter(None, [self.bad.text().strip(), show_bands(blank)])))

    def _take(self) -> None:
        try:
            self._document.set_facts(self._facts())
        except RankfillError as error:
            self.message.setText(str(error))
        else:
            self.accept()

    def _facts(self) -> Facts:
        """Only what differs from the file's own, so that a recipe leaves other files theirs."""
        bad, nodata, wavelengths = self.bad.text(), self.nodata.text().strip(), self.wavelengths.toPlainText()
        own = _texts(self._document.as_read)
        try:
            value = float(nodata.replace("−", "-")) if nodata not in ("", "none") else None
        except ValueError as error:
            raise RankfillError(f"Nodata must be a number, such as -9999, and not {nodata!r}.") from error
        return Facts(
            None if bad == own[0] else parse_bands(bad),
            None if nodata == own[1] else "none" if value is None else value,
            None if wavelengths == own[2] else parse_wavelengths(wavelengths),
            self._document.facts.quality_band,
        )
