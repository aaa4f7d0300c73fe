"""What the commands share: printing, and some flags."""

import argparse
import json
import math
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np


def plain(text: str) -> str:
    """One line with no control characters, whatever a file's name or header holds."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def say(text: str) -> None:
    """A note or an error, on standard error."""
    print(plain(text), file=sys.stderr)


def say_trace(trace: str) -> None:
    """A plug-in's traceback, if there is one."""
    for line in trace.splitlines():
        say(line)


def report(lines: Iterable[str]) -> None:
    for line in lines:
        print(plain(line), flush=True)


def print_json(figures: Any) -> None:
    print(json.dumps(_strict(figures), indent=2), flush=True)


def _strict(value: Any) -> Any:
    """JSON has no NaN and no infinity: the first becomes null, and the second a string."""
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, np.ndarray):
        return _strict(value.tolist())
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")


def add_force(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--force", action="store_true", help="overwrite files that exist")


def add_variable(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--variable", metavar="NAME", help="which array, or TIFF page, of a file that holds several")


def add_plugin(parser: argparse.ArgumentParser) -> None:
    """`main` loads the files before the command runs."""
    about = "a Python file that registers methods of your own; repeatable"
    parser.add_argument("--plugin", metavar="FILE", type=Path, action="append", default=[], help=about)
