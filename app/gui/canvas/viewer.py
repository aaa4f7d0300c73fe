"""The middle of the window: the panes, the choice of what they show, and the bars under them."""

from PySide6.QtCore import QSize, Qt
from PySide6.QtWidgets import QCheckBox, QHBoxLayout, QTabBar, QVBoxLayout, QWidget

from rankfill.gui.canvas.bars import BandBar, ContrastBar, ReviewBar
from rankfill.gui.canvas.camera import Camera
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

INPUT, REPAIRED, CORRUPTIONS, COMPARE = range(4)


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
        self.tabs.setToolTip("What to show (1 to 4). Hold O to see the original")
        for name in ("Input", "Repaired", "Corruptions", "Compare"):
            self.tabs.addTab(name)
        self.overlay = make(
            QCheckBox, "Overlay", toolTip="Show the corruptions on the picture, and not as a signed map"
        )
        arrangements = {"side": "Side by side", "wipe": "Wipe", "all": "All three", "single": "Alone"}
        self.arrangement = controls.choice(arrangements, "How to compare with the input")
        self.bands, self.contrast, self.review = BandBar(session), ContrastBar(session), ReviewBar(self.reviewer)
        self.grid = ComparisonGrid(session, self.camera, tools)

        self._strip = make(QHBoxLayout, spacing=2)
        for pane in self.panes:
            self._strip.addWidget(pane, 1)
        layout = make(QVBoxLayout, self, spacing=0)
        layout.setContentsMargins(0, 0, 0, 0)
        layout.addLayout(
            controls.row(
                self.tabs, None, self.overlay, self.arrangement, self.grid.controls, margins=(4, 0, 8, 0), spacing=10
            )
        )
        self._strip.addWidget(self.grid, 1)
        layout.addLayout(self._strip, 1)
        layout.addWidget(self.bands)
        layout.addLayout(controls.row(self.contrast, None, self.review))

        self.tabs.currentChanged.connect(self._arrange)
        self.arrangement.currentIndexChanged.connect(self._arrange)
        self.overlay.toggled.connect(self.layers.overlay_corruptions)
        self.layers.changed.connect(self._repaint)
        session.opened.connect(self._reset)
        runner.started.connect(self._show_result)
        tools.marking.connect(self.show_input)
        self.reviewer.stepped.connect(self._show_result)
        self.reviewer.accepted.connect(lambda: self.tabs.setCurrentIndex(INPUT))
        self._arrange()

    def show_input(self) -> None:
        """Make sure that the mask is in sight."""
        if self.arrangement.currentData() == "single" or self._session.comparing:
            self.tabs.setCurrentIndex(INPUT)

    def _show_result(self) -> None:
        if self._runner.comparing:
            self.tabs.setCurrentIndex(COMPARE)
        elif self.tabs.currentIndex() in (INPUT, COMPARE):
            self.tabs.setCurrentIndex(REPAIRED)

    def _reset(self) -> None:
        height, width = self._session.document.raster.data.shape[:2]
        self.tabs.setCurrentIndex(REPAIRED if self._session.document.current else INPUT)
        self.camera.show_picture(QSize(width, height))

    def _arrange(self) -> None:
        layers = (self.layers.input, self.layers.repaired, self.layers.corruptions)
        comparing, arrangement = self.tabs.currentIndex() == COMPARE, self.arrangement.currentData()
        chosen = layers[INPUT if comparing else self.tabs.currentIndex()]
        if comparing:
            groups = []
        elif arrangement == "all":
            groups = [[layer] for layer in layers]
        elif arrangement == "single" or chosen is layers[INPUT]:
            groups = [[chosen]]
        else:
            groups = [[layers[INPUT], chosen]] if arrangement == "wipe" else [[layers[INPUT]], [chosen]]
        for index, pane in enumerate(self.panes):
            pane.layers = groups[index] if index < len(groups) else []
            pane.setVisible(bool(pane.layers))
        self.overlay.setVisible(not comparing and groups[-1][-1] is layers[CORRUPTIONS])
        self.arrangement.setVisible(not comparing)
        self.grid.setVisible(comparing)
        self.grid.controls.setVisible(comparing)
        self._session.show_comparison(comparing)
        self._repaint()

    def _repaint(self) -> None:
        for pane in self.panes:
            pane.update()
