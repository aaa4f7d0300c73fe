"""Options given as text, NAME=VALUE."""

from collections import Counter
from typing import Any

from rankfill.engine.errors import RankfillError, unknown_name
from rankfill.engine.methods.base import Method
from rankfill.engine.options import options_of


def option_names(settings: list[str]) -> list[str]:
    return [setting.partition("=")[0].strip().replace("-", "_") for setting in settings]


def repeated_options(settings: list[str]) -> list[str]:
    """A note for each option that is set more than once."""
    counts = Counter(option_names(settings))
    return [f"--set gives {name} more than once. The last is used." for name, count in counts.items() if count > 1]


def parse_options(settings: list[str], methods: list[Method]) -> dict[str, dict[str, Any]]:
    """Each method's options, by its name. A setting goes to every method that has it, and must suit at least one."""
    known = {method.name: options_of(method.options) for method in methods}
    parsed: dict[str, dict[str, Any]] = {name: {} for name in known}
    for setting, name in zip(settings, option_names(settings), strict=True):
        _, equals, text = setting.partition("=")
        if not equals:
            raise RankfillError(f"--set takes NAME=VALUE, not {setting!r}. `rankfill methods` lists the options.")
        takers = [method for method, options in known.items() if name in options]
        if not takers:
            choices = dict.fromkeys(option for options in known.values() for option in options)
            raise unknown_name(f"{' or '.join(known)} option", name, choices)
        for method in takers:
            parsed[method][name] = known[method][name].parse(text)
    return parsed
