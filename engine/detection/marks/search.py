"""Search a photo for damage once, at several sizes, and give its mask at any sensitivity."""

import math
import numbers
from collections.abc import Callable, Generator
from functools import partial
from typing import Any

import numpy as np
from scipy import ndimage

from rankfill.engine.arrays import units
from rankfill.engine.arrays.boxes import Box
from rankfill.engine.arrays.raster import MOST_COLOUR_CHANNELS, Raster, as_cube, as_raster
from rankfill.engine.detection.marks import judging, lessons
from rankfill.engine.detection.marks.candidates import Candidates, Shown, find_candidates, reduced
from rankfill.engine.detection.marks.marks import MOST_SENSITIVITY, JudgedLevel, Marks, Unasked
from rankfill.engine.detection.marks.tone import Tone
from rankfill.engine.detection.scenes import weights
from rankfill.engine.detection.scenes.view import view_scene
from rankfill.engine.errors import RankfillError, describe_shape
from rankfill.engine.steps import relayed
from rankfill.engine.threads import Pool, serial_blas

_SCALES = (1, 2, 4, 8)  # The network knows marks up to about 20 pixels wide.
_SMALLEST_SIDE = 128  # Of a reduced picture, or of a scene. Below it there is too little to tell damage by.
_TOO_SMALL = 16  # The same for the picture itself.
_SEVERAL = 2  # Blobs. One may be a false find.
_TONE_SAMPLE = 200_000  # Values.


def scales_for(size: tuple[int, ...], scale: int | None = None) -> list[int]:
    scales = [scale] if scale else [each for each in _SCALES if each == 1 or min(size) // each >= _SMALLEST_SIDE]
    return [each for each in scales if min(size) // each >= _TOO_SMALL]


def search(
    shown: Shown, size: tuple[int, int], pool: Pool, scale: int | None = None, unasked: Unasked | None = None
) -> Generator[float, None, Marks]:
    """Yield the progress.

    The scene model is slow. So an unasked search spends it first on the marks that would be taken without it, and on
    the other likely ones only if it confirms several of those.
    """
    with_scene, plain = weights.is_present() and min(size) >= _SMALLEST_SIDE, judging.judge(with_scene=False)
    share = 0.5 if with_scene else 1.0
    levels = yield from relayed(find_candidates(shown, size, scales_for(size, scale), pool), lambda done: share * done)
    measured = judging.measures(levels)
    odds = [plain.odds(*each) for each in zip(levels, measured, strict=True)]
    likely = [
        _in_blob_with(level, own > (0 if unasked else -math.inf)) for level, own in zip(levels, odds, strict=True)
    ]
    judge, view = judging.judge(with_scene), None

    def ask_about(parts: list[np.ndarray]) -> Generator[float, None, None]:
        nonlocal view
        if not with_scene or not any(each.any() for each in parts):
            return
        points = np.vstack([level.parts.centres[at] * level.scale for level, at in zip(levels, parts, strict=True)])
        view = yield from view_scene(partial(reduced, shown), size, points, weights.load(), pool, earlier=view)
        for level, own, measures, wanted in zip(levels, odds, measured, likely, strict=True):
            judged = wanted & ~_in_blob_with(level, ~view.covers(level.parts.centres * level.scale))
            own[judged] = judge.odds(level, measures, view)[judged]

    if unasked:
        first = [_taken(level, own, unasked, plain) for level, own in zip(levels, odds, strict=True)]
        likely = [each | own for each, own in zip(likely, first, strict=True)]
        yield from relayed(ask_about(first), lambda done: 0.5 + 0.25 * done)
        share = 0.75
    if not unasked or (view and _count_taken(levels, odds, unasked, judge) >= _SEVERAL):
        yield from relayed(ask_about(likely), lambda done: share + (1 - share) * done)
    for fine in reversed(range(len(levels) - 1)):
        judging.hand_down(levels[fine + 1], odds[fine + 1], levels[fine], odds[fine])
    portraits = [lessons.portraits(level, judge, view) for level in levels]
    return Marks(size, list(map(JudgedLevel, levels, odds, portraits)), with_scene, not weights.is_present())


def _taken(level: Candidates, odds: np.ndarray, unasked: Unasked, judge: judging.Judge) -> np.ndarray:
    """The parts of the blobs of which a repair would take some pixels."""
    return _in_blob_with(level, (unasked.spare(level, odds, judge) > 0) & (level.parts.areas > 0))


def _count_taken(levels: list[Candidates], odds: list[np.ndarray], unasked: Unasked, judge: judging.Judge) -> int:
    return sum(
        len(np.unique(level.blobs[_taken(level, own, unasked, judge)])) for level, own in zip(levels, odds, strict=True)
    )


def _in_blob_with(level: Candidates, parts: np.ndarray) -> np.ndarray:
    return np.isin(level.blobs, level.blobs[parts])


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
    sample, nothing = cube[::step, ::step], Marks((len(cube), cube.shape[1]), [])
    valid = units.valid_values(sample, raster.nodata)
    if not (sample := sample.ravel() if valid is None else sample[valid]).size:
        return nothing
    tone = Tone.of(sample)

    def shown(box: Box) -> np.ndarray:
        part = cube[box]
        valid = units.valid_values(part, raster.nodata)
        if valid is not None and valid.any():  # The nearest values, blurred, so that a gap has no outline or seam.
            nearest = part[tuple(ndimage.distance_transform_edt(~valid, (1, 1, 1e3), False, True))]
            part = np.where(valid, part, ndimage.gaussian_filter(nearest.astype(np.float64), (2, 2, 0)))
        return tone.show(part if valid is None or valid.any() else np.zeros(part.shape))

    searching = search(shown, nothing.shape, Pool(), scale)
    try:
        with serial_blas():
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
