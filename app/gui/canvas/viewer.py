"""The middle of the window: the panes, the choice of what they show, and the bars under them."""

from PySide6.QtCore import QSignalBlocker, QSize, Qt
from PySide6.QtGui import QResizeEvent
from PySide6.QtWidgets import QBoxLayout, QCheckBox, QTabBar, QToolButton, QWidget

from rankfill.engine.arrays.raster import MOST_COLOUR_CHANNELS
from rankfill.gui.canvas.bars import BandBar, ReviewBar, number_box
from rankfill.gui.canvas.camera import Camera
from rankfill.gui.canvas.display_bar import DisplayBar
from rankfill.gui.canvas.grid import ComparisonGrid
from rankfill.gui.canvas.layers import Layers
from rankfill.gui.canvas.pane import Pane
from rankfill.gui.canvas.reviewer import Reviewer
from rankfill.gui.canvas.tools import Tools
from rankfill.gui.controllers.healer import Healer
from rankfill.gui.controllers.runner import Runner
from rankfill.gui.session import Session
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.qt import make
from rankfill.model.presentation import maps

INPUT, REPAIRED, CORRUPTIONS, CHANGED, COMPARE = range(5)
_HEADING = 30  # Pixels: room for the tallest control there, so that none moves the picture by appearing.


