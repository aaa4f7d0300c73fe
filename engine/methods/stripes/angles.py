"""Find the angle of tilted stripes, and the grid of lines that map projection has left them on."""

import math
from collections.abc import Callable
from dataclasses import replace
from itertools import product

import numpy as np
import scipy
from scipy import ndimage

from rankfill.engine.arrays.boxes import Box
from rankfill.engine.kernels.lines import energy_along
from rankfill.engine.methods.pictures import Picture
from rankfill.engine.methods.stripes.evidence import weigh
from rankfill.engine.methods.stripes.lines import SHORTEST, Lines, pairs_across
from rankfill.engine.methods.stripes.steps import own_part

F = np.float32
_FIRST_SIDE, _LAST_SIDE = 192, 768  # Of the middle of the picture, as the search narrows.
_RADII = 0.12, 0.5  # In cycles for each pixel. Below them the scene rules.
_RAY = 1.8  # Times the power on the rays around it, from which a ray is worth a closer look.
_BANDS = 6  # That show the stripes best.
_PHASES = 8
_WANDER = 0.3  # Pixels by which the slopes that are tried differ, over a whole line.
_REACH = 0.02  # Of the first search for the slope: about a degree either way.
_NEAR_AXIS = 3  # Pixels that a line may wander and still count as a row or a column, in the first search.


