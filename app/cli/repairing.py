"""The work of `rankfill repair`, kept apart from its arguments because it loads the engine."""

import argparse
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np

from rankfill.cli.console import check_outputs, print_json, report, say
from rankfill.cli.progress import progress_bar
from rankfill.cli.settings import option_names, parse_options
from rankfill.engine.errors import RankfillError
from rankfill.engine.formats import envi, files, mask_files
from rankfill.engine.methods.registry import find_method
from rankfill.engine.raster import Raster, channels
from rankfill.model import export
from rankfill.model.request import Input, Request, Settings, check_reference
from rankfill.model.runs import Run, execute


def run(arguments: argparse.Namespace) -> int:
    if len(arguments.inputs) > 1 or files.is_folder(arguments.inputs[0]):
        return _batch(arguments)
    figures = _repair(arguments.inputs[0], arguments.output, arguments, into_folder=files.is_folder(arguments.output))
    if arguments.json:
        print_json(figures)
    return 0


def _batch(arguments: argparse.Namespace) -> int:
    if arguments.reference or arguments.corruptions:
        raise RankfillError("--reference and --corruptions name one file each, so they need a single input.")
    find_method(arguments.method, 1, arguments.rank is not None)
    sources = [source for path in arguments.inputs for source in _listed(path)]
    folder: Path = arguments.output
    if not files.is_folder(folder) and files.has_known_suffix(folder):
        raise RankfillError(f"A batch is written to a folder, but {folder} is the name of a file.")
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise RankfillError(f"Cannot make the folder {folder}: {error.strerror}. Choose another.") from error
    outcomes, written = [], list[Path]()
    for source in sources:
        try:
            outcomes.append(_repair(source, folder, arguments, into_folder=True, written=written))
        except RankfillError as error:
            say(f"rankfill: {source}: {error}")
            outcomes.append({"input": str(source), "error": str(error)})
    if arguments.json:
        print_json(outcomes)
    return int(any("error" in outcome for outcome in outcomes))


def _listed(path: Path) -> list[Path]:
    """A file itself, or the pictures and cubes in a folder. An ENVI pair is listed once, by its header."""
    if not files.is_folder(path):
        return [path]
    try:
        found = sorted(file for file in path.iterdir() if file.is_file() and not file.name.startswith("."))
    except OSError as error:
        raise RankfillError(f"Cannot read the folder {path}: {error.strerror}.") from error
    found = [file for file in found if files.has_known_suffix(file) and file.suffix.lower() not in envi.DATA_SUFFIXES]
    if not found:
        raise RankfillError(f"The folder {path} holds no picture or cube.")
    return found


def _repair(
    source: Path, output: Path, arguments: argparse.Namespace, into_folder: bool, written: list[Path] | None = None
) -> dict[str, Any]:
    """Repair one file. Everything that can be refused is refused before the work starts."""
    opened = files.read(source)
    raster = opened if arguments.nodata is None else replace(opened, nodata=arguments.nodata)
    request = _request(raster, arguments)
    if into_folder:
        output = output / (source.stem + files.lossless_suffix(opened))
    targets = files.check_target(output, opened)
    if arguments.corruptions:
        blank = np.broadcast_to(np.float32(0), raster.data.shape)
        targets += files.check_target(
            arguments.corruptions, export.corruption_map(arguments.corruptions, raster, blank)
        )
    check_outputs([target for target in written or [] if target in targets] + targets, arguments.force)

    if warning := request.settings.warning(raster.data.shape):
        say(f"note: {warning}")
    with progress_bar(source.name) as show:
        finished = execute(request, show)
    assert finished.result is not None
    notes = [
        request.mask is not None and mask_files.inversion_warning(request.mask),
        *finished.notes(),
        export.loss_warning(output, opened),
    ]
    for note in filter(None, notes):
        say(f"note: {note}")
    files.write(output, opened.with_data(finished.result.repaired))
    if arguments.corruptions:
        files.write(arguments.corruptions, export.corruption_map(arguments.corruptions, raster, finished.result.sparse))
    if written is not None:
        written += targets
    if not arguments.json:
        report(_summary(finished, output))
    return {"input": str(source), "output": str(output), **_figures(finished), "warnings": list(filter(None, notes))}


def _request(raster: Raster, arguments: argparse.Namespace) -> Request:
    named = option_names(arguments.set)
    method = find_method(arguments.method, channels(raster.data), arguments.rank is not None, arguments.layout, named)
    options = parse_options(arguments.set, [method])[method.name]
    shared = ("method", "rank", "fix", "layout", "seed", "threads", "fill_nodata")
    settings = Settings(**{name: getattr(arguments, name) for name in shared}, options=options)
    mask, protect = (
        path and mask_files.read_mask(path, raster.data.shape) for path in (arguments.mask, arguments.protect)
    )
    reference = arguments.reference and files.read(arguments.reference)
    if reference:
        check_reference(reference, raster)
    return Request(Input(raster), mask, settings, reference, protect)


def _summary(finished: Run, output: Path) -> list[str]:
    settings = finished.settings
    rank = "" if settings.rank is None else f", rank {settings.rank}" + (" (chosen)" if finished.rank_seconds else "")
    lines = [f"Wrote {output}: {settings.method}{rank}, fix {settings.fix}, {finished.seconds:.2f} s"]
    return lines + [f"  {part.describe()}" for part in (finished.detection, finished.scores) if part]


def _figures(finished: Run) -> dict[str, Any]:
    details = finished.result.details if finished.result else {}
    return {
        "method": finished.settings.method,
        "rank": finished.settings.rank,
        "fix": finished.settings.fix,
        "options": dict(finished.settings.options),
        "iterations": len(finished.curve),
        "seconds": finished.seconds,
        "rank_seconds": finished.rank_seconds,
        "corruptions": finished.detection and finished.detection.count,
        **{name: details[name] for name in ("outlying_columns", "outlying_rows") if name in details},
        "rank_curve": details.get("rank_curve"),
        **(asdict(finished.scores) if finished.scores else {}),
    }
