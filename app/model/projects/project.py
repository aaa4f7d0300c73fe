"""A project: the work on a file, without the file. It is a zip of project.json and .npy arrays, and holds no pickle."""

import json
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import replace
from pathlib import Path
from typing import Any

import msgspec
import numpy as np
from numpy.lib import format as npy_format

from rankfill.engine.arrays import memory
from rankfill.engine.driver.settings import Settings
from rankfill.engine.errors import RankfillError
from rankfill.engine.formats import atomic
from rankfill.model.document.document import Document
from rankfill.model.document.source import SAMPLES_FOLDER, checksum, paths_of, stamp_of
from rankfill.model.document.work import Written
from rankfill.model.passes.passes import Accepted, Pass
from rankfill.model.passes.rules import Pixels
from rankfill.model.projects import plugin_notes, stored_runs
from rankfill.model.projects.sources import SourceError, find_source, store_source
from rankfill.model.projects.stored import VERSION, StoredProject
from rankfill.model.recipes.recipe import StoredPass
from rankfill.model.runs.run import Run

SUFFIX = ".rankfill"
_INDEX = "project.json"


class ChangedOnDiskError(RankfillError):
    """Saving would replace what another window, or another program, has written since."""


@contextmanager
def saving_over(path: Path, unchanged: Callable[[], bool]) -> Iterator[None]:
    """Keep other writers away from the check until the block ends."""
    with atomic.claiming(path):
        if path.exists() and not unchanged():
            raise ChangedOnDiskError(f"{path.name} has changed since this work was saved in it, or opened from it.")
        yield


def saver(document: Document, settings: Settings, path: Path, replacing: bool = False) -> Callable[[], None]:
    """Take the document as it is now, and give a function that makes this file its project, from any thread."""
    work, write = document.work, writer(document, settings, path)

    def save() -> None:
        with saving_over(path, lambda: replacing or not document.changed_on_disk(path)):
            write()
            document.project, document.on_disk[path], document.written.whole = path, stamp_of(path), work

    return save


def writer(document: Document, settings: Settings, path: Path, recovery: bool = False) -> Callable[[], None]:
    """The same, but it only writes the file.

    A recovery file is written often, so it is not compressed, and keeps only the results that are on show.
    """
    values = [layer.values.copy() for layer in (document.mask, document.protect)]
    rules = document.mask.exact_rules(document.input.version)
    pending = Pass(
        settings, document.input.damage, rules, document.protect.rules, facts=document.facts, steering=document.steering
    )
    now, runs, revision = copy(document), [copy(run) for run in document.runs], document.mask.revision
    current = document.runs.index(document.current) if document.current else None
    compared = [document.runs.index(run) for run in document.compared]

    def write() -> None:
        folder, reference, arrays = path.resolve().parent, now.loaded_reference, list[np.ndarray]()
        project = StoredProject(
            VERSION,
            now.name,
            store_source(now.as_read, folder),
            store_source(reference, folder) if reference and paths_of(reference) else None,
            now.scores_opened,
            list(map(stored_runs.store_pass, now.passes)),
            StoredPass.of(pending),
            Pixels.of(values[0]),
            Pixels.of(values[1]),
            [
                stored_runs.store(run, now.passes, revision, not recovery or n in (current, *compared))
                for n, run in enumerate(runs)
            ],
            current,
            compared,
            str(now.project) if recovery and now.project else None,
            now.on_disk.get(now.project) if recovery and now.project else None,
            plugin_notes.origins([pending, *_made_by(now.passes, runs)], now.plugin_origins),
        )

        def encode(value: Any) -> Any:
            if isinstance(value, np.generic):
                return value.item()
            arrays.append(value)
            return {"npy": len(arrays) - 1}

        index = json.dumps(msgspec.to_builtins(project, enc_hook=encode))
        with (
            atomic.replacing([path]) as (staged,),
            zipfile.ZipFile(
                staged, "w", zipfile.ZIP_STORED if recovery else zipfile.ZIP_DEFLATED, compresslevel=1
            ) as archive,
        ):
            archive.writestr(_INDEX, index)
            for number, array in enumerate(arrays):
                with archive.open(f"{number}.npy", "w", force_zip64=True) as file:
                    npy_format.write_array(file, array, allow_pickle=False)

    return write


