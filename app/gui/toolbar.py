"""The toolbars: files and the chosen tool's settings across the top, and the tools down the side."""

import math

from PySide6.QtCore import QSignalBlocker, QSize, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QCheckBox, QGridLayout, QSizePolicy, QSlider, QToolBar, QToolButton, QWidget

from rankfill.gui.canvas.tool_groups import JOBS, tools_for
from rankfill.gui.canvas.tools import LARGEST_BRUSH, Tools
from rankfill.gui.session import Session
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.qt import make

_SLIDER_STEPS = 100  # The slider is logarithmic, so that small brushes are easy to set.
_MENUS = {"samples": "Open a sample that is ready to run", "export": "Save the results", "theme": "Light or dark"}
_WITH_TEXT = ("open", "samples", "export")
_WITHOUT_ICON = {"actual": "100%", "display": "Display"}


class _IconBar(QToolBar):
    def __init__(self, title: str, named: dict[str, QAction], session: Session) -> None:
        super().__init__(title, movable=False, iconSize=QSize(20, 20))
        self.named, self._session = named, session
        self.toggleViewAction().setVisible(False)
        session.theme.changed.connect(self._draw_icons)

    def _add(self, *names: str) -> None:
        for name in names:
            self.addAction(action := self.named[name])
            action.setIconVisibleInMenu(False)
            action.setIconText(_WITHOUT_ICON.get(name, action.text().rstrip("…")))
            button = self.widgetForAction(action)
            assert isinstance(button, QToolButton)
            button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
            if name in _MENUS:
                action.setToolTip(_MENUS[name])
                button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
            if name in _WITH_TEXT:
                button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        self._draw_icons()

    def _draw_icons(self) -> None:
        for name, action in self.named.items():
            if (
                action in self.actions()
                and name not in _WITHOUT_ICON
                and action.property("inked") != self._session.theme.colours.text
            ):
                action.setIcon(self._session.theme.icon(name))
                action.setProperty("inked", self._session.theme.colours.text)


class Toolbox(QToolBar):
    """The tools that suit the open data, two abreast under the job that they do. The Tools menu has them all."""

    def __init__(self, named: dict[str, QAction], session: Session, tools: Tools) -> None:
        super().__init__("Tools", movable=False)
        self.setObjectName("tools")
        self.toggleViewAction().setVisible(False)
        self._session, self._tools = session, tools
        self._shown: set[str] = set()
        self._titles = {job: controls.label(job, "job") for job in JOBS}
        self.buttons: dict[str, QToolButton] = {}
        for name in (name for names in JOBS.values() for name in names):
            self.buttons[name] = make(QToolButton, iconSize=QSize(20, 20), focusPolicy=Qt.FocusPolicy.TabFocus)
            self.buttons[name].setDefaultAction(named[name])
            named[name].setIconVisibleInMenu(False)
        self._grid = make(QGridLayout, spacing=0)
        self._grid.setContentsMargins(0, 0, 0, 0)
        holder = QWidget()
        holder.setLayout(self._grid)
        for widget in (*self._titles.values(), *self.buttons.values()):
            widget.setParent(holder)
        self.addWidget(holder)
        session.theme.changed.connect(self._draw_icons)
        for signal in (session.opened, tools.changed):
            signal.connect(self._fill)
        self._draw_icons()

    def _draw_icons(self) -> None:
        for name, button in self.buttons.items():
            button.defaultAction().setIcon(self._session.theme.icon(name))

    def _fill(self) -> None:
        """The chosen tool is shown whatever the data."""
        if not self._session.has_document:
            return
        if (shown := {*tools_for(self._session.document), self._tools.tool.name}) == self._shown:
            return
        self._shown, row = shown, 0
        for job, names in JOBS.items():
            own = [name for name in names if name in shown]
            self._grid.addWidget(self._titles[job], row, 0, 1, 2)
            self._titles[job].setVisible(bool(own))
            for place, name in enumerate(own):
                self._grid.addWidget(self.buttons[name], row + 1 + place // 2, place % 2)
            row += 1 + len(names)
        for name, button in self.buttons.items():
            button.setVisible(name in shown)


class RunBar(QToolBar):
    """A bar of its own, so that a narrow window hides anything else first."""

    def __init__(self, buttons: QWidget) -> None:
        super().__init__("Run", movable=False)
        self.toggleViewAction().setVisible(False)
        self.addWidget(buttons)
        self.setFixedWidth(buttons.sizeHint().width() + 24)


class Toolbar(_IconBar):
    def __init__(self, named: dict[str, QAction], session: Session, tools: Tools, zoom: QWidget) -> None:
        super().__init__("Files", named, session)
        self._tools = tools
        self.size_slider = make(
            QSlider, Qt.Orientation.Horizontal, maximum=_SLIDER_STEPS, toolTip="Brush size ([ and ])"
        )
        self.size_slider.setFixedWidth(110)
        self.size_slider.valueChanged.connect(lambda step: tools.resize(round(LARGEST_BRUSH ** (step / _SLIDER_STEPS))))
        self._size = controls.label(name="note")
        self.tolerance = controls.NumberBox(0, 100, "How far from the picked colour, in percent of the range")
        self.tolerance.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Fixed)
        self.tolerance.setFixedWidth(70)
        self.tolerance.setValue(100 * tools.tolerance)
        self.tolerance.valueChanged.connect(lambda percent: tools.set_tolerance(percent / 100))
        self.halo = make(QCheckBox, "Halo", toolTip="Also mask the glow and the JPEG ringing around each mark")
        self.halo.clicked.connect(tools.take_halos)

        self._add("open", "samples", "export")
        self.addSeparator()
        self._add("undo", "redo")
        self.addSeparator()
        self._zooming = self._group(zoom, controls.label("%", "note"))
        self._add("actual", "fit", "display", "theme")
        self._sizing = self._group(controls.label("Size"), self.size_slider, self._size)
        self._tolerating = self._group(controls.label("Tolerance, %"), self.tolerance, self.halo)
        tools.changed.connect(self._refresh)
        session.opened.connect(self._refresh)
        self._refresh()

    def sizeHint(self) -> QSize:
        """All the width that there is, so that the next bar stays at the right."""
        return QSize(self.screen().virtualSize().width() + 4000, super().sizeHint().height())

    def _group(self, *widgets: QWidget) -> QAction:
        holder = QWidget()
        holder.setLayout(controls.row(*widgets, margins=(8, 0, 2, 0)))
        holder.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)
        return self.addWidget(holder)

    def _refresh(self) -> None:
        is_open, tool = self._session.has_document, self._tools.tool
        self._zooming.setVisible(is_open)
        self._sizing.setVisible(is_open and tool.is_brush)
        self._tolerating.setVisible(is_open and tool.name == "colour")
        self.halo.setChecked(self._tools.brushes.halo)
        self._size.setText(f"{self._tools.size} px")
        if round(LARGEST_BRUSH ** (self.size_slider.value() / _SLIDER_STEPS)) != self._tools.size:
            with QSignalBlocker(self.size_slider):
                self.size_slider.setValue(round(_SLIDER_STEPS * math.log(self._tools.size, LARGEST_BRUSH)))
