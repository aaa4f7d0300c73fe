"""Predict one date's bands from others': by regression, then by similar pixels, then from the gap's edge.

The regression sees a pixel's eight neighbours too, since two dates are never registered or blurred quite alike.
The step by similar pixels is that of NSPI (Chen, Zhu, Vogelmann, Gao and Jin, 2011).
"""

from typing import NamedTuple

import numpy as np
import scipy
from scipy import ndimage

from rankfill.engine.arrays.statistics import MEDIAN_SIZE, sample_rows

F = np.float32
_SHARP = 6  # The components of the finest detail whose neighbours are terms.
_PIXELS_TO_A_TERM, _LEARNT_FROM = 10, 20_000
_RIDGE = 1e-3  # Of a band's variance.
_REWEIGHTINGS, _OUTLYING = 4, 12.0  # A pixel counts half at this many times the median squared error.
_CLOUDY = 12.0  # Times the oddness in the gap's own date.
_EXPLAINED = 0.3  # The share of the gap's bands' variance that has to be predicted.
_SIMILAR, _LIKENESS_AXES, _SIMILAR_SHARE = 24, 4, 0.7
_EDGE = (8.0, 0.5), (1.5, 0.3)  # The blurs that carry errors into a gap, each with the weight of expecting none.
_STRANGE = 4.0  # Times the distance from similar pixels that 98% of the learnt pixels are within.


class GapFill(NamedTuple):
    values: np.ndarray  # (pixels of the gap, bands).
    strange: np.ndarray  # For each: whether the guides show something that nothing learnt from is like.


