"""One round on one window: group similar patches, learn a Gaussian from each group, and ask them about the picture."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from rankfill.engine.arrays.boxes import Box, widen
from rankfill.engine.arrays.masks import in_all_channels
from rankfill.engine.kernels.patches.consensus import count_in_patches, minimise, tally
from rankfill.engine.kernels.patches.gaussians import (
    SLACK,
    CovariancePrior,
    FlatImage,
    GroupPosteriors,
    Quadratics,
    condition,
)
from rankfill.engine.kernels.patches.matching import BlockMatching, GroupMembers, guide_planes, match
from rankfill.engine.threads import Pool

F = np.float32
_OVERLAP = 4  # Patches that touch a tile's core, or come this near, belong to it.
_SHIFTS = ((0, 0), (2, 2), (0, 2), (2, 0), (1, 1), (3, 3), (1, 3), (3, 1))  # Of the grid, in quarters of its stride.
_MOST_PLANES = 4  # To match on. More add time, and little evidence.
_MOST_VALUES = 230  # In a patch: its cost grows with their cube.
_NEARNESS = 0.03  # For each pixel away. Higher keeps groups local, and lower finds far repeats.
_SHORTEST_TAPER = 8  # Pixels over which a group's own correlations are believed.
_GENERIC_LENGTH = 4  # Pixels over which a typical photo's correlation falls to 1 / e.
_CHANNEL_CORRELATION = 0.99  # Between the detail in a typical photo's channels.


@dataclass(frozen=True)
class Round:
    """Lengths are in pixels, and values in the picture's span."""

    size: int
    stride: int
    count: int  # Of a group's members.
    radius: int  # Of the search for them.
    eps: float  # In (covariance + eps^2 I)^-1, the reweighting step on the log-det surrogate of the group's rank.
    share: float  # Of a generic covariance, where nothing repeats.
    number: int = 0  # It shifts the grid.
    gain: float = 1.0  # On the change. Above 1 it hastens early rounds, and below 1 it averages late ones.
    steps: int = 20  # Of conjugate gradients.
    margin: int = 0  # Patches are compared with this much around them.
    level: float = 0.8  # The share of a difference in brightness that matching forgives.
    trust: float = 1.0  # In missing pixels' present values, while matching.
    variance_power: float = 0.0  # A group's weight grows with this power of its variance.
    colour: bool = True  # Whether the channels rise and fall together, as a photo's do.

    @property
    def reach(self) -> int:
        """How far from a tile's core this round looks."""
        return self.radius + self.size + self.margin + _OVERLAP


class Prediction(NamedTuple):
    """Of each value in the core. Where no patch reached, `variance` is infinite."""

    predicted: np.ndarray  # From the fixed values around it, itself left out.
    variance: np.ndarray  # Of an observation about that prediction.
    gradient: np.ndarray  # Of the negative log density, so that a fixed value less noise^2 times this is denoised.


