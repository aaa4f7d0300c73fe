"""The text of an ENVI header. Values are kept as they were written, so that unknown fields come back out unchanged."""

import codecs
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from rankfill.engine.errors import RankfillError

MOST_BYTES = 16_000_000
# The fields that say how to read the values.
STRUCTURE = ("samples", "lines", "bands", "header offset", "data type", "interleave", "byte order", "file compression")
_NANOMETRES = {"nm": 1, "nano": 1, "um": 1e3, "µm": 1e3, "μm": 1e3, "micr": 1e3, "mm": 1e6, "milli": 1e6, "angs": 0.1}


@dataclass(frozen=True)
class Header:
    name: str  # The file's, for messages.
    fields: Mapping[str, str]  # By lower-case key.

    def word(self, key: str) -> str | None:
        """A single value, in lower case and without its comment."""
        if key not in self.fields:
            return None
        return re.split("[;#]", self.fields[key])[0].strip().strip("{}\"'").strip().lower() or None

    def number(self, key: str) -> float | None:
        word = self.word(key)
        return None if word is None else self._number(key, word)

    def exact(self, key: str) -> float | None:
        """A number, as an int where a float would round it."""
        number, word = self.number(key), self.word(key) or ""
        return int(word) if number and abs(number) > 2**53 and re.fullmatch(r"[+-]?[0-9]{1,20}", word) else number

    def integer(self, key: str, default: int | None = None) -> int:
        number = self.number(key)
        if number is None and default is None:
            raise RankfillError(f"{self.name} does not give '{key}'. Add that line to the header.")
        if number is not None and not (0 <= number < 2**62 and number.is_integer()):
            raise RankfillError(
                f"{self.name} gives '{key} = {str(self.word(key))[:40]}', which must be a whole number."
            )
        return int(default or 0) if number is None else int(number)

    def numbers(self, key: str, count: int) -> np.ndarray | None:
        """A list with one number for each band."""
        words = re.sub(r"^[ \t]*;.*$", "", self.fields.get(key, ""), flags=re.MULTILINE).strip("{} \n")
        values = [self._number(key, word) for word in re.split(r"[,\s]+", words) if word]
        if values and len(values) != count:
            raise RankfillError(
                f"{self.name} lists {len(values)} values under '{key}', but has {count} bands. Correct that list."
            )
        return np.array(values) if values else None

    def _number(self, key: str, word: str) -> float:
        try:
            return float(word)
        except ValueError:
            raise RankfillError(f"{self.name} gives {word[:40]!r} under '{key}', which must be a number.") from None


def parse(name: str, content: bytes) -> Header:
    lines = iter(re.split(r"\r\n|\r|\n", _decode(content)))
    if not next((line for line in lines if line.strip()), "").strip().upper().startswith("ENVI"):
        raise RankfillError(f"{name} is not an ENVI header: its first line must be 'ENVI'.")
    fields: dict[str, str] = {}
    key = None
    for line in lines:
        if line.lstrip().startswith("{") and key is not None and not fields[key]:
            fields[key] = _braced(name, key, line, lines)
        elif "=" in line and not line.lstrip().startswith((";", "#")):
            left, value = line.split("=", 1)
            key = " ".join(left.lower().split()).lstrip("{;# ")  # Or it could not be written back as a key.
            value = _braced(name, key, value, lines) if value.lstrip().startswith("{") else value.strip()
            if key in STRUCTURE and fields.get(key, value).lower() != value.lower():
                raise RankfillError(f"{name} gives '{key}' twice, with different values. Remove the wrong line.")
            fields[key] = value
    return Header(name, fields)


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", "replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.removeprefix(codecs.BOM_UTF8).decode("cp1252", "replace")


def _braced(name: str, key: str, first: str, rest: Iterator[str]) -> str:
    """A value from its opening brace to the first line that closes one."""
    parts = [first.lstrip()]
    while "}" not in parts[-1]:
        line = next(rest, None)
        if line is None:
            raise RankfillError(f"{name} never closes the '{{' of '{key[:40]}'. Was the copy cut short?")
        parts.append(line)
    parts[-1] = parts[-1][: parts[-1].rindex("}") + 1]
    return "\n".join(parts)


def wavelengths_of(values: np.ndarray | None, unit: str | None) -> np.ndarray | None:
    """In nanometres. None when they are in a unit that is no length, such as an index."""
    if values is None or not (np.abs(values) < 1e30).all():
        return None
    if unit is None or unit.lstrip("<").startswith(("unknown", "unspecified")):
        return values * 1e3 if values.max() < 100 else values
    return next((values * factor for prefix, factor in _NANOMETRES.items() if unit.startswith(prefix)), None)


def items(value: str) -> list[str]:
    """The entries of a list in braces."""
    inside = value.strip().removeprefix("{").removesuffix("}").strip().removesuffix(",")
    return [item.strip() for item in inside.split(",")] if inside else []


def as_text(text: str, verbatim: bool = False) -> str:
    """Any text as one field's value. A header has no escapes, so what would end the field early is replaced."""
    if verbatim and re.fullmatch(r"[^{\s][^\r\n]*|\{[^}\r\n]*(\n[^}\r\n]*)*\}([^\r\n]*\})?", text):
        return text
    text = " ".join(text.translate(str.maketrans("{}", "()")).split())
    return "{" + text + "}" if "=" in text or ";" in text else text


def as_names(names: Iterable[str]) -> str:
    return "{" + ", ".join(" ".join(name.translate(str.maketrans("{},", "()_")).split()) for name in names) + "}"


def as_list(values: Iterable[float]) -> str:
    return "{" + ", ".join(as_number(value) for value in values) + "}"


def as_number(value: float) -> str:
    return str(value) if isinstance(value, int) else repr(float(value)).removesuffix(".0")


def render(fields: dict[str, str]) -> bytes:
    return "".join(["ENVI\n", *(f"{key} = {value}\n" for key, value in fields.items())]).encode("utf-8", "replace")
