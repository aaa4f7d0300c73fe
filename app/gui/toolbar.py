"""The toolbar, and with it every action and shortcut."""

import math
from collections.abc import Callable
from functools import partial

from PySide6.QtCore import QSignalBlocker, QSize, Qt
from PySide6.QtGui import QAction, QActionGroup, QKeySequence
from PySide6.QtWidgets import QMenu, QSizePolicy, QSlider, QToolBar, QToolButton, QWidget

from rankfill.gui import theme, widgets
from rankfill.gui.files import Files
from rankfill.gui.qt import make
from rankfill.gui.session import Session
from rankfill.gui.tools import LARGEST_BRUSH, Tool, Tools
from rankfill.gui.viewer import Viewer
from rankfill.model.samples import SAMPLES

_TOOLS = {
    Tool.PAN: ("H", "Pan. The middle or right button pans with any tool"),
    Tool.BRUSH: ("B", "Brush: paint the mask"),
    Tool.ERASER: ("E", "Eraser: rub out the mask"),
    Tool.LINE: ("L", "Line: mask a straight stroke"),
    Tool.BOX: ("R", "Box: mask a rectangle"),
    Tool.THRESHOLD: ("T", "Threshold: mask by value"),
}
_SLIDER_STEPS = 100  # The slider is logarithmic, so that small brushes are easy to set.


