"""What stripes along given lines have added to each value: an offset or a gain, and more terms where they show."""

from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import scipy
from scipy import ndimage

from rankfill.engine.arrays.boxes import Box
from rankfill.engine.arrays.statistics import quantiles
from rankfill.engine.methods.pictures import Picture
from rankfill.engine.methods.progress import Advance
from rankfill.engine.methods.stripes.evidence import weigh
from rankfill.engine.methods.stripes.lines import SHORTEST, Lines, Pairs, pairs_across
from rankfill.engine.methods.stripes.profiles import line_errors
from rankfill.engine.methods.stripes.steps import F, Steps, measure_steps
from rankfill.engine.methods.stripes.wander import Wander, learn_wander, telling_channels

_TOGETHER = 70  # Bands. The work for each grows with their number.
_VALUES, _ALONG = 1_500_000, (128, 768)  # In one group's pairs; and the fewest and most places on a line.
_DARKEST = 0.02  # Of a band's median. It is added before the logarithm, which gains are measured in.
_STRIPED = 0.25  # The agreement from which a band is corrected, once the data is known to be striped.
_STILL = 0.5  # The same, for a second round, or for what a band shares with others.
_USUAL_LEVELS = [0.02, 0.95]  # Quantiles. A gain beside an offset is too rough to be carried up to bright targets.
_SHOWS = 2.5  # Times the energy that chance gives the steps of a further term.
_DRIFT_TERMS = 4  # Cosines along a line.
_SIZED_AT = 64  # Places on a line from which the stripes' size is reported.
_SLOW = 3.0  # Lines. Change over more than this is not counted in how striped a band is.


Term = Callable[
    [np.ndarray, np.ndarray, np.ndarray], np.ndarray
]  # An error, from the values, their lines, and `along`.


@dataclass(frozen=True, eq=False)
class _GroupTerms:
    """Those of one group of channels. Each is taken off before the next is worked out."""

    channels: np.ndarray
    terms: list[Term]
    lines: int
    improves: np.ndarray  # For each channel. One that would come out more striped is left alone.
    sizes: np.ndarray  # The root mean square of the errors, in each channel that improves.

    def errors(self, x: np.ndarray, index: np.ndarray, along: np.ndarray) -> np.ndarray:
        before, index = x.astype(F), np.minimum(index, self.lines - 1)
        after = before.copy()
        for term in self.terms:
            after -= term(after, index, along)
        return (before - after) * self.improves


@dataclass(frozen=True, eq=False)
class Correction:
    """It is learnt from a sample of a picture, and applies to any part of it."""

    lines: Lines
    size: tuple[int, int]
    wander: Wander | None
    groups: list[_GroupTerms]

    @property
    def level(self) -> float:
        """The size of the stripes in a typical striped band."""
        return float(np.median(np.concatenate([group.sizes for group in self.groups])))

    def apply(self, x: np.ndarray, known: np.ndarray, box: Box) -> None:
        """In place, on all the channels of a box."""
        index, along = self.lines.index_in(self.size, box), self.lines.along_in(self.size, box)
        if self.wander:
            index = self.wander.index(index, x[..., self.wander.channels], known[..., self.wander.channels])
        for group in self.groups:
            x[..., group.channels] -= group.errors(x[..., group.channels], index, along)


