"""The options of a user's function, from its keyword parameters."""

import dataclasses
import inspect
import math
import types
import typing
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Literal

import numpy as np

from rankfill.engine.errors import RankfillError
from rankfill.engine.methods.base import Options
from rankfill.engine.options import option

FROM_THE_RUN = ("seed", "fix")  # A parameter of such a name gets the run's own setting.
# The other arguments of `repair`, which would never reach the function.
_TAKEN = ("raster", "method", "protect", "source", "nodata", "fill_nodata", "layout", "threads", "on_step", "out")
_KINDS = (bool, int, float, str)


def keyword_parameters(name: str, function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """Those after the data and the mask, or the refusal of a function that cannot be called with those two alone."""
    try:
        signature = inspect.signature(function)
        given = signature.bind_partial("data", "mask").arguments
    except (TypeError, ValueError):
        raise RankfillError(
            f"The function of {name} must take the data and the mask first, as in: def fill(data, mask, weight=1.0)"
        ) from None
    with suppress(Exception):  # Annotations are only hints, and may name what exists for type checkers alone.
        signature = inspect.signature(function, eval_str=True)
    found = {}
    for each in signature.parameters.values():
        if each.name in given or each.kind in (each.VAR_POSITIONAL, each.VAR_KEYWORD):
            continue
        if each.default is each.empty and each.name not in FROM_THE_RUN:
            raise RankfillError(f"The parameter {each.name} of {name} has no default. Give it one.")
        if each.name in _TAKEN:
            raise RankfillError(f"The parameter {each.name} of {name} is also an argument of repair. Rename it.")
        if each.kind is not each.POSITIONAL_ONLY:
            found[each.name] = each
    return found


def options_class(name: str, parameters: dict[str, inspect.Parameter]) -> type[Options]:
    """A parameter that a form cannot show, such as a list or a function, keeps its default."""
    fields: list[tuple[str, Any, Any]] = []
    for each in parameters.values():
        default = each.default.item() if isinstance(each.default, np.generic) else each.default
        if each.name == "rank":
            if default is not None and (type(default) is not int or default < 1):
                raise RankfillError(
                    f"The default rank of {name} must be a whole number from 1 up, or None, not {default!r}. "
                    "For anything else, rename the parameter."
                )
            fields.append(("rank", Any, default))
        elif each.name not in FROM_THE_RUN and _can_be_shown(default):
            fields.append((each.name, Any, _field(name, each, default)))
    return dataclasses.make_dataclass("PluginOptions", fields, bases=(Options,), frozen=True)


def as_argument(parameter: inspect.Parameter, value: Any) -> Any:
    """Nothing says whether a plain `steps=None` is a count, so a whole number is passed as an int."""
    is_untyped = parameter.default is None and float not in _alternatives(parameter.annotation)
    return int(value) if is_untyped and isinstance(value, float) and value.is_integer() else value


def _can_be_shown(default: Any) -> bool:
    return default is None or (type(default) in _KINDS and not (type(default) is float and math.isnan(default)))


def _alternatives(annotation: Any) -> tuple[Any, ...]:
    is_union = typing.get_origin(annotation) in (typing.Union, types.UnionType)
    return typing.get_args(annotation) if is_union else (annotation,)


def _field(method: str, parameter: inspect.Parameter, default: Any) -> Any:
    hints = _alternatives(parameter.annotation)
    literals = [value for hint in hints if typing.get_origin(hint) is Literal for value in typing.get_args(hint)]
    words = tuple(value for value in literals if isinstance(value, str))
    kind: type = type(default)
    if default is None:
        kind = next((each for each in (float, int, str, bool) if each in hints), str if words else float)
    elif kind is int and float in hints:
        kind, default = float, float(default)
    if words and isinstance(default, str) and default not in words:
        words = (default, *words)
    about = f"The parameter {parameter.name} of {method}."
    blank = "auto" if default is None or type(None) in hints else None
    return option(default, parameter.name, about, blank=blank, words=words, kind=kind)
