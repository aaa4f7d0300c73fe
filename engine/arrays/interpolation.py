"""Fill the cells of a grid that no fit can reach, from their nearest neighbours that one can."""

import numpy as np
from scipy import ndimage


class Interpolator:
    """A linear map from the known cells of a grid to all of its cells, both in flat order.

    An empty cell takes the nearest known cell on either side along each of `axes`, weighted by inverse distance, which
    is linear interpolation when there is one axis. With none in line, it takes the nearest known cell of all.
    """

    def __init__(self, known: np.ndarray, axes: tuple[int, ...], positions: np.ndarray | None = None) -> None:
        """`positions` places the cells along the last axis, in any order; by default they are evenly spaced."""
        self.size = known.size
        self.kept, self.empty = np.flatnonzero(known), np.flatnonzero(~known)
        if not len(self.empty):
            return
        numbers = np.cumsum(known).reshape(known.shape) - 1  # Each known cell's place among the known.
        sources, weights = [], []
        for axis in axes:
            even = positions is None or axis != known.ndim - 1
            places = np.arange(known.shape[axis], dtype=float) if even else np.asarray(positions, float)
            for order in (np.argsort(places, kind="stable"), np.argsort(places, kind="stable")[::-1]):
                source, weight = _nearest_before(known, numbers, axis, order, places)
                sources.append(source)
                weights.append(weight)
        self._sources, self._weights = np.stack(sources), np.stack(weights)
        if (stranded := self._weights.sum(0) == 0).any():
            nearest = ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
            self._sources[0, stranded] = numbers[tuple(nearest)][~known][stranded]
            self._weights[0, stranded] = 1
        self._weights /= self._weights.sum(0)

    def __call__(self, values: np.ndarray, axis: int) -> np.ndarray:
        """Extend `values`, which has an entry for each known cell along `axis`, to every cell."""
        if not len(self.empty):
            return values
        full = self.scatter(values, axis)
        compact = np.moveaxis(values, axis, -1)
        terms = (compact[..., source] * weight for source, weight in zip(self._sources, self._weights, strict=True))
        np.moveaxis(full, axis, -1)[..., self.empty] = sum(terms)
        return full

    def scatter(self, values: np.ndarray, axis: int) -> np.ndarray:
        """The same, with zero in the empty cells."""
        if not len(self.empty):
            return values
        full = np.zeros((*values.shape[:axis], self.size, *values.shape[axis + 1 :]), values.dtype)
        np.moveaxis(full, axis, 0)[self.kept] = np.moveaxis(values, axis, 0)
        return full

    def trace(self, cells: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The terms that make these cells. Each has its cell's place in the list, a known cell and a weight."""
        if not len(self.empty):
            return np.arange(len(cells)), cells, np.ones(len(cells))
        is_empty = np.isin(cells, self.empty)
        direct, others = np.flatnonzero(~is_empty), np.flatnonzero(is_empty)
        numbers = np.searchsorted(self.empty, cells[others])
        return (
            np.r_[direct, np.tile(others, len(self._sources))],
            np.r_[np.searchsorted(self.kept, cells[direct]), self._sources[:, numbers].ravel()],
            np.r_[np.ones(len(direct)), self._weights[:, numbers].ravel()],
        )

    def gather(self, values: np.ndarray, axis: int) -> np.ndarray:
        """Only the known cells' entries along `axis`."""
        return np.take(values, self.kept, axis) if len(self.empty) else values


def _nearest_before(
    known: np.ndarray, numbers: np.ndarray, axis: int, order: np.ndarray, places: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """For each empty cell, the last known cell before it when `axis` is walked in `order`, and 1 / its distance."""
    walked = np.moveaxis(known, axis, -1)[..., order]
    step = np.maximum.accumulate(np.where(walked, np.arange(len(order)), -1), axis=-1)[..., np.argsort(order)]
    cells = list(np.nonzero(~known))
    step = np.moveaxis(step, -1, axis)[tuple(cells)]
    distance = np.abs(places[order[step]] - places[cells[axis]])
    cells[axis] = order[step]
    return np.maximum(numbers[tuple(cells)], 0), np.where(step >= 0, 1 / np.maximum(distance, 1e-9), 0.0)
