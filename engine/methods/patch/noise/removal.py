"""Remove noise by rounds of Wiener's filter on groups of patches, from a reduced picture up to the full one.

Each round filters the noisy picture afresh. Only the guide, from which groups are matched and learnt, improves.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from rankfill.engine.kernels.patches.gaussians import SLACK
from rankfill.engine.kernels.patches.matching import BlockMatching, GroupMembers, guide_planes, match
from rankfill.engine.kernels.patches.wiener import NoisyImage, PatchNoise, filter_groups
from rankfill.engine.methods.groups.rounds import matching_planes
from rankfill.engine.methods.patch.noise.model import NoiseSpectrum
from rankfill.engine.methods.progress import Advance, staged
from rankfill.engine.threads import Pool

F = np.float32
_GROUPS_IN_TASK = 400  # Few enough to stop at once, and enough to pay for the task's own sums.
_SMALLEST = 24  # Pixels along a reduced picture's shorter side.
_COARSE_SHARE = 0.55  # Of the slow changes, how much is taken from the reduced picture, which sees the wider blotches.
_WINDOW = 2.0  # Kaiser's beta, as in BM3D.
_UNREACHED = 1e-4  # The weight of the guide, which stands where no patch reaches.


@dataclass(frozen=True)
class WienerRound:
    """Lengths are in pixels. A larger count or radius and a smaller stride gain a little, and cost in proportion."""

    size: int
    stride: int
    count: int  # Of a group's members.
    radius: int  # Of the search for them.
    caution: float  # On the noise's deviation. Groups overstate the scene, by their mismatch and the guide's noise.
    near: float = 0.0  # See BlockMatching.


Schedule = list[list[WienerRound]]  # The rounds at full size, at half size, and so on.


class Noise(NamedTuple):
    spectrum: NoiseSpectrum
    gains: np.ndarray  # (H, W): the factor on its deviations at each pixel.


def after_network(channels: int) -> Schedule:
    """The guide is good already, so references can lie far apart. Their groups' members cover the gaps."""
    size, stride = _size(channels), 9

    def twice(stride: int) -> list[WienerRound]:
        return [WienerRound(size - 1, stride - 1, 46, 12, 2.5), WienerRound(size, stride, 70, 16, 1.3)]

    return [[WienerRound(size, stride, 70, 16, 2.0)], twice(stride), twice(size + 2)]


def after_filling(channels: int) -> Schedule:
    """For white noise, most of which the rounds that filled the holes have taken out of the guide."""
    return [[replace(_white(channels), stride=6, count=80, radius=20)]]


def unguided(channels: int) -> Schedule:
    """For white noise, with the noisy picture as the first guide."""
    return [[replace(_white(channels), caution=caution) for caution in (2.0, 1.3, 0.9, 0.8)]]


def _size(channels: int) -> int:
    return 7 if channels == 1 else 5


def _white(channels: int) -> WienerRound:
    return WienerRound(_size(channels), _size(channels) - 1, 70 if channels == 1 else 100, 32, 1.0, near=0.02)


def remove_noise(
    noisy: np.ndarray, x: np.ndarray, noise: Noise, plans: Schedule, pool: Pool, halvings: int = 0
) -> Iterator[Advance]:
    """Turn `x`, which starts as the guide, into the estimate, in place."""
    small = _halved(noisy) if len(plans) > 1 and min(x.shape[:2]) >= 2 * _SMALLEST else None
    coarse = None if small is None else small.copy()

    def reduced() -> Iterator[Advance]:
        if small is not None and coarse is not None:
            yield from remove_noise(
                small, coarse, noise._replace(gains=noise.gains[::2, ::2]), plans[1:], pool, halvings + 1
            )
            x[:] += _doubled(coarse - _halved(x), x.shape)

    def one(number: int, plan: WienerRound) -> Iterator[Advance]:
        estimate = yield from _round(noisy, x, noise, plan, number, halvings, pool)
        if coarse is not None and number == len(plans[0]) - 1:
            estimate += _COARSE_SHARE * _doubled(coarse - _halved(estimate), x.shape)
        change, x[:] = float(np.sqrt(np.mean((estimate[::2] - x[::2]) ** 2))), estimate
        yield Advance(1.0, change)

    rounds = [(plan.size / plan.stride**2, one(number, plan)) for number, plan in enumerate(plans[0])]
    yield from staged((0 if small is None else sum(share for share, _ in rounds) * 0.6, reduced()), *rounds)


