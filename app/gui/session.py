"""The window's shared state: the open document and the bands shown. Panels listen here, not to each other."""

from collections.abc import Callable
from pathlib import Path

from PySide6.QtCore import QObject, QSettings, QTimer, Signal

from rankfill.engine.arrays.boxes import Box
from rankfill.engine.arrays.raster import Raster
from rankfill.gui.background import SerialWorker, Then
from rankfill.gui.theme import SETTINGS_VERSION, Theme
from rankfill.gui.widgets.sheets import Layer
from rankfill.model.document.document import Document
from rankfill.model.presentation.display import ShownBands

_MOST_PINS = 8
_LOOK_AGAIN_MS = 30


class Session(QObject):
    opened = Signal()
    mask_changed = Signal(object)  # The window of the picture that changed.
    protect_changed = Signal(object)
    history_changed = Signal()
    patched = Signal(object)  # The input changed, but only in this box.
    damage_changed = Signal()  # Or the input as a whole.
    input_ready = Signal()  # `input` now has the new damage on it.
    reference_changed = Signal()
    facts_changed = Signal()  # Bad bands, nodata or wavelengths.
    runs_changed = Signal()
    compared_changed = Signal()
    comparing_changed = Signal()
    bands_changed = Signal()
    stage_changed = Signal()
    view_changed = Signal()  # The pins, the outline, the steering, or whether the original is on show.
    hovered = Signal(int, int)  # Row and column.
    exported = Signal()
    panels_toggled = Signal()
    methods_changed = Signal()  # Plug-ins were loaded.
    failed = Signal(str)
    dismissed = Signal()  # The last message no longer holds.
    noted = Signal(str)
    status = Signal(str)

    def __init__(self, settings: QSettings, parent: QObject) -> None:
        super().__init__(parent)
        self.settings, self.theme = settings, Theme(settings, self)
        self.folder = Path.cwd()  # Where file dialogs start.
        self.pins: list[Box] = []  # The pixels and regions whose spectra are shown.
        self.hidden_overlays: tuple[str, ...] = ()
        self.outlined: Box | None = None
        self.original: Layer | None = None  # Shown in place of every other layer, while its key is held.
        self._document: Document | None = None
        self._workers: list[SerialWorker] = []
        self._disposable: list[SerialWorker] = []
        self.pending_edits: list[Callable[[], bool]] = []  # Each says whether an edit has yet to reach the document.
        self._input: Raster | None = None
        self._damaging = self.worker()
        self.bands: ShownBands = (0,)
        self.comparing = False  # Whether the comparison is what is on show.
        self.stage: str | None = None  # The one stage of the chosen run whose changes are on show.
        self.band = 0  # Where the band slider stands, also while a composite is shown.

    @property
    def has_document(self) -> bool:
        return self._document is not None

    @property
    def document(self) -> Document:
        assert self._document is not None
        return self._document

    @property
    def input(self) -> Raster:
        """The data with the latest test damage that is ready. Unlike the document's own, it never makes you wait."""
        source = self.document.input
        return source.opened if source.damage.is_none or self._input is None else self._input

    @property
    def busy(self) -> bool:
        return any(worker.busy for worker in self._workers)

    @property
    def editing(self) -> bool:
        return any(pending() for pending in self.pending_edits)

    def after_edits(self, then: Then) -> None:
        """At once, or when the strokes and searches that are under way have reached the document."""
        if self.editing:
            QTimer.singleShot(_LOOK_AGAIN_MS, self, lambda: self.after_edits(then))
        else:
            then()

    def worker(self, newest_only: bool = True, disposable: bool = False) -> SerialWorker:
        """A worker whose errors are shown. With either of these, its jobs are dropped when another document opens."""
        worker = SerialWorker(self, newest_only, newest_only or disposable)
        worker.failed.connect(self.failed)
        self._workers.append(worker)
        if newest_only or disposable:
            self._disposable.append(worker)
        return worker

    def open(self, document: Document) -> None:
        for worker in self._disposable:
            worker.drop()
        self._document, self._input, self.pins, self.outlined, self.original = document, None, [], None, None
        self.stage = None
        self.folder = document.folder or self.folder
        self.bands = document.display.composite
        self.band = self.bands[0]
        document.mask.changed.connect(self.mask_changed.emit)
        document.protect.changed.connect(self.protect_changed.emit)
        document.history.changed.connect(self.history_changed.emit)
        document.facts_changed.connect(self._follow_facts)
        document.steering_changed.connect(self.view_changed.emit)
        document.patched.connect(self.patched.emit)
        document.input_changed.connect(self._damage)
        document.reference_changed.connect(self.reference_changed.emit)
        document.runs_changed.connect(self._follow_runs)
        document.compared_changed.connect(self.compared_changed.emit)
        self.opened.emit()
        self._damage()
        self.runs_changed.emit()

    def show_band(self, band: int, composite: bool) -> None:
        shown = self.document.display
        shown.date = band // (shown.per_date or shown.count)
        self.band, self.bands = band, self.document.display.composite if composite else (band,)
        self.bands_changed.emit()

    def set_contrast(self, limits: tuple[float, float] | None) -> None:
        self.document.display.contrast = limits
        self.bands_changed.emit()

    def pin(self, box: Box, keeping: bool = False) -> None:
        """It replaces the others, unless `keeping`. Pinning it again, or nothing, lets go."""
        others = [each for each in self.pins if each != box and keeping][1 - _MOST_PINS :]
        is_new = self.document.display.has_bands and self.document.raster.data[box].size and box not in self.pins
        self.pins = [*others, box] if is_new else others
        self.view_changed.emit()

    def outline(self, box: Box | None) -> None:
        self.outlined = box
        self.view_changed.emit()

    def remember(self, key: str, value: object) -> None:
        self.settings.setValue("version", SETTINGS_VERSION)
        self.settings.setValue(key, value)

    def show_comparison(self, comparing: bool) -> None:
        if comparing != self.comparing:
            self.comparing = comparing
            self.comparing_changed.emit()

    def show_stage(self, stage: str | None) -> None:
        if stage != self.stage:
            self.stage = stage
            self.stage_changed.emit()

    def close(self) -> None:
        for worker in self._workers:
            worker.close()

    def _follow_runs(self) -> None:
        run = self.document.current
        if not (run and any(record.stage == self.stage and record.changed for record in run.account or ())):
            self.show_stage(None)
        self.runs_changed.emit()

    def _follow_facts(self) -> None:
        self.facts_changed.emit()
        self.show_band(self.band, len(self.bands) > 1)

    def _damage(self) -> None:
        source = self.document.input
        self._damaging.submit(lambda: source.raster, self._take_input)
        self.damage_changed.emit()

    def _take_input(self, raster: Raster) -> None:
        self._input = raster
        self.input_ready.emit()
