"""The main window: it puts the parts together, from left to right as the work goes."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QByteArray, QEvent, QSettings, QSize, Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeyEvent, QResizeEvent
from PySide6.QtWidgets import QMainWindow, QScrollArea, QSplitter, QStackedWidget, QWidget

from rankfill.engine.arrays import masks
from rankfill.engine.errors import describe_shape
from rankfill.gui.actions import Actions
from rankfill.gui.canvas.tools import Tools
from rankfill.gui.canvas.viewer import Viewer
from rankfill.gui.controllers.files import Files
from rankfill.gui.controllers.finder import Finder
from rankfill.gui.controllers.healer import Healer
from rankfill.gui.controllers.marker import Marker
from rankfill.gui.controllers.opener import Opener
from rankfill.gui.controllers.previewer import Previewer
from rankfill.gui.controllers.projects import Projects
from rankfill.gui.controllers.runner import Runner
from rankfill.gui.controllers.sharing import Sharing
from rankfill.gui.dialogs.batch import BatchDialog
from rankfill.gui.keys import Keys
from rankfill.gui.panels.curves import CurvesPanel
from rankfill.gui.panels.damage import DamagePanel
from rankfill.gui.panels.details import DetailsPanel
from rankfill.gui.panels.mask import MaskPanel
from rankfill.gui.panels.repair import RepairPanel
from rankfill.gui.panels.runs import RunsTable
from rankfill.gui.session import Session
from rankfill.gui.theme import user_settings
from rankfill.gui.toolbar import Toolbar
from rankfill.gui.welcome import Welcome
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.banner import Banner
from rankfill.gui.widgets.qt import make
from rankfill.model.masks.rules import Point

_MOST_PREVIEWED = 640  # Pixels each way, which take a second or two.


class MainWindow(QMainWindow):
    def __init__(self, settings: QSettings | None = None) -> None:
        super().__init__()
        self.setWindowTitle("rankfill")
        self.setAcceptDrops(True)
        self.session = session = Session(settings or user_settings(), self)
        self.runner, self.files = Runner(session), Files(session, self)
        self.marker, self.healer = Marker(session), Healer(session)
        self.finder = Finder(session)
        self.tools = Tools(session, self.marker, self.healer)
        self.repair_panel = panel = RepairPanel(session, self.runner)
        self.healer.settings = panel.settings
        self.previewer = Previewer(session, self.runner, panel.settings)
        self.projects = Projects(session, partial(panel.settings, commit=False), self)
        self.opener, self.sharing = Opener(session, self.projects, self), Sharing(session, self)
        self.viewer = Viewer(session, self.runner, self.tools, self.healer)
        self.mask_panel = MaskPanel(session, self.files, self.tools, self.marker, self.healer, self.finder)
        self.damage_panel = DamagePanel(session)
        self.curves = CurvesPanel(session, self.runner, self.files)
        self.runs, self.details = RunsTable(session), DetailsPanel(session)
        self.batch = BatchDialog(session, self)
        self.commands = Actions(self)
        self.toolbar = Toolbar(self.commands.named, session, self.tools)
        self.banner, self.welcome = Banner(session.theme, self), Welcome(session, self.opener)
        self._keys = Keys(session, self.tools, self.viewer)
        self._may_close = False
        self._lay_out()

        session.opened.connect(self._show_document)
        session.failed.connect(self.banner.show_error)
        session.noted.connect(self.banner.show_note)
        session.status.connect(self.statusBar().showMessage)
        session.hovered.connect(self._show_position)
        session.patched.connect(lambda: self._position.clear())
        self.runner.started.connect(self.banner.hide)
        self.runner.compiled.connect(self._compiling.hide)
        self.mask_panel.threshold.previewed.connect(self.viewer.layers.preview)
        self.mask_panel.threshold.previewed.connect(self.viewer.show_input)
        self.mask_panel.nodata_masked.connect(panel.fill_all_nodata)
        panel.strength.moved.connect(self._preview_in_view)
        self.tools.framed.connect(self._take_frame)
        self.previewer.changed.connect(lambda: self.viewer.layers.show_inset(self.previewer.shown))
        panel.accept.clicked.connect(self.viewer.reviewer.accept)
        for signal in (session.history_changed, session.runs_changed, self.projects.saved):
            signal.connect(self._show_title)

    def stop(self) -> None:
        for part in (self.runner, self.marker, self.finder, self.healer):
            part.stop()
        self.previewer.clear()

    def apply_to_folder(self) -> None:
        self.batch.open_with(self.repair_panel.settings())

    def _preview_in_view(self) -> None:
        self.viewer.show_input()
        self.previewer.show(self.viewer.camera.in_view(_MOST_PREVIEWED))

    def _take_frame(self, tool: str, corners: tuple[Point, Point]) -> None:
        if tool == "preview":
            self.previewer.show(masks.box(self.session.document.raster.data.shape, *corners))
        elif self.finder.rule:
            self.finder.adjust(within=corners)

    def _lay_out(self) -> None:
        self.addToolBar(self.toolbar)
        self.setWindowIcon(self.session.theme.icon("rankfill"))
        left = _sidebar(250, self.mask_panel, controls.rule(), self.damage_panel, None)
        right = _sidebar(290, self.repair_panel, controls.rule(), self.curves)
        across = _splitter(Qt.Orientation.Horizontal, {left: 260, self.viewer: 780, right: 310}, grows=self.viewer)
        below = _splitter(Qt.Orientation.Horizontal, {self.runs: 930, self.details: 430}, grows=self.runs)
        self._pages = QStackedWidget()
        self._pages.addWidget(self.welcome)
        down = _splitter(Qt.Orientation.Vertical, {across: 530, below: 160}, grows=across)
        self._splitters = {"across": across, "below": below, "down": down}
        self._pages.addWidget(down)
        self.setCentralWidget(self._pages)

        self._compiling = controls.label("Compiling the engine. This happens once, after installing.", "note")
        self._position, self._about = controls.label(name="note"), controls.label(name="note")
        for each in (self._compiling, self._position, self._about):
            each.setContentsMargins(8, 0, 8, 0)
            self.statusBar().addPermanentWidget(each)
        self._compiling.setVisible(self.runner.compiling)
        self.resize(self.screen().availableSize().boundedTo(QSize(1440, 880)))
        restorers = {"window": self.restoreGeometry} | {
            name: each.restoreState for name, each in self._splitters.items()
        }
        for name, restore in restorers.items():
            if isinstance(state := self.session.settings.value(f"layout/{name}"), QByteArray):
                restore(state)
        arrangement = self.viewer.arrangement
        arrangement.setCurrentIndex(max(arrangement.findData(self.session.settings.value("layout/panes")), 0))

    def _remember_layout(self) -> None:
        states: dict[str, object] = {"window": self.saveGeometry(), "panes": self.viewer.arrangement.currentData()}
        if self.session.has_document:  # Until then the splitters have had no size.
            states |= {name: each.saveState() for name, each in self._splitters.items()}
        for name, state in states.items():
            self.session.remember(f"layout/{name}", state)
        self.session.settings.sync()

    def _show_title(self) -> None:
        document = self.session.document
        self.setWindowTitle(f"{document.name.replace('[*]', '[*][*]')}[*] – rankfill")
        self.setWindowModified(document.unsaved)

    def _show_document(self) -> None:
        document = self.session.document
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

    def keyPressEvent(self, event: QKeyEvent) -> None:
        event.setAccepted(self._keys.handle(event, down=True))

    def keyReleaseEvent(self, event: QKeyEvent) -> None:
        event.setAccepted(self._keys.handle(event, down=False))

    def changeEvent(self, event: QEvent) -> None:
        if event.type() == QEvent.Type.ActivationChange and not self.isActiveWindow():
            self._keys.let_go()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if any(url.isLocalFile() for url in event.mimeData().urls()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        paths = [Path(url.toLocalFile()) for url in event.mimeData().urls() if url.isLocalFile()]
        if paths:
            event.acceptProposedAction()
            self.opener.open_all(paths)

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self._may_close and self.session.has_document and self.session.document.unsaved:
            event.ignore()
            self.projects.after_saving(self.close_now)
            return
        if self.isVisible():
            self._remember_layout()
        self.hide()  # An iteration or an export may take a moment to end.
        self.batch.halt()
        self.runner.close()
        self.session.close()
        self.projects.close()
        event.accept()

    def close_now(self) -> None:
        """Close without asking about unsaved work."""
        self._may_close = True
        self.close()


def _sidebar(least_width: int, *items: controls.LayoutItem) -> QScrollArea:
    content = make(QWidget, objectName="panel")
    content.setLayout(controls.column(*items, margins=(12, 12, 12, 6), spacing=10))
    area = make(
        QScrollArea,
        widgetResizable=True,
        focusPolicy=Qt.FocusPolicy.NoFocus,
        horizontalScrollBarPolicy=Qt.ScrollBarPolicy.ScrollBarAlwaysOff,
    )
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
