"""Single values that are wrong: how common they are, and how likely each value is to be one."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy import ndimage

from rankfill.engine.kernels.neighbours import describe_neighbours
from rankfill.engine.kernels.pool import Pool

F = np.float32
_BINS = 24  # Across the picture's span. Beyond it each is twice as wide as the last.
_RAREST = 2e-5  # The share of impulses that is assumed when none is seen.
_MOST_SAMPLED = 20_000


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """Values, and what their known neighbours say of them."""

    values: np.ndarray
    median: np.ndarray
    spread: np.ndarray  # Between the quartiles: half the value's own neighbours', half the mean over 5 x 5.
    lowest: np.ndarray
    highest: np.ndarray
    gap: np.ndarray  # To the neighbour that is most like the value.
    busy: np.ndarray  # The mean distance from their own medians of the other values in 9 x 9.
    echo: np.ndarray  # How far all the pixel's other channels are from their medians, if in one direction.

    @classmethod
    def of(cls, values: np.ndarray, known: np.ndarray, pool: Pool) -> "Neighbourhood":
        values, known, out = np.array(values, order="C"), np.array(known, order="C"), np.empty((5, *values.shape), F)
        pool.split(lambda a, b: describe_neighbours(values, known, out, a, b), len(values), 1000 * values.size)
        off = (values - out[0]) * known
        size, echo = np.minimum(np.abs(off), 2), np.zeros_like(off)
        for channel in range(off.shape[2] if off.shape[2] > 2 else 0):
            others = [off[..., other] for other in range(off.shape[2]) if other != channel]
            echo[..., channel] = np.maximum(reduce(np.minimum, others), 0) + np.minimum(reduce(np.maximum, others), 0)
        out[1] = np.maximum(out[1] + ndimage.uniform_filter(out[1], (5, 5, 1)), 0) / 2
        busy = np.maximum(ndimage.uniform_filter(size, (9, 9, 1)) - size / 81, 0)
        median, spread, lowest, highest, gap = out
        return cls(values, median, spread, lowest, highest, gap, busy, echo)

    @classmethod
    def pooled(cls, parts: list[tuple["Neighbourhood", np.ndarray]]) -> "Neighbourhood":
        """The chosen values of several, in flat arrays."""
        return cls(*(np.concatenate([vars(part)[name][keep] for part, keep in parts]) for name in vars(parts[0][0])))

    def in_units(self, black: float, span: float, values: np.ndarray) -> "Neighbourhood":
        median, lowest, highest = ((level - black) / span for level in (self.median, self.lowest, self.highest))
        spread, gap, busy, echo = (length / span for length in (self.spread, self.gap, self.busy, self.echo))
        return Neighbourhood(values, median, spread, lowest, highest, gap, busy, echo)


@dataclass(frozen=True, eq=False)
class Impulses:
    """The chance that a value is an impulse: a density for each bin, and a mass for each of the two extremes."""

    edges: np.ndarray
    densities: np.ndarray
    masses: tuple[float, float]
    usual: float  # How busy the impulses and the noise make a calm place.
    apart: bool  # Whether they hit channels one by one, so that what all channels agree on is detail.

    @classmethod
    def count(cls, seen: Neighbourhood, sensitivity: float) -> "Impulses":
        """Impulses fall everywhere, so count the values that stand alone, among the calm places where they would.

        That asks nothing about where in the range they lie. Fine texture is far from its median too, but seldom
        stands beyond all its neighbours, and a star lifts the pixels around it. Values are in spans, from 0 to 1.
        """
        low, high = float(seen.values.min()), float(seen.values.max())
        outward = 2.0 ** np.arange(20) / _BINS
        edges = np.r_[-outward[::-1], np.linspace(0, 1, _BINS + 1), 1 + outward]
        edges = np.r_[low, edges[(edges > low + 1e-3) & (edges < high - 1e-3)], high].astype(F)
        usual = float(np.quantile(seen.busy[:: len(seen.busy) // _MOST_SAMPLED + 1], 0.35))
        calm = seen.busy <= usual + 1e-4
        clear = (4 * seen.spread + 0.08) / sensitivity
        values, below, above = seen.values[calm], (seen.lowest - clear)[calm], (seen.highest + clear)[calm]
        is_alone = (values < below) | (values > above)
        alone, off = values[is_alone], (values - seen.median[calm])[is_alone]
        apart = np.count_nonzero(seen.echo[calm][is_alone] / off > 0.3) <= 0.3 * len(alone)
        step = len(below) // _MOST_SAMPLED + 1
        below, above = np.sort(below[::step]), np.sort(above[::step])

        def chances(at: np.ndarray) -> np.ndarray:
            return step * (len(below) - np.searchsorted(below, at, "right") + np.searchsorted(above, at))

        widths, ends = np.maximum(np.diff(edges), 1e-3), np.array([low, high], F)
        counts = np.bincount(_bin(edges, alone[(alone > low) & (alone < high)]), minlength=len(widths))
        exposure = chances((edges[1:] + edges[:-1]) / 2) * widths
        # A bin that few places could show takes the density of a typical one.
        typical = _weighted_median(counts / np.maximum(exposure, 1), exposure)
        prior = 0.02 * len(values) / _BINS
        densities = (counts + prior * typical) / (exposure + prior) + _RAREST
        masses = (alone[:, None] == ends).sum(0) / (chances(ends) + 50.0)
        masses = np.maximum(masses, masses.max() * (chances(ends) < 50)) + _RAREST / _BINS
        densities, masses = sensitivity**2 * densities, sensitivity**2 * masses
        return cls(edges, densities.astype(F), (float(masses[0]), float(masses[1])), usual, bool(apart))

    @property
    def share(self) -> float:
        return min(0.9, float(self.densities @ np.diff(self.edges)) + sum(self.masses))

    def first_soundness(self, around: Neighbourhood) -> np.ndarray:
        """The chance that each value is sound, from its neighbours alone. A neighbour like it speaks for it."""
        deviation = 0.45 * around.spread + 2 * np.maximum(around.busy - 2.5 * self.usual, 0) + 0.005
        support = 0.004 * np.exp(-0.5 * np.minimum(around.gap / (0.05 + around.spread), 12) ** 2)
        predicted = around.median
        if self.apart:
            ends = (around.median, around.median + 1.5 * around.echo)
            predicted = np.clip(around.values, np.minimum(*ends), np.maximum(*ends))
        return self.soundness(around.values, predicted, deviation, support)

    def soundness(
        self, values: np.ndarray, predicted: np.ndarray, deviation: np.ndarray, support: np.ndarray | None = None
    ) -> np.ndarray:
        """The same from a prediction. Real detail has heavy tails: Student's t, of 6 degrees."""
        z = np.clip((values - predicted) / deviation, -1e3, 1e3)
        tail = 6 / (6 + z * z)
        sound = 0.3827 * tail * tail * tail * np.sqrt(tail) / deviation
        wrong = self.densities[_bin(self.edges, values)]
        if support is not None:
            sound += support * 8
        for end, mass, sign in zip(self.edges[[0, -1]], self.masses, (1, -1), strict=True):
            at = np.nonzero(values == end)  # A sound value may have been clipped to here.
            t = tail[at].astype(float)
            sound[at] = np.maximum(0.5 + 0.5 * sign * z[at] * np.sqrt(t / 6) * (1 + t / 2 + 0.375 * t * t), 0)
            sound[at] += 0 if support is None else support[at]
            wrong[at] = mass
        sound *= 1 - self.share
        return sound / (sound + wrong)


def _bin(edges: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.searchsorted(edges[1:-1], values)


def _weighted_median(values: np.ndarray, weights: np.ndarray) -> float:
    order = np.argsort(values)
    running = np.cumsum(weights[order])
    return float(values[order][np.searchsorted(running, running[-1] / 2)])
