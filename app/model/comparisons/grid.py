"""Which runs an experiment makes on one input: each method at every combination of the swept values."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any, NamedTuple

from rankfill.engine.damage.kinds import Damage, check_damage
from rankfill.engine.driver.layout import choose_layout
from rankfill.engine.driver.settings import Settings
from rankfill.engine.errors import RankfillError, unknown_name
from rankfill.engine.methods.base import Method
from rankfill.engine.options import Option, options_of
from rankfill.model.comparisons.table import COLUMNS

SETTINGS = ("rank", "layout", "fix")  # Those of `repair` that can be swept.
DAMAGE = options_of(Damage)
MOST_RUNS = 100_000
# An option that has one of these names goes by option.NAME, in a sweep and in a row of results.
_TAKEN = {*SETTINGS, *DAMAGE, *(column.key for column in COLUMNS)} | {
    *("input", "label", "seed", "data_range", "error", "notes", "file", "damage", "options", "mask", "reference"),
    *("picture", "checksum", "version", "command", "key", "outputs", "trace"),
}


def option_key(name: str) -> str:
    return f"option.{name}" if name in _TAKEN else name


def sweepable_options(methods: Iterable[Method]) -> dict[str, Option]:
    found = (each for method in methods for each in options_of(method.options).values())
    return {option_key(each.name): each for each in found if each.name != "rank"}


def parse_ranks(text: str) -> list[int | None]:
    """A list such as "4, 8, auto". Nothing at all means auto."""
    words = _words(text.lower()) or ["auto"]
    if wrong := [word for word in words if word != "auto" and not re.fullmatch("0*[1-9][0-9]{0,8}", word)]:
        raise RankfillError(f"{wrong[0]!r} is not a rank. List whole numbers from 1 up, or auto, as in 4, 8, auto.")
    return list(dict.fromkeys(None if word == "auto" else int(word) for word in words))


def parse_values(name: str, text: str, methods: Iterable[Method]) -> list[Any]:
    """The values of one sweep, from a list such as "0.1, 0.2"."""
    options = DAMAGE | sweepable_options(methods)
    if name not in SETTINGS and name not in options:
        raise unknown_name("thing to sweep", name, [*SETTINGS, *options])
    if not (words := _words(text)):
        raise RankfillError(f"To vary {name}, give a list of numbers or words, with commas between them.")
    if name == "rank":
        return parse_ranks(text)
    if name in SETTINGS:
        return list(dict.fromkeys(None if word == "auto" else word for word in words))
    return list(dict.fromkeys(map(options[name].parse, words)))


def _words(text: str) -> list[str]:
    return [word for word in re.split(r"[,;\s]+", text) if word]


def value_text(name: str, value: Any) -> str:
    """As `parse_values` reads it."""
    if value is None:
        return str(DAMAGE[name].blank) if name in DAMAGE else "auto"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def phrase(name: str, value: Any) -> str:
    """One setting in a label."""
    if name == "layout" and value in (None, "patches"):
        return value or "whole"
    return f"{name.removeprefix('option.')} {value_text(name, value)}"


@dataclass(frozen=True, eq=False)
class GridPoint:
    settings: Settings
    damage: Damage
    varied: Mapping[str, Any]  # The swept values that apply to its method, and those of the damage.

    @property
    def levels(self) -> tuple[tuple[str, Any], ...]:
        """The swept values of its damage."""
        return tuple((name, value) for name, value in self.varied.items() if name in DAMAGE)

    def label(self, without: Iterable[str] = DAMAGE) -> str:
        """Its method, and what tells it from the other points."""
        shown = ({"rank": self.settings.rank} if self.settings.rank else {}) | dict(self.varied)
        return ", ".join([self.settings.method, *(phrase(*each) for each in shown.items() if each[0] not in without)])


class Measurement(NamedTuple):
    """One run of a grid. Its row has the keys of the table's columns, and an `error` if it failed."""

    input: str
    point: GridPoint
    seed: int
    row: Mapping[str, Any]


@dataclass(frozen=True)
class Grid:
    methods: Mapping[str, Mapping[str, Any]]  # With the options of each.
    base: Settings = field(default_factory=Settings)
    damage: Damage = field(default_factory=Damage)
    sweeps: Mapping[str, Sequence[Any]] = field(default_factory=dict)  # By setting, kind of damage or `option_key`.
    pictures: Mapping[str, str] = field(default_factory=dict)  # Another program's results: their files, by name.

    def points(self, channels: int) -> list[GridPoint]:
        """Those with the same damage come together. A method runs once for all the values of what it does not take."""
        if (count := len(self.methods) * math.prod(map(len, self.sweeps.values()))) > MOST_RUNS:
            raise RankfillError(f"That is {count:,} runs, and a comparison takes at most {MOST_RUNS:,}. Sweep less.")
        kinds = {name: getattr(self.damage, name) for name in DAMAGE}
        damages = [(each, check_damage(kinds | each, self.damage.seed)) for each in self._combinations(DAMAGE)]
        needed = {damage.fix for _, damage in damages if not damage.is_none}
        widest = next((level for level in ("all", "defects", "holes") if level in needed), None)
        base = replace(self.base, fix=self.base.fix or widest)  # One level for the whole sweep.
        variants = [each for name in self.methods for each in self._variants(replace(base, method=name), channels)]
        variants += [(Settings(name), {}) for name in self.pictures]
        return [
            GridPoint(settings, damage, levels | varied) for levels, damage in damages for settings, varied in variants
        ]

    def method(self, name: str, channels: int) -> Method:
        """What `auto` means depends on whether any run has a rank or a layout."""
        rank, layout = (
            next(filter(None, self.sweeps.get(key, [getattr(self.base, key)])), None) for key in ("rank", "layout")
        )
        options = {**dict.fromkeys(self.sweeps), **self.methods[name]}
        options.pop("rank", None)
        return Settings(name, rank, layout=layout, options=options).choose_method(channels)

    def _variants(self, base: Settings, channels: int) -> Iterator[tuple[Settings, dict[str, Any]]]:
        method = self.method(base.method, channels)
        options = sweepable_options([method])
        takes = {"rank": method.has_rank, "layout": method.on_matrices, "fix": True}
        for varied in self._combinations([*filter(takes.get, takes), *options]):
            given = {name: varied.get(name, getattr(base, name)) if takes[name] else None for name in SETTINGS}
            swept = {options[key].name: value for key, value in varied.items() if key in options}
            settings = replace(base, **given, options={**self.methods[base.method], **swept})  # type: ignore[arg-type]
            settings.check()
            choose_layout(settings.layout, channels)
            yield settings, varied

    def _combinations(self, names: Iterable[str]) -> list[dict[str, Any]]:
        swept = {name: values for name, values in self.sweeps.items() if name in names}
        return [dict(zip(swept, values, strict=True)) for values in product(*swept.values())]
