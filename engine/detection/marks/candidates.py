"""The pixels that the network suspects at one size of the picture, joined into blobs.

A blob is cut into parts along a grid, so that a crack and the sleeve that it touches can be judged apart.
"""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
import scipy
from scipy import ndimage, special

from rankfill.engine.arrays.boxes import Box, Tile, cores, with_margin
from rankfill.engine.detection.marks.inference import FAR, NEAR, run_network
from rankfill.engine.kernels.smoothing import box_mean
from rankfill.engine.threads import Pool

_LEAST_ODDS = -2.5  # No pixel whose log odds are lower is a suspect.
_CORE, _MARGIN = 512, 16  # Of a tile. The network sees farther, but what is that far changes its answer little.
_TILES_IN_TURN = 3  # For each thread, between two chances to stop: about half a second.
_NEARBY = 9  # The side of the square in which a surer pixel sets the outline for a fainter one.
_EDGE = 2  # Pixels at the picture's edge, where a sliver of a border looks just like a scratch.

Shown = Callable[[Box], np.ndarray]  # A part of the picture, as the network takes it.


class Parts(NamedTuple):
    """Each array has a row for each part. Lengths are in pixels of the reduced picture."""

    centres: np.ndarray  # Row and column.
    areas: np.ndarray  # Within the outline.
    peaks: np.ndarray  # The highest log odds of a mark,
    means: np.ndarray  # and their mean.
    widths: np.ndarray
    grounds: np.ndarray  # The brightness around it, from 0 to 1,
    contrasts: np.ndarray  # and its own above that.
    kinds: np.ndarray  # The chance of each of KINDS.
    looks: np.ndarray  # The network's near features,
    surroundings: np.ndarray  # and its far ones.


class _Found(NamedTuple):
    places: np.ndarray
    is_inside: np.ndarray
    owners: np.ndarray
    parts: Parts


@dataclass(frozen=True, eq=False)
class Candidates:
    scale: int  # The picture was reduced this many times.
    shape: tuple[int, int]  # After that.
    places: np.ndarray  # The pixels within the suspects' outlines: flat, and in order.
    owners: np.ndarray  # The part of each.
    parts: Parts
    blobs: np.ndarray  # The blob of each part.

    def over_blobs(self, values: np.ndarray) -> np.ndarray:
        """For each part, the mean of these values, a row for each part, over its blob's area."""
        count = len(self.blobs)
        weights = scipy.sparse.csr_array((self.parts.areas + 1, (self.blobs, np.arange(count))), (count, count))
        return (weights @ values)[self.blobs] / weights.sum(1)[self.blobs, None]

    @property
    def blob_areas(self) -> np.ndarray:
        return np.bincount(self.blobs, self.parts.areas)[self.blobs]


