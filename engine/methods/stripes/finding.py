"""Decide along which lines the data is striped, if any."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from rankfill.engine.arrays.raster import MOST_COLOUR_CHANNELS
from rankfill.engine.methods.pictures import Picture
from rankfill.engine.methods.stripes.angles import fitted_to_the_ends, lines_at, middle_box, tilted_lines
from rankfill.engine.methods.stripes.evidence import hides_scene, weigh
from rankfill.engine.methods.stripes.lines import Lines, Pairs, pairs_across
from rankfill.engine.methods.stripes.origin import chance_of_sensor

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


def look_along(picture: Picture, angle: float | None) -> Verdict | None:
    """Along the columns or the rows, or with None at any other angle. Lines that may be the scene are not sure."""
    lines = _grid_of(picture, tilted_lines) if angle is None else Lines(angle)
    if lines is None:
        return None
    pairs = sampled_pairs(picture, lines)
    verdict = judge(pairs, lines)
    if verdict and verdict.is_sure and chance_of_sensor(pairs) < 0.5:
        return Verdict(lines, False)
    return verdict


def named_lines(picture: Picture, stripes: str | float) -> Verdict:
    angle = ANGLES[stripes] if isinstance(stripes, str) else stripes
    return Verdict(_grid_of(picture, partial(lines_at, angle)) or Lines(angle), True)


def sampled_pairs(picture: Picture, lines: Lines) -> Pairs:
    channels = _spread_channels(picture)
    box = lines.sample(picture.size, len(channels))
    values, known, _ = picture.read(box, channels)
    return pairs_across(values, known, lines, _ALONG, lines.index_in(picture.size, box) if lines.slope else None)


def _spread_channels(picture: Picture) -> np.ndarray:
    return np.unique(np.linspace(0, len(picture.bands) - 1, _BANDS).round().astype(np.intp))


def _grid_of(picture: Picture, search: Callable[[np.ndarray, np.ndarray], Lines | None]) -> Lines | None:
    channels = _spread_channels(picture)
    values, known, _ = picture.read(middle_box(picture.size), channels)
    lines = search(values, known)
    return lines and fitted_to_the_ends(lines, picture, channels)


def judge(pairs: Pairs, lines: Lines) -> Verdict | None:
    """Whether the lines differ from each other in a way that holds along them, whatever the cause."""
    bands = pairs.left.shape[2]
    is_colour = bands == 3
    if (evidence := weigh(pairs)) is None:
        return None
    if bands <= MOST_COLOUR_CHANNELS and hides_scene(pairs):
        return Verdict(lines, False) if evidence.suggestive().any() else None
    striped = evidence.overwhelming(is_colour)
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
