"""The main window: it puts the parts together, from left to right as the work goes."""

from pathlib import Path

from PySide6.QtCore import QSettings, QSize, Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QResizeEvent
from PySide6.QtWidgets import QMainWindow, QScrollArea, QSplitter, QStackedWidget, QWidget

from rankfill.engine.errors import describe_shape
from rankfill.gui import widgets
from rankfill.gui.banner import Banner
from rankfill.gui.files import Files
from rankfill.gui.panels.curves import CurvesPanel
from rankfill.gui.panels.damage import DamagePanel
from rankfill.gui.panels.details import DetailsPanel
from rankfill.gui.panels.mask import MaskPanel
from rankfill.gui.panels.repair import RepairPanel
from rankfill.gui.panels.runs import RunsTable
from rankfill.gui.qt import make
from rankfill.gui.runner import Runner
from rankfill.gui.session import Session
from rankfill.gui.theme import Theme, user_settings
from rankfill.gui.toolbar import Toolbar
from rankfill.gui.tools import Tools
from rankfill.gui.viewer import Viewer
from rankfill.gui.welcome import Welcome


class MainWindow(QMainWindow):
    def __init__(self, settings: QSettings | None = None) -> None:
        super().__init__()
        self.setWindowTitle("rankfill")
        self.setAcceptDrops(True)
        self.session = session = Session(Theme(settings or user_settings(), self), self)
        self.runner, self.tools, self.files = Runner(session), Tools(session), Files(session, self)
        self.viewer = Viewer(session, self.runner, self.tools)
        self.toolbar = Toolbar(self, session, self.files, self.tools, self.viewer)
        self.banner = Banner(session.theme, self)
        self.welcome = Welcome(session, self.files)
        self.mask_panel = MaskPanel(session, self.files, self.tools)
        self.damage_panel = DamagePanel(session)
        self.repair_panel = RepairPanel(session, self.runner)
        self.curves = CurvesPanel(session, self.runner, self.files)
        self.runs = RunsTable(session)
        self.details = DetailsPanel(session)
        self._may_close = False
        self._lay_out()

        session.opened.connect(self._show_document)
        session.failed.connect(self.banner.show_error)
        session.noted.connect(self.banner.show_note)
        session.status.connect(self.statusBar().showMessage)
        session.hovered.connect(self._show_position)
        self.runner.started.connect(self.banner.hide)
        self.runner.compiled.connect(self._compiling.hide)
        self.mask_panel.threshold.previewed.connect(self.viewer.layers.preview)
        self.mask_panel.threshold.previewed.connect(self.viewer.show_input)

    def _lay_out(self) -> None:
        self.addToolBar(self.toolbar)
        self.setWindowIcon(self.session.theme.icon("rankfill"))
        left = _sidebar(250, self.mask_panel, widgets.rule(), self.damage_panel, None)
        right = _sidebar(290, self.repair_panel, widgets.rule(), self.curves)
        across = _splitter(Qt.Orientation.Horizontal, {left: 260, self.viewer: 780, right: 310}, grows=self.viewer)
        below = _splitter(Qt.Orientation.Horizontal, {self.runs: 930, self.details: 430}, grows=self.runs)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.welcome)
        self._pages.addWidget(_splitter(Qt.Orientation.Vertical, {across: 560, below: 150}, grows=across))
        self.setCentralWidget(self._pages)

        self._compiling = widgets.label("Compiling the engine. This happens once, after installing.", "note")
        self._position, self._about = widgets.label(name="note"), widgets.label(name="note")
        for each in (self._compiling, self._position, self._about):
            each.setContentsMargins(8, 0, 8, 0)
            self.statusBar().addPermanentWidget(each)
        self._compiling.setVisible(self.runner.compiling)
        self.resize(self.screen().availableSize().boundedTo(QSize(1440, 880)))

    def _show_document(self) -> None:
        document = self.session.document
        self.setWindowTitle(f"{document.name.replace('[*]', '[*][*]')} – rankfill")
        self._about.setText(f"{describe_shape(document.raster.data.shape)}, {document.raster.data.dtype.name}")
        self._position.clear()
        self._pages.setCurrentIndex(1)
        self.viewer.panes[0].setFocus()
        self.banner.hide()

    def _show_position(self, row: int, column: int) -> None:
        self._position.setText(
            self.session.document.display.describe_pixel(self.session.input.data, row, column, self.session.bands)
        )

    def resizeEvent(self, event: QResizeEvent) -> None:
        self.banner.place()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        if paths:
            event.acceptProposedAction()
            self.files.open(paths[0])

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self._may_close and self.session.has_document and self.session.document.mask.unsaved:
            event.ignore()
            self.files.after_saving_mask(self.close_now)
            return
        self.hide()  # An iteration or an export may take a moment to end.
        self.runner.close()
        self.session.close()
        event.accept()

    def close_now(self) -> None:
        """Close without asking about the mask."""
        self._may_close = True
        self.close()


def _sidebar(least_width: int, *items: widgets.Item) -> QScrollArea:
    content = make(QWidget, objectName="panel")
    content.setLayout(widgets.column(*items, margins=(12, 12, 12, 6), spacing=10))
    area = make(QScrollArea, widgetResizable=True, horizontalScrollBarPolicy=Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(content)
    area.setMinimumWidth(least_width)
    return area


def _splitter(orientation: Qt.Orientation, sizes: dict[QWidget, int], grows: QWidget) -> QSplitter:
    splitter = make(QSplitter, orientation, handleWidth=1, childrenCollapsible=False)
    for index, widget in enumerate(sizes):
        splitter.addWidget(widget)
        splitter.setStretchFactor(index, int(widget is grows))
    splitter.setSizes(list(sizes.values()))
    return splitter
