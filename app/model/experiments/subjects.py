"""What an experiment runs on: files, the papers' synthetic matrices, or arrays."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rankfill.engine.arrays.raster import Raster
from rankfill.engine.errors import RankfillError
from rankfill.engine.formats import files, mask_files
from rankfill.engine.formats.stack import MASK_ENDING
from rankfill.model.recipes.file_plan import Identity
from rankfill.model.runs.request import check_reference

_MOST_ENTRIES = 100_000_000


class Material(NamedTuple):
    raster: Raster
    mask: np.ndarray | None = None
    reference: Raster | None = None
    protect: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class ArraySubject:
    name: str | int
    material: Material

    def load(self, seed: int) -> Material:
        return self.material


@dataclass(frozen=True, eq=False)
class MatrixSubject:
    """The product of two random factors, drawn afresh for each seed."""

    name: str
    rows: int
    columns: int
    rank: int
    is_uniform: bool  # In [-1, 1], as PARSuMi's paper has them. The other papers' factors are standard normal.

    @classmethod
    def parse(cls, text: str) -> "MatrixSubject":
        if not (found := re.fullmatch(r"matrix:(\d{1,9})x(\d{1,9}):(\d{1,9})(:uniform)?", text)):
            raise RankfillError(f"{text} is no matrix. Give its size and rank, as in matrix:150x300:10.")
        rows, columns, rank = map(int, found.groups()[:3])
        if not 1 <= rank <= min(rows, columns):
            raise RankfillError(f"The rank of {text} must be from 1 to its shorter side.")
        if rows * columns > _MOST_ENTRIES:
            raise RankfillError(f"{text} is too large. A synthetic matrix has at most {_MOST_ENTRIES:,} entries.")
        return cls(text, rows, columns, rank, bool(found[4]))

    def load(self, seed: int) -> Material:
        rng, shapes = np.random.default_rng(seed), ((self.rows, self.rank), (self.rank, self.columns))
        left, right = (rng.uniform(-1, 1, shape) if self.is_uniform else rng.normal(size=shape) for shape in shapes)
        matrix = Raster(left @ right)
        return Material(matrix, reference=matrix)

    @property
    def checksum(self) -> str:
        return self.name

    def words(self) -> list[str]:
        return [self.name]


@dataclass(frozen=True, eq=False)
class FileSubject:
    """Its paths are absolute, for a worker whose current folder is another."""

    name: str
    paths: tuple[Path, ...]  # Several are a stack.
    variable: str | None = None
    mask: Path | None = None
    reference: Path | None = None
    is_clean: bool = False

    def load(self, seed: int) -> Material:
        raster = files.read(self.paths[0] if len(self.paths) == 1 else self.paths, variable=self.variable)
        raster = files.detached(raster)
        mask = mask_files.read_mask(self.mask, raster.data.shape, raster.metadata.geo.place) if self.mask else None
        reference = check_reference(files.read(self.reference), raster) if self.reference else None
        return Material(raster, mask, reference or (raster if self.is_clean else None))

    @cached_property
    def checksum(self) -> str:
        """Of each file that it reads: the input's, the mask's and the reference's."""
        given = [*self.paths, *filter(None, (self.mask, self.reference))]
        parts = (each for path in given for each in (files.listed(path) if files.is_folder(path) else [path]))
        return " ".join(Identity.of(path).checksum for path in parts)

    def words(self) -> list[str]:
        """On the command line."""
        flags = {"variable": self.variable, "mask": self.mask, "reference": self.reference}
        words = [*map(str, self.paths), *(f"--{flag}={value}" for flag, value in flags.items() if value)]
        if len(self.paths) > 1 or files.is_folder(self.paths[0]):
            words.append("--stack")
        return [*words, "--clean"] if self.is_clean and not self.reference else words


Subject = ArraySubject | MatrixSubject | FileSubject


def named(inputs: Sequence[Path], template: FileSubject, is_stack: bool = False) -> list[MatrixSubject | FileSubject]:
    """A folder stands for each of its pictures, unless they are a stack. So may the template's mask and reference."""
    matrices = [MatrixSubject.parse(text) for text in dict.fromkeys(map(str, inputs)) if text.startswith("matrix:")]
    paths = [path.absolute() for path in inputs if not str(path).startswith("matrix:")]
    if matrices and (template.mask or template.reference):
        raise RankfillError("A synthetic matrix is its own reference, and takes no mask. Use --missing for holes.")
    if is_stack and paths:
        name = paths[0].resolve().name if len(paths) == 1 else paths[0].parent.name
        return [replace(template, name=name or "stack", paths=tuple(paths)), *matrices]
    sources = _pictures(paths, template)
    names = Counter(source.name for source in sources)
    subjects = [
        replace(
            template,
            name=source.name if names[source.name] == 1 else str(source),
            paths=(source,),
            mask=_own(template.mask, source, (source.stem + MASK_ENDING, source.stem), len(sources) == 1),
            reference=_own(template.reference, source, (source.stem,), len(sources) == 1),
        )
        for source in sources
    ]
    if not (subjects or matrices):
        raise RankfillError("The inputs hold only the mask and the reference. Name a picture too.")
    return [*subjects, *matrices]


def _pictures(paths: Sequence[Path], template: FileSubject) -> list[Path]:
    """Each once. Of a folder's files, masks and the reference are left out."""
    others, found = {path.resolve() for path in (template.mask, template.reference) if path}, []
    for path in paths:
        if files.is_folder(path):
            listed = files.listed(path)
            masks = {each.stem + MASK_ENDING for each in listed}
            found += [each for each in listed if each.stem not in masks and each.resolve() not in others]
        else:
            found.append(path)
    return list({path.resolve(): path for path in found}.values())


def _own(given: Path | None, source: Path, stems: Sequence[str], is_alone: bool) -> Path | None:
    """In a folder, the file named after the source. For a lone cube, a folder with no such file is a stack."""
    if given is None or not files.is_folder(given):
        return given
    by_stem = {path.stem: path for path in files.listed(given) if path.resolve() != source.resolve()}
    if found := next((by_stem[stem] for stem in stems if stem in by_stem), given if is_alone else None):
        return found
    raise RankfillError(f"{given} holds no file named {' or '.join(stems)}, for {source.name}. Add one.")
