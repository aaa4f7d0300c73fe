"""A batch's CSV. It keeps the rows of earlier runs, and says which settings made each result."""

import csv
import hashlib
import os
import time
from collections import ChainMap
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from rankfill.engine.errors import readable
from rankfill.engine.formats import atomic, files
from rankfill.model.comparisons import table
from rankfill.model.recipes.file_repair import Outcome, Task
from rankfill.model.recipes.recipe import recipe_text

NAME = "rankfill-summary.csv"
_FIGURES = ("method", "rank", "fix", "seconds", "corruptions")
_WRITE_EVERY = 3.0  # Seconds.


def earlier_rows(path: Path) -> dict[str, dict[str, Any]] | None:
    """By the input's name. None if no batch wrote this file."""
    with suppress(OSError, UnicodeError, csv.Error), path.open(newline="", encoding="utf-8-sig") as file:
        rows = csv.DictReader(file, restkey="more", restval="")
        if list(rows.fieldnames or ())[:3] == ["input", "status", "output"]:
            return {_key(row["input"]): row | {"more": ""} if "more" in row else row for row in rows}
    return None


def _key(name: str) -> str:
    return Path(readable(name)).name.lstrip("'")


def _digest(task: Task) -> str:
    """Of all that decides the result's values, but for the input."""
    digest = hashlib.sha256(repr((recipe_text(task.recipe), sorted(task.texts), task.nodata, task.variable)).encode())
    for path in (task.mask, task.protect, task.texture):
        with suppress(OSError):
            digest.update(path.read_bytes() if path else b"-")
    return f"s{digest.hexdigest()[:12]}"


class Summary:
    def __init__(self, path: Path) -> None:
        self._path, self._rows, self._written = path, ChainMap({}, earlier_rows(path) or {}), 0.0  # Its own come first.
        self._digests: dict[str, str] = {}

    def begin(self, planned: Sequence[Task | Outcome]) -> list[Task | Outcome]:
        """The tasks, each told what made any result that it finds. What is about to be made is noted first."""
        told = [self._told(each) if isinstance(each, Task) else each for each in planned]
        self.write()
        return told

    def _told(self, task: Task) -> Task:
        key = _key(task.name)
        self._digests[key] = digest = _digest(task)
        old = self._rows.get(key, {}).get("settings")
        if not _results(task):
            self._rows[key] = _row(Outcome(task.name, "not done"), digest)
            return replace(task, made_with="these")
        if task.force and old != digest:  # If it is killed now, nobody can say what made the file.
            self._rows[key] = self._rows.get(key, _row(Outcome(task.name, "not done"), "")) | {"settings": "mixed"}
        return replace(task, made_with="unknown" if not old else "these" if old == digest else "others")

    def add(self, outcome: Outcome) -> None:
        key = _key(outcome.input)
        old = self._rows.get(key)
        if outcome.status == "repaired":
            self._rows[key] = _row(outcome, self._digests[key])
        elif old is None or old["status"] not in ("repaired", "skipped"):
            self._rows[key] = _row(outcome, old.get("settings", "") if old else "")
        if time.monotonic() - self._written > _WRITE_EVERY:
            self.write()

    def write(self) -> None:
        with atomic.claiming(self._path, 10 * _WRITE_EVERY):  # Another batch may share the folder.
            table.write_csv(self._path, ((earlier_rows(self._path) or {}) | dict(self._rows.maps[0])).values())
        self._written = time.monotonic()


def _results(task: Task) -> bool:
    """Whether there is a file that could be this task's result. Its suffix may depend on what the source holds."""
    own = Path(task.name).suffix.lower()
    suffixes = [own] if files.keeps_suffix(Path(task.name)) else [kind.suffixes[0] for kind in files.WRITTEN]
    return any(os.path.lexists(f"{task.output}{suffix}") for suffix in suffixes)


def _row(outcome: Outcome, digest: str) -> dict[str, Any]:
    estimate = outcome.figures.get("estimate") or {}
    return (
        {"input": outcome.input, "status": outcome.status, "output": outcome.output}
        | {name: outcome.figures.get(name) for name in _FIGURES}
        | {"error": outcome.error, "notes": " ".join(outcome.notes), "settings": digest}
        | ({"estimated_psnr": estimate["psnr"], "estimate_spread": estimate["spread"]} if estimate else {})
    )