class PatchGroups:
    """A round's groups on a part of the picture, of which `model` is the best estimate so far."""

    def __init__(self, model: np.ndarray, unobserved: np.ndarray, active: np.ndarray, core: Box, plan: Round) -> None:
        self._plan, self._core, self._shape = plan, core, model.shape
        self._unobserved = np.array(unobserved, order="C")
        self._flat = np.zeros(model.size + SLACK, F)
        self._model = self._flat[: model.size].reshape(model.shape)
        self._model[:] = model
        size = min(plan.size, max(3, math.isqrt(_MOST_VALUES // model.shape[2])))
        self._height, self._width = (min(size, max(1, 2 * side // 3)) for side in model.shape[:2])
        corners = self._grid()
        self._corners = corners[count_in_patches(np.array(active, order="C"), corners, self._height, self._width) > 0]

    def fill(self, pool: Pool) -> np.ndarray:
        """The core, with its unobserved values moved to where the groups find them most likely."""
        return self._solve(self._model, 0.0, False, pool)[0][self._core]

    def judge(self, observed: np.ndarray, noise: float, pool: Pool) -> Prediction:
        """What the groups make of the core, when its fixed values are `observed` with this much noise."""
        filled, posteriors = self._solve(np.where(self._unobserved, self._model, observed), noise, True, pool)
        sums = np.zeros((4, self._shape[0], self._shape[1] * self._shape[2]), F)
        tally(posteriors, self._corners, self._height, self._shape[2], sums)
        gradient, precision, weight, misfit = (total.reshape(self._shape)[self._core] for total in sums)
        reached, precision = weight > 0, np.maximum(precision, 1e-30)
        predicted = filled[self._core] - gradient / precision
        return Prediction(
            predicted, np.where(reached, misfit / precision, np.inf), gradient / np.maximum(weight, 1e-30)
        )

    def _grid(self) -> np.ndarray:
        plan, lines = self._plan, []
        near, shifts = widen(self._core, _OVERLAP, self._shape), _SHIFTS[plan.number % len(_SHIFTS)]
        for part, side, size, shift in zip(near, self._shape, (self._height, self._width), shifts, strict=False):
            stride, last = min(plan.stride, -(-2 * size // 3)), side - size
            line = np.unique(np.r_[0, (shift * stride + 2) // 4 % stride : last : stride, last])
            lines.append(line[(line + size > part.start) & (line < part.stop)])
        return np.stack(np.meshgrid(*lines, indexing="ij"), -1).reshape(-1, 2)

    def _solve(self, observed: np.ndarray, noise: float, judge: bool, pool: Pool) -> tuple[np.ndarray, GroupPosteriors]:
        plan, corners, (_, width, channels) = self._plan, self._corners, self._shape
        total, size = len(corners), self._height * self._width * channels
        search = BlockMatching(self._height, self._width, plan.margin, plan.radius, plan.level, _NEARNESS)
        guide = guide_planes(self._model, matching_planes(channels, plan.colour), search)
        trust = np.where(in_all_channels(self._unobserved), F(plan.trust), F(1))
        table = (total, plan.count)
        groups = GroupMembers(np.empty(table, np.int32), np.empty(table, F), np.empty(table, F), np.empty(total, F))

        where, slots = np.flatnonzero(self._unobserved), np.full(self._unobserved.size, -1, np.int32)
        slots[where] = np.arange(len(where))
        picture = FlatImage(self._flat, observed.reshape(-1), slots, width, channels)
        shapes = _covariances(self._height, self._width, channels, plan.colour)
        prior = CovariancePrior(
            self._height, self._width, *shapes, plan.share, plan.eps**2 + noise**2, plan.variance_power
        )
        counts = count_in_patches(self._unobserved, corners, self._height, self._width)
        starts, blocks = np.r_[0, counts.cumsum()], np.r_[0, (counts**2).cumsum()]
        terms = Quadratics(
            starts, blocks, np.empty(starts[-1], np.uint32), np.empty(starts[-1], F), np.zeros(blocks[-1] + SLACK, F)
        )
        rows = total * judge
        posteriors = GroupPosteriors(np.empty((rows, size), F), np.empty((rows, size), F), *np.empty((3, rows), F))

        def learn(start: int, stop: int) -> None:
            match(guide, trust, corners, search, groups, start, stop)
            condition(picture, corners, groups, prior, terms, posteriors, start, stop)

        pool.split(learn, total, total * (size**2 * (plan.count + size) + 8 * size * plan.radius**2))
        filled = observed.copy()
        filled.reshape(-1)[where] += plan.gain * minimise(terms, len(where), size, plan.steps)
        return filled, posteriors


@lru_cache(16)
def matching_planes(channels: int, colour: bool) -> np.ndarray:
    """The planes to match on: brightness and then colour differences, or the first channels as they are."""
    if not colour:
        return np.eye(channels, dtype=F)[:_MOST_PLANES]
    cosines = np.cos(np.pi / channels * np.outer(np.arange(channels), np.arange(channels) + 0.5))
    cosines[1:] *= np.sqrt(2)
    return (cosines / channels).astype(F)[:_MOST_PLANES]


@lru_cache(16)
def _covariances(height: int, width: int, channels: int, colour: bool) -> tuple[np.ndarray, np.ndarray]:
    """A taper that damps chance correlations between far pixels, and the covariance of a generic patch."""
    ys, xs = np.mgrid[:height, :width].reshape(2, -1)
    apart, side = np.hypot(ys[:, None] - ys, xs[:, None] - xs), max(_SHORTEST_TAPER, height, width)
    taper = np.kron(np.exp(-0.5 * (apart / side) ** 2), np.ones((channels, channels)))
    between_channels = np.where(np.eye(channels), 1.0, _CHANNEL_CORRELATION if colour else 0.0)
    generic = np.kron(np.exp(-apart / _GENERIC_LENGTH), between_channels)
    padding = (0, -len(taper) % SLACK)
    return np.pad(taper, padding).astype(F), np.pad(generic, padding).astype(F)