class Toolbar(QToolBar):
    def __init__(self, window: QWidget, session: Session, files: Files, tools: Tools, viewer: Viewer) -> None:
        super().__init__("Tools", movable=False, iconSize=QSize(20, 20))
        self._window, self._session, self._tools = window, session, tools
        self.toggleViewAction().setVisible(False)
        camera = viewer.camera
        self.named: dict[str, QAction] = {}
        self._need_document: list[QAction] = []

        self._with_text(
            self._add("open", "Open", "Open a picture or a cube", files.choose_document, "Ctrl+O", always=True)
        )
        samples = self._menu("samples", "Samples", "Open a sample that is ready to run")
        for sample in SAMPLES:
            samples.addAction(f"{sample.title}: {sample.about.lower()}", partial(files.open_sample, sample))
        export = self._menu("export", "Export", "Save the results")
        export.addAction(self._action("repaired", "Repaired…", "The repaired data", files.export_repaired, "Ctrl+S"))
        export.addAction(self._action("mask", "Mask…", "The mask", partial(files.save_mask, with_test_holes=True)))
        export.addAction(self._action("corruptions", "Corruption map…", "Data minus fit", files.export_corruptions))
        export.addAction(self._action("damaged", "Input with test damage…", "The damaged data", files.export_input))
        export.addSeparator()
        export.addAction(self._action("table", "Table of runs…", "Every run's figures, as CSV", files.export_table))
        figure = partial(files.export_figure, viewer.grid.views)
        export.addAction(self._action("figure", "Comparison figure…", "The compared runs as a labelled grid", figure))
        self._need_document.append(self.named["export"])
        self.addSeparator()

        group = QActionGroup(self)
        for tool, (key, tip) in _TOOLS.items():
            group.addAction(
                self._add(tool.value, tool.value.title(), tip, partial(tools.choose, tool), key)
            ).setCheckable(True)
        self.size_slider = make(
            QSlider, Qt.Orientation.Horizontal, maximum=_SLIDER_STEPS, toolTip="Brush size ([ and ])"
        )
        self.size_slider.setFixedWidth(120)
        self.size_slider.valueChanged.connect(lambda step: tools.resize(round(LARGEST_BRUSH ** (step / _SLIDER_STEPS))))
        self._size = widgets.label(name="note")
        self._size.setMinimumWidth(48)
        sizing = QWidget()
        sizing.setLayout(
            widgets.row(widgets.label("Size"), self.size_slider, self._size, margins=(10, 0, 0, 0), spacing=8)
        )
        sizing.setSizePolicy(QSizePolicy.Policy.Fixed, QSizePolicy.Policy.Preferred)
        self._need_document.append(self.addWidget(sizing))
        self._action("smaller", "Smaller brush", "", lambda: tools.resize(int(tools.size / 1.2)), "[")
        self._action("larger", "Larger brush", "", lambda: tools.resize(int(tools.size * 1.2) + 1), "]")
        self.addSeparator()

        self._add("undo", "Undo", "Undo a change to the mask", lambda: session.document.mask.undo(), "Ctrl+Z")
        self._add(
            "redo", "Redo", "Redo a change to the mask", lambda: session.document.mask.redo(), "Ctrl+Shift+Z", "Ctrl+Y"
        )
        self.addSeparator()
        self._add("fit", "Fit", "Fit the picture in the window. The wheel zooms", camera.fit, "Ctrl+0")
        self._action("zoom in", "Zoom in", "", partial(camera.zoom_by, 1.25), "Ctrl++", "Ctrl+=")
        self._action("zoom out", "Zoom out", "", partial(camera.zoom_by, 0.8), "Ctrl+-")
        self._action("quit", "Quit", "", window.close, "Ctrl+Q", always=True)

        spacer = QWidget()
        spacer.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.addWidget(spacer)
        themes, group = self._menu("theme", "Theme", "Light or dark"), QActionGroup(self)
        for choice in theme.CHOICES:
            action = group.addAction(themes.addAction(choice.title(), partial(session.theme.choose, choice)))
            action.setCheckable(True)
            action.setChecked(choice == session.theme.choice)

        for signal in (
            session.opened,
            session.mask_changed,
            session.runs_changed,
            session.damage_changed,
            tools.changed,
        ):
            signal.connect(self._refresh)
        session.compared_changed.connect(self._refresh)
        session.theme.changed.connect(self._draw_icons)
        self._refresh()
        self._draw_icons()

    def _action(
        self, name: str, text: str, tip: str, slot: Callable[[], object], *keys: str, always: bool = False
    ) -> QAction:
        action = self.named[name] = QAction(text, self)
        action.triggered.connect(lambda: slot())
        action.setShortcuts([QKeySequence(key) for key in keys])
        shortcut = action.shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        action.setToolTip(f"{tip} ({shortcut})" if keys else tip)
        self._window.addAction(action)
        if not always:
            self._need_document.append(action)
        return action

    def _add(
        self, name: str, text: str, tip: str, slot: Callable[[], object], *keys: str, always: bool = False
    ) -> QAction:
        action = self._action(name, text, tip, slot, *keys, always=always)
        self.addAction(action)
        return action

    def _with_text(self, action: QAction) -> QToolButton:
        button = self.widgetForAction(action)
        assert isinstance(button, QToolButton)
        button.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        return button

    def _menu(self, name: str, text: str, tip: str) -> QMenu:
        menu = QMenu(text, self)
        action = self.named[name] = menu.menuAction()
        action.setToolTip(tip)
        self.addAction(action)
        self._with_text(action).setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        return menu

    def _draw_icons(self) -> None:
        for name, action in self.named.items():
            if action in self.actions():
                action.setIcon(self._session.theme.icon(name))

    def _refresh(self) -> None:
        enabled = dict.fromkeys(self._need_document, self._session.has_document)
        if self._session.has_document:
            document = self._session.document
            has_result = bool(document.current and document.current.result)
            states = {"undo": document.mask.can_undo, "redo": document.mask.can_redo, "repaired": has_result}
            states |= {"corruptions": has_result, "damaged": not document.input.damage.is_none}
            states |= {"table": bool(document.runs), "figure": bool(document.compared)}
            enabled |= {self.named[name]: state for name, state in states.items()}
        for action, state in enabled.items():
            action.setEnabled(state)
        self.named[self._tools.tool.value].setChecked(True)
        self._size.setText(f"{self._tools.size} px")
        if round(LARGEST_BRUSH ** (self.size_slider.value() / _SLIDER_STEPS)) != self._tools.size:
            with QSignalBlocker(self.size_slider):
                self.size_slider.setValue(round(_SLIDER_STEPS * math.log(self._tools.size, LARGEST_BRUSH)))
