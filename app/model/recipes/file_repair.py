"""Repair one file into another. The command line, a batch and a cluster's workers all come through here."""

import math
import os
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from msgspec import structs

from rankfill.engine.arrays.raster import Raster, channels, is_series
from rankfill.engine.errors import RankfillError
from rankfill.engine.formats import atomic, files, mask_files
from rankfill.engine.formats.checksums import file_checksum
from rankfill.engine.formats.quality_masks import band_of
from rankfill.engine.metrics import Reference
from rankfill.model.passes import flags as pass_flags
from rankfill.model.passes.passes import Pass
from rankfill.model.passes.rules import ByQuality
from rankfill.model.recipes import task_masks
from rankfill.model.recipes.file_plan import FilePlan
from rankfill.model.recipes.task import Outcome, Task
from rankfill.model.runs import accounts, export
from rankfill.model.runs.accounts import Account
from rankfill.model.runs.execution import Update
from rankfill.model.runs.option_texts import option_names, parse_options
from rankfill.model.runs.replaying import Replayer
from rankfill.model.runs.request import Request, check_reference
from rankfill.model.runs.run import Run
from rankfill.model.runs.scores import Scores, score


def repair_file(
    task: Task,
    report: Callable[[Update], bool] = lambda update: True,
    go_on: Callable[[], bool] = lambda: True,
    warn: Callable[[str], None] = lambda note: None,
) -> Outcome:
    """What can be refused is refused before the work starts. `warn` hears what should be known before then."""
    source, wanted = task.inputs.source, task.outputs
    if isinstance(source, Path) and files.keeps_suffix(source) and task.resumption:
        output = _named(wanted.path, source.suffix.lower())
        if skipped := _skipped(task, output, [source.resolve()]):
            return skipped
    opened = files.read(source, variable=task.inputs.variable)
    output = _named(wanted.path, files.lossless_suffix(opened)) if wanted.path_is == "stem" else wanted.path
    if skipped := _skipped(task, output, list(opened.metadata.origin.files)):
        return skipped
    if os.path.realpath(output) in map(str, opened.metadata.origin.files):
        opened = files.detached(opened)
    if _is_by_date(task):
        atomic.make_folder(output)
    else:
        files.check_target(output, opened)
    with atomic.claiming(output / "dates" if _is_by_date(task) else files.format_for(output).files(output)[-1]):
        return _repair(task, opened, output, Replayer(task.threads, report, go_on), warn)


def _repair(task: Task, opened: Raster, output: Path, replayer: Replayer, warn: Callable[[str], None]) -> Outcome:
    raster = source = opened if task.inputs.nodata is None else replace(opened, nodata=task.inputs.nodata)
    opened = task.recipe[-1].facts.apply(opened)  # What is written says the same.
    if _is_by_date(task) and (task.outputs.flags or task.recipe[-1].region):
        raise RankfillError("--by-date takes no --flags, and no recipe that ends with a single stroke.")
    flags, report = export.flags_path(output) if task.outputs.flags else None, task.outputs.report
    _check_files(task, opened, output, flags)
    checksums = {path: file_checksum(path) for path in opened.metadata.origin.files if report}  # It may be replaced.
    before = list(opened.metadata.origin.notes)
    *earlier, last = _passes(task, raster, before)
    reference = None
    if task.inputs.reference:
        clean = files.read(task.inputs.reference)
        reference = check_reference(clean, raster)
        before += clean.metadata.origin.notes
    if loss := export.loss_warning(*next(iter(_outputs(task, output, opened).items()))):
        before.append(loss)
    if task.estimate and last.region:
        before.append("--estimate is not used, since the recipe ends with a single stroke.")
    for note in before:
        warn(note)

    replayer.flags = pass_flags.blank(raster.data.shape) if flags or report else None
    raster = replayer.passes(raster, [*earlier, last] if last.region else earlier)
    if replayer.last and replayer.last.stopped:
        return Outcome(task.name, "stopped")
    if last.region:
        if all(each.restore for each in (*earlier, last)):
            raise RankfillError("This recipe only restores, so there is nothing to repair.")
        if flags:
            files.write(flags, export.flag_cube(opened, replayer.flags))
        files.write(output, opened.with_data(raster.data))
    else:
        request = replace(replayer.request(raster, last), reference=reference, estimates=task.estimate or bool(report))
        if task.outputs.uncertainty and not request.plan.method.has_uncertainty:
            raise export.no_uncertainty(request.plan.method.name)
        for note in filter(None, [*request.plan.unused(bool(task.inputs.texture)), request.plan.warning]):
            before.append(note)
            warn(note)
        if request.mask is not None and (warning := mask_files.inversion_warning(request.mask)):
            replayer.notes.append(warning)
        _run_and_write(task, request, opened, output, flags, replayer)
    if replayer.stopped:
        return Outcome(task.name, "stopped")
    run = None if last.retouch else replayer.last
    notes = [*before, *replayer.notes, *(run.notes() if run else ())]
    if run:
        figures, summary = _figures(run, replayer.accounts), _summary(run, replayer.accounts, output)
    else:
        scores = None if reference is None else score(Reference(reference), raster.data, None, last.damage)
        figures, summary = _without_run(replayer.accounts, scores, output)
    told = accounts.sentences(replayer.accounts)
    outcome = Outcome(task.name, "repaired", str(output), None, notes, figures, summary, account=told)
    if not report or replayer.flags is None:
        return outcome
    from rankfill.model.checks import report as reports  # Most repairs have no use for its imports.

    given = last.facts.apply(source) if earlier or last.region else request.input.raster
    passes, after = (
        [*earlier, replace(last, settings=run.settings) if run else last],
        run.result.repaired if run and run.result and not last.region else raster.data,
    )
    done = reports.Repair(opened, given, after, passes, replayer.flags, run, notes, replayer.accounts)
    return replace(outcome, report=reports.of_repair(done, task.outputs.path_is == "stem", checksums))


