"""Step 2: test damage."""

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QSlider, QWidget

from rankfill.engine.damage import Damage
from rankfill.engine.options import options_of
from rankfill.gui import widgets
from rankfill.gui.panels.form import OptionsForm
from rankfill.gui.qt import make
from rankfill.gui.session import Session


class DamagePanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        first, *others = options_of(Damage).values()
        self.density = make(QSlider, Qt.Orientation.Horizontal, maximum=60, pageStep=5, toolTip=first.help)
        self._percent = widgets.label(name="note")
        self.others = OptionsForm(others)
        self.fold = widgets.Fold("Other kinds", widgets.column(self.others))
        self.reseed = widgets.button(
            "Draw again", "The same damage from the next seed", lambda: self._apply(next_seed=True)
        )
        self.remove = widgets.button(
            "Remove", "Take all test damage off", lambda: session.document.set_damage(Damage())
        )
        self.setLayout(
            widgets.column(
                widgets.heading(2, "Test damage"),
                widgets.note("Optional: spoil a clean picture, to measure how well it comes back."),
                widgets.row(widgets.label(first.label), None, self._percent),
                self.density,
                self.fold,
                widgets.row(self.reseed, self.remove),
            )
        )
        self.density.valueChanged.connect(lambda: self._apply())
        self.others.edited.connect(self._apply)
        session.opened.connect(self._fit_document)
        session.damage_changed.connect(self._refresh)

    def _apply(self, next_seed: bool = False) -> None:
        seed = self._session.document.input.damage.seed + next_seed
        self._session.document.set_damage(Damage(self.density.value() / 100, **self.others.values(), seed=seed))

    def _fit_document(self) -> None:
        shown = self._session.document.display
        self.others.show_field("dead_bands", shown.has_bands)
        for name, count in (("dead_bands", shown.count), ("dead_columns", self._session.document.raster.data.shape[1])):
            field = self.others.fields[name]
            assert isinstance(field, widgets.NumberBox)
            with QSignalBlocker(field):
                field.setMaximum(count - 1)

    def _refresh(self) -> None:
        damage = self._session.document.input.damage
        with QSignalBlocker(self.density):
            self.density.setValue(round(100 * damage.salt_pepper))
        self._percent.setText(f"{damage.salt_pepper:.0%}")
        self.others.set_values(vars(damage))
        self.reseed.setEnabled(not damage.is_none)
        self.remove.setEnabled(not damage.is_none)
