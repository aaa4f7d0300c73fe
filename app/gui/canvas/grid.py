"""The compared runs as a grid of linked panes, or two of them wiped against each other."""

from PySide6.QtCore import QSignalBlocker, Qt, Signal
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QComboBox, QGridLayout, QWidget

from rankfill.gui.canvas.camera import BAND, Camera
from rankfill.gui.canvas.pane import Pane
from rankfill.gui.canvas.tools import Tools
from rankfill.gui.session import Session
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.qt import make
from rankfill.gui.widgets.sheets import Layer, PictureSheet
from rankfill.model.comparisons import panes
from rankfill.model.comparisons.comparison import best, grid_columns, labels
from rankfill.model.comparisons.panes import VIEWS, View

_VIEWS = {view: view.title() for view in VIEWS} | {"changed": "What changed"}


class Cell(Pane):
    """A pane with its own choice of view."""

    def __init__(self, session: Session, camera: Camera, tools: Tools) -> None:
        super().__init__(session, camera, tools, marks=False)
        self.setMinimumSize(40, 40)
        self.view = controls.choice(_VIEWS, "What this pane shows")
        self.view.setParent(self)
        self.view.setStyleSheet("padding: 0 6px")
        self.view.setCursor(Qt.CursorShape.ArrowCursor)

    def resizeEvent(self, event: QResizeEvent) -> None:
        super().resizeEvent(event)
        self.reserved = self.view.sizeHint().width()
        self.view.setGeometry(self.width() - self.reserved, self.height() - BAND, self.reserved, BAND)


class ComparisonGrid(QWidget):
    chosen = Signal(object)  # A Run.

    def __init__(self, session: Session, camera: Camera, tools: Tools) -> None:
        super().__init__()
        self._session, self._camera, self._tools = session, camera, tools
        self._worker = session.worker()
        self._layers: list[Layer] = []
        self.cells: list[Cell] = []
        self._given_layers: list[Layer] = []  # The original, if there is one, and each version of the observed data.
        self.given: list[Pane] = []
        self._order: list[Pane] = []
        self.wiper = Pane(session, camera, tools, marks=False)
        self.view = controls.choice(_VIEWS, "What every pane shows")
        self.arrangement = controls.choice({"grid": "Grid", "wipe": "Wipe"}, "All the compared runs, or two of them")
        self.sides = [controls.choice({}, f"The run on the {side}") for side in ("left", "right")]
        for side in self.sides:
            side.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToContents)
            side.currentIndexChanged.connect(self._arrange)
        self.best = controls.button(
            "Take the best", "Show the best of these runs, and take its settings", self._take_best
        )
        self.controls = QWidget()
        self.controls.setLayout(controls.row(self.best, self.view, self.arrangement))
        self._choosers = QWidget()
        self._choosers.setLayout(controls.row(self.sides[0], None, self.sides[1], margins=(8, 2, 8, 4)))
        self._hint = controls.label(
            "Nothing is compared yet. Press Compare… to run several methods, or tick runs in the table.", "note"
        )
        self._hint.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._grid = make(QGridLayout, spacing=2)
        layout = controls.column(self._choosers, self.wiper, self._grid, self._hint, spacing=0)
        layout.setStretch(1, 1)
        layout.setStretch(3, 1)
        self.setLayout(layout)

        self.view.currentIndexChanged.connect(self._show_in_all)
        self.arrangement.currentIndexChanged.connect(self._arrange)
        session.opened.connect(self._rebuild)
        session.compared_changed.connect(self._rebuild)
        session.bands_changed.connect(self._draw)
        session.comparing_changed.connect(self._draw)

    def views(self) -> list[View]:
        return [cell.view.currentData() for cell in self.cells[: len(self._layers)]]

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._arrange()

    def _take_best(self) -> None:
        if run := best(self._session.document.compared):
            self.chosen.emit(run)

    def _rebuild(self) -> None:
        runs = self._session.document.compared
        self.best.setEnabled(best(runs) is not None)
        self._worker.drop()
        self._layers = [Layer(label) for label in labels(runs)]
        groups, originals = panes.groups(runs), int(panes.has_original(runs))
        self._given_layers = [Layer(name) for name in ["Original"] * originals + ["Observed"] * len(groups)]
        while len(self.given) < len(self._given_layers):
            self.given.append(Pane(self._session, self._camera, self._tools, marks=False))
            self.given[-1].setMinimumSize(40, 40)
        while len(self.cells) < len(runs):
            self.cells.append(Cell(self._session, self._camera, self._tools))
            self.cells[-1].view.setCurrentIndex(self.view.currentIndex())
            self.cells[-1].view.currentIndexChanged.connect(self._draw)
        self._order = self.given[:originals]
        for pane, group in zip(self.given[originals:], groups, strict=False):
            self._order += [pane, *(self.cells[index] for index in group)]
        for default, side in enumerate(self.sides):
            with QSignalBlocker(side):
                side.clear()
                side.addItems([*labels(runs, with_damage=True), *(layer.caption for layer in self._given_layers)])
                side.setCurrentIndex(min(default, side.count() - 1))
        self._arrange()
        self._draw()

    def _show_in_all(self) -> None:
        for cell in self.cells:
            with QSignalBlocker(cell.view):
                cell.view.setCurrentIndex(self.view.currentIndex())
        self._draw()

    def _arrange(self) -> None:
        if not self._session.has_document:
            return
        count, (height, width) = len(self._order), self._session.document.raster.data.shape[:2]
        wiping = self.arrangement.currentData() == "wipe" and count > 0
        columns = grid_columns(count, self.width() / max(self.height(), 1) * height / width)
        for shown, layers in ((self.cells, self._layers), (self.given, self._given_layers)):
            for index, pane in enumerate(shown):
                pane.layers = layers[index : index + 1]
                self._grid.addWidget(pane, *divmod(self._order.index(pane) if pane.layers else 0, columns))
                pane.setVisible(bool(pane.layers) and not wiping)
        layers = [*self._layers, *self._given_layers]
        self.wiper.layers = [layers[side.currentIndex()] for side in self.sides] if wiping else []
        self.wiper.setVisible(wiping)
        self._choosers.setVisible(wiping)
        self._hint.setVisible(not count)
        self.update()

    def _draw(self) -> None:
        if not (self._session.comparing and self._layers):
            return
        document, layers = self._session.document, [*self._layers, *self._given_layers]
        runs, views, shown, bands = list(document.compared), self.views(), document.display, self._session.bands
        has_original = self._given_layers[0].caption == "Original"

        def draw() -> list[tuple[PictureSheet | None, str, str]]:
            tiles = panes.tiles(runs, views, shown, bands)
            if has_original:
                tiles.append(panes.original(runs, shown, bands))
            tiles += [panes.observed(runs, group, shown, bands) for group in panes.groups(runs)]
            return [(None if t.picture is None else PictureSheet(t.picture), t.caption, t.legend) for t in tiles]

        def show(drawn: list[tuple[PictureSheet | None, str, str]]) -> None:
            for layer, parts in zip(layers, drawn, strict=True):
                layer.image, layer.caption, layer.legend = parts
            for pane in (self.wiper, *self.cells, *self.given):
                pane.update()

        self._worker.submit(draw, show)
