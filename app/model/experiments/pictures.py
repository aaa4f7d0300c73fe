"""Pictures that another program made, as the answers to an experiment's damage."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from rankfill.engine.errors import RankfillError
from rankfill.model.comparisons.grid import GridPoint, value_text
from rankfill.model.passes.passes import IMPORTED


def by_name(texts: Iterable[str]) -> dict[str, str]:
    """From FILE or NAME=FILE. FILE is a pattern, which `path_for` fills in."""
    patterns = {}
    for text in texts:
        name, equals, pattern = text.partition("=")
        if not equals or Path(text).is_file():
            name, pattern = IMPORTED + Path(text).name, text
        if not name.strip() or name in patterns:
            raise RankfillError(f"The picture {text} needs a name of its own. Give it one, as NAME=FILE.")
        patterns[name] = pattern
    return patterns


def path_for(pattern: str, stem: str, point: GridPoint, seed: int, varies: Mapping[str, bool]) -> Path:
    """One picture answers one damaged input, so the pattern must name all that `varies` from one to the next."""
    values = {"input": stem, "seed": str(seed)} | {name: value_text(name, value) for name, value in point.levels}
    for name in values:
        if varies.get(name) and f"{{{name}}}" not in pattern:
            raise RankfillError(
                f"The picture {pattern} cannot answer every {name}. Make one for each, and put {{{name}}} in its name."
            )
    path = Path(re.sub(r"\{(\w+)\}", lambda found: values.get(found[1], found[0]), pattern))
    if not path.is_file():
        raise RankfillError(f"There is no file {path}.")
    return path.absolute()