def _round(
    noisy: np.ndarray,
    guide: np.ndarray,
    noise: Noise,
    plan: WienerRound,
    number: int,
    halvings: int,
    pool: Pool,
) -> Generator[Advance, None, np.ndarray]:
    height, width, channels = noisy.shape
    shape = min(plan.size, max(1, 2 * height // 3)), min(plan.size, max(1, 2 * width // 3))
    lines = (
        np.unique(np.r_[0, 2 * number % plan.stride : side - size : min(plan.stride, 2 * size + 2), side - size])
        for side, size in zip((height, width), shape, strict=True)
    )
    corners = np.stack(np.meshgrid(*lines, indexing="ij"), -1).reshape(-1, 2)
    search = BlockMatching(*shape, 0, plan.radius, 0.0, plan.near)
    planes, trust = guide_planes(guide, matching_planes(channels, True), search), np.ones((height, width), F)
    picture = NoisyImage(np.pad(guide.reshape(-1), (0, SLACK)), noisy.reshape(-1), width, channels)
    covariance = noise.spectrum.patch_covariance(shape, halvings)
    unit = covariance.diagonal().mean()
    covariance = np.pad(covariance / unit, (0, -len(covariance) % SLACK)).astype(F)
    gains = noise.gains[corners[:, 0] + shape[0] // 2, corners[:, 1] + shape[1] // 2]
    powers = (unit * (plan.caution * gains) ** 2).astype(F)
    window = np.outer(*(np.kaiser(size, _WINDOW) for size in shape)).repeat(channels).astype(F)

    def work(part: slice) -> tuple[int, np.ndarray]:
        groups = _groups(planes, trust, corners[part], search, plan.count)
        top, bottom = (max(0, corners[part][end, 0] + side * 2 * plan.radius) for end, side in ((0, -1), (-1, 1)))
        sums = np.zeros((2, (min(bottom + shape[0], height) - top) * width * channels), F)
        first = int(top) * width * channels
        filter_groups(picture, groups, PatchNoise(shape, covariance, powers[part], window), first, *sums)
        return first, sums

    # Each task has sums of its own, which are added in order, so that the threads make no difference.
    pairs = math.ceil(len(corners) / 2 / max(_GROUPS_IN_TASK, 4 * width // plan.stride))
    step = math.ceil(len(corners) / 2 / pairs)  # Equal tasks, and an even number, so that no thread waits long.
    parts = [slice(start, start + step) for start in range(0, len(corners), step)]
    totals = np.stack([_UNREACHED * (guide - noisy).reshape(-1), np.full(noisy.size, _UNREACHED, F)])
    for start in range(0, len(parts), batch := 4 * pool.threads):
        for first, sums in pool.map(work, parts[start : start + batch]):
            totals[:, first : first + sums.shape[1]] += sums
        if start + batch < len(parts):
            yield Advance((start + batch) / len(parts))
    return noisy + (totals[0] / totals[1]).reshape(noisy.shape)


def _groups(
    planes: np.ndarray, trust: np.ndarray, corners: np.ndarray, search: BlockMatching, count: int
) -> GroupMembers:
    """Each reference patch, and then its matches. Their weights fall more slowly than for a fill."""
    table = (len(corners), count)
    found = GroupMembers(np.empty(table, np.int32), np.empty(table, F), np.empty(table, F), np.empty(len(corners), F))
    match(planes, trust, corners, search, found, 0, len(corners))
    weights = np.sqrt(np.c_[found.weights.max(1, initial=1e-6), found.weights])
    members = np.c_[(corners @ (trust.shape[1], 1)).astype(np.int32), found.members]
    return GroupMembers(members, weights / weights.sum(1, keepdims=True), np.zeros_like(weights), found.uniqueness)


def _halved(x: np.ndarray) -> np.ndarray:
    x = np.pad(x, ((0, len(x) % 2), (0, x.shape[1] % 2), (0, 0)), "edge")
    rows = x[::2] + x[1::2]
    return (rows[:, ::2] + rows[:, 1::2]) / 4


def _doubled(x: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Bilinear, with the pixels' centres in their places."""
    for axis in (1, 0):
        x = x.swapaxes(0, axis)
        padded, twice = np.concatenate([x[:1], x, x[-1:]]) / 4, np.empty((2 * len(x), *x.shape[1:]), F)
        twice[::2], twice[1::2] = 3 * padded[1:-1] + padded[:-2], 3 * padded[1:-1] + padded[2:]
        x = twice.swapaxes(0, axis)
    return x[: shape[0], : shape[1]]