def learn_correction(
    picture: Picture, lines: Lines, only_single: bool, forced: bool
) -> Generator[Advance, None, Correction | None]:
    """None if no band would be the better for it."""
    count = len(picture.bands)
    stride, found = -(-count // _TOGETHER), []
    box = lines.sample(picture.size, -(-count // stride))
    index, along, wander = lines.index_in(picture.size, box), lines.along_in(picture.size, box), None
    if len(channels := telling_channels(lines, count)):
        values, known, _ = picture.read(box, channels)
        wander = learn_wander(index, values, known, channels)
        index = wander.index(index, values, known) if wander else index
    for first in range(stride):
        channels = picture.channels[first::stride]  # Far bands tell most about the scene, and least about stripes.
        values, known, _ = picture.read(box, channels)
        group = _Group(values.astype(F), np.ascontiguousarray(known), lines, index, along, only_single)
        yield from (Advance(first / stride) for _ in group.fit(forced))
        if (terms := group.finish(channels)).improves.any():
            found.append(terms)
    return Correction(lines, picture.size, wander, found) if found else None


class _Group:
    def __init__(
        self, x: np.ndarray, known: np.ndarray, lines: Lines, index: np.ndarray, along: np.ndarray, only_single: bool
    ) -> None:
        self._before, self._x, self._known, self._lines, self._only_single = x, x.copy(), known, lines, only_single
        self._index, self._along, self._terms = index, along, list[Term]()
        self._places = int(np.clip(_VALUES // ((self._index.max() + 1) * x.shape[2]), *_ALONG))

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
            self._take_off_offsets(self._profile(measure_steps(pairs.right - pairs.left, pairs.used), pairs, again))
            pairs = self._pairs()
        low, high = _quantiles(pairs, _USUAL_LEVELS)
        self._add_term(pairs, lambda x, along: np.clip(x, low, high), striped)
        for order in range(1, _DRIFT_TERMS + 1):
            yield
            if not self._add_term(self._pairs(), partial(_wave, order), striped) and order > 1:
                break

    def finish(self, channels: np.ndarray) -> _GroupTerms:
        improves = self._stripiness(self._x) < self._stripiness(self._before)
        step = len(self._lines.turned(self._x)) // _SIZED_AT + 1
        before, after, known = (self._lines.turned(each)[::step] for each in (self._before, self._x, self._known))
        errors = (before - after) * known
        sizes = np.sqrt((errors**2).sum((0, 1)) / np.maximum(np.count_nonzero(errors, axis=(0, 1)), 1))
        return _GroupTerms(channels, self._terms, int(self._index.max()) + 1, improves, sizes[improves])

    def _take_off(self, term: Term) -> None:
        self._terms.append(term)
        self._x -= term(self._x, self._index, self._along)

    def _take_off_offsets(self, offsets: np.ndarray) -> None:
        self._take_off(lambda x, index, along: offsets[index])

    def _pairs(self) -> Pairs:
        return pairs_across(self._x, self._known, self._lines, self._places, self._index)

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
                self._take_off(lambda x, index, along: (np.maximum(x, 0) + dark) * (1 - gains)[index])
                return
        self._take_off_offsets(self._profile(steps, pairs, striped))

    def _add_term(
        self, pairs: Pairs, factor: Callable[[np.ndarray, np.ndarray], np.ndarray], striped: np.ndarray
    ) -> bool:
        """An error in proportion to a `factor` of the values and of how far along the line they lie, if it shows."""
        at_pairs = factor((pairs.left + pairs.right) / 2, self._along.ravel()[pairs.rows[..., None]])
        steps = measure_steps(pairs.right - pairs.left, pairs.used, at_pairs)
        long = pairs.counts > pairs.counts.max() / 2
        chance = (steps.errors[:, long] ** 2).sum(0)
        scale = chance + np.median(chance, 0) + 1e-30
        shows = striped & ((steps.sizes[long] ** 2 / scale).sum(0) > _SHOWS * (chance / scale).sum(0) + 1)
        if shows.any():
            counts, sums = self._totals(np.broadcast_to(factor(self._x, self._along), self._x.shape))
            # Less each line's mean, so that the offsets stay as they are.
            means, profile = sums / np.maximum(counts, 1), self._profile(steps, pairs, shows)
            self._take_off(lambda x, index, along: profile[index] * (factor(x, along) - means[index]))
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


def _wave(order: int, x: np.ndarray, along: np.ndarray) -> np.ndarray:
    return np.cos(np.pi * order * along).astype(F)


def _quantiles(pairs: Pairs, shares: list[float]) -> np.ndarray:
    values, used = (each[::4].reshape(-1, each.shape[2]) for each in (pairs.left, pairs.used))
    return quantiles(values, used, shares).astype(F)


def _misfit(left: np.ndarray, used: np.ndarray) -> np.ndarray:
    """For each band: the logarithm of the mean root of what is left, which spikes and edges sway little."""
    return np.log((np.sqrt(np.abs(left[::2])) * used[::2]).sum((0, 1)) + 1e-12)