def _named(stem: Path, suffix: str) -> Path:
    return stem.with_name(stem.name + suffix)


def _is_by_date(task: Task) -> bool:
    return task.outputs.path_is == "folder of dates"


def _outputs(task: Task, output: Path, raster: Raster) -> dict[Path, Raster]:
    return export.by_date(raster, output, export.date_suffix(raster)) if _is_by_date(task) else {output: raster}


def _skipped(task: Task, output: Path, sources: list[Path]) -> Outcome | None:
    """The outcome of a task that a batch has already finished. A file gets its name only once it is whole."""
    if task.resumption is None:
        return None
    if output.resolve() in sources:
        raise RankfillError(f"{output} is the input itself. Choose another folder, or add --force to overwrite it.")

    def exists(path: Path) -> list[bool]:
        return list(map(os.path.isfile, files.format_for(path).files(path)))

    if any(exists(output)) and task.resumption.objection:
        raise RankfillError(f"{output} {task.resumption.objection}. Choose another folder, or add --force.")
    if not all(exists(output)) or (task.outputs.flags and not all(exists(export.flags_path(output)))):
        return None
    return Outcome(task.name, "skipped", str(output), notes=list(filter(None, [task.resumption.doubt])))


def _check_files(task: Task, opened: Raster, output: Path, flags: Path | None) -> None:
    inputs, corruptions = task.inputs, task.outputs.corruptions
    needs_a_whole_run = corruptions or task.outputs.uncertainty or inputs.mask
    if task.recipe[-1].retouch:
        if needs_a_whole_run:
            raise RankfillError("The last pass only retouches, so it takes no mask, corruptions or uncertainty.")
    elif task.recipe[-1].region and (needs_a_whole_run or inputs.reference or inputs.protect):
        raise RankfillError(
            "This recipe ends with a single stroke, so it takes no mask, reference, corruptions or uncertainty."
        )
    plan = FilePlan()
    plan.will_read([*opened.metadata.origin.files, *inputs.masks, inputs.reference])
    for path, raster in _outputs(task, output, opened).items():
        plan.will_write_raster(path, raster)
    if corruptions:
        blank = export.corruption_map(corruptions, opened, np.broadcast_to(np.float32(0), opened.data.shape))
        plan.will_write_raster(corruptions, blank)
    if task.outputs.uncertainty:
        plan.will_write_raster(task.outputs.uncertainty, export.uncertainty_map(opened, None))
    if flags:
        plan.will_write_raster(flags, export.flag_cube(opened, None))
    if not task.resumption:  # A batch has checked its one report.
        plan.will_write([task.outputs.report])
    # A batch replaces what it left half done. A .prj is named for the stem alone, so it may be another data set's.
    left = [each for each in plan.writes if each not in plan.sidecar_of or each.name.endswith(".aux.xml")]
    plan.check(task.outputs.force, left if task.resumption and task.resumption.was_begun else ())
    for target in plan.writes:
        atomic.remove_leftovers(target)


