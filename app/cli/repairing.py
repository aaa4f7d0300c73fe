"""The work of `rankfill repair`, kept apart from its arguments because it loads the engine."""

import argparse
import threading
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

from msgspec import structs

from rankfill.cli.console import print_json, report, say
from rankfill.cli.progress import Progress
from rankfill.engine.arrays.band_lists import parse_bands, parse_wavelengths
from rankfill.engine.driver.settings import Settings
from rankfill.engine.errors import FileWarning, RankfillError
from rankfill.engine.formats import atomic, files
from rankfill.model.checks import markup
from rankfill.model.passes import rules
from rankfill.model.passes.passes import Pass, Recipe
from rankfill.model.recipes import batch, cluster, summary
from rankfill.model.recipes.file_repair import Outcome, Task, check_outputs, repair_file
from rankfill.model.recipes.recipe import read_recipe

_SOURCES = {"alpha": rules.Alpha, "nodata": rules.Nodata, "infrared": rules.Infrared}
_SETTINGS = ("method", "rank", "fix", "layout", "seed")


def run(arguments: argparse.Namespace) -> int:
    warnings.filterwarnings("ignore", category=FileWarning)  # Each outcome has its own.
    inputs, output = arguments.inputs, arguments.output
    shared = (
        "force",
        "mask",
        "protect",
        "texture",
        "nodata",
        "variable",
        "threads",
        "flags",
        "reference",
        "corruptions",
        "estimate",
        "report",
    )
    given = {name: getattr(arguments, name) for name in shared}
    task = Task(inputs[0], output, _recipe(arguments), texts=tuple(arguments.set), **given)
    if task.report:
        markup.check_target(task.report)
        check_outputs([task.report], task.force)
    several = len(inputs) > 1 or files.is_folder(inputs[0])
    if arguments.by_date and (not arguments.stack or files.has_known_suffix(output)):
        raise RankfillError("--by-date needs --stack, and a folder as the output.")
    if arguments.stack:
        if arguments.scheduler or arguments.summary:
            raise RankfillError("--scheduler and --summary are for a batch, and a stack is one cube.")
        task = replace(
            task, source=[f for path in inputs for f in (files.listed(path) if files.is_folder(path) else [path])]
        )
    elif several or arguments.scheduler or arguments.summary or (task.mask and files.is_folder(task.mask)):
        return _batch(task, arguments)
    if arguments.by_date:
        task = replace(task, by_date=True)
    elif files.is_folder(output):
        task = replace(task, output=output / inputs[0].resolve().stem, choose_suffix=True)

    said = set()

    def warn(note: str) -> None:
        said.add(note)
        progress.say(f"note: {note}")

    with Progress() as progress:
        outcome = repair_file(task, lambda update: progress.show(inputs[0].name, update), warn=warn)
    if task.report and outcome.report:
        markup.write(task.report, f"The repair of {Path(outcome.input).name}", [outcome.report])
    for note in (note for note in outcome.notes if note not in said):
        say(f"note: {note}")
    if arguments.json:
        print_json(_as_json(outcome))
    else:
        report(outcome.summary)
    return 0


def _recipe(arguments: argparse.Namespace) -> Recipe:
    given = {name: getattr(arguments, name) for name in _SETTINGS if getattr(arguments, name) is not None}
    if arguments.recipe and (given or arguments.set):
        raise RankfillError(f"The recipe has its own settings, so leave out --{next(iter(given), 'set')}, or edit it.")
    *earlier, last = read_recipe(arguments.recipe) if arguments.recipe else [Pass(Settings(**given))]
    last.settings.check()
    finders = ((rules.Defects(), arguments.find_defects), (rules.FoundDamage(), arguments.find_damage))
    found = [*(_SOURCES[name]() for name in arguments.mask_from), *(rule for rule, wanted in finders if wanted)]
    settings, facts = last.settings, last.facts
    if arguments.fill_nodata or "nodata" in arguments.mask_from or arguments.fill_nodata_inside:
        settings = replace(settings, fill_nodata="inside" if arguments.fill_nodata_inside else True)
    for name, parse in (("bad_bands", parse_bands), ("wavelengths", parse_wavelengths)):
        if (text := getattr(arguments, name)) is not None:
            facts = structs.replace(facts, **{name: parse(text)})
    return (*earlier, replace(last, settings=settings, mask=(*last.mask, *found), facts=facts))


def _batch(template: Task, arguments: argparse.Namespace) -> int:
    if arguments.reference or arguments.corruptions:
        raise RankfillError("--reference and --corruptions name one file each, so they need a single input.")
    planned = batch.plan(arguments.inputs, arguments.output, template)
    path = arguments.summary or arguments.output / summary.NAME
    atomic.check_writable(path)
    check_outputs([path], arguments.force or summary.earlier_rows(path) is not None)
    if arguments.scheduler:
        planned = [batch.absolute(each) if isinstance(each, Task) else each for each in planned]

    def heard(outcome: Outcome) -> None:
        progress.finish_one()
        rows.add(outcome)
        for note in outcome.notes:
            progress.say(f"note: {outcome.input}: {note}")
        if outcome.error:
            progress.say(f"rankfill: {outcome.input}: {outcome.error}")
        if not arguments.json:
            with progress.hidden():
                report(outcome.summary)

    with Progress(len(planned)) as progress:
        rows = summary.Summary(path)
        local = batch.here(lambda task, update: progress.show(task.output.name, update), threading.Event())
        remote = cluster.connected(arguments.scheduler, lambda note: progress.say(f"note: {note}"))
        with remote if arguments.scheduler else local as submit:
            try:
                outcomes = batch.run(rows.begin(planned), submit, heard)
            finally:
                rows.write()
    if template.report:
        markup.write(template.report, "A batch of repairs", _report(outcomes))
    if arguments.json:
        print_json([_as_json(outcome) for outcome in outcomes])
    else:
        report([f"{batch.describe(outcomes)} The summary is in {path}."])
    return int(any(outcome.error for outcome in outcomes))


def _report(outcomes: list[Outcome]) -> list[str]:
    columns = {"File": [Path(each.input).name for each in outcomes], "Status": [each.status for each in outcomes]}
    parts = [
        markup.element("p", batch.describe(outcomes)),
        markup.table(columns | {"Error": [each.error or "" for each in outcomes]}),
    ]
    return parts + [markup.element("h2", Path(each.input).name) + each.report for each in outcomes if each.report]


def _as_json(outcome: Outcome) -> dict[str, Any]:
    if outcome.error:
        return {"input": outcome.input, "status": outcome.status, "error": outcome.error}
    place = {"input": outcome.input, "status": outcome.status, "output": outcome.output}
    return {**place, **outcome.figures, "warnings": outcome.notes}