def _made_by(passes: tuple[Accepted, ...], runs: list[Run]) -> list[Pass]:
    return [each.made_by for each in passes] + [run.made_by for run in runs]


def name_in(path: Path) -> str | None:
    """The name of the data that a project is about, if it can be read."""
    try:
        with zipfile.ZipFile(path) as archive:
            return str(json.loads(archive.read(_INDEX))["name"])
    except (OSError, ValueError, KeyError, TypeError, zipfile.BadZipFile, zlib.error):
        return None


def load(
    path: Path, source: Path | None = None, as_it_is: bool = False, recovery: bool = False
) -> tuple[Document, list[str]]:
    """The document, and notes for the user. A SourceError asks for `source`, or for leave to take it `as_it_is`."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > memory.available():
                raise RankfillError(f"There is not enough memory to open {path.name}.")
            index = json.loads(archive.read(_INDEX))
            if index["version"] > VERSION:
                raise RankfillError(f"{path.name} was saved by a newer rankfill. Update this one to open it.")
            names = (f"{number}.npy" for number in range(len(archive.namelist()) - 1))
            arrays = [npy_format.read_array(archive.open(name), allow_pickle=False) for name in names]
        project = msgspec.convert(index, StoredProject, dec_hook=lambda kind, value: arrays[value["npy"]])
        document, notes = _restore(project, arrays, path.resolve().parent, source, as_it_is)
    except OSError as error:
        raise RankfillError(f"Cannot read {path}: {error.strerror or error}.") from error
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, LookupError, TypeError, RecursionError) as error:
        raise RankfillError(f"{path.name} is damaged, or is not a rankfill project ({error}).") from error
    if not recovery:
        document.project, document.on_disk[path] = path, stamp_of(path)
    elif project.saved_as:  # With no stamp, as release 0.2 wrote it, the project counts as changed since.
        document.project = Path(project.saved_as)
        document.on_disk[document.project] = project.saved_stamp
    document.written = Written(None if recovery or source else document.work)
    return document, notes


def _restore(
    project: StoredProject, arrays: list[np.ndarray], folder: Path, source: Path | None, as_it_is: bool
) -> tuple[Document, list[str]]:
    raster, notes = find_source(project.source, folder, source, as_it_is), []
    same, home = checksum(raster) == project.source.checksum, paths_of(raster)[0].parent
    document = Document(raster, project.name, folder=None if home == SAMPLES_FOLDER else home)
    try:
        document.set_reference(find_source(project.reference, folder) if project.reference else None)
    except SourceError as error:
        notes.append(f"The reference was left out: {error}")
    document.score_opened(project.scores_opened)

    runs: dict[int, Run] = {}
    for depth in range(len(project.passes) + 1):
        for number, stored in enumerate(project.runs):
            if (stored.depth or 0) == depth:
                runs[number] = stored_runs.restore(stored, document, arrays, with_result=same)
        if depth < len(project.passes):
            document.accept(stored_runs.restore_pass(project.passes[depth]))
    pending = project.next.live()
    document.set_facts(pending.facts)
    document.steer(pending.steering)
    document.set_damage(pending.damage)
    document.score_opened(project.scores_opened)
    with document.history.together():
        for layer, pixels, rules in (
            (document.mask, project.mask, pending.mask),
            (document.protect, project.protect, pending.protect),
        ):
            marks = pixels.select(raster, lambda: True).marks
            layer.replace(layer.as_argument(marks), rules if same else (), document.input.version)
    for number, stored in enumerate(project.runs):
        if same and not stored.outdated:
            runs[number] = replace(runs[number], mask_revision=document.mask.revision)
        document.runs.append(runs[number])
    document.current = None if project.current is None else runs[project.current]
    document.compared = [runs[number] for number in project.compared]
    document.settings, document.plugin_origins = pending.settings, project.plugins
    notes += plugin_notes.absent([*_made_by(document.passes, document.runs), pending], project.plugins)
    return document, notes
