"""Decide along which lines the data is striped, if any."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rankfill.engine.arrays.raster import MOST_COLOUR_CHANNELS
from rankfill.engine.methods.stripes.angles import lines_at, tilted_lines
from rankfill.engine.methods.stripes.evidence import hides_scene, weigh
from rankfill.engine.methods.stripes.lines import SHORTEST, Lines, pairs_across

ANGLES = {"columns": 90.0, "rows": 0.0}
_BANDS = 36  # Evenly spread. All bands are corrected, once these show stripes.
_ALONG = 128  # Places on a line.
_SEVERAL = 3  # Lines that stand out alone. One or two could be a wire or a pole.
_BY_CHANCE, _BEYOND_CHANCE = 12, 0.85  # One in so many bands may seem striped by chance, up to that agreement.
_CUBE, _SPARSE = 16, 0.4  # With more bands and less evenness, few lines are striped, and `subspace` fits those better.
_SUGGESTIVE = 0.25  # Of the bands, for a warning.


class Verdict(NamedTuple):
    lines: Lines
    is_sure: bool
    only_single: bool = False  # Whether all that shows is a few lines that stand out.


def look_for_stripes(x: np.ndarray, known: np.ndarray, stripes: str | float | None) -> Iterator[Verdict | None]:
    """One answer for each direction that is tried. `x` may be corrected in between."""
    if min(x.shape[:2]) < SHORTEST:
        return
    bands = np.unique(np.linspace(0, x.shape[2] - 1, _BANDS).round().astype(np.intp))
    seen = known if len(bands) == x.shape[2] else known.take(bands, 2)

    def shown() -> np.ndarray:
        return x if len(bands) == x.shape[2] else x.take(bands, 2)

    if stripes is not None:
        yield Verdict(lines_at(ANGLES[stripes] if isinstance(stripes, str) else stripes, shown(), seen), True)
        return
    part, straight = shown(), False
    for angle in ANGLES.values():
        yield (verdict := _judge(part, seen, Lines(angle)))
        if verdict and verdict.is_sure:
            part, straight = shown(), True
    if not straight and (lines := tilted_lines(part, seen)) is not None:
        yield _judge(part, seen, lines)


def _judge(x: np.ndarray, known: np.ndarray, lines: Lines) -> Verdict | None:
    pairs, is_colour = pairs_across(x, known, lines, _ALONG), x.shape[2] == 3
    if (evidence := weigh(pairs)) is None:
        return None
    if x.shape[2] <= MOST_COLOUR_CHANNELS and hides_scene(pairs):
        return Verdict(lines, False) if evidence.suggestive().any() else None
    bands, striped = x.shape[2], evidence.overwhelming(is_colour)
    if np.count_nonzero(striped) > bands // _BY_CHANCE or (evidence.agreement[striped] > _BEYOND_CHANCE).any():
        left_to_fit = bands > _CUBE and not lines.slope and np.median(evidence.evenness[striped]) < _SPARSE
        return None if left_to_fit else Verdict(lines, True)
    if bands > 1:  # Stripes that all bands share explain each other, so look at one band by itself too.
        middle = np.s_[..., bands // 2, None]
        alone = weigh(pairs._replace(left=pairs.left[middle], right=pairs.right[middle], used=pairs.used[middle]))
        if alone and alone.overwhelming(is_colour)[0] and alone.density[0] > 1:
            return Verdict(lines, True)
    if bands <= MOST_COLOUR_CHANNELS and evidence.single.max() >= _SEVERAL * (1 + is_colour):
        return Verdict(lines, True, True)
    return Verdict(lines, False) if evidence.suggestive().mean() > _SUGGESTIVE else None
