"""Step 3: the method and its settings, Run and Stop."""

from collections.abc import Callable
from dataclasses import replace

from msgspec import structs
from PySide6.QtWidgets import QCheckBox, QProgressBar, QPushButton, QWidget

from rankfill.engine.arrays.raster import MOST_COLOUR_CHANNELS
from rankfill.engine.detection.graininess import has_visible_grain
from rankfill.engine.driver.settings import Settings
from rankfill.engine.methods.base import Method
from rankfill.engine.methods.registry import METHODS, described, find_method
from rankfill.gui.controllers.runner import Runner
from rankfill.gui.dialogs import prompts
from rankfill.gui.dialogs.compare import CompareChoice, CompareDialog
from rankfill.gui.panels.strength import StrengthPanel
from rankfill.gui.session import Session
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.method_list import MethodList
from rankfill.gui.widgets.qt import make
from rankfill.model.comparisons.comparison import warnings
from rankfill.model.comparisons.grid import GridPoint
from rankfill.model.passes.passes import IMPORTED
from rankfill.model.runs.execution import Update

_FIX = {"holes": "Holes: only the mask", "defects": "Defects: corruptions too", "all": "All: noise too"}
_NODATA = {False: "No", "inside": "Inside the scene", True: "Everywhere"}
_LAYOUTS = {
    "patches": "Similar patches",
    None: "The whole picture",
    "channels": "Each channel alone",
    "stacked": "Channels side by side",
    "pixels": "Pixels × bands",
}
_LAYOUT_HELP = "What the method takes as its matrix. A photo is far from low rank, but its similar patches are near"


