"""The plot that every panel uses."""

import html
from collections.abc import Sequence
from typing import Any

import pyqtgraph as pg
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QDialog, QSizePolicy, QWidget

from rankfill.gui.theme import Theme
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.qt import make

_MOST_NAMED = 6  # Lines in the legend of a plot that is not enlarged.


class Plot(pg.PlotWidget):
    """A quiet plot in the theme's colours, which the mouse does not move. A double click enlarges it."""

    def __init__(self, theme: Theme, left: str = "", bottom: str = "", bottom_axis: Any = None) -> None:
        super().__init__(enableMenu=False, axisItems=bottom_axis and {"bottom": bottom_axis})
        self._theme = theme
        self._lines: list[tuple[Any, str, float]] = []
        self.setMouseEnabled(False, False)
        self.hideButtons()
        self.setMinimumSize(60, 70)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Ignored)
        self.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        small = self.font()
        small.setPointSizeF(small.pointSizeF() * 0.88)
        for side, text in (("left", left), ("bottom", bottom)):
            axis = self.getAxis(side)
            axis.setTickFont(small)
            axis.setStyle(maxTickLevel=1, tickLength=3)
            axis.enableAutoSIPrefix(False)
            axis.label.setFont(small)
            axis.setLabel(text or None)
        self.getAxis("left").setWidth(56)
        self.setToolTip("Double-click to enlarge")
        self.plotItem.layout.setContentsMargins(0, 6, 4, 0)
        self.legend = pg.LegendItem(offset=(-6, 6), verSpacing=-4)
        self.legend.setParentItem(self.plotItem.vb)
        self._entries: Sequence[tuple[str, str]] = []
        self._always_has_legend = False
        theme.changed.connect(self._recolour)
        self._recolour()

    def line(self, colour: str, width: float = 1.6, name: str | None = None) -> Any:
        """A curve in the theme's colour of that name, or in a colour given as #rrggbb."""
        curve = pg.PlotCurveItem(antialias=True, connect="finite", name=name)
        self.addItem(curve)
        self._lines.append((curve, colour, width))
        self._recolour()
        return curve

    def name_side(self, side: str, title: str) -> None:
        self.getAxis(side).setLabel(html.escape(title))

    def set_legend(self, entries: Sequence[tuple[str, str]], always: bool = False) -> None:
        """The colour and the name of each line. A small plot has no room for them, unless `always`."""
        if (entries, always) != (self._entries, self._always_has_legend):
            self._entries, self._always_has_legend = entries, always
            self._show_legend()

    def _show_legend(self) -> None:
        colours, is_enlarged = self._theme.colours, isinstance(self.parentWidget(), QDialog)
        fits = is_enlarged or (self._always_has_legend and len(self._entries) <= _MOST_NAMED)
        self.legend.clear()
        self.legend.setVisible(fits and bool(self._entries))
        self.legend.setLabelTextColor(colours.muted)
        self.legend.setBrush(pg.mkBrush(f"{colours.panel}b0"))
        for colour, name in self._entries if fits else ():
            sample = pg.PlotDataItem(pen=pg.mkPen(getattr(colours, colour, colour), width=2))
            self.legend.addItem(sample, html.escape(name))

    def mouseDoubleClickEvent(self, event: Any) -> None:
        """It goes on living in a window of its own, and returns when that closes."""
        home = self.parentWidget()
        if isinstance(home, QDialog):
            home.reject()
            return
        stand_in, dialog = QWidget(), make(QDialog, self.window(), windowTitle=self.getAxis("left").labelText or "Plot")
        dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        home.layout().replaceWidget(self, stand_in)
        dialog.setLayout(controls.column(self, margins=(8, 8, 12, 8)))
        dialog.resize(self.window().size().expandedTo(home.window().size() * 0.7))

        def go_home() -> None:
            hidden = self.isHidden()
            home.layout().replaceWidget(stand_in, self)
            self.setVisible(not hidden)
            stand_in.deleteLater()
            self._show_legend()

        dialog.finished.connect(go_home)
        dialog.show()
        self._show_legend()

    def _recolour(self) -> None:
        colours = self._theme.colours
        self.setBackground(colours.panel)
        self._show_legend()
        for side in ("left", "bottom"):
            self.getAxis(side).setPen(colours.border)
            self.getAxis(side).setTextPen(colours.muted)
        for curve, colour, width in self._lines:
            pen = pg.mkPen(getattr(colours, colour, colour), width=width)
            pen.setCapStyle(Qt.PenCapStyle.RoundCap)
            curve.setPen(pen)
