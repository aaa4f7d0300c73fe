"""A grid's summary as papers print it: a column for each method, the mean over the seeds, and the best in bold."""

import math
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from rankfill.engine.errors import RankfillError, readable
from rankfill.engine.formats import atomic
from rankfill.model.comparisons import table
from rankfill.model.comparisons.grid import Measurement, value_text
from rankfill.model.comparisons.sweeps import mean_and_spread
from rankfill.model.comparisons.table import SCORES

SUFFIXES = (".csv", ".md", ".tex")
_LATEX = {letter: f"\\{letter}" for letter in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "±": r"$\pm$",
    "[": "{[}",  # At the start of a row, these two would be read as arguments of the line break before it.
    "*": "{*}",
}


class SummaryCell(NamedTuple):
    mean: float
    spread: float
    text: str
    is_best: bool


class SummaryRow(NamedTuple):
    input: str
    levels: tuple[tuple[str, Any], ...]  # Of the damage.
    score: str
    cells: dict[str, SummaryCell]  # By the method's label.


def check_target(path: Path) -> None:
    if path.suffix.lower() not in SUFFIXES:
        raise RankfillError(f"Cannot write the summary {path.name}. End its name with one of {', '.join(SUFFIXES)}.")


def rows(measured: Sequence[Measurement], scores: Sequence[str]) -> list[SummaryRow]:
    """For each input, level of damage and score. With several inputs, their means follow."""
    of_one, of_all = defaultdict(list), defaultdict(list)
    for each in measured:
        of_one[each.input, each.point.levels].append(each)
        of_all["Mean", each.point.levels].append(each)
    groups = [*of_one.items(), *(of_all.items() if len(of_one) > len(of_all) else ())]
    return [
        SummaryRow(name, levels, score, _cells(group, score)) for (name, levels), group in groups for score in scores
    ]


def _cells(group: Sequence[Measurement], score: str) -> dict[str, SummaryCell]:
    by_label, text = defaultdict(list), table.column(score).text
    for each in group:
        by_label[each.point.label()].append(each)
    figures = {label: mean_and_spread(own, score) for label, own in by_label.items()}
    means = [mean for mean, _ in figures.values() if not math.isnan(mean)]
    best = (max if SCORES[score].higher_is_better else min)(means) if len(means) > 1 else None
    cells = {}
    for label, (mean, spread) in figures.items():
        shown = f"{text(mean)} ± {text(spread)}" if spread > 0 else text(mean) or "n/a"
        failed = any(each.row.get("error") for each in by_label[label])
        is_best = best is not None and text(mean) == text(best)  # Those that print alike share the first place.
        cells[label] = SummaryCell(mean, spread, "failed" if failed else shown, is_best)
    return cells


def write(path: Path, measured: Sequence[Measurement], scores: Sequence[str]) -> None:
    check_target(path)
    summary = rows(measured, scores)
    if path.suffix.lower() == ".csv":
        table.write_csv(path, (record for row in summary for record in _records(row)))
        return
    seeds = len({each.seed for each in measured})
    note = f"Mean ± standard deviation over {seeds} seeds. " * (seeds > 1) + "The best of each row is bold."
    with atomic.replacing([path]) as (staged,):
        staged.write_text((_markdown if path.suffix.lower() == ".md" else _latex)(summary, note), "utf-8")


def _records(row: SummaryRow) -> list[dict[str, Any]]:
    place = {"input": row.input, **dict(row.levels), "score": row.score}
    return [
        place | {"method": label, "mean": cell.mean, "spread": cell.spread, "best": "yes" * cell.is_best}
        for label, cell in row.cells.items()
    ]


def _texts(summary: Sequence[SummaryRow], escape: Callable[[str], str], bold: str) -> tuple[list[list[str]], int]:
    """The heading and the rows; and how many columns name a row."""

    def safe(text: str) -> str:
        return escape("".join(letter if letter.isprintable() else " " for letter in readable(text)))

    labels = list(dict.fromkeys(label for row in summary for label in row.cells))
    names = ["Input", *(name.replace("_", " ").capitalize() for name, _ in summary[0].levels), "Score"]
    lines = [[safe(text) for text in (*names, *labels)]]
    for row in summary:
        line = [safe(text) for text in (row.input, *(value_text(*each) for each in row.levels), SCORES[row.score].axis)]
        for cell in map(row.cells.get, labels):
            line.append("" if cell is None else bold % safe(cell.text) if cell.is_best else safe(cell.text))
        lines.append(line)
    return lines, len(names)


def _markdown(summary: Sequence[SummaryRow], note: str) -> str:
    (heading, *body), names = _texts(summary, lambda text: re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", text), "**%s**")
    rule = ["---"] * names + ["---:"] * (len(heading) - names)
    return "".join(f"| {' | '.join(line)} |\n" for line in (heading, rule, *body)) + f"\n{note}\n"


def _latex(summary: Sequence[SummaryRow], note: str) -> str:
    """A tabular that needs no package."""
    (heading, *body), names = _texts(summary, lambda text: text.translate(str.maketrans(_LATEX)), r"\textbf{%s}")
    lines = [f"% {note.replace('±', '+/-')}", f"\\begin{{tabular}}{{{'l' * names}{'r' * (len(heading) - names)}}}"]
    above = None
    for line in (heading, *body):
        if line[0] != above:
            lines.append(r"\hline")
        lines.append(" & ".join(line) + r" \\")
        above = line[0]
    return "\n".join([*lines, r"\hline", r"\end{tabular}", ""])
