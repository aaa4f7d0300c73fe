"""The work of `rankfill repair`, kept apart from its arguments because it loads the engine."""

import argparse
import threading
import warnings
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import structs

from rankfill.cli.console import print_json, report, say
from rankfill.cli.progress import Progress
from rankfill.engine.arrays.band_lists import parse_bands, parse_wavelengths
from rankfill.engine.arrays.raster import as_cube
from rankfill.engine.driver.settings import Settings
from rankfill.engine.errors import FileWarning, RankfillError
from rankfill.engine.formats import files, mask_files
from rankfill.model.checks import markup
from rankfill.model.passes import quality, rules
from rankfill.model.passes.passes import Pass, Recipe
from rankfill.model.passes.retouches import Stain
from rankfill.model.recipes import batch, batch_report, cluster, summary, task_masks
from rankfill.model.recipes.file_plan import FilePlan
from rankfill.model.recipes.file_repair import repair_file
from rankfill.model.recipes.recipe import read_recipe
from rankfill.model.recipes.task import Outcome, Task, TaskInputs, TaskOutputs
from rankfill.model.runs.option_texts import repeated_options

_SOURCES = {"alpha": rules.Alpha, "nodata": rules.Nodata, "infrared": rules.Infrared}
_SETTINGS = ("method", "rank", "fix", "layout", "seed")


def run(arguments: argparse.Namespace) -> int:
    warnings.filterwarnings("ignore", category=FileWarning)  # Each outcome has its own.
    inputs, output = arguments.inputs, arguments.output
    task = _task(arguments)
    for note in _unused(arguments):
        say(f"note: {note}")
    if arguments.report:
        markup.check_target(arguments.report)
    several = len(inputs) > 1 or files.is_folder(inputs[0])
    if arguments.by_date and (not arguments.stack or files.has_known_suffix(output)):
        raise RankfillError("--by-date needs --stack, and a folder as the output.")
    if arguments.stack:
        if arguments.scheduler or arguments.summary:
            raise RankfillError("--scheduler and --summary are for a batch, and a stack is one cube.")
        task = replace(task, inputs=replace(task.inputs, source=task_masks.dates_among(inputs, task.inputs.masks)))
    elif several or arguments.scheduler or arguments.summary or (arguments.mask and files.is_folder(arguments.mask)):
        return _batch(task, arguments)
    if arguments.by_date:
        task = replace(task, outputs=replace(task.outputs, path_is="folder of dates"))
    elif files.is_folder(output):
        task = replace(task, outputs=replace(task.outputs, path=output / inputs[0].resolve().stem, path_is="stem"))

    said = set()

    def warn(note: str) -> None:
        said.add(note)
        progress.say(f"note: {note}")

    with Progress() as progress:
        outcome = repair_file(task, lambda update: progress.show(inputs[0].name, update), warn=warn)
    if arguments.report and outcome.report:
        title = markup.title_of(Path(outcome.input).name, outcome.verdict == "unchanged")
        markup.write(arguments.report, title, [outcome.report])
    for note in (note for note in outcome.notes if note not in said):
        say(f"note: {note}")
    if arguments.json:
        print_json(_as_json(outcome))
    else:
        report(outcome.summary)
    return 0


def _task(arguments: argparse.Namespace) -> Task:
    masks = arguments.mask, arguments.protect, arguments.texture
    inputs = TaskInputs(arguments.inputs[0], arguments.variable, arguments.nodata, *masks, arguments.reference)
    outputs = TaskOutputs(
        arguments.output,
        "file",
        arguments.flags,
        arguments.corruptions,
        arguments.report,
        arguments.force,
        arguments.uncertainty,
    )
    recipe = _recipe(arguments)
    if arguments.stain:
        asks_for_more = recipe != (Pass(),) or arguments.set or arguments.mask or arguments.texture
        recipe = (_stain_pass(arguments.stain, arguments.one_tone), *(recipe if asks_for_more else ()))
    return Task(inputs, outputs, recipe, tuple(arguments.set), arguments.threads, arguments.estimate)


def _stain_pass(path: Path, one_tone: bool) -> Pass:
    drawn = files.read(path)
    height, width = drawn.data.shape[:2]
    if not (mask := mask_files.mask_in(drawn, path, drawn.data.shape)).any():
        raise RankfillError(f"{path.name} marks no stain. Paint over each one in white.")
    plane = np.any(as_cube(mask), 2)
    return Pass(mask=(rules.Pixels.of(plane),), region=(0, 0, height, width), retouch=Stain(one_tone))


