"""Draw each shape of mark on a layer of opacities, (H, W) float32 from 0 to 1.

engine/damage/marks.py has the thin marks, which test damage shares. The ranges here were set by eye too.
"""

from collections.abc import Callable

import numpy as np
from scipy import ndimage

from rankfill.engine.damage import marks
from rankfill.engine.damage.marks import Rng, anywhere, log_uniform, smooth_noise, stroke, taper, walk

F = np.float32
_USUAL_SIDE = 144  # The counts below are for a layer of this side.


def blurred(x: np.ndarray, sigma: float) -> np.ndarray:
    return ndimage.gaussian_filter(x, sigma, truncate=2.5, axes=(-2, -1))


def _mottle(rng: Rng, shape: tuple[int, ...], size: float) -> np.ndarray:
    noise = blurred(rng.standard_normal(shape, F), size)
    return noise / noise.std()


def _path(layer: np.ndarray, rng: Rng, wander: float, jitter: float) -> np.ndarray:
    """A line that may well cross the whole layer. Half of them follow its sides, as folds do."""
    heading = rng.uniform(0, np.pi) if rng.random() < 0.5 else rng.integers(2) * np.pi / 2 + rng.normal(0, 0.02)
    steps = int(len(layer) * rng.uniform(0.4, 1.5))
    headings = heading + wander * smooth_noise(rng, steps, rng.uniform(15, 60)) + rng.normal(0, jitter, steps)
    return walk(anywhere(layer, rng), headings, 2.0)


def _crack(layer: np.ndarray, rng: Rng, size: float) -> None:
    marks.crack(layer, rng, min(size, 1.2))
    for _ in range(rng.poisson(0.25)):
        marks.flake(layer, rng)
    layer *= 1 - rng.uniform(0, 0.2) * np.abs(_mottle(rng, layer.shape, rng.uniform(0.5, 1.5))).clip(0, 3)


def _tear(layer: np.ndarray, rng: Rng, size: float) -> None:
    """A band of bare paper, with fibres along its edges and crumbs of emulsion left in it."""
    points, width = _path(layer, rng, rng.uniform(0.05, 0.5), rng.uniform(0.1, 0.5)), log_uniform(rng, 3, 14)
    steps = len(points)
    swell = np.exp(0.15 * smooth_noise(rng, steps, 2) + rng.uniform(0.2, 0.7) * smooth_noise(rng, steps, 18))
    widths = np.minimum(width * swell * taper(steps, 0.2), 22)
    stroke(layer, points, widths, np.full(steps, rng.uniform(0.7, 1)), rng.uniform(0.05, 0.2) * width)
    layer *= 1 - rng.uniform(0, 0.25) * np.abs(_mottle(rng, layer.shape, rng.uniform(0.5, 2))).clip(0, 3)
    for _ in range(rng.integers(3)):
        apart = width * np.c_[smooth_noise(rng, steps, 8), smooth_noise(rng, steps, 8)]
        stroke(layer, points + apart, 0.15 * widths + 0.5, (0.5 + 0.5 * smooth_noise(rng, steps, 5)).clip(0, 1), 0.3)


def _fold(layer: np.ndarray, rng: Rng, size: float) -> None:
    """Short breaks that lie side by side along one line."""
    points, spread = _path(layer, rng, rng.uniform(0, 0.15), 0.05), log_uniform(rng, 0.5, 5)
    for _ in range(int(len(points) / rng.uniform(2, 9))):
        first, steps = rng.integers(len(points) - 3), int(log_uniform(rng, 3, 30))
        part = points[first : first + steps] + rng.normal(0, spread, 2)
        widths = log_uniform(rng, 0.6, 3) * taper(len(part), 0.4)
        stroke(layer, part, widths, np.full(len(part), rng.uniform(0.3, 1)), 0.25)


def _crease(layer: np.ndarray, rng: Rng, size: float) -> None:
    """A smooth line: a bend in the paper, or a break in a glass plate."""
    points = _path(layer, rng, log_uniform(rng, 0.02, 0.5), rng.choice([0, 0, 0.15]))
    opacities = (0.8 + 0.15 * smooth_noise(rng, len(points), 12)) * taper(len(points), 0.15)
    stroke(layer, points, np.full(len(points), log_uniform(rng, 0.8, 3)), opacities.clip(0, 1))