def _passes(task: Task, raster: Raster, notes: list[str]) -> list[Pass]:
    """The recipe's, with the task's options and mask files in the last. `notes` gets what was odd about those."""
    *earlier, last = task.recipe
    settings, texts = last.settings, list(task.texts)
    if texts:
        method = replace(settings, options=dict.fromkeys(option_names(texts))).choose_method(
            channels(raster.data), is_series(raster)
        )
        settings = replace(settings, options=parse_options(texts, [method])[method.name])
    for rule in last.mask:  # A band that a rule reads its codes from is no data.
        if (
            isinstance(rule, ByQuality)
            and rule.source is not None
            and (band := band_of(raster, rule.source)) is not None
        ):
            last = replace(last, facts=structs.replace(last.facts, quality_band=band))
    holes, protected, texture = (task_masks.rules_from(path, raster, notes) for path in task.inputs.masks)
    mask, protect = (*last.mask, *holes), (*last.protect, *protected)
    steering = structs.replace(last.steering, source=(*last.steering.source, *texture))
    if protected:  # The file's values never change, also where a stain is lifted first.
        earlier = [replace(each, protect=(*each.protect, *protected)) if each.retouch else each for each in earlier]
    return [*earlier, replace(last, settings=settings, mask=mask, protect=protect, steering=steering)]


def _run_and_write(
    task: Task, request: Request, opened: Raster, output: Path, flags: Path | None, replayer: Replayer
) -> None:
    def companions() -> bool:
        run = replayer.last
        assert run is not None and run.result is not None
        if (corruptions := task.outputs.corruptions) and not run.stopped:
            files.write(corruptions, export.corruption_map(corruptions, opened, run.result.sparse))
        if (uncertainty := task.outputs.uncertainty) and not run.stopped:
            files.write(uncertainty, export.uncertainty_map(opened, run.result))
        if flags and not run.stopped:
            files.write(flags, export.recorded(export.flag_cube(opened, replayer.flags), run.settings, run.result))
        return not run.stopped

    if _is_by_date(task) or not request.plan.tiled:
        repaired = replayer.run(request)
        if companions() and replayer.last:
            for each in _outputs(
                task, output, export.recorded(opened.with_data(repaired), replayer.last.settings, replayer.last.result)
            ).items():
                files.write(*each)
        return
    with files.writing(output, opened) as into:
        replayer.run(request, into.array)
        run = replayer.last
        into.like = export.recorded(opened, run.settings, run.result) if companions() and run else None


def _summary(run: Run, by_pass: list[Account], output: Path) -> list[str]:
    settings = run.settings
    rank = "" if settings.rank is None else f", rank {settings.rank}" + (" (chosen)" if run.timing.rank_seconds else "")
    lines = [f"Wrote {output}: {settings.method}{rank}, fix {settings.fix}, {run.timing.seconds:.2f} s"]
    # The account has the count of corruptions. Only test damage adds their precision and recall.
    detection = run.detection if run.detection and not math.isnan(run.detection.recall) else None
    measured = [part.describe() for part in (detection, run.scores, run.estimate) if part]
    return lines + [f"  {line}" for line in (*accounts.sentences(by_pass), *measured) if line]


def _without_run(by_pass: list[Account], scores: Scores | None, output: Path) -> tuple[dict[str, Any], list[str]]:
    """The figures and the summary of a recipe that ends with a retouch."""
    figures = {"changed": accounts.changed(*by_pass), "account": accounts.as_figures(by_pass)}
    lines = [*accounts.sentences(by_pass), *([scores.describe()] if scores else [])]
    return figures | (asdict(scores) if scores else {}), [f"Wrote {output}", *(f"  {line}" for line in lines)]


def _figures(run: Run, by_pass: list[Account]) -> dict[str, Any]:
    details = run.result.details if run.result else {}
    return {
        "method": run.settings.method,
        "rank": run.settings.rank,
        "fix": run.settings.fix,
        "options": dict(run.settings.options),
        "iterations": len(run.curve),
        "seconds": run.timing.seconds,
        "rank_seconds": run.timing.rank_seconds,
        "changed": accounts.changed(*by_pass),
        "account": accounts.as_figures(by_pass),
        "corruptions": run.detection and run.detection.count,
        **{name: details[name] for name in ("noise", "outlying_columns", "outlying_rows") if name in details},
        "rank_curve": details.get("rank_curve"),
        **(asdict(run.scores) if run.scores else {}),
        **(
            {"estimate": run.quality and asdict(run.quality), "no_estimate": run.estimate.obstacle or None}
            if run.estimate
            else {}
        ),
    }
