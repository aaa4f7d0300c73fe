"""The work of `rankfill compare`, kept apart from its arguments because it loads the engine."""

import argparse
import math
from dataclasses import dataclass, field, replace
from functools import partial
from importlib import import_module
from typing import Any

from rankfill.cli.console import print_json, report, say
from rankfill.cli.damage import given_kinds
from rankfill.cli.progress import Progress
from rankfill.engine.damage.kinds import Damage, check_damage
from rankfill.engine.driver.layout import choose_layout
from rankfill.engine.driver.scene import check_input
from rankfill.engine.driver.settings import Settings
from rankfill.engine.errors import RankfillError, unknown_name
from rankfill.engine.formats import files, mask_files
from rankfill.engine.methods.registry import METHODS, find_method
from rankfill.engine.options import options_of, whole_number
from rankfill.model.checks import markup
from rankfill.model.checks import report as reports
from rankfill.model.comparisons import comparison, figures, table
from rankfill.model.document.document import Document
from rankfill.model.recipes.file_plan import FilePlan
from rankfill.model.runs.execution import execute
from rankfill.model.runs.option_texts import option_names, parse_options, repeated_options
from rankfill.model.runs.run import Run


@dataclass
class _TableRow:
    """One row of the table: the same settings and level of damage, over the seeds."""

    settings: Settings
    level: float | None
    runs: list[Run] = field(default_factory=list)
    error: str | None = None


def run(arguments: argparse.Namespace) -> int:
    document = _open(arguments)
    swept, levels, ranks = _sweep(arguments)
    kinds, count = given_kinds(arguments), document.display.count
    seeds = range(whole_number("seed", arguments.seed, 0), arguments.seed + whole_number("--seeds", arguments.seeds, 1))
    damages = {level: kinds if level is None else {**kinds, str(swept): level} for level in levels}
    if any(damages.values()):
        document.score_opened(True)
    if arguments.plot and document.reference is None:
        raise RankfillError("--plot needs scores. Add test damage, or give --reference or --clean.")
    planned = _plan(arguments, ranks, count, [check_damage(each, 0) for each in damages.values()])
    _check_files(arguments)
    for note in check_damage(damages[levels[-1]], 0).unused():
        say(f"note: {note}")
    for warning in [*_unused(arguments, document, planned, swept), *comparison.warnings(document.raster, planned)]:
        say(f"note: {warning}")

    import_module("skimage.restoration.inpaint")  # Or biharmonic's first run would be timed with its import.
    entries = [_TableRow(settings, level) for level in levels for settings in planned]
    for level in levels:
        for seed in seeds:
            document.set_damage(check_damage(damages[level], seed))
            first = document.request(planned[0])
            check_input(
                first.input.raster, first.holes, planned[0].fix, None, False
            ).whole()  # What no method could run on.
            for entry in entries:
                if entry.level == level and not entry.error:
                    _run_once(entry, document, seed, arguments, swept)
    _report(entries, document, swept, arguments)
    return int(any(entry.error for entry in entries))


def _open(arguments: argparse.Namespace) -> Document:
    document = Document.open(arguments.input, arguments.variable)
    if arguments.mask:
        document.mask.replace(mask_files.read_mask(arguments.mask, document.raster.data.shape))
    document.set_reference(arguments.reference and files.read(arguments.reference))
    document.score_opened(arguments.clean)
    return document


def _sweep(arguments: argparse.Namespace) -> tuple[str | None, list[Any], list[int | None]]:
    """What is swept; the levels of damage, which are [None] if that is not damage; and the ranks."""
    ranks = comparison.parse_ranks(arguments.ranks)
    if arguments.sweep is None:
        return None, [None], ranks
    name, _, values = arguments.sweep.partition("=")
    name, kinds = name.strip().replace("-", "_"), options_of(Damage)
    if name != "rank" and name not in kinds:
        raise unknown_name("thing to sweep", name, ["rank", *kinds])
    if not values.strip() or "auto" in values or "off" in values:
        raise RankfillError(f"--sweep takes a name and a list of numbers, as in {name}=1,2,3.")
    if name == "rank":
        return name, [None], comparison.parse_ranks(values)
    return name, list(dict.fromkeys(kinds[name].parse(value) for value in values.split(","))), ranks


