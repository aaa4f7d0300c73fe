"""From what the user types or picks to the rule that masks by a quality band."""

import re

from rankfill.engine.arrays.dated.quality_bands import kind_of, names_in_a_date
from rankfill.engine.arrays.raster import Raster, bands_per_date, channels
from rankfill.engine.errors import RankfillError
from rankfill.engine.formats.quality_masks import other_variables
from rankfill.model.passes.rules import ByQuality


def sources(raster: Raster) -> dict[str, str | int]:
    """What may hold the codes, by its title. A known kind goes by its name, so a recipe finds it in other files."""
    each, names = bands_per_date(raster) or channels(raster.data), names_in_a_date(raster)
    titles = [f"Band {band + 1}" + (f": {names[band]}" if names else "") for band in range(each if each > 1 else 0)]
    bands: dict[str, str | int] = {title: kind_of(title) or band for band, title in enumerate(titles)}
    return bands | {name: name for name in other_variables(raster)}


def rule_of(source: str | int | None, values: str, bits: str) -> ByQuality:
    return ByQuality(source, _numbers(values), _numbers(bits))


def _numbers(text: str) -> tuple[int, ...]:
    words = text.replace(",", " ").split()
    if not all(re.fullmatch("-?[0-9]{1,18}", word) for word in words):
        raise RankfillError(f"A quality band's values and bits are whole numbers, such as 3, 8, 9, and not {text!r}.")
    return tuple(map(int, words))
