"""The bars under the picture: which bands it shows, and the review of corruptions."""

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QCheckBox, QSlider, QWidget

from rankfill.gui.canvas.reviewer import Reviewer
from rankfill.gui.session import Session
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.qt import make
from rankfill.model.masks.review import MOST

MARGINS = (12, 3, 12, 3)


def number_box(tip: str, width: int) -> controls.NumberBox:
    box = controls.NumberBox(-1e300, 1e300, tip)
    box.setSizePolicy(box.sizePolicy().Policy.Fixed, box.sizePolicy().Policy.Fixed)
    box.setFixedWidth(width)
    return box


class BandBar(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.composite = make(QCheckBox, "False colour", toolTip="Show three bands as red, green and blue")
        tip = "The band shown as {}: by wavelength in nm, or by number if the file has none"
        self.places = [number_box(tip.format(colour), 68) for colour in ("red", "green", "blue")]
        self.slider = make(QSlider, Qt.Orientation.Horizontal, toolTip="The band to show (arrow keys)")
        self.number = controls.NumberBox(1, 1, "The number of the band to show", whole=True)
        self.number.setFixedWidth(66)
        self.number.setSizePolicy(self.places[0].sizePolicy())
        self.number.valueChanged.connect(self._show_number)
        self.label = controls.label()
        self.label.setMinimumWidth(140)
        self.date = controls.choice({}, "The date to show")
        self.date.setMaximumWidth(180)
        parts = self.date, self.composite, *self.places, self.slider, self.number, self.label
        self.setLayout(controls.row(*parts, margins=MARGINS, spacing=8))
        self.date.activated.connect(self._show_date)
        self.composite.toggled.connect(lambda on: session.show_band(session.band, on))
        self.slider.valueChanged.connect(self._slide)
        for box in self.places:
            box.setButtonSymbols(box.ButtonSymbols.NoButtons)
            box.valueChanged.connect(self._choose)
        session.opened.connect(self._refresh)
        session.bands_changed.connect(self._refresh)

    def _slide(self, place: int) -> None:
        """In a series, the slider goes through the dates, and the number chooses among a date's bands."""
        if self._session.document.display.is_series:
            self._show_date(place)
        else:
            self._session.show_band(place, False)

    def _show_number(self, number: float) -> None:
        shown = self._session.document.display
        first = shown.date_of(self._session.band)[0] if shown.is_series else 0
        self._session.show_band(first + int(number) - 1, False)

    def _show_date(self, date: int) -> None:
        session, each = self._session, self._session.document.display.per_date or 1
        session.show_band(session.band % each + date * each, len(session.bands) > 1)

    def _choose(self) -> None:
        shown = self._session.document.display
        wanted = zip(self.places, shown.composite, strict=False)
        shown.chosen = tuple(
            old if box.value() == round(shown.place_of(old)) else shown.band_at(box.value()) for box, old in wanted
        )
        self._session.show_band(self._session.band, True)

    def _refresh(self) -> None:
        shown, bands = self._session.document.display, self._session.bands
        self.setVisible(shown.has_bands)
        count = shown.per_date if shown.is_series and shown.per_date else shown.count
        self.slider.setToolTip(f"The {'date' if shown.is_series else 'band'} to show (arrow keys)")
        self.number.setVisible(count > 1)
        for part in (self.composite, *self.places):
            part.setVisible(count >= 3 or not shown.is_series)
        with QSignalBlocker(self.slider), QSignalBlocker(self.composite), QSignalBlocker(self.number):
            self.number.setMaximum(count)
            self.number.setValue(self._session.band % count + 1)
            self.slider.setRange(0, len(shown.dates) - 1 if shown.is_series else count - 1)
            self.slider.setValue(shown.date if shown.is_series else self._session.band)
            self.composite.setChecked(len(bands) > 1)
        for box, band in zip(self.places, shown.composite * 3, strict=False):
            box.setEnabled(len(bands) > 1)
            with QSignalBlocker(box):
                box.setValue(round(shown.place_of(band)))
        self.date.setVisible(bool(shown.dates) and not shown.is_series)
        self.date.clear()
        self.date.addItems(shown.dates)
        self.date.setCurrentIndex(shown.date)
        self.composite.setEnabled(shown.count >= 3)
        self.label.setText(shown.describe(bands))


class ReviewBar(QWidget):
    def __init__(self, reviewer: Reviewer) -> None:
        super().__init__()
        self._reviewer = reviewer
        self.label = controls.label(name="note")
        self.previous = controls.button("Previous", "The next larger corruption (Shift+N)", lambda: reviewer.step(-1))
        self.next = controls.button("Review", "Zoom in on the corruptions, largest first (N)", lambda: reviewer.step(1))
        self.reject = controls.button(
            "Reject", "Put these values back as they were, or repair them after all (X)", reviewer.reject
        )
        self.setLayout(controls.row(self.label, self.previous, self.next, self.reject, margins=(0, 0, 0, 0)))
        reviewer.changed.connect(self._refresh)
        self._refresh()

    def _refresh(self) -> None:
        reviewer = self._reviewer
        self.setVisible(reviewer.possible)
        count, begun = len(reviewer.blobs or ()), reviewer.blob is not None
        self.label.setText(f"{reviewer.index + 1:,} of {'the largest ' * (count == MOST)}{count:,}" if begun else "")
        self.next.setText("Next" if begun else "Review")
        self.reject.setText("Restore" if reviewer.rejected else "Reject")
        self.previous.setVisible(begun)
        self.reject.setVisible(begun)
