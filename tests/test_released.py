"""Programs written against a release keep working. tests/stored has each release's interface.

To record a new release: python tests/test_released.py tests/stored/interface-VERSION.json
"""

import argparse
import dataclasses
import importlib
import inspect
import json
import sys
from pathlib import Path

import pytest

import rankfill
from rankfill.engine.methods.registry import METHODS
from rankfill.engine.options import options_of


def signature(function):
    found = [each for each in inspect.signature(function).parameters.values() if not each.name.startswith("_")]
    return {
        each.name: [each.kind.name, place if each.kind is each.POSITIONAL_OR_KEYWORD else None, repr(each.default)]
        for place, each in enumerate(found)
    }


def attributes(kind):
    names = [field.name for field in dataclasses.fields(kind)] + dir(kind)
    return {name: True for name in names if not name.startswith("_")}


def flags(command):
    importlib.import_module(f"rankfill.cli.{command}").add_arguments(parser := argparse.ArgumentParser())
    for action in parser._actions:  # As Python 3.11 has it. Such an argument may be left out in any version.
        action.required |= not action.option_strings and action.nargs == "*" and action.default is None
    return {
        name: [type(action).__name__, action.nargs, action.required, repr(action.default)]
        for action in parser._actions
        for name in action.option_strings or [action.dest]
    }


def interface():
    """Groups of facts, each by its name."""
    found = {"rankfill": dict.fromkeys(rankfill.__all__, True)}
    for module in (rankfill, rankfill.damage, rankfill.metrics):
        for name in module.__all__:
            thing = getattr(module, name)
            if inspect.isfunction(thing) or thing is rankfill.Raster:
                found[f"{module.__name__}.{name}()"] = signature(thing)
            if dataclasses.is_dataclass(thing):
                found[f"{module.__name__}.{name}"] = attributes(thing)
    for command in ("repair", "compare", "damage", "info", "methods"):
        found[f"rankfill {command}"] = flags(command)
    for name, method in METHODS.items():
        options = options_of(method.options).values()
        found[name] = {each.name: [each.kind.__name__, each.default, each.allowed] for each in options}
    return found


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parent.glob("stored/interface-*.json")), ids=lambda path: path.stem
)
def test_every_released_name_argument_flag_and_option_is_still_there(path):
    now = interface()
    for group, released in json.loads(path.read_text()).items():
        assert {name: now[group].get(name) for name in released} == released, group
        if group.endswith("()"):
            added = [name for name, (*_, default) in now[group].items() if name not in released and "_empty" in default]
            assert not added, f"{group} has new arguments with no default"


if __name__ == "__main__":
    lines = (f" {json.dumps(group)}: {json.dumps(facts)}" for group, facts in interface().items())
    Path(sys.argv[1]).write_text("{\n" + ",\n".join(lines) + "\n}\n")
