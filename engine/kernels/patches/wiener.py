"""Wiener's filter on a group of patches, with the group's own covariance and the noise's (Lebrun et al., 2013)."""

from typing import NamedTuple

import numpy as np

from rankfill.engine.kernels.cholesky import add_product, factor, scratch
from rankfill.engine.kernels.compiler import Single, helper, kernel
from rankfill.engine.kernels.patches.gaussians import centre
from rankfill.engine.kernels.patches.matching import GroupMembers
from rankfill.engine.kernels.simd import fill, fma, lanes, load, spread, store

KEPT = 32  # The nearest members, which are all filtered by one factorisation, each in a lane of a vector.
CONDITIONING = 1e-4  # Of the group's variance, added to the diagonal so that the float32 Cholesky factor exists.
FLAT = 0.1  # Of the noise's variance. A group with less than this is no surer for it.
SURENESS = -0.4  # A group counts by this power of its variance, so that an edge's noise stays out of a flat area.


class NoisyImage(NamedTuple):
    """Flat (H, W, C) arrays."""

    guide: np.ndarray  # What the groups' covariances are learnt from. It has SLACK.
    noisy: np.ndarray
    width: int
    channels: int


class PatchNoise(NamedTuple):
    shape: tuple[int, int]  # Of a patch.
    covariance: np.ndarray  # Padded with zeros to a multiple of SLACK.
    powers: np.ndarray  # For each group, the factor on that.
    window: np.ndarray  # How much each value of a patch counts.


@helper
def _subtract_product(
    out: np.ndarray,
    i: Single,
    matrix: np.ndarray,
    steps: tuple[Single, Single],
    given: np.ndarray,
    first: Single,
    last: int,
) -> None:
    """In rows i to i + 3: out -= matrix[:, first:last] given[first:last], where `steps` are the matrix's strides."""
    down, along = steps
    for j in range(0, KEPT, lanes(out)):
        a = b = c = d = fill(out, 0)
        for k in range(first, last):
            row, at = load(given, k * KEPT + j), i * down + k * along
            a, b = fma(spread(matrix, at), row, a), fma(spread(matrix, at + down), row, b)
            c, d = fma(spread(matrix, at + 2 * down), row, c), fma(spread(matrix, at + 3 * down), row, d)
        at = i * KEPT + j
        store(out, at, load(out, at) - a)
        store(out, at + KEPT, load(out, at + KEPT) - b)
        store(out, at + 2 * KEPT, load(out, at + 2 * KEPT) - c)
        store(out, at + 3 * KEPT, load(out, at + 3 * KEPT) - d)


@helper
def _solve(u: np.ndarray, size: int, inverse_pivots: np.ndarray, z: np.ndarray) -> None:
    """Solve U' U x = z in place, for each of z's KEPT columns."""
    n, one = u.shape[1], np.intp(1)
    for i in range(0, size, 4):
        _subtract_product(z, i, u, (one, n), z, np.intp(0), i)
        for r in range(i, min(i + 4, size)):
            for j in range(0, KEPT, lanes(z)):
                row = load(z, r * KEPT + j)
                for k in range(i, r):
                    row = row - spread(u, k * n + r) * load(z, k * KEPT + j)
                store(z, r * KEPT + j, row * spread(inverse_pivots, r))
    for i in range((size - 1) // 4 * 4, -1, -4):
        _subtract_product(z, i, u, (n, one), z, i + 4, size)
        for r in range(min(i + 4, size) - 1, i - 1, -1):
            for j in range(0, KEPT, lanes(z)):
                row = load(z, r * KEPT + j)
                for k in range(r + 1, min(i + 4, size)):
                    row = row - spread(u, r * n + k) * load(z, k * KEPT + j)
                store(z, r * KEPT + j, row * spread(inverse_pivots, r))


@helper
def _nearest(weights: np.ndarray, count: int, places: np.ndarray, kept: np.ndarray) -> None:
    """The KEPT members of most weight. Of equals, the earlier comes first."""
    places[:count] = 0
    for k in range(count):
        weight = weights[k]
        for j in range(np.uintp(count)):
            places[j] += np.int32((weights[j] < weight) | ((weights[j] == weight) & (j > np.uintp(k))))
    for k in range(count):
        if places[k] < KEPT:
            kept[places[k]] = k


@kernel
def filter_groups(
    picture: NoisyImage, groups: GroupMembers, noise: PatchNoise, first: int, totals: np.ndarray, weights: np.ndarray
) -> None:
    """Add the changes -N (C + N)^-1 (patch - mean) of each group's nearest patches to flat sums from value `first`."""
    n, step, channels, height = len(noise.covariance), lanes(totals), picture.channels, noise.shape[0]
    row, line, most = noise.shape[1] * channels, picture.width * channels, groups.members.shape[1]
    size = height * row
    members, u, vectors = scratch(most + 1, n), scratch(n, n), scratch(np.intp(2), n)
    mean, inverse_pivots = vectors[0], vectors[1]
    z, found = scratch(n, np.intp(KEPT)), scratch(n, np.intp(KEPT))
    places, kept = np.empty(most, np.int32), np.empty(KEPT, np.intp)
    noise_variance = np.float32(0)
    for i in range(size):
        noise_variance += noise.covariance[i, i] / np.float32(size)

    for g in range(len(groups.members)):
        count = centre(picture.guide, picture.width, channels, noise.shape, groups, g, members, mean)
        power, variance = noise.powers[g], np.float32(0)
        for i in range(0, size, 4):
            for j in range(i // step * step, size, step):
                for r in range(i, i + 4):
                    store(u, r * n + j, load(noise.covariance, r * n + j))
                add_product(u, i, j, members, members, np.intp(0), count, np.float32(1) / power, np.float32(1))
        for i in range(size):
            variance += u[i, i] / np.float32(size)
        for i in range(size):
            u[i, i] += np.float32(CONDITIONING) * variance
        u[size : (size + 3) // 4 * 4] = 0
        factor(u, size, inverse_pivots)
        if not inverse_pivots[:size].max() ** 2 * np.float32(CONDITIONING) * variance < 2:
            continue  # No true pivot is under what was added. Rounding has spoilt the factor, so the guide stands.

        _nearest(groups.weights[g], count, places, kept)
        count = min(count, KEPT)
        z[:] = 0
        found[:] = 0
        for k in range(count):
            for dy in range(height):
                source, at = picture.noisy[groups.members[g, kept[k]] * channels + dy * line :], np.uintp(dy * row)
                for j in range(np.uintp(row)):
                    z[at + j, k] = source[j] - mean[at + j]
        _solve(u, size, inverse_pivots, z)
        for i in range(0, size, 4):
            _subtract_product(found, i, noise.covariance, (n, np.intp(1)), z, np.intp(0), size)

        sureness = np.float32((FLAT + np.maximum(variance / noise_variance - 1, 0)) ** SURENESS)
        for k in range(count):
            for dy in range(height):
                start, at = groups.members[g, kept[k]] * channels + dy * line - first, np.uintp(dy * row)
                total, weight = totals[start:], weights[start:]
                for j in range(np.uintp(row)):
                    share = sureness * noise.window[at + j]
                    total[j] += share * found[at + j, k]
                    weight[j] += share
