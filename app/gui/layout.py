"""Where the panels go, which of them are on show, and remembering that."""

from typing import TYPE_CHECKING

from PySide6.QtCore import QByteArray, QEvent, QObject, QSize, Qt, QTimer
from PySide6.QtWidgets import QScrollArea, QSplitter, QStackedWidget, QWidget

from rankfill.gui.widgets import controls
from rankfill.gui.widgets.qt import make

if TYPE_CHECKING:
    from rankfill.gui.window import MainWindow

_SIDEBAR = 292  # Pixels.
# What the user may hide, and whether it is on show at first. A cube has its own choice of the display bar.
_SWITCHES = {"sidebar": True, "bottom": True, "photo display": False, "cube display": True}


class WindowLayout(QObject):
    def __init__(self, w: "MainWindow") -> None:
        super().__init__(w)
        self._window, self._session, self._all_hidden = w, w.session, False
        self._table_wanted: bool | None = None  # Until the user says, it is for those who score or compare runs.
        panels = {"Mask": w.mask_panel, "Test damage": w.damage_panel, "Repair": w.repair_panel}
        self.sections = {title: controls.Section(n, title, panel) for n, (title, panel) in enumerate(panels.items(), 1)}
        scores = _panel(w.repair_panel.standing, w.account, w.curves, margins=(12, 6, 8, 4))
        self._steps = _scrolled(*self.sections.values(), None)
        self._side = _panel(self._steps, controls.rule(), scores)
        w.account.installEventFilter(self)
        self._below = _splitter(Qt.Orientation.Horizontal, {w.runs: 540, w.details: 460})
        self._down = _splitter(Qt.Orientation.Vertical, {w.viewer: 470, self._below: 190})
        self._pages = QStackedWidget()
        self._pages.addWidget(w.welcome)
        self._pages.addWidget(self._down)
        middle = _panel(self._pages, w.filmstrip, w.banner)
        across = _splitter(Qt.Orientation.Horizontal, {middle: 1020, self._side: _SIDEBAR})
        self._splitters = {"sidebar": across, "plots": self._below, "bottom": self._down}
        w.setCentralWidget(across)
        w.resize(w.screen().availableSize().boundedTo(QSize(1440, 880)))

        stored = self._session.settings.value
        self._wanted = {
            name: str(stored(f"shown/{name}", usual)).lower() == "true" for name, usual in _SWITCHES.items()
        }
        for name, restore in (
            {"window": w.restoreGeometry} | {n: s.restoreState for n, s in self._splitters.items()}
        ).items():
            if isinstance(state := stored(f"layout/{name}"), QByteArray):
                restore(state)
        for title, section in self.sections.items():
            section.button.setChecked(str(stored(f"shown/{title}", True)).lower() == "true")
        if (place := w.viewer.arrangement.findData(stored("layout/panes"))) >= 0:
            w.viewer.arrangement.setCurrentIndex(place)
            w.viewer.chosen_arrangement = True
        for splitter in self._splitters.values():
            for number in range(1, splitter.count()):
                splitter.handle(number).installEventFilter(self)
        w.installEventFilter(self)
        w.viewer.show_runs.clicked.connect(self._ask_for_table)
        for signal in (
            self._session.opened,
            self._session.runs_changed,
            self._session.compared_changed,
            self._session.comparing_changed,
            w.details.changed,
            w.rolls.changed,
        ):
            signal.connect(self.refresh)
        self._session.panels_toggled.connect(self.toggle_all)

    def eventFilter(self, watched: QObject, event: QEvent) -> bool:
        """Resizing the window, or dragging a divider, is the user's own doing."""
        if watched is self._window.account:
            if event.type() in (QEvent.Type.Resize, QEvent.Type.Show):
                QTimer.singleShot(0, self, self._keep_method_in_sight)
        elif watched is self.parent() and event.type() == QEvent.Type.Resize:
            self._window.viewer.follow_window()
        elif watched is not self.parent() and event.type() == QEvent.Type.MouseButtonPress:
            self._window.viewer.camera.let_go()
        return False

    def _keep_method_in_sight(self) -> None:
        """A run's account takes room from the steps. Whoever chose a method will want its rank next."""
        panel = self._window.repair_panel
        if panel.method.isVisible() and panel.method.currentData() != "auto":
            for field in (panel.fix, panel.method):
                self._steps.ensureWidgetVisible(field, 0, 8)

    def _ask_for_table(self, wanted: bool) -> None:
        self._table_wanted = wanted
        self._wanted["bottom"] |= wanted
        self._window.viewer.camera.let_go()
        self.refresh()

    def _key(self, name: str) -> str:
        is_cube = self._session.has_document and not self._session.document.display.is_photo
        return name if name != "display" else "cube display" if is_cube else "photo display"

    def toggle(self, name: str) -> None:
        if name == "bottom" and self._window.viewer.show_runs.isVisible() and not self._below.isVisible():
            self._all_hidden = False
            self._ask_for_table(True)
            return
        self._window.viewer.camera.let_go()
        self._wanted[self._key(name)], self._all_hidden = self._all_hidden or not self._wanted[self._key(name)], False
        self.refresh()

    def toggle_all(self) -> None:
        self._all_hidden = not self._all_hidden
        self._window.viewer.camera.let_go()
        self.refresh()

    def refresh(self) -> None:
        """What does not apply is not shown. One run needs no table."""
        w, is_open = self._window, self._session.has_document
        shown = {
            name: is_open and not self._all_hidden and self._wanted[self._key(name)]
            for name in ("sidebar", "bottom", "display")
        }
        count = len(self._session.document.runs) if is_open else 0
        has_rows = count > (not self._session.comparing)
        has_table = has_rows and self._wants_table()
        w.viewer.show_runs.setVisible(has_rows and not self._session.comparing)
        w.viewer.show_runs.setChecked(has_table and shown["bottom"])
        w.viewer.show_runs.setText(f"{'▾' if has_table and shown['bottom'] else '▸'} {count:,} runs")
        if is_open and self._pages.count() > 1:  # Or its size would stay the least that the window can have.
            self._pages.removeWidget(w.welcome)
        self._side.setVisible(shown["sidebar"])
        w.runs.setVisible(has_table)
        w.details.setVisible(w.details.has_plots)
        self._below.setVisible(shown["bottom"] and (has_table or w.details.has_plots))
        w.viewer.contrast.setVisible(shown["display"])
        w.filmstrip.setVisible(bool(w.rolls.roll) and not self._all_hidden)
        w.run_bar.setVisible(is_open)
        w.toolbox.setVisible(is_open and not self._all_hidden)
        for name, state in shown.items():
            w.commands.named[name].setCheckable(True)
            w.commands.named[name].setChecked(state)

    def _wants_table(self) -> bool:
        document = self._session.document
        if self._session.comparing:
            return True
        if self._table_wanted is not None:
            return self._table_wanted
        return not document.display.is_photo or document.reference is not None or bool(document.compared)

    def remember(self) -> None:
        w, session = self._window, self._session
        states: dict[str, object] = {"window": w.saveGeometry()}
        if w.viewer.chosen_arrangement:
            states["panes"] = w.viewer.arrangement.currentData()
        states |= {
            name: each.saveState() for name, each in self._splitters.items() if each.isVisible() and all(each.sizes())
        }
        for name, state in states.items():
            session.remember(f"layout/{name}", state)
        for name, shown in (
            self._wanted | {title: each.button.isChecked() for title, each in self.sections.items()}
        ).items():
            session.remember(f"shown/{name}", shown)
        session.settings.sync()


def _panel(*items: controls.LayoutItem, margins: controls.Margins = (0, 0, 0, 0), spacing: int = 0) -> QWidget:
    """The first item takes any spare room."""
    panel = make(QWidget, objectName="panel")
    panel.setLayout(layout := controls.column(*items, margins=margins, spacing=spacing))
    layout.setStretch(0, int(isinstance(items[0], QStackedWidget | QScrollArea)))
    return panel


def _scrolled(*items: controls.LayoutItem) -> QScrollArea:
    area = make(QScrollArea, widgetResizable=True, focusPolicy=Qt.FocusPolicy.NoFocus)
    area.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
    area.setWidget(_panel(*items, margins=(12, 8, 10, 4), spacing=6))
    area.setMinimumWidth(_SIDEBAR - 10)
    return area


def _splitter(orientation: Qt.Orientation, sizes: dict[QWidget, int]) -> QSplitter:
    """The first widget grows with the window."""
    splitter = make(QSplitter, orientation, handleWidth=1, childrenCollapsible=False)
    for index, widget in enumerate(sizes):
        splitter.addWidget(widget)
        splitter.setStretchFactor(index, int(not index))
    splitter.setSizes(list(sizes.values()))
    return splitter
