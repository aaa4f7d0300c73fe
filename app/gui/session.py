"""The window's shared state: the open document and the bands shown. Panels listen here, not to each other."""

from PySide6.QtCore import QObject, Signal

from rankfill.engine.raster import Raster
from rankfill.gui.background import Lane
from rankfill.gui.theme import Theme
from rankfill.model.display import Bands
from rankfill.model.document import Document


class Session(QObject):
    opened = Signal()
    mask_changed = Signal(object)  # The window of the picture that changed.
    damage_changed = Signal()
    input_ready = Signal()  # `input` now has the new damage on it.
    reference_changed = Signal()
    runs_changed = Signal()
    compared_changed = Signal()
    comparing_changed = Signal()
    bands_changed = Signal()
    hovered = Signal(int, int)  # Row and column.
    failed = Signal(str)
    noted = Signal(str)
    status = Signal(str)

    def __init__(self, theme: Theme, parent: QObject) -> None:
        super().__init__(parent)
        self.theme = theme
        self._document: Document | None = None
        self._lanes: list[Lane] = []
        self._input: Raster | None = None
        self._damaging = self.lane()
        self.bands: Bands = (0,)
        self.comparing = False  # Whether the comparison is what is on show.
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
        return self._input or self.document.raster

    @property
    def busy(self) -> bool:
        return any(lane.busy for lane in self._lanes)

    def lane(self, newest_only: bool = True) -> Lane:
        """A lane whose errors are shown. If it is `newest_only`, its jobs are dropped when another document opens."""
        lane = Lane(self, newest_only)
        lane.failed.connect(self.failed)
        self._lanes.append(lane)
        if newest_only:
            self.opened.connect(lane.drop)
        return lane

    def open(self, document: Document) -> None:
        self._document, self._input = document, None
        self.bands = document.display.composite
        self.band = self.bands[0]
        document.mask.changed.connect(self.mask_changed.emit)
        document.input_changed.connect(self._damage)
        document.reference_changed.connect(self.reference_changed.emit)
        document.runs_changed.connect(self.runs_changed.emit)
        document.compared_changed.connect(self.compared_changed.emit)
        self.opened.emit()
        self._damage()

    def show_band(self, band: int, composite: bool) -> None:
        self.band, self.bands = band, self.document.display.composite if composite else (band,)
        self.bands_changed.emit()

    def show_comparison(self, comparing: bool) -> None:
        if comparing != self.comparing:
            self.comparing = comparing
            self.comparing_changed.emit()

    def close(self) -> None:
        for lane in self._lanes:
            lane.close()

    def _damage(self) -> None:
        source = self.document.input
        self._damaging.submit(lambda: source.raster, self._take_input)
        self.damage_changed.emit()

    def _take_input(self, raster: Raster) -> None:
        self._input = raster
        self.input_ready.emit()
