import numpy as np
import pytest

from rankfill.engine.kernels.patches import wiener
from rankfill.engine.kernels.patches.gaussians import SLACK
from rankfill.engine.kernels.patches.matching import GroupMembers

F = np.float32


def twin(guide, noisy, groups, shape, covariance, powers, window):
    totals, weights = np.zeros((2, *noisy.shape))
    for members, shares, power in zip(groups.members, groups.weights, powers, strict=True):
        corners = zip(*np.divmod(members[shares > 0], noisy.shape[1]), strict=True)
        boxes, shares = [np.s_[y : y + shape[0], x : x + shape[1]] for y, x in corners], shares[shares > 0]
        patches = np.array([guide[box].ravel() for box in boxes], float)
        centred = patches - shares @ patches
        total = centred.T * shares @ centred / power + covariance
        sureness = (wiener.FLAT + np.trace(total) / np.trace(covariance) - 1) ** wiener.SURENESS
        total += wiener.CONDITIONING * total.diagonal().mean() * np.eye(len(total))
        for k in np.argsort(-shares, kind="stable")[: wiener.KEPT]:
            change = -covariance @ np.linalg.solve(total, noisy[boxes[k]].ravel() - shares @ patches)
            totals[boxes[k]] += (sureness * window * change).reshape(*shape, -1)
            weights[boxes[k]] += (sureness * window).reshape(*shape, -1)
    return totals, weights


@pytest.mark.parametrize(
    ("shape", "channels", "count"), [((5, 5), 3, 70), ((7, 7), 1, 20), ((1, 2), 1, 1), ((4, 4), 2, 33)]
)
def test_the_group_filter_equals_its_twin(shape, channels, count):
    rng, size = np.random.default_rng(0), shape[0] * shape[1] * channels
    guide, noisy = rng.random((2, 30, 40, channels), F)
    members = (rng.integers(23, size=(6, count + 3)) * 40 + rng.integers(33, size=(6, count + 3))).astype(np.int32)
    shares = np.pad(rng.integers(1, 9, (6, count)), ((0, 0), (0, 3))).astype(F)
    groups = GroupMembers(members, shares / shares.sum(1, keepdims=True), np.zeros_like(shares), np.ones(6, F))
    covariance = np.cov(rng.normal(size=(size, 3 * size))) + 0.1 * np.eye(size)
    powers, window = rng.uniform(0.01, 0.1, 6).astype(F), rng.uniform(0.5, 1, size).astype(F)
    noise = wiener.PatchNoise(shape, np.pad(covariance, (0, -size % SLACK)).astype(F), powers, window)
    picture = wiener.NoisyImage(np.pad(guide.ravel(), (0, SLACK)), noisy.ravel(), 40, channels)
    sums = np.zeros((2, noisy.size), F)
    wiener.filter_groups(picture, groups, noise, 0, *sums)
    expected = twin(guide, noisy, groups, shape, covariance, powers, window)
    assert np.allclose(sums, np.reshape(expected, (2, -1)), atol=2e-3)


def test_groups_that_dwarf_the_noise_are_left_almost_as_they_are():
    rng, size = np.random.default_rng(0), 75
    guide = (rng.random((60, 1, 1)) * np.ones((60, 60, 3))).astype(F)  # Each group has a rank of five.
    members = (rng.integers(55, size=(300, 70)) * 60 + rng.integers(55, size=(300, 70))).astype(np.int32)
    shares = np.full(members.shape, 1 / 70, F)
    covariance = np.pad(np.eye(size, dtype=F), (0, -size % SLACK))
    noise = wiener.PatchNoise((5, 5), covariance, np.full(300, 1e-12, F), np.ones(size, F))
    picture, sums = wiener.NoisyImage(np.pad(guide.ravel(), (0, SLACK)), guide.ravel(), 60, 3), np.zeros((2, 10800), F)
    wiener.filter_groups(picture, GroupMembers(members, shares, 0 * shares, np.ones(300, F)), noise, 0, *sums)
    assert (np.abs(sums[0]) <= 1e-4 * sums[1]).all()
