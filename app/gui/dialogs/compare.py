"""Choosing the methods of a comparison, their ranks and layouts, and what to vary."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QDialog, QGridLayout, QLineEdit, QWidget

from rankfill.engine.driver.settings import Settings
from rankfill.engine.errors import RankfillError
from rankfill.engine.methods.registry import METHODS
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.qt import make
from rankfill.model.comparisons import sweeps
from rankfill.model.comparisons.grid import DAMAGE, Grid, GridPoint, parse_ranks, parse_values, sweepable_options
from rankfill.model.document.document import Document

_LAYOUTS = {"patches": "Similar patches", "whole": "The whole picture", "both": "Both"}
_MOST_RUNS = 200  # Each gets a pane.


@dataclass
class CompareChoice:
    """What was chosen last time."""

    methods: list[str] = field(default_factory=lambda: ["homt", "lp-reg", "rpca", "als"])
    ranks: str = "auto"
    panel_rank: int | None = None  # The Repair panel's rank then. When that changes, it replaces the ranks.
    layout: str = "patches"
    varied: list[tuple[str | None, str]] = field(default_factory=lambda: [(None, ""), (None, "")])


class CompareDialog(QDialog):
    def __init__(
        self,
        parent: QWidget,
        choice: CompareChoice,
        document: Document,
        base: Settings,
        options: Callable[[str], Mapping[str, Any]],
        start: Callable[[list[GridPoint], list[str]], object],
    ) -> None:
        """`base` and `options` are the Repair panel's. `start` gets the runs to make, and the axes of their plot."""
        super().__init__(parent)
        self.setWindowTitle("Compare")
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self._choice, self._document, self._base, self._options, self._start = choice, document, base, options, start
        self.ticks: dict[str, QCheckBox] = {}
        grid, channels = make(QGridLayout, horizontalSpacing=18), document.display.count
        for index, method in enumerate(METHODS.values()):
            self.ticks[method.name] = make(
                QCheckBox, method.title, toolTip=method.good_for, enabled=method.suits(channels)
            )
            self.ticks[method.name].setChecked(method.name in choice.methods and method.suits(channels))
            self.ticks[method.name].toggled.connect(self._list_sweeps)
            grid.addWidget(self.ticks[method.name], index, 0)
            grid.addWidget(controls.label(method.good_for, "note"), index, 1)
        ranks = choice.ranks if base.rank == choice.panel_rank else str(base.rank or "auto")
        self.ranks = make(QLineEdit, ranks, toolTip="Each method runs at each of these, as in 4, 8, auto")
        self.parts = controls.choice(_LAYOUTS, "What a matrix method works on. A photo's patches are nearer low rank")
        self.parts.setCurrentIndex(self.parts.findData(choice.layout if document.display.is_photo else "whole"))
        self.varied = [
            (controls.choice({}, "A kind of test damage, or an option"), make(QLineEdit, text, toolTip="Its values"))
            for _, text in choice.varied
        ]
        self._list_sweeps()
        for (name, values), (last, _) in zip(self.varied, choice.varied, strict=True):
            name.setCurrentIndex(max(name.findData(last), 0))
            values.setPlaceholderText("such as 0.1, 0.2, 0.3")
        fields = controls.form(
            {
                "Ranks": controls.row(self.ranks, controls.label("such as 4, 8, auto", "note"), None),
                "Works on": (parts := controls.row(self.parts, None)),
                "Vary": controls.row(*self.varied[0]),
                "And vary": controls.row(*self.varied[1]),
            }
        )
        fields.setRowVisible(parts, document.display.is_photo)
        self.problem = controls.note(
            "They run one after another, each with its own options. Several ranks, or one thing varied, give curves. "
            "Two give a phase diagram."
        )
        self.run = controls.button("Run", "Start the comparison", self._accept, primary=True)
        self.run.setDefault(True)
        buttons = controls.row(None, controls.button("Cancel", "Close without running", self.reject), self.run)
        self.setLayout(controls.column(grid, fields, self.problem, buttons, margins=(18, 16, 18, 14), spacing=10))

    def _methods(self) -> list[str]:
        return [name for name, tick in self.ticks.items() if tick.isChecked()]

    def _list_sweeps(self) -> None:
        options = sweepable_options(METHODS[name] for name in self._methods())
        titles: dict[str | None, str] = {None: "Nothing"}
        titles |= {name: f"Damage: {each.label}" for name, each in DAMAGE.items()}
        titles |= {name: f"Option: {each.label}" for name, each in options.items()}
        for box, _ in self.varied:
            controls.refill(box, titles)

    def _accept(self) -> None:
        try:
            points, axes = self._plan()
        except RankfillError as error:
            self.problem.setText(str(error))
            return
        choice = self._choice
        choice.methods, choice.ranks, choice.panel_rank = self._methods(), self.ranks.text(), self._base.rank
        choice.varied = [(name.currentData(), values.text()) for name, values in self.varied]
        if self._document.display.is_photo:
            choice.layout = self.parts.currentData()
        self.accept()
        self._start(points, axes)

    def _plan(self) -> tuple[list[GridPoint], list[str]]:
        if not (names := self._methods()):
            raise RankfillError("Tick at least one method.")
        swept: dict[str, list[Any]] = {}
        for box, values in self.varied:
            if (name := box.currentData()) in swept:
                raise RankfillError(f"{box.currentText()} is varied twice. List all its values in one row.")
            if name:
                swept[name] = parse_values(name, values.text(), [METHODS[each] for each in names])
        whole = None if self._base.layout == "patches" else self._base.layout
        choices: dict[str, list[Any]] = {"patches": ["patches"], "whole": [whole], "both": [whole, "patches"]}
        layouts, ranks = choices[self.parts.currentData()], parse_ranks(self.ranks.text())
        swept |= {name: values for name, values in (("rank", ranks), ("layout", layouts)) if len(values) > 1}
        base = replace(self._base, rank=ranks[0], layout=layouts[0])
        if swept.keys() & DAMAGE.keys() and base.fix == self._document.suggested_fix:
            base = replace(base, fix=None)  # The panel's follows the damage on show, so this follows the swept damage.
        grid = Grid({name: self._options(name) for name in names}, base, self._document.input.damage, swept)
        if len(points := grid.points(self._document.display.count)) > _MOST_RUNS:
            raise RankfillError(
                f"That is {len(points):,} runs, and the window takes at most {_MOST_RUNS}. Vary less, or use the "
                "command `rankfill compare`."
            )
        return points, sweeps.axes_of({name: each for name, each in swept.items() if len(set(each) - {None}) > 1})