class RepairPanel(QWidget):
    def __init__(self, session: Session, runner: Runner) -> None:
        super().__init__()
        self._session, self._runner = session, runner
        self._fix_is_users = False
        self._damage_fix: str | None = None
        self._methods = MethodList()
        self.method, self.forms = self._methods.box, self._methods.forms
        self._awaited: Settings | None = None  # What was restored for a plug-in that is not loaded yet.
        self._good_for = controls.note()
        self.automatic = make(QCheckBox, "Automatic", checked=True, toolTip="Choose the rank from the data")
        self.rank = controls.NumberBox(1, 99_999, "How many patterns make up the picture", whole=True)
        self.rank.setValue(8)
        self.fix = controls.choice(_FIX, "What may change. Every other value stays exactly as it is")
        self.matrices = controls.choice(_LAYOUTS, _LAYOUT_HELP)
        self.seed = controls.NumberBox(0, 2**31, "The same seed gives the same result", whole=True)
        for_photos = find_method("auto", 3, has_rank=False)
        grain = self.forms[for_photos.name].fields[str(for_photos.grain)]
        assert isinstance(grain, QCheckBox)
        self._grain, self._grain_is_users = grain, False
        self.strength = StrengthPanel(for_photos, self.forms[for_photos.name])
        self.fill_nodata = controls.choice(_NODATA, "Whether nodata is filled, as if it were a hole")
        shared = controls.form({"Seed": self.seed, "Fill nodata": self.fill_nodata})
        self.fold = controls.Fold("Options", controls.column(self._good_for, self._methods.column, shared))
        self.run = controls.button("Run", "Repair (Ctrl+Enter)", self._run, primary=True)
        self.stop = controls.button("Stop", "Stop, and keep the result so far (Esc)", runner.stop)
        self.compare = controls.button(
            "Compare…", "Run several methods or ranks on the same damage", self._choose_comparison
        )
        self._ticked = CompareChoice()
        self.progress = make(QProgressBar, maximum=1000, textVisible=False)
        self.state = controls.note()
        self.accept = make(QPushButton, "Accept", toolTip="Make this result the new input, for another pass (Ctrl+K)")

        self._rank_row, self._shared = controls.row(self.rank, self.automatic), shared
        self._fields = controls.form(
            {"Method": self.method, "Rank": self._rank_row, "Works on": self.matrices, "Fix": self.fix}
        )
        self.buttons, self.standing = QWidget(), QWidget()  # The window puts these where they never move.
        self.buttons.setLayout(controls.row(self.run, self.stop, self.accept, self.compare))
        self.standing.setLayout(controls.column(self.progress, self.state, spacing=3))
        self.run.setMinimumWidth(80)
        self.setLayout(controls.column(self._fields, self.strength, self.fold, spacing=4))

        self.method.currentIndexChanged.connect(self._show_method)
        self.automatic.toggled.connect(self._show_method)
        self.fix.currentIndexChanged.connect(self._show_method)
        self.fix.activated.connect(self._keep_fix)
        grain.clicked.connect(self._keep_grain)
        session.opened.connect(self._reset)
        session.methods_changed.connect(self._list_methods)
        session.facts_changed.connect(self._show_method)
        session.reference_changed.connect(self._suggest_grain)
        session.mask_changed.connect(self._suggest_fix)
        session.damage_changed.connect(self._suggest_fix)
        session.runs_changed.connect(self._show_state)
        for signal in (runner.started, runner.ended, runner.compiled):
            signal.connect(self._show_state)
        runner.updated.connect(self._show_progress)

    def settings(self, commit: bool = True) -> Settings:
        """`commit` takes in what is still being typed."""
        method = self._method()
        if self._awaited and self._awaited.method == method.name:
            return replace(self._awaited, fix=self.fix.currentData())
        for box in (self.rank, self.seed) if commit else ():
            box.interpretText()
        return Settings(
            method=self.method.currentData(),
            rank=int(self.rank.value()) if self.rank.isEnabled() else None,
            fix=self.fix.currentData(),
            layout=self.matrices.currentData() if method.on_matrices else None,
            seed=int(self.seed.value()),
            fill_nodata=self.fill_nodata.currentData(),
            options=self.forms[method.name].values(commit),
        )

    def try_another(self) -> None:
        document = self._session.document
        if not self._runner.running:
            document.steer(structs.replace(document.steering, tries=document.steering.tries + 1))
            self.run.click()

    def _suggest_grain(self) -> None:
        """Grain makes a fill look right, and lowers its scores."""
        document = self._session.document
        if not self._grain_is_users and not document.settings:
            wanted = document.display.is_photo and document.reference is None and has_visible_grain(document.raster)
            self._grain.setChecked(wanted)

    def _keep_grain(self) -> None:
        self._grain_is_users = True

    def fill_all_nodata(self) -> None:
        self.fill_nodata.setCurrentIndex(list(_NODATA).index(True))

    def choose_method(self, name: str) -> None:
        self.method.setCurrentIndex(self.method.findData(name))
        self.fold.button.setChecked(True)

    def _list_methods(self) -> None:
        self._methods.refresh()
        if (awaited := self._awaited) and awaited.method in METHODS:
            self._awaited = None
            self._methods.fill_in(awaited.method, dict(awaited.options))
        self._show_method()

    def restore(self, settings: Settings) -> None:
        if settings.method.startswith(IMPORTED):
            return
        self._awaited = None if settings.method in (*METHODS, "auto") else settings
        self._methods.refresh(settings.method)
        for box, value in ((self.method, settings.method), (self.fix, settings.fix)):
            box.setCurrentIndex(max(box.findData(value), 0))
        if settings.layout or self._method().on_matrices:
            self._choose_layout(settings.layout)
        self.automatic.setChecked(settings.rank is None)
        self.rank.setValue(settings.rank or self.rank.value())
        self.seed.setValue(settings.seed)
        self.fill_nodata.setCurrentIndex(list(_NODATA).index(settings.fill_nodata))
        self._methods.fill_in(self._method().name, dict(settings.options))
        document = self._session.document
        self._damage_fix = None if document.input.damage.is_none else document.input.damage.fix
        self._fix_is_users = settings.fix != document.suggested_fix

    def run_with(self, settings: Settings) -> None:
        """Through the form, so that it says what ran."""
        self.restore(settings)
        self._show_method()
        self.run.click()

    def _choose_comparison(self) -> None:
        def start(points: list[GridPoint], axes: list[str]) -> None:
            self._start([point.settings for point in points], lambda: self._runner.compare(points, axes))

        base, document = replace(self.settings(), layout=self.matrices.currentData()), self._session.document
        CompareDialog(self, self._ticked, document, base, lambda name: self.forms[name].values(), start).open()

    def _run(self) -> None:
        settings = self.settings()
        self._start([settings], lambda: self._runner.start(settings))

    def _start(self, planned: list[Settings], start: Callable[[], None]) -> None:
        if slow := warnings(self._session.document.raster, planned):
            prompts.ask(self, "\n\n".join(slow), {"Run anyway": start})
        else:
            start()

    def _method(self) -> Method:
        """A rank that is out of sight does not count."""
        name, channels = self.method.currentData(), self._session.document.display.count
        if name != "auto":
            return described(name)
        usual = Settings(fix=self.fix.currentData()).choose_method(channels, self._session.document.display.is_series)
        if usual.on_dates:
            return usual
        return find_method(name, channels, usual.has_rank and not self.automatic.isChecked())

    def _reset(self) -> None:
        self._fix_is_users, self._damage_fix, self._grain_is_users = False, None, False
        self._suggest_grain()
        self.fill_nodata.setCurrentIndex(0)
        self._offer_layouts()
        if settings := self._session.document.settings:
            self.restore(settings)
        self._show_method()
        self._show_state()

    def _offer_layouts(self) -> None:
        """Those that suit the open data, with patches chosen for a photo."""
        display = self._session.document.display
        unsuited = {"patches"} if display.count > MOST_COLOUR_CHANNELS else set()
        unsuited |= {"channels", "stacked", "pixels"} if display.count == 1 else set()
        self.matrices.clear()
        for name, words in _LAYOUTS.items():
            if name not in unsuited:
                self.matrices.addItem(words, name)
        self._choose_layout("patches" if display.is_photo else None)

    def _choose_layout(self, name: str | None) -> None:
        offered = [self.matrices.itemData(index) for index in range(self.matrices.count())]
        self.matrices.setCurrentIndex(offered.index(name if name in offered else None))

    def _show_method(self) -> None:
        if not self._session.has_document:
            return
        method, is_auto = self._method(), self.method.currentData() == "auto"
        self._good_for.setText(f"{method.title}. {method.good_for}" if is_auto else method.good_for)
        self.method.setToolTip(self._good_for.text())
        self._fields.setRowVisible(self._rank_row, method.has_rank)
        self.rank.setEnabled(method.has_rank and not self.automatic.isChecked())
        self._fields.setRowVisible(self.matrices, method.on_matrices)
        self._shared.setRowVisible(self.fill_nodata, self._session.document.raster.nodata is not None)
        for name, form in self.forms.items():
            form.setVisible(name == method.name)
        channels = self._session.document.display.count
        self.strength.setVisible(bool(method.strengths) and self.fix.currentData() == "all" and channels <= 3)
        self.strength.refresh(channels > 1)

    def _keep_fix(self) -> None:
        self._fix_is_users = True

    def _suggest_fix(self) -> None:
        """Follow the mask until the user chooses. Test damage of another level always moves it."""
        document = self._session.document
        damage_fix = None if document.input.damage.is_none else document.input.damage.fix
        if damage_fix != self._damage_fix:
            self._damage_fix, self._fix_is_users = damage_fix, False
        if not self._fix_is_users:
            self.fix.setCurrentIndex(self.fix.findData(document.suggested_fix))

    def _show_state(self) -> None:
        running, run = self._runner.running, self._session.has_document and self._session.document.current
        enabled, disabled = (self.stop, self.run) if running else (self.run, self.stop)
        enabled.setEnabled(True)
        if disabled.hasFocus():
            enabled.setFocus()
        disabled.setEnabled(False)
        self.compare.setEnabled(not running)
        self.accept.setEnabled(bool(run) and not running and self._session.document.can_accept(run or None))
        self.progress.setValue(0)
        if running:
            self.state.setText("Compiling the engine, this once…" if self._runner.compiling else "Starting…")
        elif run:
            self.state.setText(run.describe())
            if self.automatic.isChecked() and run.settings.rank:
                self.rank.setValue(run.settings.rank)
        else:
            self.state.clear()

    def _show_progress(self, update: Update) -> None:
        self.progress.setValue(round(1000 * update.progress))
        self.state.setText(
            self._runner.place + update.describe() if self._runner.comparing else update.describe().capitalize()
        )