def _unused(arguments: argparse.Namespace) -> list[str]:
    """Notes on the arguments that have no effect whatever the data. The engine's Plan knows the others."""
    notes = repeated_options(arguments.set)
    fate = "It is in the stack each time." if arguments.stack else "It is repaired once."
    counts = Counter(path.resolve() for path in arguments.inputs)
    notes += [f"{path.name} is given more than once. {fate}" for path, count in counts.items() if count > 1]
    if arguments.estimate and arguments.reference:
        notes.append("--estimate is not used, since --reference lets the scores be measured.")
    if arguments.fill_nodata and arguments.fill_nodata_inside:
        notes.append("--fill-nodata is not used, since --fill-nodata-inside leaves the collar.")
    if arguments.one_tone and not arguments.stain:
        notes.append("--one-tone is not used without --stain.")
    if arguments.recipe and "rank" in arguments.given:
        notes.append("--rank auto is not used, since the recipe has its own settings.")
    return notes


def _recipe(arguments: argparse.Namespace) -> Recipe:
    given = {name: getattr(arguments, name) for name in _SETTINGS if getattr(arguments, name) is not None}
    if arguments.recipe and (given or arguments.set):
        raise RankfillError(f"The recipe has its own settings, so leave out --{next(iter(given), 'set')}, or edit it.")
    *earlier, last = read_recipe(arguments.recipe) if arguments.recipe else [Pass(Settings(**given))]
    last.settings.check()
    finders = ((rules.Defects(), arguments.find_defects), (rules.FoundDamage(), arguments.find_damage))
    found = [
        *(_SOURCES[name]() for name in arguments.mask_from if name != "quality"),
        *(rule for rule, wanted in finders if wanted),
    ]
    source, codes = arguments.quality, (arguments.quality_values, arguments.quality_bits)
    if source or any(codes) or "quality" in arguments.mask_from:
        found.append(quality.rule_of(int(source) - 1 if source and source.isdecimal() else source, *codes))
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
    if arguments.uncertainty:
        raise RankfillError("--uncertainty names one file, so it needs a single input. For a series, add --stack.")
    planned = batch.plan(arguments.inputs, arguments.output, template)
    path = arguments.summary or arguments.output / summary.NAME
    _check_batch_files(planned, path, arguments)
    rows = summary.Summary(path)
    if arguments.scheduler:
        planned = [batch.absolute(each) if isinstance(each, Task) else each for each in planned]

    def heard(outcome: Outcome) -> None:
        progress.finish_one()
        rows.add(outcome)
        for note in outcome.notes:
            progress.say(f"note: {outcome.input}: {note}")
        for line in outcome.trace.splitlines():
            progress.say(line)
        if outcome.error:
            progress.say(f"rankfill: {outcome.input}: {outcome.error}")
        if not arguments.json:
            with progress.hidden():
                report(outcome.summary)

    with Progress(len(planned)) as progress:
        local = batch.here(lambda task, update: progress.show(task.outputs.path.name, update), threading.Event())
        remote = cluster.connected(arguments.scheduler, lambda note: progress.say(f"note: {note}"))
        with remote if arguments.scheduler else local as submit:
            try:
                outcomes = batch.run(rows.begin(planned), submit, heard)
            finally:
                rows.write()
    if arguments.report:
        batch_report.write(arguments.report, arguments.output, outcomes)
    if arguments.json:
        print_json([_as_json(outcome) for outcome in outcomes])
    else:
        report([f"{batch.describe(outcomes)} The summary is in {path}."])
    return int(any(outcome.error for outcome in outcomes))


def _check_batch_files(planned: list[Task | Outcome], summary_path: Path, arguments: argparse.Namespace) -> None:
    """The files of the batch as a whole. Each task checks its own once its source is open, and fails alone."""
    plan, left = FilePlan(), []
    plan.will_read(
        [arguments.recipe, arguments.stain, *(Path(each.name) for each in planned if isinstance(each, Task))]
    )
    plan.will_write([summary_path, arguments.report])
    if summary.earlier_rows(summary_path) is not None:
        left.append(summary_path)
    if arguments.report and batch_report.is_of_batch(arguments.report, arguments.output):
        left.append(arguments.report)
    plan.check(arguments.force, left)


def _as_json(outcome: Outcome) -> dict[str, Any]:
    if outcome.error:
        return {"input": outcome.input, "status": outcome.status, "error": outcome.error}
    place = {"input": outcome.input, "status": outcome.status, "output": outcome.output}
    return {**place, **outcome.figures, "warnings": outcome.notes}
