"""A Gaussian for each group of patches, and what it says about the group's reference patch."""

from typing import NamedTuple

import numpy as np

from rankfill.engine.kernels.cholesky import add_product, factor, invert, scratch, whiten
from rankfill.engine.kernels.compiler import Single, helper, kernel
from rankfill.engine.kernels.patches.matching import GroupMembers
from rankfill.engine.kernels.simd import fill, fma, lanes, load, spread, store
from rankfill.engine.kernels.sums import dot

SLACK = 32  # Floats to spare after an array that is read in whole vectors.
_CONDITIONING = 0.002  # Of each value's variance, added to the diagonal so that the float32 Cholesky factor exists.


class FlatImage(NamedTuple):
    """Flat (H, W, C) arrays."""

    model: np.ndarray  # What the members are read from. It has SLACK.
    observed: np.ndarray  # What the reference patches are read from.
    slots: np.ndarray  # Each unobserved value's number, and -1 for the others.
    width: int
    channels: int


class CovariancePrior(NamedTuple):
    """The covariance is a group's own times `taper`, plus a share of `generic` scaled to it, plus `ridge`."""

    height: int
    width: int
    taper: np.ndarray  # Both are square, padded with zeros to a multiple of SLACK.
    generic: np.ndarray
    share: float  # Where nothing repeats. Elsewhere it is less, by `GroupMembers.uniqueness`.
    ridge: float
    variance_power: float  # A group's weight grows with this power of its variance.


class Quadratics(NamedTuple):
    """For each group, the quadratic d' P d / 2 - pull' d in the change d of its unobserved values."""

    starts: np.ndarray  # Into `slots` and `pulls`, with one more at the end.
    block_starts: np.ndarray
    slots: np.ndarray
    pulls: np.ndarray
    blocks: np.ndarray  # It has SLACK.


class GroupPosteriors(NamedTuple):
    """For each group and value of its patch, unless they have no rows. C is the covariance of the fixed values."""

    gradients: np.ndarray  # inverse(C) (observed - mean), and zero for an unobserved value.
    precisions: np.ndarray  # Of the value, given the other fixed ones.
    weights: np.ndarray  # The group's weight.
    misfits: np.ndarray  # Its squared Mahalanobis distance for each value: 1 if the Gaussian is right.
    counts: np.ndarray  # Of those values.


@helper
def centre(
    x: np.ndarray,
    width: int,
    channels: int,
    shape: tuple[int, int],
    groups: GroupMembers,
    g: int,
    members: np.ndarray,
    mean: np.ndarray,
) -> int:
    """The group's weighted mean, and its members' deviations times the roots of their weights. Returns their count."""
    n, step, row, line, count = members.shape[1], lanes(members), shape[1] * channels, width * channels, 0
    while count < groups.weights.shape[1] and groups.weights[g, count] > 0:
        offset, source = fill(x, groups.offsets[g, count]), groups.members[g, count] * channels
        for dy in range(shape[0]):
            for j in range(0, row, step):  # What runs over is overwritten by the next row.
                store(members, count * n + dy * row + j, load(x, source + dy * line + j) - offset)
        count += 1
    for j in range(0, n, step):
        total = fill(x, 0)
        for k in range(count):
            total = fma(load(members, k * n + j), fill(x, groups.weights[g, k]), total)
        store(mean, j, total)
    for k in range(count):
        root = fill(x, np.sqrt(groups.weights[g, k]))
        for j in range(0, n, step):
            store(members, k * n + j, (load(members, k * n + j) - load(mean, j)) * root)
    return count


