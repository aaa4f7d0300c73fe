"""The exceptions and warnings that rankfill raises on purpose, and helpers for their messages."""

from collections.abc import Iterable
from difflib import get_close_matches


class RankfillError(Exception):
    """A refusal. The message names the cause and says what to do."""


class AmbiguousFileError(RankfillError):
    """A file holds several arrays. `choices` describes each, by its name."""

    def __init__(self, name: str, choices: dict[str, str]) -> None:
        super().__init__(name, choices)
        self.name, self.choices = name, choices

    def __str__(self) -> str:
        listing = ", ".join(f"{name} ({about})" for name, about in list(self.choices.items())[:20])
        return f"{self.name} holds several arrays: {listing}. Choose one with --variable, or variable= in Python."


class PluginError(RankfillError):
    """The user's own code raised an exception. `trace` is its traceback, from where that code starts."""

    def __init__(self, message: str, trace: str) -> None:
        super().__init__(message, trace)
        self.message, self.trace = message, trace

    def __str__(self) -> str:
        return self.message


class SlowRunWarning(UserWarning):
    """Given before a repair that will take minutes or gigabytes."""


class FileWarning(UserWarning):
    """Given for a file that opens, but may not be what its header says."""


class UnusedArgumentWarning(UserWarning):
    """Given for an argument, or a part of one, that has no effect on the result."""


def trace_of(error: BaseException) -> str:
    """The traceback that the user should see with this error. Only a failure of their own code has one."""
    return error.trace if isinstance(error, PluginError) else ""


def describe_seconds(seconds: float) -> str:
    if seconds < 55:
        return plural(max(1, round(seconds / 5) * 5 if seconds > 10 else round(seconds)), "second")
    return plural(round(seconds / 60), "minute") if seconds < 7200 else plural(round(seconds / 3600), "hour")


def describe_shape(shape: Iterable[object]) -> str:
    return " x ".join(str(side) for side in shape) or "a single number"


def describe_bytes(count: float) -> str:
    for unit, size in (("GB", 1e9), ("MB", 1e6), ("kB", 1e3)):
        if count >= size:
            return f"{count / size:,.1f} {unit}"
    return f"{count:.0f} bytes"


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def unknown_name(kind: str, name: object, choices: Iterable[str]) -> RankfillError:
    """The refusal of a name that is not among `choices`, with the nearest one as a hint."""
    names = list(choices)
    near = get_close_matches(str(name).lower(), names, n=1)
    hint = f" Did you mean {near[0]!r}?" if near else ""
    advice = f"Choose from: {', '.join(names)}." if names else "Leave it out."
    return RankfillError(f"There is no {kind} {name!r}.{hint} {advice}")


def readable(text: str) -> str:
    """A file's name may hold bytes that are no text."""
    return text.encode("utf-8", "replace").decode()