def _plan(
    arguments: argparse.Namespace, ranks: list[int | None], channels: int, damages: list[Damage]
) -> list[Settings]:
    names = [name.strip() for group in arguments.methods for name in group.split(",")]
    if names == ["all"]:
        names = [name for name, method in METHODS.items() if method.suits(channels)]
    named = option_names(arguments.set)
    methods = {name: find_method(name, channels, any(ranks), arguments.layout, named) for name in names}
    choose_layout(arguments.layout, channels)
    threads = None if arguments.threads is None else whole_number("threads", arguments.threads, 1)
    levels = [damage.fix for damage in damages if not damage.is_none]  # One level for the whole sweep: the widest.
    fix = arguments.fix or next((level for level in ("all", "defects", "holes") if level in levels), None)
    options = parse_options(arguments.set, list(methods.values()))
    base = Settings(fix=fix, layout=arguments.layout, threads=threads)
    return comparison.combinations(
        base, {name: options[method.name] for name, method in methods.items()}, ranks, channels
    )


def _unused(arguments: argparse.Namespace, document: Document, planned: list[Settings], swept: str | None) -> list[str]:
    """A note for each argument that has no effect, or has none on some method."""
    notes, given = repeated_options(arguments.set), arguments.given
    if swept == "rank" and "ranks" in given:
        notes.append("--ranks is not used, since --sweep gives the ranks.")
    elif swept in given:
        notes.append(f"--{str(swept).replace('_', '-')} is not used, since --sweep gives its values.")
    methods = {each.method: each.choose_method(document.display.count) for each in planned}
    rankless = ", ".join(name for name, method in methods.items() if not method.has_rank)
    if rankless and (swept == "rank" or any(comparison.parse_ranks(arguments.ranks))):
        notes.append(f"The ranks are not used by a method that has none, which runs once: {rankless}.")
    whole = ", ".join(name for name, method in methods.items() if not method.on_matrices)
    if whole and arguments.layout:
        notes.append(f"--layout is not used by a method that does not work on matrices: {whole}.")
    if "view" in given and not arguments.figure:
        notes.append("--view is not used without --figure.")
    if arguments.clean and arguments.reference:
        notes.append("--clean is not used, since --reference gives the data to score against.")
    if arguments.estimate and document.reference is not None:
        notes.append("--estimate is not used, since there is a reference to measure the scores against.")
    return notes


def _check_files(arguments: argparse.Namespace) -> None:
    for path in filter(None, (arguments.plot, arguments.figure)):
        figures.check_target(path)
    if arguments.report:
        markup.check_target(arguments.report)
    plan = FilePlan()
    plan.will_read([arguments.input, arguments.mask, arguments.reference])
    plan.will_write([arguments.csv, arguments.plot, arguments.figure, arguments.report])
    plan.check(arguments.force)


def _run_once(
    entry: _TableRow, document: Document, seed: int, arguments: argparse.Namespace, swept: str | None
) -> None:
    plotted = not entry.runs and bool(arguments.plot or arguments.report) and swept is None
    try:
        with Progress() as progress:
            show = partial(progress.show, entry.settings.label())
            request = replace(document.request(replace(entry.settings, seed=seed)), estimates=True)
            finished = execute(request, show, curve=plotted)
    except RankfillError as error:
        entry.error = str(error)
        say(f"rankfill: {entry.settings.label()}: {error}")
        return
    if entry.runs or not (arguments.figure or arguments.report):
        finished.release()
    entry.runs.append(finished)


def _row(entry: _TableRow, swept: str | None) -> dict[str, Any]:
    level = {} if entry.level is None else {str(swept): entry.level}
    if entry.error:
        return {**level, "method": entry.settings.method, "rank": entry.settings.rank or math.nan, "error": entry.error}
    return {**level, **comparison.summarise([table.row(each) for each in entry.runs])}


