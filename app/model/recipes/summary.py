"""A batch's CSV. It keeps the rows of earlier runs, and says which input and settings made each result."""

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

from rankfill.engine import plugins
from rankfill.engine.errors import RankfillError, readable
from rankfill.engine.formats import atomic, files
from rankfill.model.comparisons import table
from rankfill.model.recipes.file_plan import Identity
from rankfill.model.recipes.recipe import recipe_text
from rankfill.model.recipes.task import Outcome, Resumption, Task

NAME = "rankfill-summary.csv"
VERSION = 2  # In each row. Rows without one are of version 1, which has no checksum, place or folder.
_FIGURES = ("method", "rank", "fix", "seconds", "corruptions")
_RECORD = ("settings", "checksum", "place", "folder", "version")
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
    settings = (recipe_text(task.recipe), sorted(task.texts), task.inputs.nodata, task.inputs.variable)
    digest = hashlib.sha256(repr(settings).encode())
    for checksum in plugins.checksums(each.settings.method for each in task.recipe):
        digest.update(checksum.encode())
    for path in task.inputs.masks:
        with suppress(OSError):
            digest.update(path.read_bytes() if path else b"-")
    return f"s{digest.hexdigest()[:12]}"


class Summary:
    def __init__(self, path: Path) -> None:
        self._path, self._rows, self._written = path, ChainMap({}, earlier_rows(path) or {}), 0.0  # Its own come first.
        if any(row.get("version", "") not in ("", str(VERSION)) for row in self._rows.values()):
            raise RankfillError(f"{path} was saved by a newer rankfill. Update this one, or give another --summary.")
        self._records: dict[str, dict[str, Any]] = {}  # What each of this run's results is made from.
        self._makers = {_key(row["output"]): key for key, row in self._rows.items() if row["output"]}

    def begin(self, planned: Sequence[Task | Outcome]) -> list[Task | Outcome]:
        """The tasks, each told what made any result that it finds. What is about to be made is noted first."""
        told = [self._told(each) if isinstance(each, Task) else each for each in planned]
        self.write()
        return told

    def _told(self, task: Task) -> Task:
        key, identity, folder = _key(task.name), Identity.of(Path(task.name)), task.outputs.path.parent.resolve()
        self._records[key] = record = {
            "settings": _digest(task),
            "checksum": identity.checksum,
            "place": readable(str(identity.place)),
            "folder": "." if folder == self._path.resolve().parent else readable(str(folder)),
            "version": VERSION,
        }
        old, results = self._rows.get(key, {}), _results(task)
        if results:
            resumption = _resumption(old, record, Path(task.name), results)
        else:
            resumption = Resumption(was_begun=bool(old.get("settings")))
            finds_foreign_flags = not resumption.was_begun and _has_flags(task)
            self._rows[key] = _row(Outcome(task.name, "not done"), {} if finds_foreign_flags else record)
        if not task.outputs.force:
            return replace(task, resumption=resumption)
        if resumption.objection:  # If it is killed now, nobody can say what made the file.
            self._rows[key] = (old or _row(Outcome(task.name, "not done"), {})) | {"settings": "mixed"}
        return task

    def add(self, outcome: Outcome) -> None:
        key = _key(outcome.input)
        old = self._rows.get(key)
        if outcome.status == "repaired":
            self._rows[key] = _row(outcome, self._records[key])
            maker = self._makers.get(_key(outcome.output or ""), key)
            if maker != key and maker not in self._records:  # Such as a.jpg, whose a.png has now been replaced.
                self._rows[maker] = self._rows[maker] | {"settings": "mixed"}
        elif old is None or old["status"] not in ("repaired", "skipped"):
            self._rows[key] = _row(outcome, old or {})
        if time.monotonic() - self._written > _WRITE_EVERY:
            self.write()

    def write(self) -> None:
        with atomic.claiming(self._path, 10 * _WRITE_EVERY):  # Another batch may share the folder.
            table.write_csv(self._path, ((earlier_rows(self._path) or {}) | dict(self._rows.maps[0])).values())
        self._written = time.monotonic()


def _results(task: Task) -> list[Path]:
    """The files that could be this task's result. Its suffix may depend on what the source holds."""
    own = Path(task.name).suffix.lower()
    suffixes = [own] if files.keeps_suffix(Path(task.name)) else [kind.suffixes[0] for kind in files.WRITTEN]
    return [path for suffix in suffixes if os.path.lexists(path := Path(f"{task.outputs.path}{suffix}"))]


def _has_flags(task: Task) -> bool:
    suffixes = {Path(task.name).suffix.lower(), *(kind.suffixes[0] for kind in files.WRITTEN)}
    return task.outputs.flags and any(os.path.lexists(f"{task.outputs.path}_flags{suffix}") for suffix in suffixes)


def _resumption(old: dict[str, Any], new: dict[str, Any], source: Path, results: list[Path]) -> Resumption:
    """Whether the row of an earlier run shows that these results came from this input and these settings."""
    objection, doubt = None, None
    if not (old.get("settings") or old.get("output")) or old.get("folder") not in (None, "", new["folder"]):
        objection = "exists, and the batch's summary does not say what it was made from"
    elif old.get("settings") and old["settings"] != new["settings"]:
        objection = "was made with other settings"
    elif not old.get("version"):
        objection = _objection_by_date(old, source, results)
        doubt = "Its result is from an earlier release, which kept no checksum. It was matched by its path and date."
    elif old["checksum"] != new["checksum"] and old["place"] == new["place"]:
        objection = f"was made before {source.name} changed"
    elif old["checksum"] != new["checksum"]:
        objection = f"was made from another file, {old['place']}"
    return Resumption(objection, objection is None, doubt)


def _objection_by_date(old: dict[str, Any], source: Path, results: list[Path]) -> str | None:
    """A row of version 1 has only the input's path, as it was typed."""
    if Path(old["input"].removeprefix("'")).resolve() != Path(readable(str(source))).resolve():
        return f"was made from another file, {old['input']}"
    with suppress(OSError):
        if max(each.stat().st_mtime for each in files.parts_of(source)) <= max(r.stat().st_mtime for r in results):
            return None
    return f"was made before {source.name} changed"


def _row(outcome: Outcome, record: dict[str, Any]) -> dict[str, Any]:
    estimate = outcome.figures.get("estimate") or {}
    return (
        {"input": outcome.input, "status": outcome.status, "output": outcome.output}
        | {name: outcome.figures.get(name) for name in _FIGURES}
        | {"error": outcome.error, "notes": " ".join(outcome.notes)}
        | {name: record.get(name, "") for name in _RECORD}
        | {"changed": outcome.figures.get("changed"), "account": " ".join(outcome.account)}
        | ({"estimated_psnr": estimate["psnr"], "estimate_spread": estimate["spread"]} if estimate else {})
    )
