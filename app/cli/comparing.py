"""The work of `rankfill compare`, kept apart from its arguments because it loads the engine."""

import argparse
import math
import warnings
from collections.abc import Callable, Sequence
from concurrent.futures import as_completed
from functools import partial
from pathlib import Path

from rankfill.cli import compare_job
from rankfill.cli.compare_job import CompareJob
from rankfill.cli.console import print_json, report, say
from rankfill.cli.progress import Progress
from rankfill.engine.errors import FileWarning
from rankfill.model.checks import markup
from rankfill.model.comparisons import figures, summaries, table
from rankfill.model.comparisons.grid import value_text
from rankfill.model.experiments.ledger import Ledger
from rankfill.model.experiments.outputs import ExperimentResults
from rankfill.model.experiments.subjects import FileSubject
from rankfill.model.experiments.trials import Bench, Row, Trial, attempt_alone
from rankfill.model.recipes import cluster
from rankfill.model.recipes.file_plan import FilePlan
from rankfill.model.runs.run import Run


def run(arguments: argparse.Namespace) -> int:
    bench = Bench()
    job = compare_job.plan(arguments, bench)
    ledger = _check_files(arguments, job)
    for note in job.notes:
        say(f"note: {note}")
    if ledger.rows:
        say(f"note: {arguments.csv} already holds {len(ledger.rows):,} of the {len(job.trials):,} runs.")
    try:
        with warnings.catch_warnings(action="ignore", category=FileWarning):  # Planning has read each input once.
            runs = _run_all(job, ledger, bench, arguments)
    finally:
        ledger.write()
    results = ExperimentResults({trial: ledger.rows[trial] for trial in job.trials}, runs)
    _report(results, job, arguments)
    return int(any(row["error"] for row in results.rows.values()))


def _check_files(arguments: argparse.Namespace, job: CompareJob) -> Ledger:
    for path in filter(None, (arguments.plot, arguments.figure)):
        figures.check_target(path)
    for path in arguments.summary:
        summaries.check_target(path)
    if arguments.report:
        markup.check_target(arguments.report)
    outputs: list[Path] = list(filter(None, [arguments.plot, arguments.figure, arguments.report, *arguments.summary]))
    plan = FilePlan()
    for each in job.inputs:
        if isinstance(each, FileSubject):
            plan.will_read([*each.paths, each.mask, each.reference])
    plan.will_read(trial.picture for trial in job.trials)
    plan.will_write([arguments.csv, *outputs])
    ledger = Ledger(arguments.csv, job.trials, outputs)
    own = set() if arguments.force else {path.resolve() for path in ledger.resume()}
    plan.check(arguments.force, [path for path in plan.writes if path.resolve() in own])
    return ledger


def _run_all(job: CompareJob, ledger: Ledger, bench: Bench, arguments: argparse.Namespace) -> dict[Trial, Run]:
    """The runs whose pictures or curves are wanted are made here, even if their scores are known, and returned."""
    wants_pictures = bool(arguments.figure or arguments.report)
    wants_curves = bool(arguments.plot or arguments.report) and not job.axes
    shown = {trial for trial in job.trials if trial.seed == arguments.seed and (wants_pictures or wants_curves)}
    wanted = [trial for trial in job.trials if trial in shown or trial not in ledger.rows]
    sent = [trial for trial in wanted if trial not in shown] if arguments.scheduler else []
    here = [trial for trial in wanted if trial in shown] if arguments.scheduler else wanted
    runs, failures = {}, set()

    def take(trial: Trial, row: Row) -> None:
        if trial not in ledger.rows:
            ledger.add(trial, row)
        if row["error"] and (failure := f"rankfill: {row['label']}: {row['error']}") not in failures:
            failures.add(failure)
            for line in (failure, *row["trace"].splitlines()):
                progress.say(line)
        progress.finish_one()

    with Progress(max(len(wanted), 1)) as progress:
        if sent:
            _run_on_cluster(sent, arguments.scheduler, take, progress)
        for trial in here:
            row, made = bench.attempt(
                trial, partial(progress.show, trial.point.label()), wants_curves and trial in shown
            )
            take(trial, row)
            if made and trial in shown:
                runs[trial] = made
                if not wants_pictures:
                    made.release()
    return runs


def _run_on_cluster(
    trials: Sequence[Trial], address: str, take: Callable[[Trial, Row], None], progress: Progress
) -> None:
    with cluster.connected(address, lambda note: progress.say(f"note: {note}"), attempt_alone) as submit:
        futures = {submit(trial): trial for trial in trials}
        for future in as_completed(futures):
            trial, error = futures[future], future.exception()
            take(trial, trial.row(error=error) if error else future.result())


def _report(results: ExperimentResults, job: CompareJob, arguments: argparse.Namespace) -> None:
    for note in dict.fromkeys(note for row in results.rows.values() for note in row["notes"].splitlines()):
        say(f"note: {note}")
    rows = list(results.over_seeds().values())
    if arguments.json:
        print_json(rows)
    else:
        report(_lines(rows, ["input", *job.varied] if len(job.inputs) > 1 else job.varied, arguments.seeds))
    for path in arguments.summary:
        summaries.write(path, results.measurements, job.scores)
    if arguments.report:
        results.write_report(arguments.report, job.varied)
    if arguments.plot:
        results.write_plot(arguments.plot, job.axes, job.scores)
    if arguments.figure:
        results.write_figure(arguments.figure, arguments.view, job.zoom)


def _lines(rows: list[Row], varied: list[str], seeds: int) -> list[str]:
    def cell(column: table.Column, row: Row) -> str:
        text, spread = column.text(row.get(column.key, "")), row.get(f"{column.key}_spread", 0)
        return f"{text} ± {column.text(spread)}" if spread > 0 else text

    columns = {name: [value_text(name, row[name]) if name in row else "" for row in rows] for name in varied}
    columns |= {column.title: [cell(column, row) for row in rows] for column in table.COLUMNS}
    columns[""] = ["failed" * ("error" in row) for row in rows]
    cells = [[title, *texts] for title, texts in columns.items() if any(texts)]
    widths = [max(map(len, column)) for column in cells]
    lines = ["  ".join(map(str.ljust, line, widths)).rstrip() for line in zip(*cells, strict=True)]
    spans = {row["data_range"] for row in rows if not math.isnan(row.get("data_range", math.nan))}
    if spans:
        terms = f"PSNR in dB, data range {min(spans):g}" + (f" to {max(spans):g}." if len(spans) > 1 else ".")
    elif any(not math.isnan(row.get("estimated_psnr", math.nan)) for row in rows):
        terms = "With no reference, the scores are estimates from hidden values. The best is first."
    else:
        terms = "No scores: add test damage, or give --reference or --clean."
    return [*lines, terms + (f" Mean ± standard deviation over {seeds} seeds." if seeds > 1 else "")]
