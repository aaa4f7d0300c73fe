"""A batch's HTML report. A run that finishes the batch keeps what earlier runs said of the files that it skips."""

import hashlib
import os
import re
from collections.abc import Sequence
from pathlib import Path

from rankfill.model.checks import markup
from rankfill.model.recipes import batch
from rankfill.model.recipes.task import Outcome

_SECTION = re.compile(r"<!--file (\w+)-->.*?<!--end of file-->", re.DOTALL)


def is_of_batch(path: Path, folder: Path) -> bool:
    """Whether this is the report of an earlier run into this folder."""
    return _batch_mark(path, folder) in _text(path)


def write(path: Path, folder: Path, outcomes: Sequence[Outcome]) -> None:
    earlier = {found[1]: found[0] for found in _SECTION.finditer(_text(path))} if is_of_batch(path, folder) else {}
    names = [Path(each.input).name for each in outcomes]
    columns = {"File": names, "Status": [each.verdict for each in outcomes]}
    parts = [
        _batch_mark(path, folder),
        markup.element("p", batch.describe(outcomes)),
        markup.table(columns | {"Error": [each.error or "" for each in outcomes]}),
    ]
    for name, outcome in zip(names, outcomes, strict=True):
        if outcome.report:
            parts.append(f"<!--file {_key(name)}-->{markup.element('h2', name)}{outcome.report}<!--end of file-->")
        elif outcome.status == "skipped" and _key(name) in earlier:
            parts.append(earlier[_key(name)])
    markup.write(path, "A batch of repairs", parts)


def _batch_mark(path: Path, folder: Path) -> str:
    """It gives the folder from the report's own, where it can, so that the two may be moved together."""
    place, beside = folder.resolve(), path.resolve().parent
    return f"<!--batch {_key(str(place.relative_to(beside) if place.is_relative_to(beside) else place))}-->"


def _key(name: str) -> str:
    return hashlib.sha256(os.fsencode(name)).hexdigest()


def _text(path: Path) -> str:
    try:
        return path.read_text("utf-8", "replace") if path.is_file() else ""
    except OSError:
        return ""
