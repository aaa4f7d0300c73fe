"""Choosing the methods and ranks of a comparison."""

from collections.abc import Callable
from dataclasses import dataclass, field

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QDialog, QGridLayout, QLineEdit, QWidget

from rankfill.engine.errors import RankfillError
from rankfill.engine.methods.registry import METHODS
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.qt import make
from rankfill.model.comparisons.comparison import parse_ranks


@dataclass
class CompareChoice:
    """What was ticked last time."""

    methods: list[str] = field(default_factory=lambda: ["homt", "lp-reg", "rpca", "als"])
    ranks: str = "auto"


class CompareDialog(QDialog):
    def __init__(
        self,
        parent: QWidget,
        choice: CompareChoice,
        channels: int,
        start: Callable[[list[str], list[int | None]], object],
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle("Compare")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._choice, self._start = choice, start
        self.ticks: dict[str, QCheckBox] = {}
        grid = make(QGridLayout, horizontalSpacing=18)
        for index, method in enumerate(METHODS.values()):
            self.ticks[method.name] = make(
                QCheckBox, method.title, toolTip=method.good_for, enabled=method.suits(channels)
            )
            self.ticks[method.name].setChecked(method.name in choice.methods and method.suits(channels))
            grid.addWidget(self.ticks[method.name], index, 0)
            grid.addWidget(controls.label(method.good_for, "note"), index, 1)
        self.ranks = make(QLineEdit, choice.ranks, toolTip="Each method runs at each of these, as in 4, 8, auto")
        self.problem = controls.note("They run one after another on the same damage, each with its own options.")
        self.run = controls.button("Run", "Start the comparison", self._accept, primary=True)
        self.run.setDefault(True)
        buttons = controls.row(None, controls.button("Cancel", "Close without running", self.reject), self.run)
        ranks = controls.row(controls.label("Ranks"), self.ranks, controls.label("such as 4, 8, auto", "note"), None)
        self.setLayout(controls.column(grid, ranks, self.problem, buttons, margins=(18, 16, 18, 14), spacing=10))

    def _accept(self) -> None:
        methods = [name for name, tick in self.ticks.items() if tick.isChecked()]
        try:
            ranks = parse_ranks(self.ranks.text())
        except RankfillError as error:
            self.problem.setText(str(error))
            return
        if not methods:
            self.problem.setText("Tick at least one method.")
            return
        self._choice.methods, self._choice.ranks = methods, self.ranks.text()
        self.accept()
        self._start(methods, ranks)
