"""Single values that are outliers: how common they are, and how likely each value is to be one."""

from dataclasses import dataclass

import numpy as np

from rankfill.engine.kernels.patches.neighbours import describe_neighbours, share_offsets
from rankfill.engine.kernels.smoothing import box_mean
from rankfill.engine.methods.groups import heavy_tails
from rankfill.engine.threads import Pool

F = np.float32
_BINS = 24  # Across the picture's span. Beyond it each is twice as wide as the last.
_RAREST = 2e-5  # The share of impulses that is assumed when none is seen.
_MOST_SAMPLED = 20_000
_NARROWEST_BIN = 1e-3
_FURTHEST = 1e3  # Deviations. The density there still fits a float32.

# Counting impulses. These were tuned so that clean photos get a share near zero. Lengths are in spans.
_CALM_SHARE = 0.35  # Of the values, by activity. Larger counts more impulses, and more texture with them.
_CLEAR_SPREADS, _CLEAR_LEAST = 4, 0.08  # How far beyond all its neighbours a value stands when it is alone.
_SHARED = 0.3  # An offset is shared if the other channels have this much of it; so are impulses, if this many are.
_PRIOR_SHARE = 0.02  # Of the values: the weight of a typical bin's density in each bin's own.
_PRIOR_COUNT = 50  # Places that could show an extreme, below which the other extreme's mass is taken too.
_MOST_SHARE = 0.9

# The first look. Raising any of these spares more detail, and misses more impulses.
_SPREAD_GAIN, _ACTIVITY_GAIN, _LEAST_DEVIATION = 0.45, 2, 0.005  # The deviation that an inlier is allowed.
_BUSY = 2.5  # Times the calm activity, from which a place counts as textured.
_SUPPORT, _SUPPORT_WIDTH = 0.004, 0.05  # The mass that a like neighbour lends, and how like it has to be.
_SUPPORT_DENSITY = 8  # That mass as a density: it is spread over an eighth of the span.
_SHARED_GAIN = 1.5  # A channel may be off by this many times what the others are.


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """Values, and what their known neighbours say of them."""

    values: np.ndarray
    median: np.ndarray
    spread: np.ndarray  # Between the quartiles: half the value's own neighbours', half the mean over 5 x 5.
    lowest: np.ndarray
    highest: np.ndarray
    gap: np.ndarray  # To the neighbour that is most like the value.
    activity: np.ndarray  # The mean distance from their own medians of the other values in 9 x 9.
    shared_offset: np.ndarray  # How far all the pixel's other channels are from their medians, if in one direction.

    @classmethod
    def of(cls, values: np.ndarray, known: np.ndarray, pool: Pool) -> "Neighbourhood":
        values, known, out = np.array(values, order="C"), np.array(known, order="C"), np.empty((5, *values.shape), F)
        pool.split(lambda a, b: describe_neighbours(values, known, out, a, b), len(values), 1000 * values.size)
        off = (values - out[0]) * known
        size = np.minimum(np.abs(off), 2)
        out[1] = np.maximum(out[1] + box_mean(out[1], 5), 0) / 2
        activity = np.maximum(box_mean(size, 9) - size / 81, 0)
        median, spread, lowest, highest, gap = out
        return cls(values, median, spread, lowest, highest, gap, activity, _shared_offset(off))

    @classmethod
    def pooled(cls, parts: list[tuple["Neighbourhood", np.ndarray]]) -> "Neighbourhood":
        """The chosen values of several, in flat arrays."""
        keep = np.concatenate([chosen.ravel() for _, chosen in parts])
        joined = (np.concatenate([vars(part)[name].ravel() for part, _ in parts]) for name in vars(parts[0][0]))
        return cls(*(each if keep.all() else each[keep] for each in joined))

    def at(self, places: np.ndarray) -> "Neighbourhood":
        """Of the values at these flat indices."""
        return Neighbourhood(*(each.take(places) for each in vars(self).values()))

    def in_units(self, black: float, span: float, values: np.ndarray) -> "Neighbourhood":
        median, lowest, highest = ((level - black) / span for level in (self.median, self.lowest, self.highest))
        spread, gap, activity, shared_offset = (
            length / span for length in (self.spread, self.gap, self.activity, self.shared_offset)
        )
        return Neighbourhood(values, median, spread, lowest, highest, gap, activity, shared_offset)


