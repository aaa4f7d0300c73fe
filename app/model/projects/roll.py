"""A roll: several pictures, each with its own work. All but the open one wait as recovery files in one folder."""

import shutil
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Literal

import msgspec
import numpy as np
from msgspec import Struct
from PIL import Image

from rankfill.engine.arrays.raster import Raster
from rankfill.engine.errors import RankfillError
from rankfill.engine.formats import atomic, files, mask_files
from rankfill.model.document.accepting import Accepting
from rankfill.model.document.document import Document
from rankfill.model.document.healing import Healing, restore
from rankfill.model.masks.layer import MaskLayer
from rankfill.model.passes.passes import Pass, Recipe
from rankfill.model.passes.rules import Marking, Stroke
from rankfill.model.presentation.display import Display
from rankfill.model.projects import project
from rankfill.model.runs import export
from rankfill.model.runs.execution import Update, execute

VERSION = 1
FrameState = Literal["new", "marked", "unchanged", "repaired", "approved", "exported", "failed"]
THUMBNAIL = 64  # Pixels along the longer side.
_INDEX = "roll.json"


class RollFrame(Struct):
    path: str
    state: FrameState = "new"
    note: str = ""


class _StoredRoll(Struct):
    version: int
    frames: list[RollFrame]


class Roll:
    def __init__(self, frames: list[RollFrame], folder: Path) -> None:
        self.frames, self.folder = frames, folder

    @classmethod
    def of(cls, paths: Sequence[Path], folder: Path) -> "Roll":
        atomic.make_folder(folder)
        return cls([RollFrame(str(path.resolve())) for path in paths], folder)

    @classmethod
    def left_in(cls, folder: Path) -> "Roll | None":
        with suppress(OSError, msgspec.DecodeError):
            stored = msgspec.json.decode((folder / _INDEX).read_bytes(), type=_StoredRoll)
            return cls(stored.frames, folder) if stored.version <= VERSION else None
        return None

    @property
    def unexported(self) -> int:
        return sum(frame.state in ("marked", "repaired", "approved") for frame in self.frames)

    def note_down(self) -> None:
        with suppress(RankfillError, UnicodeError), atomic.replacing([self.folder / _INDEX]) as (staged,):
            staged.write_bytes(msgspec.json.encode(_StoredRoll(VERSION, self.frames)))

    def discard(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def work_file(self, index: int) -> Path:
        return self.folder / f"{index}{project.SUFFIX}"

    def open(self, index: int) -> Document:
        if self.work_file(index).exists():
            return project.load(self.work_file(index), recovery=True)[0]
        return Document.open(Path(self.frames[index].path))

    def apply(
        self, index: int, recipe: Recipe, mask: Path | None, report: Callable[[Update], bool], go_on: Callable[[], bool]
    ) -> tuple[Document, str] | None:
        """The frame afresh, with these passes, and its notes. The last is left as a run to review. None if stopped."""
        document, notes = Document.open(Path(self.frames[index].path)), list[str]()
        for number, each in enumerate(recipe, 1):
            _prepare(document, each, go_on, notes)
            if mask and number == len(recipe):
                document.mask.replace(mask_files.read_mask(mask, document.raster.data.shape))
            if each.region is not None:
                _repeat_stroke(document, each, go_on)
                continue
            run = execute(replace(document.request(each.settings), estimates=False), report, live=True)
            if run.stopped:
                return None
            document.add_run(run)
            notes += run.notes()
            if number < len(recipe):
                Accepting(document, run).prepare().finish()
        project.saver(document, recipe[-1].settings, self.work_file(index), recovery=True)()
        return document, " ".join(dict.fromkeys(notes))

    def target(self, index: int, source: Raster, folder: Path) -> Path:
        path = Path(self.frames[index].path)
        twins = sum(Path(frame.path).stem.casefold() == path.stem.casefold() for frame in self.frames)
        return folder / (f"{path.stem}{f'_{index + 1}' * (twins > 1)}{files.lossless_suffix(source)}")

    def export(self, index: int, folder: Path, replacing: bool) -> str:
        """What was lost on the way, if anything."""
        result = self.open(index).outcome()()
        target = self.target(index, result, folder)
        if target.resolve() in {Path(frame.path) for frame in self.frames}:
            raise RankfillError(f"{target.name} is a picture of this roll. Choose another folder.")
        if not replacing and any(each.exists() for each in files.check_target(target, result)):
            raise FileExistsError(target)
        files.write(target, result)
        return export.loss_warning(target, result) or ""


def _prepare(document: Document, made: Pass, go_on: Callable[[], bool], notes: list[str]) -> None:
    document.set_facts(made.facts)
    document.steer(made.steering)
    for layer, rules in ((document.mask, made.mask), (document.protect, made.protect)):
        found = MaskLayer.from_rules(() if made.region else rules, document.input.raster, go_on, notes)
        layer.replace(found.as_argument(found.values), found.rules, document.input.version)


def _repeat_stroke(document: Document, made: Pass, go_on: Callable[[], bool]) -> None:
    if made.restore:
        for stroke in (rule for rule in made.mask if isinstance(rule, Stroke)):
            restore(document, stroke)
    elif isinstance(rule := made.mask[-1], Marking) and (healing := Healing.of(document, rule, made.settings)):
        accepted = healing.run(go_on)
        if accepted:
            document.accept(accepted)


def state_of(document: Document) -> FrameState:
    if document.passes or (document.current and document.current.result):
        return "repaired"
    return "marked" if document.mask.share else "new"


def thumbnail(raster: Raster, data: np.ndarray) -> np.ndarray:
    step, shown = max(1, max(data.shape[:2]) // (4 * THUMBNAIL)), Display(raster)
    image = Image.fromarray(shown.picture(data[::step, ::step], shown.composite))
    image.thumbnail((2 * THUMBNAIL, 2 * THUMBNAIL))
    return np.asarray(image)
