"""Find specks and hairs: small blobs, in every channel, that have nothing like them close by."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

_FAINTEST = 0.06  # Of the picture's span.
_HAIR = 8  # A hair is at most this many times as long as the widest speck.
_CLUTTER = 20  # Pixels around a blob in which others like it would make it text or texture.
_AROUND = np.ones((3, 3), bool)
# A logistic regression on `_measure`: drawn dust against clean pictures' blobs. tests/benchmarks/dust.py fits it.
WEIGHTS = np.array([-0.14, 6.07, -5.61, 1.05, -1.42, 0.72, -1.19, -0.12, -1.1, -2.79, 6.1, -0.21, -1.32])
_CLEAN, _DUSTY = 2.3, -2.7  # The log odds that it takes in a clean picture, and in a dusty one.
_SURE = 2.2


@dataclass(frozen=True, eq=False)
class Speck:
    rows: np.ndarray  # With its soft rim.
    columns: np.ndarray
    measures: np.ndarray

    @property
    def odds(self) -> float:
        """The log of the odds that it is dust."""
        return float(self.measures @ WEIGHTS)


def reach(size: int) -> int:
    """How far around a tile `find_blobs` has to see."""
    return (_HAIR + 2) * size + _CLUTTER


def choose_dust(blobs: list[Speck], pixels: int, sensitivity: float) -> list[Speck]:
    """Where sure specks are many, a doubtful blob is more likely one too.

    Pits and craters yield a few sure ones as well, but as the tail of a crowd of doubtful ones.
    """
    sure, doubtful = sum(b.odds > _SURE for b in blobs), sum(_DUSTY < b.odds < 0 for b in blobs)
    dusty = np.clip((sure - 1 - 0.25 * doubtful) / (2 + pixels / 100_000), 0, 1)
    needed = _CLEAN + (_DUSTY - _CLEAN) * dusty - 3 * np.log2(sensitivity)
    return [blob for blob in blobs if blob.odds > needed]


def find_blobs(x: np.ndarray, known: np.ndarray, size: int, darkest: float, sensitivity: float) -> list[Speck]:
    """The dark blobs at most `size` wide that could be dust. `x` is in spans with its holes filled; `known` is 2-D.

    `darkest` is the value of an opaque speck.
    """
    brightness = sum(np.moveaxis(x, 2, 0)) / x.shape[2]
    depth = ndimage.grey_closing(brightness, size + 1 | 1) - brightness
    peak = ndimage.maximum_filter(depth, 5)
    labels, count = ndimage.label((depth > 0.45 * peak) & (depth > 0.45 * _FAINTEST / sensitivity), _AROUND)

    # A quick test first: a blob is several times as deep as is usual around it.
    inside = labels > 0
    owners = labels[inside]
    heights = np.zeros(count + 1, np.float32)
    np.maximum.at(heights, owners, depth[inside])
    usual = ndimage.uniform_filter(depth, 2 * _CLUTTER + 1)
    areas, sums = np.bincount(owners, minlength=count + 1), np.bincount(owners, usual[inside], count + 1)
    likely = (heights > _FAINTEST * min(1 - darkest, 3) / sensitivity) & (heights * areas * sensitivity > 5 * sums)

    blobs = []
    for number, box in enumerate(ndimage.find_objects(labels), 1):
        if likely[number] and _has_the_shape(box, areas[number], size, depth.shape):
            around = tuple(slice(max(0, part.start - _CLUTTER), part.stop + _CLUTTER) for part in box)
            blob = labels[around] == number
            distance = ndimage.distance_transform_cdt(~blob)
            if (blob & known[around]).any() and distance.max() > 3 and _is_neutral(x[around] - darkest, distance):
                measures = _measure(brightness[around] - darkest, depth[around], distance, 1 - darkest)
                rim = max(0.06 * heights[number], 1.3 * _quantile(depth[around][distance == 2], 0.5))
                rows, columns = np.nonzero((distance <= 1) & (blob | (depth[around] > rim)) & known[around])
                blobs.append(Speck(rows + around[0].start, columns + around[1].start, measures))
    return blobs


def _has_the_shape(box: tuple[slice, ...], area: int, size: int, shape: tuple[int, ...]) -> bool:
    """A speck, or a hair: longer, at most half as wide, and not the end of a line that leaves the picture."""
    sides = [part.stop - part.start for part in box]
    if max(sides) <= 1.5 * size:
        return True
    at_edge = any(part.start == 0 or part.stop == side for part, side in zip(box, shape, strict=True))
    return not at_edge and max(sides) <= _HAIR * size and area <= max(1.5, size / 2) * float(np.hypot(*sides))


def _is_neutral(x: np.ndarray, distance: np.ndarray) -> bool:
    """Whether the blob dims every channel that has light to dim."""
    ground = np.abs(x[distance == 2].mean(0))
    dimmed = ((ground - x[distance == 0].mean(0)) / (ground + 0.02))[ground >= 0.3 * ground.max()]
    return bool(dimmed.min() > 0.4 * dimmed.max())


def _quantile(values: np.ndarray, share: float) -> float:
    return float(np.sort(values)[int(share * (len(values) - 1) + 0.5)])


def _measure(brightness: np.ndarray, depth: np.ndarray, distance: np.ndarray, white: float) -> np.ndarray:
    """What tells dust from detail. `distance` is from the blob, and opaque is zero."""
    blob, ring, rest = distance == 0, (distance == 2) | (distance == 3), distance >= 2
    height, lowest, ground = float(depth[blob].max()), float(brightness[blob].min()), _quantile(brightness[ring], 0.5)
    drop = max(ground - lowest, 0.05 * height)
    return np.array(
        [
            1.0,
            np.log(min(drop / white, 0.35)),  # Its contrast.
            min(drop / (abs(ground) + 0.15 * white), 1.0),  # The share of the light that it stops.
            np.log(0.03 + _quantile(depth[ring], 0.9) / height),  # Whether it trails off into other dark detail.
            np.log(0.03 + (ground - _quantile(brightness[ring], 0.1)) / drop),  # Whether it hangs on an edge.
            np.log(0.03 + (brightness[distance <= 3].max() - ground) / drop),  # Whether it is a highlight's shadow.
            np.log(0.005 + (depth[rest] > 0.45 * height).mean()),  # Others like it nearby.
            np.log(0.01 + depth[rest].mean() / height),
            np.log(0.005 + ((depth > 0.6 * height) & rest & (distance <= 7)).sum() / (distance <= 7).sum()),
            depth[distance == 1].mean() / height,  # The softness of its edge.
            depth[blob].mean() / height,
            np.log(np.count_nonzero(blob)),
            np.log(np.count_nonzero(distance == 1) / np.sqrt(np.count_nonzero(blob))),  # How far from round it is.
        ]
    )