def tilted_lines(x: np.ndarray, known: np.ndarray) -> Lines | None:
    """Stripes put their power on one ray of the spectrum. None if no ray stands out but those of columns and rows."""
    detail = _detail(*(_middle(each, _FIRST_SIDE) for each in (x, known)))
    side = min(detail.shape[:2])
    powers = np.abs(scipy.fft.rfft2(detail, axes=(0, 1))) ** 2
    angles = np.linspace(0, 180, 3 * side, endpoint=False)
    across = np.radians(angles)[:, None]
    radii = np.linspace(*_RADII, side // 3) * np.where(np.sin(across) < 0, -1, 1)
    rows = np.rint(radii * np.cos(across) * len(detail)).astype(int)
    columns = np.rint(radii * np.sin(across) * detail.shape[1]).astype(int)
    places = rows % len(detail) * powers.shape[1] + np.minimum(columns, powers.shape[1] - 1)
    owners = np.arange(len(angles)).repeat(radii.shape[1])
    rays = scipy.sparse.coo_array(
        (np.ones(len(owners), F), (owners, places.ravel())), (len(angles), powers[..., 0].size)
    )
    along = rays @ powers.reshape(-1, x.shape[2])
    around = ndimage.uniform_filter1d(along, len(angles) // 9, axis=0, mode="wrap")
    heights = along / (around + 1e-6 * around.max() + 1e-30)
    heights[np.abs((angles + 45) % 90 - 45) < np.degrees(_NEAR_AXIS / side)] /= 2  # Every picture has those.
    best = np.sort(heights, 1)[:, -_BANDS:].mean(1)
    peak = int(best.argmax())
    if heights[peak].max() < _RAY:
        return None
    bands = np.argsort(-heights[peak], kind="stable")[: 4 * _BANDS]
    part, seen = (_middle(each, _FIRST_SIDE)[..., bands] for each in (x, known))
    lines = _slope(part, seen, Lines(float(angles[peak])), max(_REACH, 2 / side))
    evidence = weigh(pairs_across(part, seen, replace(lines, spacing=1.0), _FIRST_SIDE))
    if evidence is None or not evidence.promising().any():
        return None
    lines = _grid(x[..., bands], known[..., bands], lines)
    return lines if abs(lines.slope) * len(lines.turned(x)) > _NEAR_AXIS / 2 else None


def lines_at(angle: float, x: np.ndarray, known: np.ndarray) -> Lines:
    """The grid that fits best within a degree of an angle that the user gives."""
    if angle % 90 == 0 or min(x.shape[:2]) < SHORTEST:
        return Lines(angle % 180)
    part, seen = (_middle(each, _FIRST_SIDE) for each in (x, known))
    return _grid(x, known, _slope(part, seen, Lines(angle % 180), _REACH))


def _middle(array: np.ndarray, side: int) -> np.ndarray:
    top, left = (max(0, length - side) // 2 for length in array.shape[:2])
    return array[top : top + side, left : left + side]


def _detail(x: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Each value less its four neighbours, less what other bands explain, in units of the roughness around it."""
    detail, used = 4 * x[1:-1, 1:-1], known[1:-1, 1:-1].copy()
    for beside in (np.s_[:-2, 1:-1], np.s_[2:, 1:-1], np.s_[1:-1, :-2], np.s_[1:-1, 2:]):
        detail -= x[beside]
        used &= known[beside]
    detail = own_part(detail, used)
    roughness = ndimage.uniform_filter(np.einsum("hwc->hw", np.abs(detail)) / detail.shape[2], 5)[..., None]
    return np.pad(np.clip(detail / (roughness + F(0.1)), -3, 3), ((1, 1), (1, 1), (0, 0)))


def _energy(x: np.ndarray, known: np.ndarray, lines: Lines) -> Callable[[Lines], float]:
    """A function that says how far the detail adds up along any lines that run much like these."""
    return _energy_in(_detail(x, known), [-(side // 2) for side in x.shape[:2]], lines)


def _energy_in(detail: np.ndarray, corner: list[int], lines: Lines) -> Callable[[Lines], float]:
    """The same for a part whose first pixel lies so many rows and columns from the picture's centre."""
    turned, (top, left) = np.ascontiguousarray(lines.turned(detail), F), corner[::-1] if lines.along_rows else corner
    return lambda trial: energy_along(turned, top, left, float(trial.slope), float(trial.spacing), float(trial.phase))


def _slope(x: np.ndarray, known: np.ndarray, lines: Lines, reach: float) -> Lines:
    """Half-pixel lines fit any grid fairly well, so they find the slope alone."""
    slopes = lines.slope + np.arange(-reach, reach, _WANDER / len(lines.turned(x)))
    return max((replace(lines, spacing=0.5).with_slope(slope) for slope in slopes), key=_energy(x, known, lines))


def _grid(x: np.ndarray, known: np.ndarray, lines: Lines) -> Lines:
    """The slope, spacing and phase along which the detail adds up most, on ever more of the picture."""
    side, middle = _FIRST_SIDE, [_middle(each, _FIRST_SIDE) for each in (x, known)]
    while side < min(_LAST_SIDE, max(x.shape[:2])):
        reach, side = 3 * _WANDER / len(lines.turned(middle[0])), 2 * side
        middle = [_middle(each, side) for each in (x, known)]
        lines = _slope(middle[0], middle[1], lines, reach)
    energy, length = _energy(middle[0], middle[1], lines), len(lines.turned(middle[0]))

    def grids(slope: float, turned: bool, phases: np.ndarray) -> list[Lines]:
        """A rotation spreads the lines along a row, and a shear does not."""
        return [Lines(lines.angle, math.hypot(1, slope) if turned else 1, phase).with_slope(slope) for phase in phases]

    lines = max(
        (each for turned in (True, False) for each in grids(lines.slope, turned, np.arange(_PHASES) / _PHASES)),
        key=energy,
    )
    for step in 0.5 ** np.arange(1, 5):
        turned, nudges = lines.spacing > 1, step * np.array([0, -1, 1])
        trials = (
            grids(lines.slope + _WANDER * nudge / length, turned, lines.phase + nudges / _PHASES) for nudge in nudges
        )
        lines = max((each for row in trials for each in row), key=energy)
    return lines


def middle_box(size: tuple[int, int]) -> Box:
    """All that the searches here look at. Its centre is the picture's, so a grid that is found in it fits the whole."""
    rows, columns = (
        slice(max(0, side - _LAST_SIDE) // 2, max(0, side - _LAST_SIDE) // 2 + _LAST_SIDE) for side in size
    )
    return rows, columns


def fitted_to_the_ends(lines: Lines, picture: Picture, channels: np.ndarray) -> Lines:
    """The slope that also fits far from the middle, where a small error in it adds up to a whole line."""
    length, width = picture.size[::-1] if lines.along_rows else picture.size
    if not lines.slope or max(length, width) <= 2 * _LAST_SIDE:
        return lines
    parts = []
    for down, across in product(*(np.linspace(0, max(0, side - _FIRST_SIDE), 4).astype(int) for side in picture.size)):
        box = slice(down, down + _FIRST_SIDE), slice(across, across + _FIRST_SIDE)
        values, known, _ = picture.read(box, channels[:: len(channels) // _BANDS + 1])
        if known.any():
            corner = [int(down) - picture.size[0] // 2, int(across) - picture.size[1] // 2]
            parts.append(_energy_in(_detail(values, known), corner, lines))

    reach, step = _WANDER / _LAST_SIDE, _WANDER / 4 / max(length, width)
    slopes = lines.slope + np.arange(-reach, reach, step)
    trials = (
        replace(lines, spacing=math.hypot(1, slope) if lines.spacing > 1 else 1).with_slope(slope) for slope in slopes
    )
    return max([lines, *trials], key=lambda trial: sum(energy(trial) for energy in parts))
