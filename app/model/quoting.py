"""A command as one line, for this system's shells."""

import os
import re
import shlex
from collections.abc import Iterable

_PLAIN = re.compile(r"[\w\\/:=+.-]+", re.ASCII)
_SPLIT_BY_POWERSHELL = re.compile(r"-[^-].*[.:]")  # It takes -1.5e3x or -a.b for a parameter and a value.


def command_line(words: Iterable[str]) -> str:
    return " ".join(map(for_windows, words)) if os.name == "nt" else shlex.join(words)


def for_windows(word: str) -> str:
    """In double quotes, which cmd and PowerShell both take.

    Inside them, PowerShell still reads $, ` and curly quotes, so those are escaped in its way. cmd passes that escape
    on, and expands %NAME%, so such a word needs PowerShell.
    """
    if _PLAIN.fullmatch(word) and not _SPLIT_BY_POWERSHELL.match(word):
        return word
    word = re.sub(r'(\\*)("|\Z)', r"\1\1\2\2", word)  # The C runtime halves backslashes before a quote.
    return '"' + re.sub("[$`\u201c-\u201e]", r"`\g<0>", word) + '"'
