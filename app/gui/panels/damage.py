"""Step 2: test damage."""

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QSlider, QWidget

from rankfill.engine.damage.kinds import Damage
from rankfill.engine.options import options_of
from rankfill.gui.session import Session
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.form import OptionsForm
from rankfill.gui.widgets.qt import make


class DamagePanel(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        first, *others = options_of(Damage).values()
        self.density = make(QSlider, Qt.Orientation.Horizontal, maximum=60, pageStep=5, toolTip=first.help)
        self._percent = controls.label(name="note")
        self.others = OptionsForm(others)
        self.reseed = controls.button(
            "Draw again", "The same damage from the next seed", lambda: self._apply(next_seed=True)
        )
        self.remove = controls.button(
            "Remove", "Take all test damage off", lambda: session.document.set_damage(Damage())
        )
        self.fold = controls.Fold("Other kinds", controls.column(self.others))
        self._percent.setMinimumWidth(30)
        self._buttons = QWidget()
        self._buttons.setLayout(controls.row(self.reseed, self.remove))
        self.setToolTip("Optional: spoil a clean picture, to measure how well it comes back")
        slider = controls.row(controls.label(first.label), self.density, self._percent)
        self.setLayout(controls.column(slider, self.fold, self._buttons, spacing=2))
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
            assert isinstance(field, controls.NumberBox)
            with QSignalBlocker(field):
                field.setMaximum(count - 1)

    def _refresh(self) -> None:
        damage = self._session.document.input.damage
        with QSignalBlocker(self.density):
            self.density.setValue(round(100 * damage.salt_pepper))
        self._percent.setText(f"{damage.salt_pepper:.0%}")
        self.others.set_values(vars(damage))
        self._buttons.setVisible(not damage.is_none)
