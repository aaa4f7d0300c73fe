"""Step 1: the mask."""

from PySide6.QtWidgets import QPushButton, QWidget

from rankfill.gui import widgets
from rankfill.gui.files import Files
from rankfill.gui.panels.threshold import ThresholdPanel
from rankfill.gui.qt import make
from rankfill.gui.session import Session
from rankfill.gui.tools import Tool, Tools


class MaskPanel(QWidget):
    def __init__(self, session: Session, files: Files, tools: Tools) -> None:
        super().__init__()
        self._session, self._tools = session, tools
        self.summary = widgets.note()
        self.threshold = ThresholdPanel(session)
        self.by_value = make(QPushButton, "Threshold", checkable=True, toolTip="Mask by value (T)")
        self.by_value.clicked.connect(lambda on: tools.choose(Tool.THRESHOLD if on else Tool.BRUSH))
        self.threshold.added.connect(lambda: tools.choose(Tool.BRUSH))
        actions = {
            "Invert": ("Swap masked and unmasked", lambda: session.document.mask.invert()),
            "Grow": ("Widen the mask by a pixel", lambda: session.document.mask.grow(1)),
            "Clear": ("Remove the whole mask", lambda: session.document.mask.clear()),
            "Load…": ("Replace the mask with one from a file: white is missing", files.choose_mask),
            "Save…": ("Save the mask", files.save_mask),
        }
        self.buttons = {name: widgets.button(name, *rest) for name, rest in actions.items()}
        buttons = list(self.buttons.values())
        rows = widgets.row(*buttons[:3]), widgets.row(*buttons[3:])
        self.setLayout(widgets.column(widgets.heading(1, "Mask"), self.summary, self.by_value, self.threshold, *rows))
        session.opened.connect(self._refresh)
        session.mask_changed.connect(self._refresh)
        tools.changed.connect(self._follow_tool)
        self._follow_tool()

    def _refresh(self) -> None:
        share = self._session.document.mask.share
        amount = "Under 0.01%" if share < 1e-4 else f"{share:.2%}"
        self.summary.setText(f"{amount} of the values are masked." if share else "Paint over what is damaged.")
        for name in ("Grow", "Clear", "Save…"):
            self.buttons[name].setEnabled(share > 0)

    def _follow_tool(self) -> None:
        active = self._tools.tool is Tool.THRESHOLD
        self.by_value.setChecked(active)
        self.threshold.set_active(active)
