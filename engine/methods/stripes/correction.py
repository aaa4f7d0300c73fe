"""What stripes along given lines have added to each value: an offset or a gain, and more terms where they show."""

from collections.abc import Iterator

import numpy as np
import scipy
from scipy import ndimage

from rankfill.engine.arrays.statistics import quantiles
from rankfill.engine.methods.stripes.evidence import weigh
from rankfill.engine.methods.stripes.lines import SHORTEST, Lines, Pairs, pairs_across
from rankfill.engine.methods.stripes.profiles import line_errors
from rankfill.engine.methods.stripes.steps import F, Steps, measure_steps
from rankfill.engine.methods.stripes.wander import line_index

_TOGETHER = 70  # Bands. The work for each grows with their number.
_VALUES, _ALONG = 1_500_000, (128, 768)  # In one group's pairs; and the fewest and most places on a line.
_DARKEST = 0.02  # Of a band's median. It is added before the logarithm, which gains are measured in.
_STRIPED = 0.25  # The agreement from which a band is corrected, once the data is known to be striped.
_STILL = 0.5  # The same, for a second round, or for what a band shares with others.
_USUAL_LEVELS = [0.02, 0.95]  # Quantiles. A gain beside an offset is too rough to be carried up to bright targets.
_SHOWS = 2.5  # Times the energy that chance gives the steps of a further term.
_DRIFT_TERMS = 4  # Cosines along a line.
_SLOW = 3.0  # Lines. Change over more than this is not counted in how striped a band is.


