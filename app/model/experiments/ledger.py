"""The CSV of an experiment: a row for each run with all that repeats it, from which a stopped grid goes on."""

import csv
import hashlib
import json
import math
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

import rankfill
from rankfill.engine import plugins
from rankfill.engine.damage.kinds import Damage
from rankfill.engine.errors import RankfillError, plural, readable
from rankfill.engine.methods.registry import described
from rankfill.model.comparisons import table
from rankfill.model.comparisons.grid import DAMAGE, value_text
from rankfill.model.experiments.subjects import ArraySubject, FileSubject
from rankfill.model.experiments.trials import Row, Trial
from rankfill.model.quoting import command_line
from rankfill.model.recipes.file_plan import Identity

_WRITE_EVERY = 2.0  # Seconds. So much work, at most, is lost with a process that is killed outright.
_NUMBERS = (*(column.key for column in table.COLUMNS if column.style), "data_range")


def provenance(trial: Trial) -> Row:
    """`key` is a digest of all that decides the run's scores. It holds no path, so the files may move."""
    subject, settings = trial.subject, trial.point.settings
    assert not isinstance(subject, ArraySubject)
    values = {name: getattr(trial.point.damage, name) for name in DAMAGE}
    damage = [f"{name}={value_text(name, value)}" for name, value in values.items() if value != getattr(Damage, name)]
    options = [f"{name}={value_text('', value)}" for name, value in sorted(settings.options.items())]
    flags = {"methods": settings.method, "ranks": settings.rank, "fix": settings.fix, "layout": settings.layout}
    words = [f"--{flag}={value}" for flag, value in flags.items() if value] + [f"--seed={trial.seed}"]
    words += [f"--{each.replace('_', '-')}" for each in damage] + [f"--set={each}" for each in options]
    reading = (subject.variable, bool(subject.mask), subject.is_clean) if isinstance(subject, FileSubject) else ()
    own = [Identity.of(trial.picture).checksum] if trial.picture else plugins.checksums([settings.method])
    checksum = " ".join([subject.checksum, *own])
    decisive = (subject.name, checksum, reading, words, rankfill.__version__)
    plugin = described(settings.method).plugin
    paths = [f"--plugin={plugin.file}"] if plugin and plugin.file else []
    if trial.picture:
        words[0], paths = "--methods=", [f"--picture={settings.method}={trial.picture}"]
    return {
        "file": subject.name,
        "damage": " ".join(damage),
        "options": " ".join(options),
        "checksum": checksum,
        "version": rankfill.__version__,
        "command": command_line(["rankfill", "compare", *subject.words(), *words, *paths]),
        "key": "k" + hashlib.sha256(repr(decisive).encode()).hexdigest()[:20],  # A letter, so that it stays text.
    }


class Ledger:
    """The rows of the trials that are done. With a path, they are kept in that file as they come."""

    def __init__(self, path: Path | None, trials: Sequence[Trial], outputs: Sequence[Path]) -> None:
        """`outputs` are the other files that the experiment writes."""
        self._path, self._trials = path, trials
        self._records = {trial: provenance(trial) for trial in trials} if path else {}
        self._outputs = {readable(str(each.resolve())) for each in outputs}
        self._written = -math.inf
        self.rows: dict[Trial, Row] = {}

    def resume(self) -> list[Path]:
        """Take the runs that the file holds, but for those that failed. Gives the files that are this grid's own."""
        if self._path is None or not (earlier := _read(self._path)):
            return []
        trials = {record["key"]: trial for trial, record in self._records.items()}
        done = [row for row in earlier if not row["error"]]
        if strangers := [row for row in done if row["key"] not in trials]:
            raise RankfillError(
                f"{self._path} holds {plural(len(strangers), 'run')} that this comparison does not: the settings, an "
                "input, a plug-in or the release differ. Choose another name, or add --force to start it again."
            )
        outputs: set[str] = set()
        for old in earlier:
            with suppress(ValueError, KeyError, TypeError):  # A row that was cut short or edited is run again.
                outputs.update(json.loads(old["outputs"]))
                if not old["error"]:
                    figures = {key: float(old[key] or "nan") for key in _NUMBERS}
                    figures |= {key: int(figures[key]) for key in ("rank", "corruptions") if old[key]}
                    texts = {key: old[key].removeprefix("'") for key in ("method", "fix", "notes")}
                    self.rows[trials[old["key"]]] = trials[old["key"]].row() | figures | texts
        own = [self._path, *(Path(each) for each in outputs)]
        self._outputs |= outputs
        return own

    def add(self, trial: Trial, row: Row) -> None:
        self.rows[trial] = row
        if time.monotonic() - self._written > _WRITE_EVERY:
            self.write()

    def write(self) -> None:
        if self._path and self.rows:
            outputs = {"outputs": json.dumps(sorted(self._outputs))}
            done = (trial for trial in self._trials if trial in self.rows)
            table.write_csv(self._path, (self._line(trial) | outputs for trial in done))
            self._written = time.monotonic()

    def _line(self, trial: Trial) -> Row:
        return {name: value for name, value in self.rows[trial].items() if name != "trace"} | self._records[trial]


def _read(path: Path) -> list[dict[str, str]]:
    """Nothing if no experiment wrote this file."""
    with suppress(OSError, UnicodeError, csv.Error), path.open(newline="", encoding="utf-8-sig") as file:
        rows = csv.DictReader(file, restval="")
        if {"key", "command", "error"} <= set(rows.fieldnames or ()):
            return [row for row in rows if row["key"]]
    return []
