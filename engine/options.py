"""Settings as frozen dataclasses whose fields carry their range and help.

The window's forms, `--set` and the tables in the docs are all made from these fields.
"""

import dataclasses
import math
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from rankfill.engine.errors import RankfillError, unknown_name

Settings = TypeVar("Settings")


@dataclass(frozen=True)
class Option:
    name: str
    kind: type
    default: Any
    label: str
    help: str
    low: float
    high: float
    blank: str | None  # What None means, for an option that may be None.
    words: tuple[str, ...] = ()  # What it takes besides numbers.

    @property
    def allowed(self) -> str:
        if self.kind is bool:
            return "true or false"
        if self.kind is str:
            return " or ".join(filter(None, (*(self.words or ["text"]), self.blank)))
        number = "a whole number" if self.kind is int else "a number"
        others = "".join(f", {word}" for word in self.words) + (f", or {self.blank}" if self.blank else "")
        limits = f" from {self.low:g} to {self.high:g}" if self.is_bounded else ""
        return f"{number}{limits}{others}"

    @property
    def is_bounded(self) -> bool:
        return math.isfinite(self.low) or math.isfinite(self.high)

    def check(self, value: Any) -> Any:
        """The value as this option's type, or a refusal."""
        if self.blank and (value is None or (isinstance(value, str) and value == self.blank)):
            return None
        if self.kind is str and value is None:  # Stored work writes None as "auto", and so reads that word as None.
            value = "auto"
        if isinstance(value, str) and (value in self.words or (self.kind is str and not self.words)):
            return value
        if isinstance(value, bool | np.bool_):
            if self.kind is bool:
                return bool(value)
        elif self.kind in (int, float) and isinstance(value, numbers.Real):
            number: Any = value
            if self.low <= number <= self.high and (self.kind is float or number % 1 == 0):
                return self.kind(number)
        raise RankfillError(f"{self.name} must be {self.allowed}, not {value!r}.")

    def parse(self, text: str) -> Any:
        if self.kind is str or text.strip() in self.words:
            return self.check(text.strip())
        word = text.strip().lower()
        if self.kind is bool:
            return self.check(
                {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}.get(word, text)
            )
        try:
            return self.check(float(word))
        except ValueError:
            return self.check(word)

    def show(self, value: Any) -> str:
        """The text that `parse` reads back."""
        if value is None:
            return str(self.blank)
        if isinstance(value, str):
            return value
        return str(value).lower() if isinstance(value, bool) else f"{value:.12g}"


def option(
    default: Any,
    label: str,
    help: str,
    low: float = -math.inf,
    high: float = math.inf,
    blank: str | None = None,
    words: tuple[str, ...] = (),
    kind: type | None = None,
) -> Any:
    """A dataclass field that users may set. With no `kind`, its type is the default's, or float for None."""
    kind = kind or (float if default is None else type(default))
    described = {"kind": kind, "label": label, "help": help, "low": low, "high": high, "blank": blank, "words": words}
    return dataclasses.field(default=default, metadata=described)


def options_of(settings: Any) -> dict[str, Option]:
    return {
        field.name: Option(name=field.name, default=field.default, **field.metadata)
        for field in dataclasses.fields(settings)
        if field.metadata
    }


def build(settings: type[Settings], values: Mapping[str, Any], kind: str) -> Settings:
    """An instance with these values, each checked. `kind` names them in a refusal, as in "homt option"."""
    options = options_of(settings)
    if strangers := [name for name in values if name not in options]:
        raise unknown_name(kind, strangers[0], options)
    return settings(**{name: options[name].check(value) for name, value in values.items()})


def changed(settings: Settings, name: str, value: Any) -> Settings:
    return type(settings)(**{**vars(settings), name: value})


def whole_number(name: str, value: Any, low: int) -> int:
    """Check an argument such as a seed or a count of threads."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or int(value) < low:
        raise RankfillError(f"{name} must be a whole number, {low} or more, not {value!r}.")
    return int(value)
