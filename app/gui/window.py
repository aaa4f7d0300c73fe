"""The main window: it makes the parts, and joins them. layout.py places them."""

from functools import partial
from pathlib import Path

from PySide6.QtCore import QEvent, QSettings, Qt
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeyEvent
from PySide6.QtWidgets import QMainWindow

from rankfill.engine.arrays import masks
from rankfill.gui.actions import Actions
from rankfill.gui.canvas.filmstrip import Filmstrip
from rankfill.gui.canvas.tools import Tools
from rankfill.gui.canvas.viewer import CHANGED, COMPARE, REPAIRED, Viewer
from rankfill.gui.controllers.files import Files
from rankfill.gui.controllers.finder import Finder
from rankfill.gui.controllers.healer import Healer
from rankfill.gui.controllers.marker import Marker
from rankfill.gui.controllers.opener import Opener
from rankfill.gui.controllers.plugins import Plugins
from rankfill.gui.controllers.previewer import Previewer
from rankfill.gui.controllers.projects import Projects
from rankfill.gui.controllers.rolls import Rolls
from rankfill.gui.controllers.runner import Runner
from rankfill.gui.controllers.sharing import Sharing
from rankfill.gui.keys import Keys
from rankfill.gui.layout import WindowLayout
from rankfill.gui.panels.account import AccountPanel
from rankfill.gui.panels.curves import CurvesPanel
from rankfill.gui.panels.damage import DamagePanel
from rankfill.gui.panels.mask import MaskPanel
from rankfill.gui.panels.plots.details import DetailsPanel
from rankfill.gui.panels.repair import RepairPanel
from rankfill.gui.panels.runs import RunsTable
from rankfill.gui.session import Session
from rankfill.gui.theme import user_settings
from rankfill.gui.toolbar import RunBar, Toolbar, Toolbox
from rankfill.gui.welcome import Welcome
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.banner import Banner
from rankfill.model.comparisons.panes import Zoom
from rankfill.model.passes.rules import Point
from rankfill.model.runs.run import Run

_MOST_PREVIEWED = 640  # Pixels each way, which take a second or two.


