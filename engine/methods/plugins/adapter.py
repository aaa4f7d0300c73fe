"""Calling a user's function as a method, and checking each array that it gives."""

import inspect
import math
import textwrap
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import numpy as np

from rankfill.engine.errors import RankfillError, describe_shape, plural
from rankfill.engine.methods import costs
from rankfill.engine.methods.base import At, GivenProblem, Iterate, Method, Options, PluginSource, take
from rankfill.engine.methods.findings import Finding
from rankfill.engine.methods.plugins import signature
from rankfill.engine.methods.plugins.failures import users_code

_COUNTS = ("iterations", "max_iterations", "max_iter", "n_iter", "iters", "steps")  # Options that tell the progress.
_DESCRIPTION = 110  # Characters, as the longest of the built-in methods has.
_SAMPLE = 20_000  # Values, for the cost and the warnings.
_FLOAT_ROUNDING = 1e-6  # Of a value: what a few operations in float32 change.
_WILD = 10  # Times the largest known magnitude. No fill is right that far out.


def as_method(name: str, function: Callable[..., Any], source: PluginSource) -> Method:
    parameters = signature.keyword_parameters(name, function)
    own_text = inspect.getdoc(function.func if isinstance(function, partial) else function) or ""
    return Method(
        name,
        name,
        _Adapter(name, function, parameters),
        signature.options_class(name, parameters),
        costs.unknown,
        good_for=textwrap.shorten(own_text.partition("\n")[0], _DESCRIPTION, placeholder="…") or "A plug-in.",
        detects=True,
        on_matrices=False,
        has_stages=True,
        plugin=source,
    )


@dataclass(frozen=True, eq=False)
class _Adapter:
    name: str
    function: Callable[..., Any]
    parameters: dict[str, inspect.Parameter]

    def __call__(self, problem: GivenProblem, options: Options) -> Iterator[Iterate]:
        chosen = {name: signature.as_argument(self.parameters[name], value) for name, value in vars(options).items()}
        chosen |= {name: getattr(problem, name) for name in signature.FROM_THE_RUN if name in self.parameters}
        expected = next((chosen[name] for name in _COUNTS if type(chosen.get(name)) is int and chosen[name] > 0), None)
        size = problem.values.size
        at = np.arange(size) if size <= _SAMPLE else np.random.default_rng(0).integers(size, size=_SAMPLE)
        given, known, holes = (each.take(at) for each in (problem.values, problem.known, problem.holes))
        previous, count = given, 0
        for count, answer in enumerate(self._answers(problem, chosen), 1):
            estimate = self._checked(answer, problem, count)
            sample = estimate.take(at)
            with np.errstate(over="ignore"):
                change = math.sqrt(np.mean(np.square(sample - previous)))
            previous = sample
            yield Iterate(
                partial(take, estimate),
                cost=change,
                progress=min(count / expected, 1.0) if expected else 0.0,
                outliers=partial(_changed, problem, estimate) if problem.fix == "defects" else None,
                rank=chosen.get("rank"),
                warnings=self._doubts(sample[holes], sample[known], given[known]),
                findings=self._findings(problem.fix),
            )
        if not count:
            raise RankfillError(f"{self.name} ended without yielding an array. It must yield at least one.")

    def _answers(self, problem: GivenProblem, chosen: dict[str, Any]) -> Iterator[object]:
        """The function gets copies, so it may write to them. What a generator returns is its last answer."""
        data, mask = problem.values.reshape(problem.shape).copy(), ~problem.known.reshape(problem.shape)
        with users_code(f"{self.name} failed"):
            answer = self.function(data, mask, **chosen)
            last = (
                (yield from cast(Generator[object, None, object], answer)) if isinstance(answer, Iterator) else answer
            )
            if last is not None or not isinstance(answer, Iterator):
                yield last

    def _checked(self, answer: object, problem: GivenProblem, count: int) -> np.ndarray:
        """As a float array of our own, with three axes."""
        gave, wanted = f"{self.name} gave", f"It must give one array of {describe_shape(problem.shape)} numbers"
        when = f" at iteration {count}" if count > 1 else ""
        if answer is None or isinstance(answer, tuple | dict | str):
            what = "nothing" if answer is None else f"a {type(answer).__name__}"
            raise RankfillError(f"{gave} {what}{when}. {wanted}, like the data.")
        with users_code(f"{gave} what NumPy cannot read as an array"):
            array = np.asanyarray(answer)
        if array.dtype.kind not in "biuf":
            advice = "Take their real part." if array.dtype.kind == "c" else f"{wanted}."
            raise RankfillError(f"{gave} {array.dtype.name} values{when}. {advice}")
        if array.shape != problem.shape:
            raise RankfillError(f"{gave} an array of {describe_shape(array.shape)}{when}. {wanted}, like the data.")
        estimate = np.array(np.ma.filled(array.astype(np.float64), np.nan), order="C").reshape(problem.values.shape)
        if (undefined := ~np.isfinite(estimate)).any():
            if needed := int(np.count_nonzero(undefined & (problem.known | problem.holes))):
                raise RankfillError(
                    f"{gave} NaN or infinity in {plural(needed, 'value')}{when}. Every value must be finite. "
                    "Does it diverge, or divide by zero?"
                )
            estimate[undefined] = 0  # Nodata and bad bands, which stay as they are.
        return estimate

    def _doubts(self, fills: np.ndarray, fitted: np.ndarray, known: np.ndarray) -> tuple[str, ...]:
        """Signs that the answer is no repair, from a sample of the holes and of the known values."""
        if not known.any():
            return ()
        largest, typical = float(np.abs(known).max()), float(np.median(np.abs(known)))
        if (farthest := float(np.abs(fills).max(initial=0))) > _WILD * largest:
            return (f"{self.name} filled in values as large as {farthest:.3g}, and the data reaches {largest:.3g}.",)
        if typical and np.median(np.abs(fitted - known)) > 0.9 * typical:
            return (f"The answer of {self.name} is far from the known values. Is it in the data's own units?",)
        if typical and fills.size and not fills.any():
            return (f"{self.name} left the holes at 0, as it got them. The mask is True where values are missing.",)
        return ()

    def _findings(self, fix: str) -> tuple[Finding, ...]:
        filled = Finding("holes", f"Filled the holes with the answer of {self.name}.")
        if fix == "holes":
            return (filled,)
        stage = "corruptions" if fix == "defects" else "noise"
        done, idle = f"Replaced the known values that {self.name} changed.", f"{self.name} changed no known value."
        return filled, Finding(stage, done, idle, off={"fix": "holes"})


def _changed(problem: GivenProblem, estimate: np.ndarray, at: At) -> np.ndarray:
    """The known values that the function changed by more than rounding."""
    values = take(problem.values, at)
    rounding = 0.5 if problem.is_whole else _FLOAT_ROUNDING * np.abs(values)
    return take(problem.known, at) & (np.abs(take(estimate, at) - values) > rounding)