def find_candidates(
    shown: Shown, size: tuple[int, ...], scales: list[int], pool: Pool
) -> Generator[float, None, list[Candidates]]:
    """At each scale. Yield the share that is done."""
    shapes = {scale: (size[0] // scale, size[1] // scale) for scale in scales}
    tiles = [
        (scale, tile) for scale, shape in shapes.items() for tile in with_margin(_cores(shape, scale), _MARGIN, shape)
    ]

    def look(task: tuple[int, Tile]) -> tuple[int, _Found]:
        scale, tile = task
        return scale, _look(reduced(shown, tile.window, scale), tile, shapes[scale])

    found: list[tuple[int, _Found]] = []
    while batch := tiles[len(found) : len(found) + _TILES_IN_TURN * pool.threads]:
        found += pool.map(look, batch)
        yield len(found) / len(tiles)
    return [_joined([part for at, part in found if at == scale], scale, shapes[scale]) for scale in scales]


def _cores(shape: tuple[int, int], scale: int) -> list[Box]:
    """At full size there are at least two, so that two threads share even a small picture.

    They are unequal, since whoever takes the smaller goes on to the reduced pictures.
    """
    if scale == 1 and _CORE // 2 < shape[0] <= _CORE and shape[1] <= _CORE:
        cut = 5 * shape[0] // (8 * FAR) * FAR
        return [(rows, slice(0, shape[1])) for rows in (slice(0, cut), slice(cut, shape[0]))]
    return cores(np.broadcast_to(True, shape), _CORE)


def _joined(found: list[_Found], scale: int, shape: tuple[int, int]) -> Candidates:
    parts = Parts(*map(np.concatenate, zip(*(each.parts for each in found), strict=True)))
    firsts = np.cumsum([0, *(len(each.parts.areas) for each in found[:-1])])
    places = np.concatenate([each.places for each in found])
    order = np.argsort(places)
    places, is_inside = places[order], np.concatenate([each.is_inside for each in found])[order]
    owners = np.concatenate([each.owners + first for each, first in zip(found, firsts, strict=True)])[order]
    blobs = np.zeros(len(parts.areas), np.intp)
    blobs[owners] = _label(places, shape[1])[1]
    return Candidates(scale, shape, places[is_inside], owners[is_inside], parts, blobs)


def reduced(shown: Shown, window: Box, scale: int) -> np.ndarray:
    """The means of blocks of pixels, a strip at a time so that no larger part is ever held."""
    rows, columns = window
    if scale == 1:
        return shown(window)
    strips, step = [], max(1, _CORE // scale**2)
    for top in range(rows.start, rows.stop, step):
        part = shown(
            (slice(scale * top, scale * min(top + step, rows.stop)), slice(scale * columns.start, scale * columns.stop))
        )
        lines = part.reshape(3, -1, scale, part.shape[2]).mean(2)
        strips.append(np.mean([lines[..., offset::scale] for offset in range(scale)], axis=0))
    return np.concatenate(strips, axis=1)


def _look(picture: np.ndarray, tile: Tile, shape: tuple[int, int]) -> _Found:
    scores, near, far = run_network(picture)
    odds, halo = scores[:2]
    # A mark ends where its halo does. A faint one has none, and ends at half the chance of the surest pixel nearby.
    is_core = odds > _LEAST_ODDS
    is_core[is_core] = special.expit(odds[is_core]) > special.expit(_highest_nearby(odds)[is_core]) / 2
    labels = ndimage.label(((odds > _LEAST_ODDS) | (halo > 0))[tile.inner], np.ones((3, 3)))[0]
    rows, columns = np.nonzero(labels)
    at = rows + tile.inner[0].start, columns + tile.inner[1].start
    cells = rows // FAR * _CORE + columns // FAR
    _, firsts, owners = np.unique(cells * np.int64(labels.size + 1) + labels[rows, columns], True, True)
    rows, columns = rows + tile.core[0].start, columns + tile.core[1].start
    to_edge = np.minimum(np.minimum(rows, shape[0] - 1 - rows), np.minimum(columns, shape[1] - 1 - columns))
    own = np.where(to_edge >= _EDGE, odds[at], np.minimum(odds[at], 0))
    weights = scipy.sparse.csr_array((special.expit(own), (owners, np.arange(len(own)))), (len(firsts), len(own)))

    def mean(values: np.ndarray) -> np.ndarray:
        return ((weights @ values).T / np.maximum(weights.sum(1), 1e-30)).T.astype(np.float32)

    def highest(values: np.ndarray) -> np.ndarray:
        most = np.full(len(firsts), -np.inf, np.float32)
        np.maximum.at(most, owners, values.astype(np.float32))  # With mixed types it is thirty times slower.
        return most

    is_inside, ground = is_core[at] | (halo[at] > 0), box_mean(picture[1, ..., None], 2 * _NEARBY + 1)[*at, 0]
    parts = Parts(
        centres=mean(np.c_[rows, columns] + 0.5),
        areas=np.bincount(owners, is_inside, len(firsts)).astype(np.float32),
        peaks=highest(own),
        means=mean(own),
        widths=np.maximum(2 * highest(ndimage.distance_transform_cdt(np.pad(is_core, 1))[1:-1, 1:-1][at]) - 1, 1),
        grounds=mean(ground),
        contrasts=mean(picture[1][at] - ground),
        kinds=mean(special.softmax(scores[2:, *at].T, axis=1) if len(own) else scores[2:, *at].T),
        looks=mean(near[:, at[0] // NEAR, at[1] // NEAR].T).astype(np.float16),
        surroundings=far[:, at[0][firsts] // FAR, at[1][firsts] // FAR].T.astype(np.float16),
    )
    return _Found(rows * shape[1] + columns, is_inside, owners, parts)


def _highest_nearby(odds: np.ndarray) -> np.ndarray:
    """As `ndimage.maximum_filter`, in a fifth of its time."""
    highest = np.pad(odds, _NEARBY // 2, "edge")
    highest = reduce(np.maximum, (highest[top : top + len(odds)] for top in range(_NEARBY)))
    return reduce(np.maximum, (highest[:, left : left + odds.shape[1]] for left in range(_NEARBY)))


def _label(places: np.ndarray, width: int) -> tuple[int, np.ndarray]:
    """The blobs of pixels that touch, at a side or a corner."""
    if not len(places):
        return 0, np.zeros(0, np.intp)
    links = []
    for down, across in ((0, 1), (1, -1), (1, 0), (1, 1)):
        wanted, column = places + down * width + across, places % width + across
        other = np.minimum(np.searchsorted(places, wanted), len(places) - 1)
        touching = (places[other] == wanted) & (column >= 0) & (column < width)
        links.append([np.flatnonzero(touching), other[touching]])
    ends = np.concatenate(links, axis=1)
    graph = scipy.sparse.coo_array((np.ones(ends.shape[1], bool), tuple(ends)), shape=(len(places),) * 2)
    return scipy.sparse.csgraph.connected_components(graph, directed=False)
