"""The toolbar: the actions that are used most, and the brush size."""

import math

from PySide6.QtCore import QSignalBlocker, QSize, Qt
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QSizePolicy, QSlider, QToolBar, QToolButton, QWidget

from rankfill.gui.canvas.tool_kinds import TOOLS
from rankfill.gui.canvas.tools import LARGEST_BRUSH, Tools
from rankfill.gui.session import Session
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.qt import make

_SLIDER_STEPS = 100  # The slider is logarithmic, so that small brushes are easy to set.
_MENUS = {"samples": "Open a sample that is ready to run", "export": "Save the results", "theme": "Light or dark"}


class Toolbar(QToolBar):
    def __init__(self, named: dict[str, QAction], session: Session, tools: Tools) -> None:
        super().__init__("Tools", movable=False, iconSize=QSize(20, 20))
        self.named, self._session, self._tools = named, session, tools
        self.toggleViewAction().setVisible(False)
        self.size_slider = make(
            QSlider, Qt.Orientation.Horizontal, maximum=_SLIDER_STEPS, toolTip="Brush size ([ and ])"
        )
        self.size_slider.setFixedWidth(120)
        self.size_slider.valueChanged.connect(lambda step: tools.resize(round(LARGEST_BRUSH ** (step / _SLIDER_STEPS))))
        self._size = controls.label(name="note")
        self._size.setMinimumWidth(48)
        self._sizing, spacer = QWidget(), QWidget()
        self._sizing.setLayout(
            controls.row(controls.label("Size"), self.size_slider, self._size, margins=(10, 0, 0, 0), spacing=8)
        )
        self._sizing.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)
        spacer.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)

        for item in (
            "open",
            "samples",
            "export",
            None,
            *TOOLS,
            self._sizing,
            None,
            "undo",
            "redo",
            None,
            "fit",
            spacer,
            "theme",
        ):
            if item is None:
                self.addSeparator()
            elif isinstance(item, QWidget):
                self.addWidget(item)
            else:
                self._add(item)
        tools.changed.connect(self._refresh)
        session.opened.connect(self._refresh)
        session.theme.changed.connect(self._draw_icons)
        self._refresh()
        self._draw_icons()

    def _add(self, name: str) -> None:
        self.addAction(action := self.named[name])
        action.setIconVisibleInMenu(False)
        action.setIconText(action.text().rstrip("…"))
        button = self.widgetForAction(action)
        assert isinstance(button, QToolButton)
        button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        if name in _MENUS:
            action.setToolTip(_MENUS[name])
            button.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        if name in (*_MENUS, "open"):
            button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)

    def _draw_icons(self) -> None:
        for name, action in self.named.items():
            if action in self.actions():
                action.setIcon(self._session.theme.icon(name))

    def _refresh(self) -> None:
        self._sizing.setEnabled(self._session.has_document)
        self._size.setText(f"{self._tools.size} px")
        if round(LARGEST_BRUSH ** (self.size_slider.value() / _SLIDER_STEPS)) != self._tools.size:
            with QSignalBlocker(self.size_slider):
                self.size_slider.setValue(round(_SLIDER_STEPS * math.log(self._tools.size, LARGEST_BRUSH)))