class Viewer(QWidget):
    def __init__(self, session: Session, runner: Runner, tools: Tools, healer: Healer) -> None:
        super().__init__()
        self.setObjectName("panel")
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self._session, self._runner = session, runner
        self.camera = Camera(self)
        self.layers = Layers(session, runner, healer)
        self.reviewer = Reviewer(session, self.camera)
        self.panes = [Pane(session, self.camera, tools) for _ in range(3)]
        self.tabs = QTabBar(drawBase=False, expanding=False, usesScrollButtons=False)
        self.tabs.setToolTip("What to show (1 to 5). Hold O to see the original")
        for name in ("Input", "Repaired", "Corruptions", "What changed", "Compare"):
            self.tabs.addTab(name)
        self.overlay = make(
            QCheckBox, "Overlay", toolTip="Show the corruptions on the picture, and not as a signed map"
        )
        arrangements = {"side": "Side by side", "wipe": "Wipe", "all": "All three", "single": "Alone"}
        self.arrangement = controls.choice(arrangements, "How to compare with the input")
        self.chosen_arrangement = False  # Until the user has chosen one, each picture gets the one that suits it.
        self.show_runs = make(QToolButton, objectName="fold", checkable=True, toolTip="Show or hide the table of runs")
        self.bands, self.contrast, self.review = (
            BandBar(session),
            DisplayBar(session, self.layers),
            ReviewBar(self.reviewer),
        )
        self.grid = ComparisonGrid(session, self.camera, tools)

        self.change_kind = controls.choice(maps.KINDS, "What to map")
        self.zoom = number_box("The zoom, in percent", 56)
        self.zoom.setRange(0.01, 99_999)
        self.zoom.setButtonSymbols(self.zoom.ButtonSymbols.NoButtons)

        self._strip = make(QBoxLayout, QBoxLayout.Direction.LeftToRight, spacing=2)
        for widget in (*self.panes, self.grid):
            self._strip.addWidget(widget, 1)
        choices = self.show_runs, self.review, self.overlay, self.change_kind, self.arrangement, self.grid.controls
        heading = controls.row(self.tabs, None, *choices, margins=(4, 0, 8, 0), spacing=8)
        heading.addStrut(_HEADING)
        self.setLayout(layout := controls.column(heading, self._strip, self.bands, self.contrast, spacing=0))
        layout.setStretch(1, 1)

        self.change_kind.currentIndexChanged.connect(self._arrange)
        self.zoom.valueChanged.connect(self.zoom_to)
        self.camera.changed.connect(self._show_zoom)
        self.tabs.currentChanged.connect(self._follow_tab)
        self.arrangement.currentIndexChanged.connect(self._follow_arrangement)
        for signal in (session.history_changed, runner.started):
            signal.connect(self._hold)
        self.overlay.toggled.connect(self.layers.overlay_corruptions)
        self.layers.changed.connect(self._repaint)
        session.opened.connect(self._reset)
        session.stage_changed.connect(self._show_stage)
        runner.started.connect(self._show_result)
        tools.marking.connect(self.show_input)
        self.reviewer.stepped.connect(self._show_result)
        self.reviewer.accepted.connect(lambda: self.tabs.setCurrentIndex(INPUT))
        self._arrange()

    def show_input(self) -> None:
        """Make sure that the mask is in sight."""
        self.layers.hide_mask(False)
        if self.arrangement.currentData() == "single" or self._session.comparing:
            self.tabs.setCurrentIndex(INPUT)

    def follow_window(self) -> None:
        """The user has resized it. The panes have their new size by now."""
        self.camera.let_go()
        self._turn()
        self.camera.fit_if_fitted()

    def _hold(self) -> None:
        """Once work has begun, nothing but the user moves the picture. A comparison has a grid of its own to fit."""
        document = self._session.document
        has_begun = self._runner.running or document.history.can_undo or document.history.can_redo
        if has_begun and not self._session.comparing and self.isVisible():
            self.camera.hold()

    def _follow_tab(self) -> None:
        if self._session.comparing or self.tabs.currentIndex() == COMPARE:
            self.camera.let_go()
        self._arrange()

    def _follow_arrangement(self) -> None:
        self.chosen_arrangement = True
        self.camera.let_go()
        self._arrange()

    def _show_result(self) -> None:
        if self._runner.comparing:
            self.tabs.setCurrentIndex(COMPARE)
        elif self.tabs.currentIndex() in (INPUT, COMPARE):
            self.tabs.setCurrentIndex(REPAIRED)

    def _show_stage(self) -> None:
        if self._session.stage:
            with QSignalBlocker(self.change_kind):
                self.change_kind.setCurrentIndex(0)
            self.tabs.setCurrentIndex(CHANGED)
            self._arrange()

    def _reset(self) -> None:
        height, width = self._session.document.raster.data.shape[:2]
        if not self.chosen_arrangement:
            document = self._session.document
            is_retouching = document.display.is_photo and document.reference is None
            with QSignalBlocker(self.arrangement):
                self.arrangement.setCurrentIndex(self.arrangement.findData("single" if is_retouching else "side"))
        self.change_kind.setCurrentIndex(0)
        self.tabs.setCurrentIndex(REPAIRED if self._session.document.current else INPUT)
        self.camera.show_picture(QSize(width, height))
        self._arrange()

    def _arrange(self) -> None:
        layers = (self.layers.input, self.layers.repaired, self.layers.corruptions, self.layers.changes)
        comparing, arrangement = self.tabs.currentIndex() == COMPARE, self.arrangement.currentData()
        chosen = layers[INPUT if comparing else self.tabs.currentIndex()]
        if comparing:
            groups = []
        elif arrangement == "all":
            groups = [
                [layers[INPUT]],
                [layers[REPAIRED]],
                [layers[CHANGED if chosen is layers[CHANGED] else CORRUPTIONS]],
            ]
        elif arrangement == "side" and chosen is layers[INPUT]:  # The second pane is there before the run fills it.
            groups = [[chosen], [layers[REPAIRED]]]
        elif arrangement == "single" or chosen is layers[INPUT]:
            groups = [[chosen]]
        else:
            groups = [[layers[INPUT], chosen]] if arrangement == "wipe" else [[layers[INPUT]], [chosen]]
        for index, pane in enumerate(self.panes):
            pane.layers = groups[index] if index < len(groups) else []
            pane.setVisible(bool(pane.layers))
        self.overlay.setVisible(not comparing and groups[-1][-1] is layers[CORRUPTIONS])
        self.arrangement.setVisible(not comparing)
        is_changes = chosen is layers[CHANGED]
        self.change_kind.setVisible(
            is_changes and ((shown := self._session.document.display).count > MOST_COLOUR_CHANNELS or shown.is_series)
        )
        if not is_changes or self.change_kind.currentIndex():
            self._session.show_stage(None)
        self.layers.show_changes(self.change_kind.currentData() if is_changes else None)
        self._turn()
        self.grid.setVisible(comparing)
        self.grid.controls.setVisible(comparing)
        self._session.show_comparison(comparing)
        self._repaint()

    def resizeEvent(self, event: QResizeEvent) -> None:
        self._turn()

    def _turn(self) -> None:
        """Wide pictures go one above the other, if they are larger so."""
        if self._session.has_document and not self.camera.held:
            (height, width), count = self._session.input.data.shape[:2], sum(bool(pane.layers) for pane in self.panes)
            down, across = max(self.height() - 40, 1) / height, self.width() / width
            stacked = count > 1 and min(down / count, across) > 1.1 * min(down, across / count)
            self._strip.setDirection(QBoxLayout.Direction.TopToBottom if stacked else QBoxLayout.Direction.LeftToRight)

    def _show_zoom(self) -> None:
        with QSignalBlocker(self.zoom):
            self.zoom.setValue(float(f"{100 * self.camera.zoom * self.devicePixelRatioF():.3g}"))

    def zoom_to(self, percent: float) -> None:
        self.camera.zoom_by(percent / 100 / self.camera.zoom / self.devicePixelRatioF())

    def _repaint(self) -> None:
        for pane in self.panes:
            pane.update()
