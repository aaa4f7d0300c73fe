"""Search a photo for damage once, at several sizes, and give its mask at any sensitivity."""

import math
import numbers
from collections.abc import Callable, Generator
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import ndimage

from rankfill.engine.arrays import units
from rankfill.engine.arrays.boxes import Box
from rankfill.engine.arrays.raster import MOST_COLOUR_CHANNELS, Raster, as_cube, as_raster
from rankfill.engine.detection.marks import judging
from rankfill.engine.detection.marks.candidates import Candidates, Shown, find_candidates
from rankfill.engine.detection.marks.tone import Tone
from rankfill.engine.errors import RankfillError, describe_shape
from rankfill.engine.threads import Pool

Sign = Literal["bright", "dark"]
MOST_SENSITIVITY = 4
_ODDS_PER_DOUBLING = 1.5  # Of the sensitivity.
_SCALES = (1, 2, 4, 8)  # The network knows marks up to about 8 pixels wide, so this reaches 64.
_SMALLEST_SIDE = 128  # Of a reduced picture. Below it there is too little to tell damage by.
_TOO_SMALL = 16  # The same for the picture itself.
_TONE_SAMPLE = 200_000  # Values.


@dataclass(frozen=True, eq=False)
class Marks:
    shape: tuple[int, int]
    levels: list[Candidates]
    strengths: list[np.ndarray]

    def judged(self, criteria: judging.MarkCriteria, side: int) -> "Marks":
        """The same suspects, by other criteria. `side` is the whole picture's shorter one."""
        return Marks(self.shape, self.levels, judging.strengths(self.levels, criteria, side) if self.levels else [])

    def mask(self, sensitivity: float = 1.0, sign: Sign | None = None) -> np.ndarray:
        """(H, W). A higher sensitivity only ever adds to it."""
        mask, ringed = np.zeros(self.shape, bool), np.zeros(self.shape, bool)
        for level, strength in zip(self.levels, self.strengths, strict=True) if sensitivity else ():
            chosen = strength > -_ODDS_PER_DOUBLING * math.log2(sensitivity)
            if sign is not None:
                chosen &= (judging.brightness(level) > 0.5)[level.blobs] == (sign == "bright")
            (height, width), scale = level.shape, level.scale
            for into, places in ((mask, chosen), (ringed, chosen & judging.has_ring(level))):
                rows, columns = np.divmod(level.places[places], width)
                into[: height * scale, : width * scale].reshape(height, scale, width, scale)[rows, :, columns] = True
        for near, far in ((np.s_[1:], np.s_[:-1]), (np.s_[:-1], np.s_[1:])):
            mask[near] |= ringed[far]
            mask[:, near] |= ringed[:, far]
        return mask


def search(
    shown: Shown,
    shape: tuple[int, ...],
    criteria: judging.MarkCriteria,
    pool: Pool,
    scale: int | None = None,
    side: int | None = None,
) -> Generator[float, None, Marks]:
    """Yield the progress. If this is a tile, `side` is the shorter one of the whole picture."""
    least = min(shape[:2])
    scales = [scale] if scale else [each for each in _SCALES if each == 1 or least // each >= _SMALLEST_SIDE]
    scales = [each for each in scales if least // each >= _TOO_SMALL]
    levels = yield from find_candidates(shown, shape, scales, pool)
    return Marks((shape[0], shape[1]), levels, []).judged(criteria, side or least)


def search_photo(raster: Raster, scale: int | None = None, go_on: Callable[[], bool] = lambda: True) -> Marks:
    """For a user who has asked. Stopped, it finds nothing."""
    cube = as_cube(raster.data)
    if cube.shape[2] > MOST_COLOUR_CHANNELS:
        raise RankfillError(
            f"Damage is found in photos, and this has {cube.shape[2]} bands. Look for a sensor's defects instead."
        )
    if scale and min(cube.shape[:2]) // scale < _TOO_SMALL:
        raise RankfillError(f"A picture of {describe_shape(cube.shape[:2])} is too small to search at scale {scale}.")
    step = math.ceil(math.sqrt(cube.size / _TONE_SAMPLE))
    sample, nothing = cube[::step, ::step], Marks((len(cube), cube.shape[1]), [], [])
    valid = units.valid_values(sample, raster.nodata)
    if not (sample := sample.ravel() if valid is None else sample[valid]).size:
        return nothing
    tone = Tone.of(sample)

    def shown(box: Box) -> np.ndarray:
        part = cube[box]
        valid = units.valid_values(part, raster.nodata)
        if valid is not None and valid.any():  # The nearest values, so that a gap has no outline to find.
            part = part[tuple(ndimage.distance_transform_edt(~valid, (1, 1, 1e3), False, True))]
        return tone.show(part if valid is None or valid.any() else np.zeros(part.shape))

    searching = search(shown, cube.shape, judging.ASKED, Pool(), scale)
    try:
        while go_on():
            next(searching)
    except StopIteration as end:
        return end.value
    return nothing


def find_damage(raster: Any, *, sensitivity: float = 1.0, scale: float | None = None) -> np.ndarray:
    """A photo's cracks, scratches, hairs and dust, as (H, W) bools that are ready to use as a mask.

    Args:
        raster: A Raster, or a grey or colour array of any real dtype.
        sensitivity: From 0, which finds nothing, to 4. Higher finds fainter marks, and more false ones.
        scale: Search only with the picture reduced this many times. None tries several sizes.
    """
    if (
        isinstance(sensitivity, bool)
        or not isinstance(sensitivity, numbers.Real)
        or not 0 <= float(sensitivity) <= MOST_SENSITIVITY
    ):
        raise RankfillError(f"sensitivity must be a number from 0 to {MOST_SENSITIVITY}, not {sensitivity!r}.")
    if scale is not None and (
        isinstance(scale, bool) or not isinstance(scale, numbers.Real) or not 0 < float(scale) < math.inf
    ):
        raise RankfillError(f"scale must be a positive number, or None to try several, not {scale!r}.")
    return search_photo(as_raster(raster), None if scale is None else max(1, round(scale))).mask(sensitivity)
