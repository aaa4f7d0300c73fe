"""The kernels of `patch` beside plain NumPy."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage
from skimage.restoration import inpaint_biharmonic

from rankfill.engine.kernels.patches.consensus import count_in_patches, minimise, tally
from rankfill.engine.kernels.patches.exemplars import improve_sources, vote
from rankfill.engine.kernels.patches.gaussians import (
    SLACK,
    CovariancePrior,
    FlatImage,
    GroupPosteriors,
    Quadratics,
    condition,
)
from rankfill.engine.kernels.patches.matching import BlockMatching, GroupMembers, guide_planes, match
from rankfill.engine.kernels.patches.neighbours import describe_neighbours, relax_biharmonic, share_offsets

F = np.float32


def picture(shape, seed=0):
    return ndimage.gaussian_filter(np.random.default_rng(seed).random(shape), (0.8, 0.8, 0)).astype(F)


def matched(x, corners, search, trust, count=40):
    table = (len(corners), count)
    groups = GroupMembers(np.zeros(table, np.int32), np.zeros(table, F), np.zeros(table, F), np.zeros(len(corners), F))
    match(guide_planes(x, np.eye(x.shape[2], dtype=F), search), trust, corners, search, groups, 0, len(corners))
    return groups


@pytest.mark.parametrize("margin", [0, 2])
def test_a_group_is_the_nearest_patches_without_the_patch_itself(margin):
    x, corners = picture((20, 25, 2)), np.array([[0, 0], [7, 9], [16, 20]])
    trust = np.random.default_rng(1).choice([0.3, 1], x.shape[:2]).astype(F)
    groups = matched(x, corners, BlockMatching(4, 5, margin, 16, 0.8, 0.03), trust)
    window = (4 + 2 * margin, 5 + 2 * margin)
    patches = sliding_window_view(np.pad(x, ((margin,) * 2, (margin,) * 2, (0, 0)), mode="edge"), window, (0, 1))
    for g, corner in enumerate(map(tuple, corners)):
        weights = sliding_window_view(np.pad(trust, margin), window)[corner] ** 2
        differences = patches - patches[corner]
        level = (differences[:, :, 0] * weights).sum((2, 3)) / weights.sum()
        distances = (differences**2 * weights).sum((2, 3, 4)) / weights.sum() - 0.8 * level**2
        distances *= 1 + 0.03 * np.hypot(*(np.indices(level.shape).T - corner).T)
        distances[corner] = np.inf
        used = groups.weights[g] > 0
        members = np.divmod(groups.members[g, used], 25)
        assert 37 <= used.sum() <= 40 and groups.weights[g].sum() == pytest.approx(1)
        assert np.allclose(np.sort(distances[members]), np.sort(distances, None)[: used.sum()], rtol=1e-4)
        assert np.allclose(groups.offsets[g, used], 0.8 * level[members], atol=1e-6)
        assert np.corrcoef(distances[members], groups.weights[g, used])[0, 1] < -0.9999


@pytest.mark.parametrize(("side", "channels"), [(3, 1), (8, 1), (5, 3), (4, 10)])
def test_groups_condition_and_agree_as_dense_algebra_does(side, channels):
    x, size = picture((24, 26, channels)), side * side * channels
    unobserved = np.random.default_rng(1).random(x.shape) < 0.3
    corners = np.array([[0, 0], [1, 2], [2, 1], [24 - side, 26 - side]])
    groups = matched(x, corners, BlockMatching(side, side, 0, 16, 0.8, 0.0), np.ones(x.shape[:2], F))
    apart = np.abs(np.subtract.outer(*[np.arange(size)] * 2))
    taper, generic = np.exp(-apart / 50), np.exp(-apart / 3)
    prior = CovariancePrior(
        side, side, *(np.pad(a, (0, -size % SLACK)).astype(F) for a in (taper, generic)), 0.3, 1e-3, 0.5
    )
    slots = np.where(unobserved, unobserved.cumsum().reshape(x.shape) - 1, -1).astype(np.int32)
    counts = count_in_patches(unobserved, corners, side, side)
    starts, blocks = np.r_[0, counts.cumsum()], np.r_[0, (counts**2).cumsum()]
    terms = Quadratics(
        starts, blocks, np.zeros(starts[-1], np.uint32), np.zeros(starts[-1], F), np.zeros(blocks[-1] + SLACK, F)
    )
    posteriors = GroupPosteriors(*np.zeros((2, 4, size), F), *np.zeros((3, 4), F))
    given = FlatImage(np.r_[x.ravel(), np.zeros(SLACK, F)], x.ravel(), slots.ravel(), 26, channels)
    condition(given, corners, groups, prior, terms, posteriors, 0, 4)
    sums = np.zeros((4, 24, 26 * channels), F)
    tally(posteriors, corners, side, channels, sums)

    system, pull, expected = (
        np.zeros((unobserved.sum(), unobserved.sum())),
        np.zeros(unobserved.sum()),
        np.zeros((3, *x.shape)),
    )
    for g, (top, left) in enumerate(corners):
        box, used = (slice(top, top + side), slice(left, left + side)), groups.weights[g] > 0
        members = [
            x[i : i + side, j : j + side].ravel() for i, j in zip(*np.divmod(groups.members[g, used], 26), strict=True)
        ]
        members, weights = members - groups.offsets[g, used, None].astype(float), groups.weights[g, used]
        own = np.cov(members.T, aweights=weights, bias=True)
        spreads = np.tile(np.sqrt(np.diag(own).reshape(-1, channels).mean(0)), side * side)
        covariance = own * taper + 0.3 * groups.uniqueness[g] * generic * np.outer(spreads, spreads)
        covariance += np.diag(0.002 * spreads**2 + 1e-3)
        deviation, missing = x[box].ravel() - weights @ members, unobserved[box].ravel()
        precision, fixed = np.linalg.inv(covariance), np.linalg.inv(covariance[np.ix_(~missing, ~missing)])
        misfit = (deviation[~missing] @ fixed @ deviation[~missing] + 2) / ((~missing).sum() + 2)
        weight = (np.diag(own).mean() + 1e-3) ** 0.5 / (misfit + 0.5) ** 2
        at = slots[box].ravel()[missing]
        system[np.ix_(at, at)] += weight * precision[np.ix_(missing, missing)]
        pull[at] -= weight * (precision @ deviation)[missing]
        verdict = np.stack([np.zeros(size), np.zeros(size), np.ones(size)])
        verdict[:2, ~missing] = fixed @ deviation[~missing], np.diag(fixed)
        verdict[1, missing] = 1 / np.diag(np.linalg.inv(precision[np.ix_(missing, missing)]))
        expected[:, *box] += weight * verdict.reshape(3, side, side, channels)
    assert np.allclose(minimise(terms, int(unobserved.sum()), size, 200), np.linalg.lstsq(system, pull)[0], atol=2e-4)
    assert np.allclose(sums[:3].reshape(expected.shape), expected, rtol=2e-3, atol=2e-3)


@pytest.mark.parametrize("share", [0.7, 0.97, 1])
def test_neighbours_are_described_from_the_known_ones_alone(share):
    x = picture((9, 10, 2))
    known, out = np.random.default_rng(1).random(x.shape) < share, np.zeros((5, *x.shape), F)
    describe_neighbours(x, known, out, 0, 9)
    for i, j, c in np.ndindex(x.shape):
        away = np.abs(np.indices(x.shape[:2]).T - (i, j)).T.max(0)
        near, far = (np.sort(x[..., c][known[..., c] & (away > 0) & (away <= reach)]) for reach in (1, 2))
        values = near if len(near) >= 5 else far
        quarter = (len(values) + 1) // 4
        spread, gap = values[-1 - quarter] - values[quarter], np.abs(values - x[i, j, c]).min()
        assert np.allclose(out[:, i, j, c], [np.median(values), spread, values[0], values[-1], gap])


@pytest.mark.parametrize("channels", [3, 5])
def test_a_shared_offset_is_the_least_of_the_other_channels_if_they_agree_in_sign(channels):
    off, shared = np.random.default_rng(0).normal(size=(2, 200, channels)).astype(F)
    share_offsets(off, shared)
    others = np.stack([np.delete(off, channel, 1) for channel in range(channels)], 1)
    assert np.array_equal(shared, others.min(2).clip(min=0) + others.max(2).clip(max=0))


def test_relaxing_converges_to_the_biharmonic_fill():
    x, holes = picture((20, 20, 1)), np.zeros((20, 20, 1), bool)
    holes[6:11, 5:13] = True
    expected = inpaint_biharmonic(x[..., 0].astype(float), holes[..., 0])
    relax_biharmonic(x, holes, 200)
    assert np.allclose(x[..., 0], expected, atol=1e-4)


def test_one_right_source_spreads_to_all_targets_and_the_vote_copies_it():
    half = picture((20, 20, 2))
    x, usable = np.concatenate([half, half], 1), np.zeros((20, 40), bool)
    usable[2:-2, 22:-2] = True
    targets, sources = np.indices((8, 8)).reshape(2, -1).T.copy() + 6, np.full((20, 40, 2), -1)
    sources[6:14, 6:14], sources[6, 6] = (3, 30), (5, 27)
    distances, sums = np.ones(64, F), np.zeros((20, 40, 3), F)
    improve_sources(x, usable, 2, targets, np.tile([1, -1], (64, 1, 1)), sources, distances)
    assert np.array_equal(sources[tuple(targets.T)], targets + np.array([0, 20])) and not distances.any()
    vote(x, np.ones((5, 5), F), targets, sources, np.ones(64, F), sums)
    assert np.allclose((sums[..., :2] / np.maximum(sums[..., 2:], 1))[4:16, 4:16], half[4:16, 4:16])
