"""Repair one file into another. The command line, a batch and a cluster's workers all come through here."""

import os
from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import numpy as np
from msgspec import structs

from rankfill.engine.arrays.raster import Raster, as_cube, channels
from rankfill.engine.errors import RankfillError
from rankfill.engine.formats import atomic, files, mask_files
from rankfill.model.passes import flags as pass_flags
from rankfill.model.passes.passes import Pass, Recipe
from rankfill.model.passes.rules import Pixels
from rankfill.model.runs import export
from rankfill.model.runs.execution import Update
from rankfill.model.runs.option_texts import option_names, parse_options
from rankfill.model.runs.replaying import Replayer
from rankfill.model.runs.request import Request, check_reference
from rankfill.model.runs.run import Run


@dataclass(frozen=True)
class Task:
    source: Path | list[Path]
    output: Path  # In a batch it has no suffix yet: that follows from the source.
    recipe: Recipe
    choose_suffix: bool = False
    skip_finished: bool = False
    force: bool = False
    texts: tuple[str, ...] = ()  # Options as NAME=VALUE, read once the method is known.
    mask: Path | None = None
    protect: Path | None = None
    texture: Path | None = None  # A mask of the source.
    nodata: float | None = None
    variable: str | None = None
    threads: int | None = None
    flags: bool = False
    reference: Path | None = None
    corruptions: Path | None = None
    by_date: bool = False  # Then the output is a folder.
    estimate: bool = False
    report: Path | None = None
    made_with: Literal["these", "others", "unknown"] = "unknown"  # The settings of a result that a batch finds there.

    @property
    def name(self) -> str:
        return str(self.source if isinstance(self.source, Path) else self.source[0].parent)


@dataclass(frozen=True)
class Outcome:
    input: str
    status: str  # "repaired", "skipped", "failed" or "stopped".
    output: str | None = None
    error: str | None = None
    notes: list[str] = field(default_factory=list)
    figures: dict[str, Any] = field(default_factory=dict)
    summary: list[str] = field(default_factory=list)
    report: str = ""  # Its part of one.


def check_outputs(targets: list[Path], force: bool) -> None:
    seen = set()
    for target in targets:
        if target.resolve() in seen:
            raise RankfillError(f"Two outputs would both be written to {target}. Give them different names.")
        seen.add(target.resolve())
        if os.path.lexists(target) and not force:
            raise RankfillError(f"{target} already exists. Choose another name, or add --force to overwrite it.")


def repair_file(
    task: Task,
    report: Callable[[Update], bool] = lambda update: True,
    go_on: Callable[[], bool] = lambda: True,
    warn: Callable[[str], None] = lambda note: None,
) -> Outcome:
    """What can be refused is refused before the work starts. `warn` hears what should be known before then."""
    if task.skip_finished and isinstance(task.source, Path) and files.keeps_suffix(task.source):
        output = _named(task.output, task.source.suffix.lower())
        if _is_finished(task, output, [task.source.resolve()]):
            return Outcome(task.name, "skipped", str(output))
    opened = files.read(task.source, variable=task.variable)
    output = _named(task.output, files.lossless_suffix(opened)) if task.choose_suffix else task.output
    if task.skip_finished and _is_finished(task, output, list(opened.metadata.origin.files)):
        return Outcome(task.name, "skipped", str(output))
    if os.path.realpath(output) in map(str, opened.metadata.origin.files):
        opened = files.detached(opened)
    if task.by_date:
        atomic.make_folder(output)
    else:
        files.check_target(output, opened)
    with atomic.claiming(output / "dates" if task.by_date else files.format_for(output).files(output)[-1]):
        return _repair(task, opened, output, Replayer(task.threads, report, go_on), warn)


def _repair(task: Task, opened: Raster, output: Path, replayer: Replayer, warn: Callable[[str], None]) -> Outcome:
    raster = source = opened if task.nodata is None else replace(opened, nodata=task.nodata)
    opened = task.recipe[-1].facts.apply(opened)  # What is written says the same.
    if task.by_date and (task.flags or task.recipe[-1].region):
        raise RankfillError("--by-date takes no --flags, and no recipe that ends with a single stroke.")
    flags = export.flags_path(output) if task.flags else None
    _check_targets(task, opened, output, flags)
    *earlier, last = _passes(task, raster)
    reference = check_reference(files.read(task.reference), raster) if task.reference else None
    before = list(
        filter(
            None,
            [*opened.metadata.origin.notes, export.loss_warning(*next(iter(_outputs(task, output, opened).items())))],
        )
    )
    for note in before:
        warn(note)

    replayer.flags = pass_flags.blank(raster.data.shape) if flags or task.report else None
    raster = replayer.passes(raster, [*earlier, last] if last.region else earlier)
    if replayer.last and replayer.last.stopped:
        return Outcome(task.name, "stopped")
    if last.region:
        if replayer.last is None:
            raise RankfillError("This recipe only restores, so there is nothing to repair.")
        files.write(output, opened.with_data(raster.data))
    else:
        request = replace(
            replayer.request(raster, last), reference=reference, estimates=task.estimate or bool(task.report)
        )
        if request.plan.warning:
            before.append(request.plan.warning)
            warn(request.plan.warning)
        if request.mask is not None and (warning := mask_files.inversion_warning(request.mask)):
            replayer.notes.append(warning)
        _run_and_write(task, request, opened, output, flags, replayer)
    if (run := replayer.last) is None or run.stopped:
        return Outcome(task.name, "stopped")
    notes = [*before, *replayer.notes, *run.notes()]
    outcome = Outcome(task.name, "repaired", str(output), None, notes, _figures(run), _summary(run, output))
    if not task.report or replayer.flags is None or run.result is None:
        return outcome
    from rankfill.model.checks import report as reports  # Most repairs have no use for its imports.

    given = last.facts.apply(source) if earlier or last.region else request.input.raster
    passes, after = (
        [*earlier, replace(last, settings=run.settings)],
        raster.data if last.region else run.result.repaired,
    )
    done = reports.Repair(opened, given, after, passes, replayer.flags, run, notes)
    return replace(outcome, report=reports.of_repair(done, brief=task.choose_suffix))


