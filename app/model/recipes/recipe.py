"""A recipe as a small TOML file. The structs here are its stored form, which projects use too."""

import re
import tomllib
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

import msgspec
import tomli_w
from msgspec import Meta, Struct, field

from rankfill.engine.damage.kinds import Damage, check_damage
from rankfill.engine.driver.scene import FillNodata
from rankfill.engine.driver.settings import Settings
from rankfill.engine.errors import RankfillError, describe_bytes
from rankfill.engine.formats import atomic
from rankfill.engine.methods.registry import BUILT_IN
from rankfill.model.passes.facts import Facts
from rankfill.model.passes.passes import Pass, Recipe
from rankfill.model.passes.retouches import AnyRetouch
from rankfill.model.passes.rules import AnyRule, ByQuality, Index
from rankfill.model.passes.steering import Steering

VERSION = 3  # Version 2 added rules, facts and steering; for 3, see `_version_of`. Older files read as they are.
_NEW_IN_RULES = ("outside", "halo", "unbroken", "taught")  # The fields that version 3 added.
_MOST_BYTES = 200_000_000


class StoredPass(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    method: str = "auto"
    rank: int | None = None
    fix: str | None = None
    layout: str | None = None
    seed: int = 0
    fill_nodata: FillNodata = False
    region: tuple[Index, Index, Index, Index] | None = None  # Top, left, bottom and right: all that it looks at.
    options: dict[str, bool | int | float | str] = field(default_factory=dict)
    damage: dict[str, int | float] = field(default_factory=dict)
    facts: Facts = Facts()
    steering: Steering = Steering()
    restore: bool = False
    retouch: AnyRetouch | None = None
    mask: tuple[AnyRule, ...] = ()
    protect: tuple[AnyRule, ...] = ()  # What is put back afterwards.

    @classmethod
    def of(cls, live: Pass) -> "StoredPass":
        settings = {name: getattr(live.settings, name) for name in _SETTINGS}
        options = {name: "auto" if value is None else value for name, value in live.settings.options.items()}
        kinds = {name: value for name, value in vars(live.damage).items() if value != getattr(Damage, name)}
        rules: dict[str, Any] = {
            name: value for name in _AS_THEY_ARE if (value := getattr(live, name)) != getattr(Pass(), name)
        }
        return cls(**settings, **rules, options=options, damage=kinds)

    def live(self, to_run: bool = False) -> Pass:
        """Or the refusal of what is wrong whatever the data. A plug-in is only needed if the pass is `to_run`."""
        options = {name: None if value == "auto" else value for name, value in self.options.items()}
        settings = Settings(**{name: getattr(self, name) for name in _SETTINGS}, options=options)
        if to_run or self.method in (*BUILT_IN, "auto"):
            settings.check()
        kinds: dict[str, Any] = dict(self.damage)
        damage = check_damage(kinds, kinds.pop("seed", 0))
        if self.restore and self.region is None:
            raise RankfillError("A pass that restores needs a region.")
        if self.retouch and (self.region is None or self.restore):
            raise RankfillError("A pass that retouches needs a region, and cannot also restore.")
        return Pass(settings, damage, **{name: getattr(self, name) for name in _AS_THEY_ARE})


_AS_THEY_ARE = ("mask", "protect", "region", "facts", "steering", "restore", "retouch")
_SETTINGS = [each.name for each in fields(Settings) if each.name not in ("threads", "options")]


class _StoredRecipe(Struct, frozen=True, forbid_unknown_fields=True):
    version: int
    passes: Annotated[tuple[StoredPass, ...], Meta(min_length=1)] = field(name="pass")


def recipe_text(recipe: Recipe) -> str:
    """With each list of numbers on one line, and not on a line for each number."""
    spread = tomli_w.dumps(msgspec.to_builtins(_StoredRecipe(_version_of(recipe), tuple(map(StoredPass.of, recipe)))))
    return re.sub(r"(?m)\[\n(?: +[-+\d.e,\[\]]+\n)+\]$", _one_line, spread)


def _version_of(recipe: Recipe) -> int:
    """Version 2 where that can say it all. A batch knows its settings by this text, also from an earlier release."""
    rules = (rule for each in recipe for rule in (*each.mask, *each.protect, *each.steering.source))
    in_rules = any(
        isinstance(rule, ByQuality) or any(getattr(rule, name, False) for name in _NEW_IN_RULES) for rule in rules
    )
    in_passes = any(each.retouch or each.damage.stains or each.facts.quality_band is not None for each in recipe)
    return VERSION if in_rules or in_passes else 2


def _one_line(found: re.Match) -> str:
    return "".join(found[0].split()).replace(",]", "]").replace(",", ", ")


def write_recipe(path: Path, recipe: Recipe) -> None:
    with atomic.replacing([path]) as (staged,):
        staged.write_text(recipe_text(recipe), "utf-8")


def read_recipe(path: Path) -> Recipe:
    try:
        if path.stat().st_size > _MOST_BYTES:
            raise RankfillError(f"It is larger than {describe_bytes(_MOST_BYTES)}.")
        table = tomllib.loads(path.read_text("utf-8-sig").replace("\N{NO-BREAK SPACE}", " "))  # As pasted from a page.
        if isinstance(version := table.get("version"), int) and version > VERSION:
            raise RankfillError("It was saved by a newer rankfill. Update this one to open it.")
        return tuple(each.live(to_run=True) for each in msgspec.convert(table, _StoredRecipe).passes)
    except OSError as error:
        raise RankfillError(f"Cannot read the recipe {path}: {error.strerror}.") from error
    except UnicodeDecodeError as error:
        raise RankfillError(f"The recipe {path.name} is not UTF-8 text. Save it as UTF-8.") from error
    except (ValueError, OverflowError, msgspec.ValidationError, RecursionError, RankfillError) as error:
        raise RankfillError(f"Cannot use the recipe {path.name}: {str(error).rstrip('.')}.") from error
