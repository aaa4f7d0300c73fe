"""Many files with the same recipe, on any `concurrent.futures` executor."""

import threading
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Executor, ThreadPoolExecutor, as_completed
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

from rankfill.engine.errors import RankfillError
from rankfill.engine.formats import atomic, files, infrared_files
from rankfill.model.recipes.file_repair import Outcome, Task, repair_file
from rankfill.model.runs import table
from rankfill.model.runs.execution import Update

SUMMARY = "rankfill-summary.csv"
_COLUMNS = ("method", "rank", "fix", "seconds", "corruptions")
Work = Callable[[Task], Outcome]


def plan(inputs: Sequence[Path], folder: Path, template: Task) -> list[Task | Outcome]:
    """A task for each file, or the reason why it can have none. A mask that is a folder has one for each file."""
    if not files.is_folder(folder) and files.has_known_suffix(folder):
        raise RankfillError(f"A batch is written to a folder, but {folder} is the name of a file.")
    for shared in filter(None, (template.mask, template.protect)):
        if not (files.is_folder(shared) or shared.is_file()):
            raise RankfillError(f"There is no file {shared}.")
    listed = (source for path in inputs for source in (files.listed(path) if files.is_folder(path) else [path]))
    sources = list({source.resolve(): source for source in listed}.values())
    masks = _masks(sources, template.mask)
    not_inputs = {path.resolve() for path in (*masks.values(), template.protect, *map(_infrared_of, sources)) if path}
    sources = [source for source in sources if source.resolve() not in not_inputs]
    atomic.make_folder(folder)

    stems, taken, planned = Counter(source.stem.casefold() for source in sources), set(), list[Task | Outcome]()
    for source in sources:
        keeps = files.keeps_suffix(source)  # a.jpg beside a.png would also become a.png.
        stem = source.stem if keeps or stems[source.stem.casefold()] == 1 else f"{source.stem}_{source.suffix[1:]}"
        key = (stem.casefold(), source.suffix.casefold())
        if key in taken:
            planned.append(Outcome(str(source), "failed", error="Another input has the same name. Repair it apart."))
        elif template.mask and source not in masks:
            cause = f"{template.mask} holds no mask named {source.stem} or {source.stem}_mask."
            planned.append(Outcome(str(source), "failed", error=cause))
        else:
            own = replace(template, source=source, output=folder / stem, mask=masks.get(source))
            planned.append(replace(own, choose_suffix=True, skip_finished=not template.force))
        taken.add(key)
    return planned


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
    return Outcome(task.name, "failed", error=cause)


@contextmanager
def here(report: Callable[[Task, Update], object], stop: threading.Event) -> Iterator[tuple[Executor, Work]]:
    """One file at a time, since each uses every core. Leaving the block stops the one in hand."""
    with ThreadPoolExecutor(1, "rankfill batch") as executor:
        try:
            yield executor, partial(attempt, report=report, stop=stop)
        finally:
            stop.set()


@contextmanager
def on_cluster(address: str) -> Iterator[tuple[Executor, Work]]:
    """Dask runs a file again elsewhere if its worker dies."""
    try:
        from distributed import Client
    except ImportError as error:
        raise RankfillError("--scheduler needs Dask. Install it with: pip install 'rankfill[cluster]'") from error
    try:
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise RankfillError(f"Cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        yield client.get_executor(pure=False), attempt


def absolute(task: Task) -> Task:
    """For a worker whose current folder is another."""
    paths = {name: value.absolute() for name, value in vars(task).items() if isinstance(value, Path)}
    return replace(task, **paths)  # type: ignore[arg-type]


def run(
    planned: Sequence[Task | Outcome], executor: Executor, work: Work, heard: Callable[[Outcome], object]
) -> list[Outcome]:
    """The outcomes in the order of the plan. `heard` gets each as it comes."""
    futures = {
        executor.submit(work, each): (index, each) for index, each in enumerate(planned) if isinstance(each, Task)
    }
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
    counts = Counter(outcome.status for outcome in outcomes)
    text = (
        f"{counts['repaired']:,} repaired, {counts['skipped']:,} skipped as already done, {counts['failed']:,} failed"
    )
    return text + f", {counts['stopped']:,} not done" * bool(counts["stopped"]) + "."


def is_summary(path: Path) -> bool:
    """Whether an earlier batch wrote this file, so that the next may replace it."""
    try:
        with path.open("rb") as file:
            return file.read(20) == b"input,status,output,"
    except OSError:
        return False


def write_summary(path: Path, outcomes: Sequence[Outcome]) -> None:
    table.write_csv(
        path,
        (
            {"input": each.input, "status": each.status, "output": each.output}
            | {name: each.figures.get(name) for name in _COLUMNS}
            | {"error": each.error, "notes": " ".join(each.notes)}
            for each in outcomes
        ),
    )
