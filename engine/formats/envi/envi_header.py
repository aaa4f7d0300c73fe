"""The text of an ENVI header. Values are kept as they were written, so that unknown fields come back out unchanged."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rankfill.engine.arrays.band_lists import in_nanometres
from rankfill.engine.errors import RankfillError, describe_bytes

_MOST_BYTES = 16_000_000
# The fields that say how to read the values.
STRUCTURE = ("samples", "lines", "bands", "header offset", "data type", "interleave", "byte order", "file compression")
_ENCODINGS = ["utf_8", "utf_16", "cp1252"]  # What editors and instruments save.


@dataclass(frozen=True)
class Header:
    name: str  # The file's, for messages.
    fields: Mapping[str, str]  # By lower-case key.
    spellings: Mapping[str, str] = field(default_factory=dict)
    comments: tuple[str, ...] = ()

    def spectrum(self, bands: int) -> tuple[np.ndarray | None, tuple[float, ...] | None]:
        """The wavelengths and their widths, in nanometres. Widths that do not fit the bands are only copied."""
        try:
            widths = self.numbers("fwhm", bands)
        except RankfillError:
            widths = None
        return in_nanometres(self.numbers("wavelength", bands), widths, self.word("wavelength units"))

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
    lines = iter(re.split(r"\r\n|\r|\n", text_of(content)))
    if not next((line for line in lines if line.strip()), "").strip().upper().startswith("ENVI"):
        raise RankfillError(f"{name} is not an ENVI header: its first line must be 'ENVI'.")
    fields: dict[str, str] = {}
    key, spellings, comments = None, {}, []
    for line in lines:
        if line.lstrip().startswith("{") and key is not None and not fields[key]:
            fields[key] = _braced(name, key, line, lines)
        elif line.lstrip().startswith((";", "#")) or (line.strip() and "=" not in line):
            comments.append(line.strip() if line.lstrip().startswith((";", "#")) else f";{line}")
        elif "=" in line:
            left, value = line.split("=", 1)
            spelt = " ".join(left.split()).lstrip("{;# ")  # Or it could not be written back as a key.
            spellings[key := spelt.lower()] = spelt
            value = _braced(name, key, value, lines) if value.lstrip().startswith("{") else value.strip()
            if key in STRUCTURE and fields.get(key, value).lower() != value.lower():
                raise RankfillError(f"{name} gives '{key}' twice, with different values. Remove the wrong line.")
            fields[key] = value
    return Header(name, fields, spellings, tuple(comments))


def content_of(path: Path) -> bytes:
    if path.stat().st_size > _MOST_BYTES:
        raise RankfillError(f"{path.name} is larger than {describe_bytes(_MOST_BYTES)}, so it is no header.")
    return path.read_bytes()


def text_of(content: bytes) -> str:
    import charset_normalizer

    return str(charset_normalizer.from_bytes(content, cp_isolation=_ENCODINGS, threshold=math.inf).best() or "")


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


def render(
    fields: Mapping[str, str], spellings: Mapping[str, str] | None = None, comments: Iterable[str] = ()
) -> bytes:
    """The keys that give the structure are in lower case, which some readers need."""
    spelt = {key: text for key, text in (spellings or {}).items() if key not in STRUCTURE}
    lines = ["ENVI", *(f"{spelt.get(key, key)} = {value}" for key, value in fields.items()), *comments, ""]
    return "\n".join(lines).encode("utf-8", "replace")