def _report(entries: list[_TableRow], document: Document, swept: str | None, arguments: argparse.Namespace) -> None:
    if document.reference is None:  # The best comes first.
        entries = sorted(entries, key=lambda entry: -sum(each.merit for each in entry.runs) if entry.runs else math.inf)
    rows, estimates = [_row(entry, swept) for entry in entries], [each for entry in entries for each in entry.runs]
    notes = [
        warning for each in estimates for warning in (*each.warnings, *(each.quality.warnings if each.quality else ()))
    ]
    for note in dict.fromkeys(
        filter(None, [*notes, *(each.estimate and each.estimate.obstacle for each in estimates)])
    ):
        say(f"note: {note}")
    if arguments.json:
        print_json(rows)
    else:
        report(_lines(rows, None if swept == "rank" else swept, arguments.seeds))
    done = [(entry, row) for entry, row in zip(entries, rows, strict=True) if not entry.error]
    if arguments.csv:
        table.write_csv(arguments.csv, [{"file": document.name, **row} for row in rows])
    if arguments.report:
        text = reports.of_comparison(
            document.raster, [e.runs[0] for e, _ in done], rows, None if swept == "rank" else swept
        )
        markup.write(arguments.report, f"Methods compared on {document.name}", [text])
    if arguments.plot:
        figures.write_plots(arguments.plot, document.name, [_plot(done, swept, score) for score in ("psnr", "ssim")])
    if arguments.figure and done:
        shown, runs = document.display, [entry.runs[0] for entry, _ in done]
        tiles = comparison.tiles(runs, [arguments.view] * len(runs), shown, shown.composite)
        for index, (entry, _) in enumerate(done):
            if entry.level is not None:
                tiles[index] = replace(tiles[index], legend=f"{swept} {entry.level:g}. {tiles[index].legend}")
        figures.write_grid(arguments.figure, document.name, tiles)


def _lines(rows: list[dict[str, Any]], swept: str | None, seeds: int) -> list[str]:
    def cell(column: table.Column, row: dict[str, Any]) -> str:
        text, spread = column.text(row.get(column.key, "")), row.get(f"{column.key}_spread", 0)
        return f"{text} ± {column.text(spread)}" if spread > 0 else text

    columns = {column.title: [cell(column, row) for row in rows] for column in table.COLUMNS}
    columns = ({swept: [f"{row[swept]:g}" for row in rows]} if swept else {}) | columns
    columns[""] = ["failed" * ("error" in row) for row in rows]
    cells = [[title, *texts] for title, texts in columns.items() if any(texts)]
    lines = [
        "  ".join(column[line].ljust(max(map(len, column))) for column in cells).rstrip()
        for line in range(len(rows) + 1)
    ]
    span = next((row["data_range"] for row in rows if not math.isnan(row.get("data_range", math.nan))), None)
    terms = (
        "No scores: add test damage, or give --reference or --clean."
        if span is None
        else f"PSNR in dB, data range {span:g}."
    )
    if span is None and any(not math.isnan(row.get("estimated_psnr", math.nan)) for row in rows):
        terms = "With no reference, the scores are estimates from hidden values. The best is first."
    return [*lines, terms + (f" Mean ± standard deviation over {seeds} seeds." if seeds > 1 else "")]


def _plot(done: list[tuple[_TableRow, dict[str, Any]]], swept: str | None, score: str) -> figures.Graph:
    points: dict[str, list[tuple[float, float, float]]] = {}
    for entry, row in done:
        name, spread = (
            entry.settings.method if swept == "rank" else entry.settings.label(),
            row.get(f"{score}_spread", 0.0),
        )
        if swept is None:
            points[name] = [(point.seconds, getattr(point, score), 0.0) for point in entry.runs[0].curve]
        elif swept == "rank" and entry.settings.rank is None:  # A level line, across the ranks.
            points[name] = [(other.settings.rank, row[score], spread) for other, _ in done if other.settings.rank]
        else:
            points.setdefault(name, []).append((row[swept], row[score], spread))
    lines = {}
    for name, each in points.items():
        if finite := sorted(point for point in each if math.isfinite(point[1])):
            x, y, spreads = zip(*finite, strict=True)
            lines[name] = figures.Series(x, y, spreads if any(spreads) else None)
    return figures.Graph(swept or "seconds", {"psnr": "PSNR (dB)", "ssim": "SSIM"}[score], lines)
