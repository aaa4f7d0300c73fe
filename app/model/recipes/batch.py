"""Many files with the same recipe."""

import threading
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from rankfill.engine.errors import RankfillError, trace_of
from rankfill.engine.formats import atomic, files, infrared_files
from rankfill.model.recipes.file_repair import repair_file
from rankfill.model.recipes.task import Outcome, Task
from rankfill.model.runs.execution import Update

Submit = Callable[[Task], Future[Outcome]]


def plan(inputs: Sequence[Path], folder: Path, template: Task) -> list[Task | Outcome]:
    """A task for each file, or the reason why it can have none. A mask that is a folder has one for each file."""
    if not files.is_folder(folder) and files.has_known_suffix(folder):
        raise RankfillError(f"A batch is written to a folder, but {folder} is the name of a file.")
    for shared in filter(None, template.inputs.masks):
        if not (files.is_folder(shared) or shared.is_file()):
            raise RankfillError(f"There is no file {shared}.")
    mask, texture = template.inputs.mask, template.inputs.texture
    sources, masks = pictures_in(inputs, mask, template.inputs.protect)
    sources = [source for source in sources if not (texture and source.resolve() == texture.resolve())]
    atomic.make_folder(folder)

    stems, taken, planned = Counter(source.stem.casefold() for source in sources), set(), list[Task | Outcome]()
    flag_stems = {f"{stem}_flags" for stem in stems}
    for source in sources:
        keeps = files.keeps_suffix(source)  # a.jpg beside a.png would also become a.png.
        stem = source.stem if keeps or stems[source.stem.casefold()] == 1 else f"{source.stem}_{source.suffix[1:]}"
        key = (stem.casefold(), source.suffix.casefold())
        if key in taken:
            planned.append(Outcome(str(source), "failed", error="Another input has the same name. Repair it apart."))
        elif template.outputs.flags and stem.casefold() in flag_stems:
            cause = "The flags of another input take this name. Rename it, or repair it apart."
            planned.append(Outcome(str(source), "failed", error=cause))
        elif mask and source not in masks:
            cause = f"{mask} holds no mask named {source.stem} or {source.stem}_mask."
            planned.append(Outcome(str(source), "failed", error=cause))
        else:
            own = replace(template.inputs, source=source, mask=masks.get(source))
            outputs = replace(template.outputs, path=folder / stem, path_is="stem")
            planned.append(replace(template, inputs=own, outputs=outputs))
        taken.add(key)
    return planned


def pictures_in(
    inputs: Sequence[Path], mask: Path | None = None, protect: Path | None = None
) -> tuple[list[Path], dict[Path, Path]]:
    """The files to repair, without those that are their masks or infrared; and the mask of each."""
    listed = (source for path in inputs for source in (files.listed(path) if files.is_folder(path) else [path]))
    sources = list({source.resolve(): source for source in listed}.values())
    masks = _masks(sources, mask)
    not_inputs = {path.resolve() for path in (*masks.values(), protect, *map(_infrared_of, sources)) if path}
    return [source for source in sources if source.resolve() not in not_inputs], masks


def _infrared_of(source: Path) -> Path | None:
    """The file beside it that is its infrared, and so no picture to repair."""
    with suppress(RankfillError):
        if infrared_files.beside(source):
            return files.read(source).metadata.origin.infrared_file
    return None


def _masks(sources: list[Path], mask: Path | None) -> dict[Path, Path]:
    if mask is None or not files.is_folder(mask):
        return dict.fromkeys(sources, mask) if mask else {}
    inputs, by_stem = {source.resolve() for source in sources}, {path.stem: path for path in files.listed(mask)}
    others = {stem: path for stem, path in by_stem.items() if path.resolve() not in inputs}
    return {s: found for s in sources if (found := by_stem.get(f"{s.stem}_mask") or others.get(s.stem))}


def attempt(
    task: Task, report: Callable[[Task, Update], object] | None = None, stop: threading.Event | None = None
) -> Outcome:
    """Whatever goes wrong with one file, the batch goes on."""

    def go_on() -> bool:
        return not (stop and stop.is_set())

    def tell(update: Update) -> bool:
        if report:
            report(task, update)
        return go_on()

    try:
        return repair_file(task, tell, go_on) if go_on() else Outcome(task.name, "stopped")
    except Exception as error:
        return _failure(task, error)


def _failure(task: Task, error: BaseException) -> Outcome:
    cause = str(error) if isinstance(error, RankfillError) else f"{type(error).__name__}: {error}"
    return Outcome(task.name, "failed", error=cause, trace=trace_of(error))


@contextmanager
def here(report: Callable[[Task, Update], object], stop: threading.Event) -> Iterator[Submit]:
    """One file at a time, since each uses every core. Leaving the block stops the one in hand."""
    with ThreadPoolExecutor(1, "rankfill batch") as executor:
        try:
            yield lambda task: executor.submit(attempt, task, report, stop)
        finally:
            stop.set()


def absolute(task: Task) -> Task:
    """For a worker whose current folder is another."""

    def paths(part: object) -> dict[str, Any]:
        return {name: value.absolute() for name, value in vars(part).items() if isinstance(value, Path)}

    inputs, outputs = replace(task.inputs, **paths(task.inputs)), replace(task.outputs, **paths(task.outputs))
    return replace(task, inputs=inputs, outputs=outputs)


def run(planned: Sequence[Task | Outcome], submit: Submit, heard: Callable[[Outcome], object]) -> list[Outcome]:
    """The outcomes in the order of the plan. `heard` gets each as it comes."""
    futures = {submit(each): (index, each) for index, each in enumerate(planned) if isinstance(each, Task)}
    outcomes = {index: each for index, each in enumerate(planned) if isinstance(each, Outcome)}
    for outcome in outcomes.values():
        heard(outcome)
    for future in as_completed(futures):
        index, task = futures[future]
        try:
            outcomes[index] = future.result()
        except Exception as error:  # Such as a file that has killed every worker that tried it.
            outcomes[index] = _failure(task, error)
        heard(outcomes[index])
    return [outcomes[index] for index in range(len(planned))]


def describe(outcomes: Sequence[Outcome]) -> str:
    counts = Counter(outcome.verdict for outcome in outcomes)
    parts = [f"{counts['repaired']:,} repaired"]
    if counts["unchanged"]:
        parts.append(f"{counts['unchanged']:,} written unchanged")
    parts += [f"{counts['skipped']:,} skipped as already done", f"{counts['failed']:,} failed"]
    if counts["stopped"]:
        parts.append(f"{counts['stopped']:,} not done")
    return ", ".join(parts) + "."