def _line(layer: np.ndarray, rng: Rng, size: float) -> None:
    """A long, straight scratch from a roller or a scanner, which may be very faint."""
    points = _path(layer, rng, rng.choice([0, 0.01]), 0)
    opacities = 0.8 * np.exp(rng.uniform(0.05, 0.4) * smooth_noise(rng, len(points), log_uniform(rng, 1, 20)))
    stroke(layer, points, np.full(len(points), log_uniform(rng, 0.9, 2.5)), opacities.clip(0, 1))


def _flaking(layer: np.ndarray, rng: Rng, size: float) -> None:
    for _ in range(rng.integers(1, 7)):
        marks.flake(layer, rng, size)


def _mould(layer: np.ndarray, rng: Rng, size: float) -> None:
    """Colonies: threads and spores that thin out from a middle."""
    for _ in range(rng.integers(1, 5)):
        centre, reach = anywhere(layer, rng), log_uniform(rng, 3, 14)
        for _ in range(rng.integers(3, 12)):
            steps = int(rng.uniform(0.5, 1.3) * reach) + 2
            points = walk(centre, rng.uniform(0, 2 * np.pi) + rng.normal(0, 0.4, steps).cumsum(), 1.2, False)
            stroke(layer, points, np.linspace(1.6, 0.6, steps), np.linspace(0.9, 0.4, steps), 0.3)
            marks.speck(layer, rng, 0.8, centre + rng.normal(0, reach / 1.5, 2))


def _blot(layer: np.ndarray, rng: Rng, size: float) -> None:
    """A drop or a large grain, solid to its middle."""
    for _ in range(rng.integers(1, 3)):
        width, steps = log_uniform(rng, 6, 24), int(rng.integers(2, 5))
        points = walk(anywhere(layer, rng), rng.uniform(0, 7) + rng.normal(0, 1, steps), width * rng.uniform(0.1, 0.4))
        stroke(layer, points, width * rng.uniform(0.7, 1, steps), np.ones(steps), rng.uniform(0.04, 0.15) * width)


def _shadow(layer: np.ndarray, rng: Rng, size: float) -> None:
    """Dust on a sensor: soft discs, all of about one size."""
    rows, columns = np.indices(layer.shape)
    radius, softness = log_uniform(rng, 2.5, 9), rng.uniform(0.25, 0.7)
    for x, y in (anywhere(layer, rng) for _ in range(rng.integers(1, 5))):
        beyond = np.hypot(columns - x, rows - y) / (radius * rng.uniform(0.85, 1.2)) - 1
        np.maximum(layer, rng.uniform(0.5, 1) * (0.5 - beyond / softness / 2).clip(0, 1), out=layer, casting="unsafe")


def _hair(layer: np.ndarray, rng: Rng, size: float) -> None:
    for _ in range(rng.integers(1, 4)):
        marks.hair(layer, rng, size)


def _scratch(layer: np.ndarray, rng: Rng, size: float) -> None:
    heading = rng.normal(0, 0.015) if rng.random() < 0.7 else rng.uniform(0, np.pi)
    for _ in range(int(log_uniform(rng, 1.5, 35))):
        marks.scratch(layer, rng, heading if rng.random() < 0.9 else rng.uniform(0, np.pi), size**0.5)


def _dust(layer: np.ndarray, rng: Rng, size: float) -> None:
    centre, clustered = anywhere(layer, rng), rng.uniform(-0.6, 0.6)
    for _ in range(int(log_uniform(rng, 3, 70 / size**2))):
        marks.speck(layer, rng, size, centre + rng.normal(0, 9, 2) if rng.random() < clustered else None)
    if rng.random() < 0.35:  # Dust on the scanner's glass is out of focus: soft and round.
        blur = log_uniform(rng, 0.7, 1.9)
        layer[:] = np.minimum(blurred(layer, blur) * F(rng.uniform(1, 2.5) * blur**1.5), F(rng.uniform(0.7, 1)))


_DRAW: dict[str, Callable[[np.ndarray, Rng, float], None]] = {
    "crack": _crack,
    "tear": _tear,
    "fold": _fold,
    "crease": _crease,
    "line": _line,
    "flaking": _flaking,
    "mould": _mould,
    "blot": _blot,
    "shadow": _shadow,
    "hair": _hair,
    "scratch": _scratch,
    "dust": _dust,
}
WEAR = tuple(_DRAW)
LONG = ("tear", "fold", "crease", "line")  # These cross a whole picture. The others are strewn over it.


def draw(shape: str, rng: Rng, side: int = _USUAL_SIDE) -> np.ndarray:
    layer = np.zeros((side, side), F)
    _DRAW[shape](layer, rng, 1.0 if rng.random() < 0.85 else rng.uniform(1, 1.7))
    return layer
