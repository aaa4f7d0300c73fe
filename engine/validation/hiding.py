"""Choose sound values to hide: in the shape of the real holes, and near them."""

from typing import NamedTuple

import numpy as np
from scipy import ndimage

from rankfill.engine.arrays.masks import grown, in_all_channels
from rankfill.engine.driver.scene import Scene
from rankfill.engine.errors import RankfillError
from rankfill.engine.methods.clouds import hide_under_clouds

_DEEPEST = 29  # Pixels from a hole's edge to its middle. What was in a deeper one is anybody's guess.
_CROWDED = 0.5  # Holes are scattered if no shift finds room for this share of them.
_EXTRA = 0.08  # The share of the known values to hide besides the holes. More would make the task much harder.
_FEWEST = 12  # Hidden values.
_DIRECTIONS = ((0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (-1, -1), (1, -1), (-1, 1))
NOTHING_MISSING = "nothing is missing, and only fills can be tested. Look at what changed instead"
_BANDS = "the bands that are missing in every pixel"


class Stratum(NamedTuple):
    """Holes of one kind, and the values that stand in for them. Both are (H, W, C)."""

    holes: np.ndarray
    hidden: np.ndarray
    is_scattered: bool


def cannot_know(cause: str) -> RankfillError:
    return RankfillError(f"The quality of this repair cannot be estimated: {cause}.")


def hide_in(scene: Scene, copies: int) -> tuple[list[Stratum], tuple[str, ...]]:
    """As `hide`. In a series, some dates get the clouds of others, since a gap's edge is far easier than its middle."""
    if scene.times is not None and scene.holes.any():
        height, width, _ = shape = scene.known.shape
        known, holes = (
            each.reshape(height, width, len(scene.times), -1).transpose(2, 3, 0, 1)
            for each in (scene.known, scene.holes)
        )
        under = hide_under_clouds(known, holes, np.flatnonzero(known.any((1, 2, 3)))[::3], np.random.default_rng(0))
        if np.count_nonzero(under) >= _FEWEST:
            return [Stratum(scene.holes, under.transpose(2, 3, 0, 1).reshape(shape), False)], ()
    return hide(scene.holes, scene.known, copies)


def hide(holes: np.ndarray, known: np.ndarray, copies: int) -> tuple[list[Stratum], tuple[str, ...]]:
    """For whole pixels, single values and whole bands; and any warning. A shape is hidden up to so many times."""
    if not holes.any():
        raise cannot_know(NOTHING_MISSING)
    alive = np.asarray(known.any((0, 1)))
    dead, own = ~alive & np.asarray(holes.any((0, 1))), holes & alive
    if not own.any():
        raise cannot_know(f"nothing in the data shows what was in {_BANDS}")
    pixels = in_all_channels(~known | ~alive)[..., None] & own.any(2, keepdims=True)
    strata, free = [], known
    for marks in (each for each in (pixels, own & ~pixels) if each.any()):
        strata.append(_like(marks, own, free, copies))
        free = free & ~strata[-1].hidden
    if dead.any():
        strata.append(Stratum(holes & dead, free & bands_near(dead, alive), False))
    strata = [each for each in strata if each.hidden.any()]
    if sum(np.count_nonzero(each.hidden) for each in strata) < _FEWEST:
        raise cannot_know("too few values like the holes are known")
    return strata, (f"Other bands stood in for {_BANDS}, so that part of the estimate is a guess.",) * bool(dead.any())


def _like(marks: np.ndarray, holes: np.ndarray, free: np.ndarray, copies: int) -> Stratum:
    depths = ndimage.distance_transform_cdt(marks.any(2) if marks.shape[2] <= 4 else marks.mean(2) > 0.9)
    depth, count = int(depths.max()), np.count_nonzero(marks)
    if depth > _DEEPEST and marks.shape[2] == 1 and grown((depths > _DEEPEST)[..., None], _DEEPEST).sum() > count / 2:
        raise cannot_know("nothing around a hole this wide shows what was in it, as when an object is removed")
    room = ~grown(marks, 1) & (free.any(2, keepdims=True) if marks.shape[2] == 1 else free)
    chosen = _best_shift(marks, room, depth := min(max(depth, 1), _DEEPEST)) & room
    is_scattered = np.count_nonzero(chosen) < _CROWDED * count
    if is_scattered:
        return Stratum(marks & holes, _sprinkled(marks, depth) & free, True)
    for _ in range(copies - 1 if marks.mean() < _EXTRA else 0):
        room &= ~grown(chosen, 1)
        chosen |= _best_shift(marks, room, depth) & room
    return Stratum(marks & holes, chosen & free, False)


def _shifted(marks: np.ndarray, down: int, across: int) -> np.ndarray:
    moved = np.zeros_like(marks)
    to, source = zip(
        *(
            (slice(max(s, 0), max(n + min(s, 0), 0)), slice(max(-s, 0), max(n - max(s, 0), 0)))
            for s, n in zip((down, across), marks.shape, strict=False)
        ),
        strict=True,
    )
    moved[to] = marks[source]
    return moved


def _best_shift(marks: np.ndarray, room: np.ndarray, depth: int) -> np.ndarray:
    """The nearest that finds nearly as much room as any."""
    steps = [(down * reach, across * reach) for reach in (2 * depth + 3, 3 * depth + 7) for down, across in _DIRECTIONS]
    every = max(1, marks.shape[2] // 8)
    counts = np.array([np.count_nonzero(_shifted(marks[..., ::every], *step) & room[..., ::every]) for step in steps])
    return _shifted(marks, *steps[int(np.argmax(counts >= 0.9 * counts.max()))])


def _sprinkled(marks: np.ndarray, depth: int) -> np.ndarray:
    """Single values, the more often where more are missing."""
    nearby = ndimage.uniform_filter(marks.mean(2, dtype=np.float32), 4 * depth + 13)[..., None]
    return np.random.default_rng(0).random(marks.shape, np.float32) < _EXTRA * np.minimum(nearby / marks.mean(), 1)


def bands_near(dead: np.ndarray, alive: np.ndarray) -> np.ndarray:
    shifts = [np.roll(dead, step) & alive & ~ndimage.binary_dilation(dead) for step in (2, -2, 3, -3, 5, -5, 9, -9)]
    return max(shifts, key=np.count_nonzero)
