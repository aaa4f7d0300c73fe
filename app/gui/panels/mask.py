"""Step 1: the mask."""

from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSignalBlocker, Signal
from PySide6.QtWidgets import QCheckBox, QMenu, QPushButton, QWidget

from rankfill.gui.canvas.tools import Tools
from rankfill.gui.controllers.files import Files
from rankfill.gui.controllers.finder import Finder
from rankfill.gui.controllers.healer import Healer
from rankfill.gui.controllers.marker import Marker
from rankfill.gui.dialogs.quality import QualityDialog
from rankfill.gui.panels.finding import FindingPanel
from rankfill.gui.panels.retouching import RetouchPanel
from rankfill.gui.panels.threshold import ThresholdPanel
from rankfill.gui.session import Session
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.qt import make
from rankfill.model.passes import quality, rules

_SCOPES = {"all": "All bands", "shown": "This band", "range": "A range of bands"}
_SOURCES = {
    "alpha": ("Transparency", rules.Alpha),
    "infrared": ("Infrared dust", rules.Infrared),
    "nodata": ("Nodata", rules.Nodata),
}


class MaskPanel(QWidget):
    nodata_masked = Signal()

    def __init__(
        self,
        session: Session,
        files: Files,
        tools: Tools,
        marker: Marker,
        healer: Healer,
        finder: Finder,
    ) -> None:
        super().__init__()
        self._session, self._tools, self._marker, self._healer = session, tools, marker, healer
        self._finder, self.finding = finder, FindingPanel(finder)
        self.summary = controls.note()
        self.heal = make(
            QCheckBox, "Repair as you paint", toolTip="Repair each stroke on release. Not with test damage (J)"
        )
        self.scope = controls.choice(_SCOPES, "The bands that the tools mask")
        self.first, self.last = (
            controls.NumberBox(1, 1, f"The {end} band, counting from 1", whole=True) for end in ("first", "last")
        )
        self._range = controls.row(self.first, controls.label("to"), self.last)
        self._form = controls.form({"In": self.scope, "Bands": self._range})
        self.speck = controls.NumberBox(2, 1e6, "Specks of fewer pixels than this are dropped", whole=True)
        self.speck.setValue(4)
        self.threshold = ThresholdPanel(session, marker)
        self.retouch = RetouchPanel(tools)
        self.by_value = make(QPushButton, "Threshold", checkable=True, toolTip="Mask by value (T)")
        self.from_file = make(
            QPushButton, "From…", toolTip="Mask by the file's transparency, infrared channel, nodata or quality band"
        )
        self.from_file.setMenu(menu := QMenu(self))
        self._sources = {
            name: menu.addAction(text, partial(self._take_from, rule())) for name, (text, rule) in _SOURCES.items()
        }
        self._quality = menu.addAction("Quality band…", self._choose_quality)
        self._looking = session.worker()
        actions: dict[str, tuple[str, Callable[[], object]]] = {
            "Find damage": ("Propose a mask of cracks, scratches, hairs and dust", self._find_damage),
            "Find defects": (
                "Propose a mask of what is dead, stuck or saturated",
                partial(marker.apply, rules.Defects()),
            ),
            "Whole band": ("Mask this band, or the range of bands, in every pixel", self._mask_bands),
            "Grow": ("Widen the mask by a pixel", partial(marker.apply, rules.Grow(1))),
            "Shrink": ("Narrow the mask by a pixel", partial(marker.apply, rules.Grow(-1))),
            "Invert": ("Swap masked and unmasked", partial(marker.apply, rules.Invert())),
            "Drop specks": ("Unmask the smallest specks", self._drop_specks),
            "Clear": ("Remove the whole mask", marker.clear),
            "Load…": ("Replace the mask with one from a file: white is missing", files.choose_mask),
            "Save…": ("Save the mask", files.save_mask),
        }
        b = self.buttons = {name: controls.button(name, *rest) for name, rest in actions.items()}
        specks = controls.row(b["Drop specks"], controls.label("under", "note"), self.speck)
        specks.setStretch(2, 1)
        edits = controls.row(b["Grow"], b["Shrink"], b["Invert"]), specks, controls.row(b["Whole band"], self.from_file)
        self.fold = controls.Fold("More", controls.column(*edits, controls.row(b["Load…"], b["Save…"]), spacing=4))
        finders = controls.row(b["Find damage"], b["Find defects"], self.by_value, b["Clear"], spacing=4)
        parts = self.summary, self._form, finders, self.finding, self.threshold, self.retouch, self.heal, self.fold
        self.setLayout(controls.column(*parts, spacing=3))

        self.by_value.clicked.connect(lambda on: tools.choose("threshold" if on else "brush"))
        self.threshold.added.connect(lambda: tools.choose("brush"))
        self.heal.toggled.connect(healer.switch)
        self.scope.activated.connect(self._show_band)
        for signal in (
            self.scope.currentIndexChanged,
            self.first.valueChanged,
            self.last.valueChanged,
        ):
            signal.connect(self._pass_on)
        session.opened.connect(self._reset)
        session.facts_changed.connect(self._offer_sources)
        session.mask_changed.connect(self._refresh)
        session.history_changed.connect(self._refresh)
        healer.switched.connect(self._follow_healer)
        session.status.connect(lambda: self._refresh() if session.has_document else None)
        tools.changed.connect(self._follow_tool)
        self._follow_tool()

    def _find_damage(self) -> None:
        self._tools.choose("pick")
        self._finder.find()

    def _mask_bands(self) -> None:
        bands = self._marker.bands or (self._session.band, self._session.band)
        self._marker.apply(rules.WholeBands(bands=bands))
        self._session.show_band(bands[0], False)

    def _show_band(self) -> None:
        """A composite would not show which band that is."""
        if self.scope.currentData() == "shown":
            self._session.show_band(self._session.band, False)

    def _drop_specks(self) -> None:
        self.speck.interpretText()
        self._marker.apply(rules.Despeckle(int(self.speck.value())))

    def _take_from(self, rule: rules.Marking) -> None:
        self._marker.apply(rule)
        if isinstance(rule, rules.Nodata):
            self.nodata_masked.emit()

    def _choose_quality(self) -> None:
        def ask(sources: dict[str, str | int]) -> None:
            if sources:
                QualityDialog(self, self._session, sources, self._marker.apply).open()
            else:
                self._session.failed.emit("Each date has one band, and the file no other variable, to take codes from.")

        self._looking.submit(partial(quality.sources, self._session.document.raster), ask)

    def _pass_on(self) -> None:
        self._marker.scope = self.scope.currentData()
        self._marker.range = int(self.first.value()) - 1, int(self.last.value()) - 1
        self._form.setRowVisible(self._range, self._marker.scope == "range")

    def _reset(self) -> None:
        shown = self._session.document.display
        for box in (self.first, self.last):
            box.setMaximum(shown.count)
        if (place := self.scope.findData("date")) >= 0:
            self.scope.removeItem(place)
        if shown.dates:
            self.scope.addItem("This date", "date")
        self.scope.setCurrentIndex(0)
        self._form.setRowVisible(self.scope, shown.has_bands)
        for name in ("Find defects", "Whole band", "Find damage"):
            self.buttons[name].setVisible(shown.has_bands != (name == "Find damage"))
        self._offer_sources()
        self._pass_on()
        self._refresh()

    def _offer_sources(self) -> None:
        for name, action in self._sources.items():
            action.setEnabled(getattr(self._session.document.raster, name) is not None)
        self._quality.setEnabled(self._session.document.display.has_bands)
        self.from_file.setVisible(any(action.isEnabled() for action in (*self._sources.values(), self._quality)))

    def _refresh(self) -> None:
        share, passes = self._session.document.mask.share, len(self._session.document.passes)
        amount = "Under 0.01%" if share < 1e-4 else f"{share:.2%}"
        accepted = f" {passes:,} pass{' is' if passes == 1 else 'es are'} accepted." if passes else ""
        self.summary.setText((f"{amount} of the values are masked." if share else "Mark what is damaged.") + accepted)
        for name in ("Grow", "Shrink", "Drop specks", "Clear"):  # Rules that found nothing here still go to a folder.
            self.buttons[name].setEnabled(bool(self._session.document.mask.rules) or self._marker.busy)
        self.buttons["Save…"].setEnabled(share > 0)

    def _follow_healer(self) -> None:
        with QSignalBlocker(self.heal):
            self.heal.setChecked(self._healer.on)
        self.heal.setEnabled(self._healer.possible)

    def _follow_tool(self) -> None:
        active = self._tools.tool.name == "threshold"
        self.by_value.setChecked(active)
        self.threshold.set_active(active)
