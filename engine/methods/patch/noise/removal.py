"""Remove noise by rounds of Wiener's filter on groups of patches.

Each round filters the noisy picture afresh. Only the guide, from which groups are matched and learnt, improves.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rankfill.engine.kernels.patches.gaussians import SLACK
from rankfill.engine.kernels.patches.matching import BlockMatching, GroupMembers, guide_planes, match
from rankfill.engine.kernels.patches.wiener import NoisyImage, PatchNoise, filter_groups
from rankfill.engine.methods.groups.rounds import matching_planes
from rankfill.engine.methods.patch.noise.model import NoiseSpectrum
from rankfill.engine.methods.progress import Advance, staged
from rankfill.engine.threads import Pool

F = np.float32
_GROUPS_IN_TASK = 200  # Few enough to stop at once, and enough to pay for the task's own sums.
_WINDOW = 2.0  # Kaiser's beta, as in BM3D.


@dataclass(frozen=True)
class WienerRound:
    """Lengths are in pixels. A larger count or radius and a smaller stride gain a little, and cost in proportion."""

    size: int
    stride: int
    count: int  # Of a group's members.
    radius: int  # Of the search for them.
    caution: float  # On the noise's deviation. Groups overstate the scene, by their mismatch and the guide's noise.
    near: float = 0.0  # See BlockMatching.
    guide_weight: float = 1e-4  # In patches. The guide stands where few reach, which is where little repeats.
    least_detail: float = 0.0  # Over the noise's power. A patch with less gets no group.


class Noise(NamedTuple):
    spectrum: NoiseSpectrum
    gains: np.ndarray  # (H, W): the factor on its deviations at each pixel.
    halvings: int = 0  # How often the picture has been halved since the spectrum was measured.


def after_filling(channels: int) -> list[WienerRound]:
    """For white noise, most of which the rounds that filled the holes have taken out of the guide."""
    return [replace(_white(channels), stride=6, count=80, radius=20)]


def unguided(channels: int) -> list[WienerRound]:
    """For white noise, with the noisy picture as the first guide."""
    return [replace(_white(channels), caution=caution) for caution in (2.0, 1.3, 0.9, 0.8)]


def patch_size(channels: int) -> int:
    return 7 if channels == 1 else 5


def _white(channels: int) -> WienerRound:
    return WienerRound(patch_size(channels), patch_size(channels) - 1, 70 if channels == 1 else 100, 32, 1.0, near=0.02)


def remove_noise(
    noisy: np.ndarray, x: np.ndarray, noise: Noise, plans: list[WienerRound], pool: Pool
) -> Iterator[Advance]:
    """Turn `x`, which starts as the guide, into the estimate, in place."""

    def one(number: int, plan: WienerRound) -> Iterator[Advance]:
        estimate = yield from _round(noisy, x, noise, plan, number, pool)
        change, x[:] = float(np.sqrt(np.mean((estimate[::8] - x[::8]) ** 2))), estimate
        yield Advance(1.0, change)

    return staged(*((plan.size / plan.stride**2, one(number, plan)) for number, plan in enumerate(plans)))


def _round(
    noisy: np.ndarray, guide: np.ndarray, noise: Noise, plan: WienerRound, number: int, pool: Pool
) -> Generator[Advance, None, np.ndarray]:
    height, width, channels = noisy.shape
    shape = min(plan.size, max(1, 2 * height // 3)), min(plan.size, max(1, 2 * width // 3))
    lines = (
        np.unique(np.r_[0, 2 * number % plan.stride : side - size : min(plan.stride, 2 * size + 2), side - size])
        for side, size in zip((height, width), shape, strict=True)
    )
    corners = np.stack(np.meshgrid(*lines, indexing="ij"), -1).reshape(-1, 2)
    covariance = noise.spectrum.patch_covariance(shape, noise.halvings)
    gains = noise.gains[corners[:, 0] + shape[0] // 2, corners[:, 1] + shape[1] // 2]
    if plan.least_detail:
        is_detailed = _detail_over_noise(guide, corners, shape, covariance) > plan.least_detail * gains**2
        corners, gains = corners[is_detailed], gains[is_detailed]
    if not len(corners):
        return guide
    search = BlockMatching(*shape, 0, plan.radius, 0.0, plan.near)
    planes, trust = guide_planes(guide, matching_planes(channels, True), search), np.ones((height, width), F)
    picture = NoisyImage(np.pad(guide.reshape(-1), (0, SLACK)), noisy.reshape(-1), width, channels)
    unit = covariance.diagonal().mean()
    covariance = np.pad(covariance / unit, (0, -len(covariance) % SLACK)).astype(F)
    powers = (unit * (plan.caution * gains) ** 2).astype(F)
    window = _window(shape, channels)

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
    totals = np.empty((2, noisy.size), F)
    totals[0], totals[1] = F(plan.guide_weight) * (guide - noisy).reshape(-1), plan.guide_weight
    for start in range(0, len(parts), batch := 4 * pool.threads):
        for first, sums in pool.map(work, parts[start : start + batch]):
            totals[:, first : first + sums.shape[1]] += sums
        if start + batch < len(parts):
            yield Advance((start + batch) / len(parts))
    return noisy + (totals[0] / totals[1]).reshape(noisy.shape)


@cache
def _window(shape: tuple[int, int], channels: int) -> np.ndarray:
    return np.outer(*(np.kaiser(size, _WINDOW) for size in shape)).repeat(channels).astype(F)


def _detail_over_noise(
    guide: np.ndarray, corners: np.ndarray, shape: tuple[int, int], covariance: np.ndarray
) -> np.ndarray:
    """The power of each patch's steps in brightness from pixel to pixel, over that of noise with this covariance."""
    basis = np.eye(len(covariance), dtype=F).reshape(*shape, guide.shape[2], -1).sum(2)
    steps = np.vstack([np.diff(basis, axis=axis).reshape(-1, len(covariance)) for axis in (0, 1)])
    patches = sliding_window_view(guide, (*shape, guide.shape[2]))[*corners.T].reshape(len(corners), -1)
    return np.square(patches @ steps.T).sum(1) / (np.trace(steps @ covariance @ steps.T) + 1e-30)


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
