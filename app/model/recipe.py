"""A recipe: the passes that make a repair, each with its mask rules and settings, as a small TOML file."""

import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from typing import Annotated, Any

import msgspec
import tomli_w
from msgspec import Meta, Struct, field

from rankfill.engine.damage import Damage, check_damage
from rankfill.engine.errors import RankfillError, describe_bytes, unknown_name
from rankfill.engine.formats import atomic
from rankfill.engine.methods.registry import METHODS, find_method
from rankfill.engine.options import build, options_of
from rankfill.engine.scene import FIX_LEVELS
from rankfill.model.rules import AnyRule, Index, Rule
from rankfill.model.settings import Settings

VERSION = 1
_MOST_BYTES = 200_000_000


class Pass(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """One repair, whose result is the next one's input."""

    method: str = "auto"
    rank: int | None = None
    fix: str | None = None
    layout: str | None = None
    seed: int = 0
    fill_nodata: bool = False
    region: tuple[Index, Index, Index, Index] | None = None  # Top, left, bottom and right: all that it looks at.
    options: dict[str, bool | int | float | str] = field(default_factory=dict)
    damage: dict[str, int | float] = field(default_factory=dict)
    mask: tuple[AnyRule, ...] = ()
    protect: tuple[AnyRule, ...] = ()  # What is put back afterwards.

    @classmethod
    def of(cls, settings: Settings, damage: Damage | None = None, mask: Iterable[Rule] = (), **more: Any) -> "Pass":
        shared = {name: value for name, value in vars(settings).items() if name not in ("threads", "options")}
        options = {name: "auto" if value is None else value for name, value in settings.options.items()}
        kinds = {name: value for name, value in vars(damage or Damage()).items() if value != getattr(Damage, name)}
        return cls(**shared, options=options, damage=kinds, mask=tuple(mask), **more)  # type: ignore[arg-type]

    def settings(self, threads: int | None = None) -> Settings:
        options = {name: None if value == "auto" else value for name, value in self.options.items()}
        return Settings(self.method, self.rank, self.fix, self.layout, self.seed, threads, self.fill_nodata, options)

    def test_damage(self) -> Damage:
        kinds: dict[str, Any] = dict(self.damage)
        return check_damage(kinds, kinds.pop("seed", 0))

    def check(self) -> None:
        """Refuse what is wrong whatever the data."""
        method = find_method(self.method, 1, self.rank is not None)
        if self.method != "auto":
            build(method.options, self.options, f"{method.name} option")
        elif strangers := set(self.options) - {name for each in METHODS.values() for name in options_of(each.options)}:
            raise unknown_name("option", min(strangers), options_of(method.options))
        if self.fix not in (None, *FIX_LEVELS):
            raise unknown_name("fix level", self.fix, FIX_LEVELS)
        self.test_damage()


class Recipe(Struct, frozen=True, forbid_unknown_fields=True):
    version: int
    passes: Annotated[tuple[Pass, ...], Meta(min_length=1)] = field(name="pass")

    @classmethod
    def of(cls, *passes: Pass) -> "Recipe":
        return cls(VERSION, passes)

    def text(self) -> str:
        """With each list of numbers on one line, and not on a line for each number."""
        spread = tomli_w.dumps(msgspec.to_builtins(self))
        return re.sub(r"(?m)\[\n(?: +[-+\d.e,\[\]]+\n)+\]$", _one_line, spread)


def _one_line(found: re.Match) -> str:
    return "".join(found[0].split()).replace(",]", "]").replace(",", ", ")


def write_recipe(path: Path, recipe: Recipe) -> None:
    with atomic.replacing([path]) as (staged,):
        staged.write_text(recipe.text(), "utf-8")


def read_recipe(path: Path) -> Recipe:
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise RankfillError(f"It is larger than {describe_bytes(_MOST_BYTES)}.")
        table = tomllib.loads(path.read_text("utf-8-sig"))
        if isinstance(version := table.get("version"), int) and version > VERSION:
            raise RankfillError("It was saved by a newer rankfill. Update this one to open it.")
        recipe = msgspec.convert(table, Recipe)
        for each in recipe.passes:
            each.check()
    except OSError as error:
        raise RankfillError(f"Cannot read the recipe {path}: {error.strerror}.") from error
    except UnicodeDecodeError as error:
        raise RankfillError(f"The recipe {path.name} is not UTF-8 text. Save it as UTF-8.") from error
    except (tomllib.TOMLDecodeError, msgspec.ValidationError, RecursionError, RankfillError) as error:
        raise RankfillError(f"Cannot use the recipe {path.name}: {str(error).rstrip('.')}.") from error
    return recipe