@dataclass(frozen=True, eq=False)
class Impulses:
    """The chance that a value is an impulse: a density for each bin, and a mass for each of the two extremes."""

    edges: np.ndarray
    densities: np.ndarray
    masses: tuple[float, float]
    calm_activity: float  # The activity that impulses and noise give a calm place.
    per_channel: bool  # Whether they hit channels one by one, so that what all channels agree on is detail.

    @classmethod
    def count(cls, seen: Neighbourhood, sensitivity: float) -> "Impulses":
        """Impulses fall everywhere, so count the values that stand alone, among the calm places where they would.

        That asks nothing about where in the range they lie. Fine texture is far from its median too, but seldom
        stands beyond all its neighbours, and a star lifts the pixels around it. Values are in spans, from 0 to 1.
        """
        low, high = float(seen.values.min()), float(seen.values.max())
        outward = 2.0 ** np.arange(20) / _BINS
        edges = np.r_[-outward[::-1], np.linspace(0, 1, _BINS + 1), 1 + outward]
        edges = np.r_[low, edges[(edges > low + _NARROWEST_BIN) & (edges < high - _NARROWEST_BIN)], high].astype(F)
        calm_activity = float(np.quantile(seen.activity[:: len(seen.activity) // _MOST_SAMPLED + 1], _CALM_SHARE))
        calm = seen.activity <= calm_activity + 1e-4
        clear = (_CLEAR_SPREADS * seen.spread + _CLEAR_LEAST) / sensitivity
        values, below, above = seen.values[calm], (seen.lowest - clear)[calm], (seen.highest + clear)[calm]
        is_alone = (values < below) | (values > above)
        alone, off = values[is_alone], (values - seen.median[calm])[is_alone]
        per_channel = np.count_nonzero(seen.shared_offset[calm][is_alone] / off > _SHARED) <= _SHARED * len(alone)
        step = len(below) // _MOST_SAMPLED + 1
        below, above = np.sort(below[::step]), np.sort(above[::step])

        def chances(at: np.ndarray) -> np.ndarray:
            return step * (len(below) - np.searchsorted(below, at, "right") + np.searchsorted(above, at))

        widths, ends = np.maximum(np.diff(edges), _NARROWEST_BIN), np.array([low, high], F)
        counts = np.bincount(_bin(edges, alone[(alone > low) & (alone < high)]), minlength=len(widths))
        exposure = chances((edges[1:] + edges[:-1]) / 2) * widths
        # A bin that few places could show takes the density of a typical one.
        typical = _weighted_median(counts / np.maximum(exposure, 1), exposure)
        prior = _PRIOR_SHARE * len(values) / _BINS
        densities = (counts + prior * typical) / (exposure + prior) + _RAREST
        masses = (alone[:, None] == ends).sum(0) / (chances(ends) + float(_PRIOR_COUNT))
        masses = np.maximum(masses, masses.max() * (chances(ends) < _PRIOR_COUNT)) + _RAREST / _BINS
        densities, masses = sensitivity**2 * densities, sensitivity**2 * masses
        return cls(edges, densities.astype(F), (float(masses[0]), float(masses[1])), calm_activity, bool(per_channel))

    @property
    def share(self) -> float:
        return min(_MOST_SHARE, float(self.densities @ np.diff(self.edges)) + sum(self.masses))

    def first_inlier_probability(self, around: Neighbourhood, sure: float) -> np.ndarray:
        """The chance that each value is an inlier, from its neighbours alone. A neighbour like it speaks for it.

        Most values are plainly `sure` or more even at the densest bin's odds. They get 1, with no more work.
        """
        texture = np.maximum(around.activity - _BUSY * self.calm_activity, 0)
        deviation = _SPREAD_GAIN * around.spread + _ACTIVITY_GAIN * texture + _LEAST_DEVIATION
        needed = float(self.densities.max()) * sure / (1 - sure) / (1 - self.share)
        is_open = heavy_tails.density((around.values - around.median) / deviation) < needed * deviation
        places = np.flatnonzero(is_open | (around.values == self.edges[0]) | (around.values == self.edges[-1]))
        probability, around = np.ones(deviation.shape, F), around.at(places)
        support = _SUPPORT * np.exp(-0.5 * np.minimum(around.gap / (_SUPPORT_WIDTH + around.spread), 12) ** 2)
        predicted = around.median
        if self.per_channel:
            ends = (around.median, around.median + _SHARED_GAIN * around.shared_offset)
            predicted = np.clip(around.values, np.minimum(*ends), np.maximum(*ends))
        probability.put(places, self.inlier_probability(around.values, predicted, deviation.take(places), support))
        return probability

    def inlier_probability(
        self, values: np.ndarray, predicted: np.ndarray, deviation: np.ndarray, support: np.ndarray | None = None
    ) -> np.ndarray:
        """The same from a prediction."""
        z = np.clip((values - predicted) / deviation, -_FURTHEST, _FURTHEST)
        inlier_density = heavy_tails.density(z) / deviation
        outlier_density = self.densities[_bin(self.edges, values)]
        if support is not None:
            inlier_density += support * _SUPPORT_DENSITY
        for end, mass, sign in zip(self.edges[[0, -1]], self.masses, (1, -1), strict=True):
            at = np.nonzero(values == end)  # An inlier may have been clipped to here, so both are masses.
            inlier_density[at] = heavy_tails.share_below(sign * z[at])
            inlier_density[at] += 0 if support is None else support[at]
            outlier_density[at] = mass
        inlier_density *= 1 - self.share
        return inlier_density / (inlier_density + outlier_density)


def _shared_offset(off: np.ndarray) -> np.ndarray:
    shared = np.zeros_like(off)
    if off.shape[2] > 2:
        share_offsets(off.reshape(-1, off.shape[2]), shared.reshape(-1, off.shape[2]))
    return shared


def _bin(edges: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.searchsorted(edges[1:-1], values)


def _weighted_median(values: np.ndarray, weights: np.ndarray) -> float:
    order = np.argsort(values)
    running = np.cumsum(weights[order])
    return float(values[order][np.searchsorted(running, running[-1] / 2)])