class MainWindow(QMainWindow):
    def __init__(self, settings: QSettings | None = None) -> None:
        super().__init__()
        self.setWindowTitle("rankfill")
        self.setAcceptDrops(True)
        self.session = session = Session(settings or user_settings(), self)
        self.runner, self.finder, self.healer = Runner(session), Finder(session), Healer(session)
        self.marker = Marker(session, self.finder)
        self.files = Files(session, self.marker, self)
        self.plugins = Plugins(session, self)
        self.tools = Tools(session, self.marker, self.healer)
        self.repair_panel = panel = RepairPanel(session, self.runner)
        self.healer.settings = panel.settings
        self.previewer = Previewer(session, self.runner, panel.settings)
        self.rolls = Rolls(session, self.runner, partial(panel.settings, commit=False), self)
        self.projects = Projects(session, self.rolls, partial(panel.settings, commit=False), self)
        self.opener, self.sharing = Opener(session, self.projects, self.rolls, self), Sharing(session, self)
        self.viewer = Viewer(session, self.runner, self.tools, self.healer)
        self.mask_panel = MaskPanel(session, self.files, self.tools, self.marker, self.healer, self.finder)
        self.damage_panel = DamagePanel(session)
        self.account = AccountPanel(session, self.runner, panel.run_with)
        self.curves = CurvesPanel(session, self.runner, self.files)
        self.runs, self.details = RunsTable(session), DetailsPanel(session, self.runner, self.files)
        self.filmstrip = Filmstrip(self.rolls)
        self.commands = Actions(self)
        self.toolbar = Toolbar(self.commands.named, session, self.tools, self.viewer.zoom)
        self.toolbox, self.run_bar = Toolbox(self.commands.named, session, self.tools), RunBar(panel.buttons)
        self.banner, self.welcome = Banner(session.theme, self), Welcome(session, self.opener)
        self._keys = Keys(session, self.tools, self.viewer)
        self._may_close = False
        self._add_bars()
        self.panels = WindowLayout(self)
        session.theme.dress(self)
        self.panels.refresh()

        session.opened.connect(self._show_document)
        session.failed.connect(self.banner.show_error)
        session.noted.connect(self.banner.show_note)
        session.dismissed.connect(self.banner.hide)
        session.status.connect(self.statusBar().showMessage)
        session.hovered.connect(self._show_position)
        session.patched.connect(lambda: self._position.clear())
        self.runner.started.connect(self.banner.hide)
        self.runner.compiled.connect(self._compiling.hide)
        self.runner.compiled.connect(self.plugins.load_installed)  # By then, the window is up and has started.
        self.plugins.loaded.connect(panel.choose_method)
        self.plugins.picture_added.connect(lambda: self.viewer.tabs.setCurrentIndex(COMPARE))
        self.mask_panel.threshold.previewed.connect(self.viewer.layers.preview)
        self.mask_panel.threshold.previewed.connect(self.viewer.show_input)
        self.mask_panel.nodata_masked.connect(panel.fill_all_nodata)
        self.account.search_wanted.connect(self.commands.named["find damage"].trigger)
        panel.strength.moved.connect(self._preview_in_view)
        self.tools.framed.connect(self._take_frame)
        self.previewer.changed.connect(lambda: self.viewer.layers.show_inset(self.previewer.shown))
        panel.accept.clicked.connect(self.viewer.reviewer.accept)
        self.viewer.grid.chosen.connect(self._take_best)
        self.viewer.tabs.currentChanged.connect(lambda tab: self.details.follow_tab(tab == CHANGED))
        for signal in (
            session.history_changed,
            session.runs_changed,
            session.exported,
            self.projects.saved,
            self.rolls.changed,
        ):
            signal.connect(self._show_title)

    def stop(self) -> None:
        for part in (self.runner, self.marker, self.healer, self.rolls):
            part.stop()
        self.previewer.clear()

    def undo(self) -> None:
        """A search that is still under way is the last edit, so it is what goes."""
        if self.marker.busy:
            self.marker.stop()
        else:
            self.session.document.history.undo()

    def export_figure(self, as_inset: bool) -> None:
        height, width = self.session.document.raster.data.shape[:2]
        box = self.viewer.camera.in_view(max(height, width))
        is_whole = box == (slice(0, height), slice(0, width))
        if is_whole and as_inset:
            self.session.failed.emit("The whole picture is on show. Zoom in on the part for the insets first.")
        else:
            self.files.export_figure(self.viewer.grid.views(), None if is_whole else Zoom(box, as_inset))

    def _preview_in_view(self) -> None:
        self.viewer.show_input()
        self.previewer.show(self.viewer.camera.in_view(_MOST_PREVIEWED))

    def _take_frame(self, tool: str, corners: tuple[Point, Point]) -> None:
        if tool == "preview":
            self.previewer.show(masks.box(self.session.document.raster.data.shape, *corners))
        elif self.finder.rule:
            self.finder.adjust(within=corners)

    def _take_best(self, run: Run) -> None:
        self.session.document.select(run)
        self.repair_panel.restore(run.settings)
        self.viewer.tabs.setCurrentIndex(REPAIRED)

    def _add_bars(self) -> None:
        self.addToolBar(self.toolbar)
        self.addToolBar(self.run_bar)
        self.addToolBar(Qt.ToolBarArea.LeftToolBarArea, self.toolbox)
        self.setWindowIcon(self.session.theme.icon("rankfill"))
        self._compiling = controls.label("Compiling the engine. This happens once, after installing.", "note")
        self._position, self._about = controls.label(name="note"), controls.label(name="note")
        for each in (self._compiling, self._position, self._about):
            each.setContentsMargins(8, 0, 8, 0)
            self.statusBar().addPermanentWidget(each)
        self._compiling.setVisible(self.runner.compiling)

    def _show_title(self) -> None:
        if not self.session.has_document:
            return
        document = self.session.document
        self.setWindowTitle(f"{document.name.replace('[*]', '[*][*]')}[*] – rankfill")
        self.setWindowModified(self.projects.at_risk)

    def _show_document(self) -> None:
        document = self.session.document
        self._about.setText(document.display.describe_size())
        self._position.clear()
        self.viewer.panes[0].setFocus()
        self.banner.hide()

    def _show_position(self, row: int, column: int) -> None:
        self._position.setText(
            self.session.document.display.describe_pixel(self.session.input.data, row, column, self.session.bands)
        )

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
            if len(paths) == 1 and paths[0].suffix.lower() == ".py":
                self.plugins.offer(paths[0])
            else:
                self.opener.open_all(paths)

    def closeEvent(self, event: QCloseEvent) -> None:
        if not self._may_close and (self.projects.at_risk or self.session.editing):
            event.ignore()
            self.projects.after_saving(self.close_now)
            return
        if self.isVisible():
            self.panels.remember()
        self.hide()  # An iteration or an export may take a moment to end.
        self.rolls.close()
        self.runner.close()
        self.session.close()
        self.projects.close()
        event.accept()

    def close_now(self) -> None:
        """Close without asking about unsaved work."""
        self._may_close = True
        self.close()