@helper
def _covariance(
    members: np.ndarray,
    count: int,
    channels: int,
    prior: CovariancePrior,
    uniqueness: float,
    spreads: np.ndarray,
    out: np.ndarray,
) -> Single:
    """The upper triangle of the covariance. Returns the group's own mean variance."""
    n, step, size = out.shape[1], lanes(out), prior.height * prior.width * channels
    for i in range(0, size, 4):
        for j in range(i // step * step, size, step):
            add_product(out, i, j, members, members, np.intp(0), count, np.float32(1), np.float32(0))
    total = np.float32(0)
    for channel in range(channels):
        variance = np.float32(0)
        for i in range(channel, size, channels):
            variance += out[i, i]
        total += variance
        spreads[channel:size:channels] = np.sqrt(variance * np.float32(channels / size))
    for i in range(size):
        gain = fill(out, prior.share * uniqueness * spreads[i])
        for j in range(i // step * step, size, step):
            at = i * n + j
            own = load(out, at) * load(prior.taper, at)
            store(out, at, fma(load(prior.generic, at), gain * load(spreads, j), own))
        out[i, i] += np.float32(_CONDITIONING) * spreads[i] ** 2 + np.float32(prior.ridge)
    return total / np.float32(size)


@kernel
def condition(
    picture: FlatImage,
    corners: np.ndarray,
    groups: GroupMembers,
    prior: CovariancePrior,
    terms: Quadratics,
    posteriors: GroupPosteriors,
    start: int,
    stop: int,
) -> None:
    """Fill `terms` and `posteriors` for groups start to stop.

    With the fixed values ordered first, one Cholesky factor U serves everything. The inverse of its last block gives
    the unobserved values' precision, and that of its first block the fixed values' leave-one-out predictions.
    A group that fits its patch's fixed values badly has less weight, as under Student's t.
    """
    row, n, step = prior.width * picture.channels, len(prior.taper), lanes(prior.taper)
    size = prior.height * row
    members, covariance = scratch(groups.members.shape[1] + 1, n), scratch(n, n)
    u, inverse, vectors = scratch(n, n), scratch(n, n), scratch(np.intp(7), n)
    mean, spreads, deviation, white = vectors[0], vectors[1], vectors[2], vectors[3]
    inverse_pivots, sums, squares = vectors[4], vectors[5], vectors[6]
    order, places = np.empty(size, np.uint32), np.empty(size, np.intp)
    for i in range(size):
        places[i] = i // row * picture.width * picture.channels + i % row

    for g in range(start, stop):
        count = centre(
            picture.model, picture.width, picture.channels, (prior.height, prior.width), groups, g, members, mean
        )
        variance = _covariance(members, count, picture.channels, prior, groups.uniqueness[g], spreads, covariance)
        base, first = (corners[g, 0] * picture.width + corners[g, 1]) * picture.channels, terms.starts[g]
        unobserved = terms.starts[g + 1] - first
        fixed, before, after = size - unobserved, 0, size - unobserved
        for i in range(size):
            is_free = picture.slots[base + places[i]] >= 0
            order[after if is_free else before] = i
            before, after = before + (not is_free), after + is_free
        for i in range(size):
            p, line = order[i], u[i]
            for column in range(np.uintp(i), np.uintp(size)):
                line[column] = covariance[min(p, order[column]), max(p, order[column])]
            deviation[i] = picture.observed[base + places[p]] - mean[p] if count else 0
        u[size : (size + 3) // 4 * 4] = 0
        factor(u, size, inverse_pivots)
        whiten(u, size, inverse_pivots, deviation, white)
        misfit = (np.float32(2) + dot(white, white, fixed)) / np.float32(fixed + 2)
        weight = np.float32((variance + prior.ridge) ** prior.variance_power / (min(misfit, 1e6) + 0.5) ** 2)

        if unobserved:
            invert(u, fixed, size, inverse_pivots, inverse)
            for j in range(fixed // step * step, size, step):
                total = fill(u, 0)
                for i in range(max(j, fixed), size):
                    total = fma(load(inverse, i * n + j), spread(white, i), total)
                store(sums, j, total)
                for i in range(fixed // 4 * 4, size, 4):
                    add_product(covariance, i, j, inverse, inverse, max(i, j, fixed), size, weight, np.float32(0))
            for i in range(unobserved):
                terms.slots[first + i] = picture.slots[base + places[order[fixed + i]]]
                terms.pulls[first + i] = -weight * sums[fixed + i]
                source, target = covariance[fixed + i, fixed:], terms.blocks[terms.block_starts[g] + i * unobserved :]
                for j in range(unobserved):
                    target[j] = source[j]

        if len(posteriors.weights):
            invert(u, np.intp(0), fixed, inverse_pivots, inverse)
            for j in range(0, fixed, step):
                total = energy = fill(u, 0)
                for i in range(j, fixed):
                    entries = load(inverse, i * n + j)
                    total, energy = fma(entries, spread(white, i), total), fma(entries, entries, energy)
                store(sums, j, total)
                store(squares, j, energy)
            for i in range(fixed, size):
                conditional_variance = np.float32(1e-20)
                for k in range(fixed, i + 1):
                    conditional_variance += u[k, i] ** 2
                sums[i], squares[i] = 0, 1 / conditional_variance
            for i in range(size):
                posteriors.gradients[g, order[i]], posteriors.precisions[g, order[i]] = sums[i], squares[i]
            posteriors.weights[g], posteriors.misfits[g], posteriors.counts[g] = weight, misfit, fixed + 2
