"""A task's mask files: which files of a stack are masks and not dates, and the rules that the masks become."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rankfill.engine.arrays.metadata import Place
from rankfill.engine.arrays.raster import Raster, as_cube
from rankfill.engine.errors import RankfillError
from rankfill.engine.formats import files, mask_files
from rankfill.engine.formats.stack import MASK_ENDING, in_order, natural_order
from rankfill.model.passes.rules import Pixels


def dates_among(inputs: Sequence[Path], masks: Sequence[Path | None]) -> list[Path]:
    """The files of a stack, without those that are given as masks, or are named as masks in a folder of masks."""
    found = [each for path in inputs for each in (in_order(files.listed(path)) if files.is_folder(path) else [path])]
    if list(map(str, found)) == sorted(map(str, found)):  # As a shell expands *.tif, with b10 before b2.
        found = natural_order(found)
    given = {mask.resolve() for mask in masks if mask}

    def is_mask(path: Path) -> bool:
        return path.resolve() in given or (path.parent.resolve() in given and _is_named_as_mask(path))

    if dates := [path for path in found if not is_mask(path)]:
        return dates
    raise RankfillError("Every input is also given as a mask, so the stack has no dates. Name its pictures.")


def _is_named_as_mask(path: Path) -> bool:
    return path.stem.casefold().endswith(MASK_ENDING)


def rules_from(path: Path | None, raster: Raster, notes: list[str]) -> list[Pixels]:
    """`notes` gets what was odd about the masks."""
    if path is None:
        return []
    if files.is_folder(path) and raster.metadata.origin.is_stack:
        return _by_date(path, raster, notes)
    return [Pixels.of(_read(path, raster.data.shape, raster.metadata.geo.place, notes))]


def _read(path: Path, shape: tuple[int, ...], place: Place | None, notes: list[str]) -> np.ndarray:
    raster = files.read(path)
    notes += raster.metadata.origin.notes
    return mask_files.mask_in(raster, path, shape, place)


def _mask_of(stem: str, stems: list[str], candidates: list[Path]) -> Path | None:
    """Upper and lower case are the same, unless only they tell two dates apart."""
    has_namesake = any(other != stem and other.casefold() == stem.casefold() for other in stems)
    for spelling in (str,) if has_namesake else (str, str.casefold):
        by_stem = {spelling(path.stem): path for path in candidates}
        if found := by_stem.get(spelling(stem + MASK_ENDING)) or by_stem.get(spelling(stem)):
            return found
    return None


def _by_date(folder: Path, stacked: Raster, notes: list[str]) -> list[Pixels]:
    """A date without a mask is clear. The folder may hold the dates too, and a date is never its own mask."""
    origin, (height, width, bands) = stacked.metadata.origin, as_cube(stacked.data).shape
    candidates = [path for path in files.listed(folder) if path.resolve() not in origin.files]
    stems, each, rules, used = [Path(name).stem for name in origin.dates], bands // len(origin.dates), [], set()
    for number, stem in enumerate(stems):
        if path := _mask_of(stem, stems, candidates):
            mask = np.any(as_cube(_read(path, (height, width, each), origin.date_places[number].place, notes)), 2)
            rules.append(Pixels.of(mask, bands=(number * each, (number + 1) * each - 1)))
            used.add(path)
    example = f"{Path(origin.dates[0]).stem}{MASK_ENDING}.png"
    if not rules:
        raise RankfillError(f"{folder} holds no mask named after a file of the stack, such as {example}.")
    if unused := [path.name for path in candidates if path not in used]:
        notes.append(
            f"Not used as the mask of any date: {', '.join(unused)} in {folder}. A date takes one mask, named "
            f"after its file, such as {example}."
        )
    return rules
