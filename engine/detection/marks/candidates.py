"""The pixels that the network suspects at one size of the picture, joined into blobs. Only those pixels are kept."""

from collections.abc import Callable, Generator
from dataclasses import dataclass
from functools import reduce
from typing import NamedTuple

import numpy as np
import scipy
from scipy import ndimage, special

from rankfill.engine.arrays.boxes import Box, Tile, cores, with_margin
from rankfill.engine.detection.marks import inference
from rankfill.engine.threads import Pool

LEAST_ODDS = -2.5  # No sensitivity takes a pixel whose log odds are lower.
_CORE, _MARGIN = 512, 16  # Of a tile. The network sees farther, but what is that far changes its answer little.
_TILES_IN_TURN = 3  # For each thread, between two chances to stop: about half a second.
_NEARBY = 9  # The side of the square in which a surer pixel speaks for a fainter one.
_EDGE = 2  # Pixels at the picture's edge, where a sliver of a border looks just like a scratch.

Shown = Callable[[Box], np.ndarray]  # A part of the picture, as the network takes it.


class _Found(NamedTuple):
    places: np.ndarray
    odds: np.ndarray
    nearby: np.ndarray
    halo: np.ndarray
    depth: np.ndarray
    ground: np.ndarray
    kinds: np.ndarray


@dataclass(frozen=True, eq=False)
class Candidates:
    scale: int  # The picture was reduced this many times.
    shape: tuple[int, int]  # After that.
    # For each pixel:
    places: np.ndarray  # Flat, in order.
    odds: np.ndarray  # The log odds that it is in a mark's core,
    nearby: np.ndarray  # the highest near it,
    halo: np.ndarray  # and those that a mark shows in it at all.
    blobs: np.ndarray
    # For each blob:
    peaks: np.ndarray
    widths: np.ndarray  # In pixels of the reduced picture.
    grounds: np.ndarray  # The brightness around it, from 0 to 1.
    kinds: np.ndarray  # The chance of each of KINDS.


def find_candidates(
    shown: Shown, size: tuple[int, ...], scales: list[int], pool: Pool
) -> Generator[float, None, list[Candidates]]:
    """At each scale. Yield the share that is done."""
    shapes = {scale: (size[0] // scale, size[1] // scale) for scale in scales}
    tiles = [
        (scale, tile)
        for scale, shape in shapes.items()
        for tile in with_margin(cores(np.broadcast_to(True, shape), _CORE), _MARGIN, shape)
    ]

    def look(task: tuple[int, Tile]) -> tuple[int, _Found]:
        scale, tile = task
        return scale, _look(_reduced(shown, tile.window, scale), tile, shapes[scale])

    found: list[tuple[int, _Found]] = []
    while batch := tiles[len(found) : len(found) + _TILES_IN_TURN * pool.threads]:
        found += pool.map(look, batch)
        yield len(found) / len(tiles)
    return [_joined([part for at, part in found if at == scale], scale, shapes[scale]) for scale in scales]


def _joined(found: list[_Found], scale: int, shape: tuple[int, int]) -> Candidates:
    order = np.argsort(np.concatenate([each.places for each in found]))
    places, odds, nearby, halo, depth, ground, kinds = (
        np.concatenate(each)[order] for each in zip(*found, strict=True)
    )
    count, blobs = _label(places, shape[1])
    peaks, deepest = np.full(count, LEAST_ODDS), np.zeros(count)
    np.maximum.at(peaks, blobs, odds.astype(peaks.dtype))  # With mixed types it is thirty times slower.
    np.maximum.at(deepest, blobs, depth.astype(deepest.dtype))
    totals = np.stack([np.bincount(blobs, each, count) for each in kinds.T * special.expit(odds)], 1, dtype=float)
    totals /= totals.sum(1, keepdims=True)
    grounds = np.bincount(blobs, ground, count) / np.bincount(blobs, minlength=count)
    return Candidates(scale, shape, places, odds, nearby, halo, blobs, peaks, 2 * deepest - 1, grounds, totals)


def _reduced(shown: Shown, window: Box, scale: int) -> np.ndarray:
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
    scores = inference.scores(picture)
    odds, halo = scores[:2]
    nearby = _highest_nearby(odds)
    rows, columns = np.nonzero(((odds > LEAST_ODDS) | (halo > 0))[tile.inner])
    at = rows + tile.inner[0].start, columns + tile.inner[1].start
    # Half way, in probability, between the ground and the surest pixel nearby is the mark's outline.
    within = odds > special.logit(0.1)
    within[within] = special.expit(odds[within]) > special.expit(nearby[within]) / 2
    depth = ndimage.distance_transform_cdt(np.pad(within, 1))
    rows, columns = rows + tile.core[0].start, columns + tile.core[1].start
    inside = (np.minimum(rows, shape[0] - 1 - rows) >= _EDGE) & (np.minimum(columns, shape[1] - 1 - columns) >= _EDGE)
    own = np.where(inside, odds[at], np.minimum(odds[at], 0))
    kinds = special.softmax(scores[2:, at[0], at[1]].T, axis=1) if len(rows) else np.zeros((0, len(scores) - 2))
    ground = ndimage.uniform_filter(picture[1], 2 * _NEARBY + 1)[at]
    return _Found(rows * shape[1] + columns, own, nearby[at], halo[at], depth[1:-1, 1:-1][at], ground, kinds)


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