def correct(x: np.ndarray, known: np.ndarray, lines: Lines, only_single: bool, forced: bool) -> Iterator[None]:
    """Take the stripes off `x`, in place. It yields now and then, so that a run can be stopped."""
    groups, index = -(-x.shape[2] // _TOGETHER), line_index(x, known, lines)
    for first in range(groups):
        bands = np.s_[..., first::groups]  # Interleaved: far bands tell most about the scene, and least about stripes.
        values, seen = np.ascontiguousarray(x[bands]), np.ascontiguousarray(known[bands])
        group = _Group(values.astype(F), seen, lines, index, only_single)
        yield from group.fit(forced)
        values -= group.errors()
        x[bands] = values


class _Group:
    def __init__(self, x: np.ndarray, known: np.ndarray, lines: Lines, index: np.ndarray, only_single: bool) -> None:
        self._before, self._x, self._known, self._lines, self._only_single = x, x.copy(), known, lines, only_single
        self._index = index
        self._along = int(np.clip(_VALUES // ((self._index.max() + 1) * x.shape[2]), *_ALONG))

    def fit(self, forced: bool) -> Iterator[None]:
        pairs = self._pairs()
        if np.count_nonzero(pairs.counts) < SHORTEST - 1 or len(pairs.left) < SHORTEST:
            return
        striped = np.ones(self._x.shape[2], bool)
        if not forced and (own := weigh(pairs)) and (plain := weigh(pairs, apart=False)):
            striped = (own.agreement > _STRIPED) | (own.single > 0) | (plain.agreement > _STILL)
        if not striped.any():
            return
        yield
        self._offsets_or_gains(pairs, striped)
        yield
        pairs = self._pairs()
        if (evidence := weigh(pairs)) is not None and (again := striped & (evidence.agreement > _STILL)).any():
            # Strong stripes in a few lines hid faint ones in the rest.
            self._x -= self._profile(measure_steps(pairs.right - pairs.left, pairs.used), pairs, again)[self._index]
            pairs = self._pairs()
        low, high = _quantiles(pairs, _USUAL_LEVELS)
        levels = (np.clip(each, low, high) for each in ((pairs.left + pairs.right) / 2, self._x))
        self._add_term(pairs, next(levels), next(levels), striped)
        rows = self._lines.turned(np.arange(len(self._lines.turned(self._x)))[:, None, None])
        for order in range(1, _DRIFT_TERMS + 1):
            yield
            pairs, wave = self._pairs(), np.pi * order / rows.size
            along, everywhere = np.cos(wave * (pairs.rows[..., None] + 0.5)), np.cos(wave * (rows + 0.5))
            if not self._add_term(pairs, along.astype(F), everywhere.astype(F), striped) and order > 1:
                break

    def errors(self) -> np.ndarray:
        """None in a band that would come out more striped."""
        better = self._stripiness(self._x) < self._stripiness(self._before)
        return (self._before - self._x) * better

    def _pairs(self) -> Pairs:
        return pairs_across(self._x, self._known, self._lines, self._along, self._index)

    def _offsets_or_gains(self, pairs: Pairs, striped: np.ndarray) -> None:
        """Whichever leaves less of the differences between lines, in the data's own units."""
        steps = measure_steps(pairs.right - pairs.left, pairs.used)
        low, middle = _quantiles(pairs, [0.01, 0.5])
        dark = _DARKEST * middle
        if np.mean(((low > -dark) & (middle > 0))[striped]) > 0.9:
            left, right = (np.log(np.maximum(each, 0) + np.maximum(dark, F(1e-12))) for each in pairs[:2])
            ratios, level = measure_steps(right - left, pairs.used), np.exp((left + right) / 2)
            misfits = (
                _misfit(each, pairs.used)
                for each in (pairs.right - pairs.left - steps.sizes, (right - left - ratios.sizes) * level)
            )
            if np.mean(np.subtract(*misfits)[striped]) > 0:
                gains = np.exp(-self._profile(ratios, pairs, striped))
                self._x += (np.maximum(self._x, 0) + dark) * (gains - 1)[self._index]
                return
        self._x -= self._profile(steps, pairs, striped)[self._index]

    def _add_term(self, pairs: Pairs, along: np.ndarray, everywhere: np.ndarray, striped: np.ndarray) -> bool:
        steps = measure_steps(pairs.right - pairs.left, pairs.used, along)
        long = pairs.counts > pairs.counts.max() / 2
        chance = (steps.errors[:, long] ** 2).sum(0)
        scale = chance + np.median(chance, 0) + 1e-30
        shows = striped & ((steps.sizes[long] ** 2 / scale).sum(0) > _SHOWS * (chance / scale).sum(0) + 1)
        if shows.any():
            everywhere = np.broadcast_to(everywhere, self._x.shape)
            counts, sums = self._totals(everywhere)
            everywhere = everywhere - (sums / np.maximum(counts, 1))[self._index]  # So that offsets stay as they are.
            self._x -= self._profile(steps, pairs, shows)[self._index] * everywhere
        return bool(shows.any())

    def _profile(self, steps: Steps, pairs: Pairs, bands: np.ndarray) -> np.ndarray:
        return (line_errors(steps, pairs.counts, self._only_single) * bands).astype(F)

    def _totals(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The count and the sum of each line's known values."""
        index, flat = self._index.ravel(), (-1, x.shape[2])
        summing = scipy.sparse.coo_array((np.ones(len(index), F), (index, np.arange(len(index)))))
        return summing @ self._known.reshape(flat).astype(F), summing @ (x * self._known).reshape(flat)

    def _stripiness(self, x: np.ndarray) -> np.ndarray:
        """For each band: the energy of the lines' means, less their slow change."""
        counts, sums = self._totals(x)
        slow_sums, slow_counts = (ndimage.gaussian_filter1d(each, _SLOW, 0) for each in (sums, counts))
        return ((sums - counts * slow_sums / np.maximum(slow_counts, 1e-6)) ** 2 / np.maximum(counts, 1)).sum(0)


def _quantiles(pairs: Pairs, shares: list[float]) -> np.ndarray:
    values, used = (each[::4].reshape(-1, each.shape[2]) for each in (pairs.left, pairs.used))
    return quantiles(values, used, shares).astype(F)


def _misfit(left: np.ndarray, used: np.ndarray) -> np.ndarray:
    """For each band: the logarithm of the mean root of what is left, which spikes and edges sway little."""
    return np.log((np.sqrt(np.abs(left[::2])) * used[::2]).sum((0, 1)) + 1e-12)