def predict(
    bands: np.ndarray, guides: np.ndarray, shown: np.ndarray, learnt: np.ndarray, gap: np.ndarray
) -> GapFill | None:
    """The guides are known in the `shown` pixels, and the bands too in the `learnt` ones. None if that does no good."""
    rows, columns = np.nonzero(learnt)
    sample = (rows[picks := sample_rows(len(rows), _LEARNT_FROM)], columns[picks])
    if len(rows) < _PIXELS_TO_A_TERM * (guides.shape[2] + 1):
        return None
    terms = _Regressors(guides, shown, sample)
    design, truth = terms.at(sample), bands[sample].astype(float)
    # A cloud is odd in the guides alone. A lake or a town is odd in the gap's own date too.
    clear = _oddness(guides[sample]) < _CLOUDY * (1 + _oddness(truth))
    if np.count_nonzero(clear) > len(clear) / 2:
        design, truth = design[clear], truth[clear]
    slopes, weights = _robust_fit(design.astype(float), truth)
    errors = truth - design @ slopes
    spread = weights @ (truth - np.average(truth, 0, weights)) ** 2 + 1e-30
    if np.median(weights @ errors**2 / spread) > 1 - _EXPLAINED:
        return None

    inside, sound = np.nonzero(gap), weights > 0.5
    plain = design[sound, : guides.shape[2]]
    axes = np.linalg.eigh(plain.T @ plain).eigenvectors[:, -_LIKENESS_AXES:]
    tree, count = scipy.spatial.KDTree(plain @ axes), min(_SIMILAR, len(plain) // 4)
    distances, similar = tree.query(terms.guides[inside] @ axes, [*range(1, count + 1)])
    usual = np.quantile(tree.query(tree.data[:: len(plain) // 1000 + 1], [count + 1])[0], 0.98)
    strange = distances[:, -1] > _STRANGE * usual
    values = terms.times(inside, slopes) + _SIMILAR_SHARE * sum(errors[sound][each] for each in similar.T) / count

    edge = np.nonzero(learnt & ndimage.maximum_filter(gap, int(4 * _EDGE[0][0]) + 1))
    limit = 4 * np.sqrt(weights @ errors**2 / weights.sum())  # A cloud at the edge must not be carried in.
    left = bands[edge] - terms.times(edge, slopes)
    calm = (np.abs(left) <= limit).mean(1) > 0.5
    edge = (edge[0][calm], edge[1][calm])
    return GapFill(values + _carried(np.clip(left[calm], -limit, limit), edge, gap), strange)


class _Regressors:
    """The guides in their own spreads, the differences to each neighbour in their sharpest components, and one."""

    def __init__(self, guides: np.ndarray, shown: np.ndarray, sample: tuple[np.ndarray, ...]) -> None:
        low, middle, high = np.quantile(guides[sample], [0.25, 0.5, 0.75], axis=0)
        spread = np.where(high > low, np.maximum(high - low, guides[sample].std(0) / 10), guides[sample].std(0) + 1e-12)
        self.guides, self._shown = ((guides - middle) / spread * shown[..., None]).astype(F), shown
        steps = np.clip(self._step(self.guides, sample, 1, 0), -1, 1)
        count = min(_SHARP, (len(steps) // _PIXELS_TO_A_TERM - guides.shape[2] - 1) // 8)
        self._sharp = self.guides @ np.linalg.eigh(steps.T @ steps).eigenvectors[:, ::-1][:, :count]

    def at(self, places: tuple[np.ndarray, ...]) -> np.ndarray:
        steps = [self._step(self._sharp, places, i, j) for i in (-1, 0, 1) for j in (-1, 0, 1) if i or j]
        return np.hstack([self.guides[places], *steps, np.ones((len(places[0]), 1), F)])

    def times(self, places: tuple[np.ndarray, ...], slopes: np.ndarray) -> np.ndarray:
        parts = (np.array_split(each, len(each) // _LEARNT_FROM + 1) for each in places)
        return np.vstack([self.at(part) @ slopes for part in zip(*parts, strict=True)])

    def _step(self, values: np.ndarray, places: tuple[np.ndarray, ...], down: int, across: int) -> np.ndarray:
        height, width = self._shown.shape
        beside = np.clip(places[0] + down, 0, height - 1), np.clip(places[1] + across, 0, width - 1)
        return (values[beside] - values[places]) * self._shown[beside][:, None]


def _oddness(values: np.ndarray) -> np.ndarray:
    """Each pixel's mean squared distance from the bands' medians, in their robust deviations."""
    sizes = np.abs(values - np.median(values, 0))
    return ((sizes / (np.median(sizes, 0) / MEDIAN_SIZE + 0.05 * sizes.mean(0) + 1e-12)) ** 2).mean(1)


def _robust_fit(design: np.ndarray, truth: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The slopes, and each pixel's weight."""
    weights, ridge = np.ones(len(design)), np.eye(design.shape[1])
    ridge[-1, -1] = 0
    for _ in range(_REWEIGHTINGS):
        weighted = design.T * weights
        slopes = np.linalg.solve(weighted @ design + _RIDGE * weights.sum() * ridge, weighted @ truth)
        squares = (truth - design @ slopes) ** 2
        misfit = (squares / (np.median(squares, 0) + 1e-3 * squares.mean(0) + 1e-30)).mean(1)
        weights = 1 / (1 + (misfit / (_OUTLYING * np.median(misfit) + 1e-30)) ** 2)
    return slopes, weights


def _carried(errors: np.ndarray, edge: tuple[np.ndarray, ...], gap: np.ndarray) -> np.ndarray:
    """What the errors around a gap say of those in it. It fades with the distance."""
    weight, left = np.zeros((*gap.shape, 1), F), np.zeros((*gap.shape, errors.shape[1]), F)
    weight[edge], left[edge] = 1, errors
    carried = np.zeros((np.count_nonzero(gap), errors.shape[1]), F)
    for width, prior in _EDGE:
        total, mass = (ndimage.gaussian_filter(each, (width, width, 0), truncate=2.5) for each in (left, weight))
        total /= mass + prior
        carried += total[gap]
        left -= total * weight
    return carried
