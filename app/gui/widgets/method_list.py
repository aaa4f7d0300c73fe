"""The choice of a method, and each method's form. It follows the plug-ins as they come and go."""

from contextlib import suppress
from typing import Any

from PySide6.QtCore import QSignalBlocker

from rankfill.engine.errors import RankfillError
from rankfill.engine.methods.base import Method
from rankfill.engine.methods.registry import METHODS, described
from rankfill.engine.options import options_of
from rankfill.gui.widgets import controls
from rankfill.gui.widgets.form import OptionsForm


class MethodList:
    def __init__(self) -> None:
        self.box = controls.choice({"auto": "Automatic"}, "The method")
        self.forms: dict[str, OptionsForm] = {}
        self.column = controls.column()
        self._listed: dict[str, Method] = {}
        self.refresh()

    def refresh(self, wanted: str = "auto") -> None:
        """A plug-in that is not loaded is listed only while it is chosen, or is `wanted`."""
        names = dict.fromkeys([*METHODS, self.box.currentData(), wanted])
        methods = {name: described(name) for name in names if name != "auto"}
        with QSignalBlocker(self.box):
            for name in self._listed.keys() - methods.keys():
                self.box.removeItem(self.box.findData(name))
                self._drop_form(name)
            for name, method in methods.items():
                if name not in self._listed:
                    self.box.addItem("", name)
                if method is not self._listed.get(name):
                    self.box.setItemText(self.box.findData(name), method.title)
                    edits = self._drop_form(name) if name in self.forms else {}
                    self.forms[name] = OptionsForm(list(options_of(method.options).values()))
                    self.column.addWidget(self.forms[name])
                    self.fill_in(name, edits)
        self._listed = methods

    def fill_in(self, name: str, values: dict[str, Any]) -> None:
        """A plug-in may have changed since the values were chosen. Those that no longer suit it are left out."""
        form, suitable = self.forms[name], {}
        for option in options_of(described(name).options).values():
            with suppress(KeyError, RankfillError):
                suitable[option.name] = option.check(values[option.name])
        form.set_values({**form.values(), **suitable})

    def _drop_form(self, name: str) -> dict[str, Any]:
        """Return the values that the user had changed in it."""
        form, options = self.forms.pop(name), options_of(self._listed[name].options)
        form.hide()
        form.deleteLater()
        return {key: value for key, value in form.values().items() if value != options[key].default}