def _named(stem: Path, suffix: str) -> Path:
    return stem.with_name(stem.name + suffix)


def _outputs(task: Task, output: Path, raster: Raster) -> dict[Path, Raster]:
    return export.by_date(raster, output, export.date_suffix(raster)) if task.by_date else {output: raster}


def _is_finished(task: Task, output: Path, sources: list[Path]) -> bool:
    """A file gets its name only once it is whole."""
    if output.resolve() in sources:
        raise RankfillError(f"{output} is the input itself. Choose another folder, or add --force to overwrite it.")

    def exists(path: Path) -> list[bool]:
        return list(map(os.path.isfile, files.format_for(path).files(path)))

    lacks_flags = task.flags and not all(exists(export.flags_path(output)))
    is_foreign = task.made_with == "unknown" and (lacks_flags or not all(exists(output)))
    if any(exists(output)) and (task.made_with == "others" or is_foreign):
        raise RankfillError(f"{output} was made with other settings. Choose another folder, or add --force.")
    return all(exists(output)) and not lacks_flags


def _check_targets(task: Task, opened: Raster, output: Path, flags: Path | None) -> None:
    if task.recipe[-1].region and (flags or task.corruptions or task.reference or task.mask or task.protect):
        raise RankfillError(
            "This recipe ends with a single stroke, so it takes no mask, reference, flags or corruptions."
        )
    targets = [target for each in _outputs(task, output, opened).items() for target in files.check_target(*each)]
    shape = opened.data.shape
    if task.corruptions:
        blank = export.corruption_map(task.corruptions, opened, np.broadcast_to(np.float32(0), shape))
        targets += files.check_target(task.corruptions, blank)
    if flags:
        targets += files.check_target(flags, export.flag_cube(opened, None))
    check_outputs(targets, task.force or task.skip_finished)  # A batch replaces what it left half done.
    for target in targets:
        atomic.remove_leftovers(target)


def _passes(task: Task, raster: Raster) -> list[Pass]:
    """The recipe's, with the task's options and mask files in the last."""

    def from_file(path: Path | None) -> list[Pixels]:
        if path and files.is_folder(path) and (dates := raster.metadata.origin.dates):
            return _masks_by_date(path, dates, as_cube(raster.data).shape)
        return [Pixels.of(mask_files.read_mask(path, raster.data.shape))] if path else []

    *earlier, last = task.recipe
    settings, texts = last.settings, list(task.texts)
    if texts:
        method = replace(settings, options=dict.fromkeys(option_names(texts))).choose_method(channels(raster.data))
        settings = replace(settings, options=parse_options(texts, [method])[method.name])
    mask, protect = (*last.mask, *from_file(task.mask)), (*last.protect, *from_file(task.protect))
    steering = structs.replace(last.steering, source=(*last.steering.source, *from_file(task.texture)))
    return [*earlier, replace(last, settings=settings, mask=mask, protect=protect, steering=steering)]


def _masks_by_date(folder: Path, dates: tuple[str, ...], shape: tuple[int, ...]) -> list[Pixels]:
    """A date without a mask is clear."""
    by_stem, each, masks = {path.stem: path for path in files.listed(folder)}, shape[2] // len(dates), []
    for number, stem in enumerate(Path(name).stem for name in dates):
        if path := by_stem.get(f"{stem}_mask") or by_stem.get(stem):
            mask = np.any(as_cube(mask_files.read_mask(path, (*shape[:2], each))), 2)
            masks.append(Pixels.of(mask, bands=(number * each, (number + 1) * each - 1)))
    if not masks:
        raise RankfillError(
            f"{folder} holds no mask named after a file of the stack, such as {Path(dates[0]).stem}_mask.png."
        )
    return masks


def _run_and_write(
    task: Task, request: Request, opened: Raster, output: Path, flags: Path | None, replayer: Replayer
) -> None:
    def companions() -> bool:
        run = replayer.last
        assert run is not None and run.result is not None
        if task.corruptions and not run.stopped:
            files.write(task.corruptions, export.corruption_map(task.corruptions, opened, run.result.sparse))
        if flags and not run.stopped:
            files.write(flags, export.recorded(export.flag_cube(opened, replayer.flags), run.settings, run.result))
        return not run.stopped

    if task.by_date or not request.plan.tiled:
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


def _summary(run: Run, output: Path) -> list[str]:
    settings = run.settings
    rank = "" if settings.rank is None else f", rank {settings.rank}" + (" (chosen)" if run.timing.rank_seconds else "")
    lines = [f"Wrote {output}: {settings.method}{rank}, fix {settings.fix}, {run.timing.seconds:.2f} s"]
    found = [run.noise(), *(part.describe() for part in (run.detection, run.scores, run.estimate) if part)]
    return lines + [f"  {line}" for line in found if line]


def _figures(run: Run) -> dict[str, Any]:
    details = run.result.details if run.result else {}
    return {
        "method": run.settings.method,
        "rank": run.settings.rank,
        "fix": run.settings.fix,
        "options": dict(run.settings.options),
        "iterations": len(run.curve),
        "seconds": run.timing.seconds,
        "rank_seconds": run.timing.rank_seconds,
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
