"""Bring together what overlapping groups of patches say about each value."""

import numpy as np

from rankfill.engine.kernels.compiler import kernel
from rankfill.engine.kernels.patches.gaussians import SLACK, GroupPosteriors, Quadratics
from rankfill.engine.kernels.simd import fill, fma, lanes, load, spread, store
from rankfill.engine.kernels.sums import dot


@kernel
def minimise(terms: Quadratics, unknowns: int, longest: int, steps: int) -> np.ndarray:
    """The change that minimises the sum of the terms, by conjugate gradients with the diagonal as preconditioner.

    `longest` is the most unobserved values in one term. A value that no term holds does not change.
    """
    change, residual, direction = np.zeros(unknowns), np.zeros(unknowns), np.zeros(unknowns)
    diagonal, image = np.zeros(unknowns), np.zeros(unknowns)
    given, taken = np.zeros(longest + SLACK, np.float32), np.zeros(longest + SLACK, np.float32)
    for g in range(len(terms.starts) - 1):
        first, size = terms.starts[g], terms.starts[g + 1] - terms.starts[g]
        for i in range(size):
            residual[terms.slots[first + i]] += terms.pulls[first + i]
            diagonal[terms.slots[first + i]] += terms.blocks[terms.block_starts[g] + i * size + i]
    for i in range(unknowns):
        diagonal[i] = 1 / diagonal[i] if diagonal[i] > 0 else 0

    energy = enough = 0.0
    for step in range(steps):
        for i in range(unknowns):
            image[i] = residual[i] * diagonal[i]
        previous, energy = energy, dot(residual, image, unknowns)
        enough = max(enough, 1e-9 * energy)
        if not energy > enough:
            break
        turn = energy / previous if step else 0.0
        for i in range(unknowns):
            direction[i], image[i] = image[i] + turn * direction[i], 0
        for g in range(len(terms.starts) - 1):
            slots, block = terms.slots[terms.starts[g] : terms.starts[g + 1]], terms.block_starts[g]
            size = len(slots)
            for i in range(size):
                given[i] = direction[slots[i]]
            for j in range(0, size, lanes(given)):
                even = odd = fill(given, 0)
                for i in range(0, size - 1, 2):
                    even = fma(load(terms.blocks, block + i * size + j), spread(given, i), even)
                    odd = fma(load(terms.blocks, block + (i + 1) * size + j), spread(given, i + 1), odd)
                if size % 2:
                    even = fma(load(terms.blocks, block + (size - 1) * size + j), spread(given, size - 1), even)
                store(taken, j, even + odd)
            for i in range(size):
                image[slots[i]] += taken[i]
        curvature = dot(direction, image, unknowns)
        if not curvature > 0:
            break
        for i in range(unknowns):
            change[i] += energy / curvature * direction[i]
            residual[i] -= energy / curvature * image[i]
    return change


@kernel
def tally(posteriors: GroupPosteriors, corners: np.ndarray, height: int, channels: int, out: np.ndarray) -> None:
    """Add to out[0:4], each (H, W C), the groups' gradients, precisions, ones and misfits, weighted by their weight.

    Half of a value's own part is left out of the misfit. With all of it in, an impulse excuses itself; with none, a
    highlight cannot.
    """
    row = posteriors.gradients.shape[1] // height
    for g in range(len(corners)):
        weight, misfit, left = posteriors.weights[g], posteriors.misfits[g], corners[g, 1] * channels
        each = np.float32(1) / posteriors.counts[g]
        for dy in range(height):
            y = corners[g, 0] + dy
            gradients, precisions = posteriors.gradients[g, dy * row :], posteriors.precisions[g, dy * row :]
            first, second, third, fourth = out[0, y, left:], out[1, y, left:], out[2, y, left:], out[3, y, left:]
            for j in range(row):
                first[j] += weight * gradients[j]
                second[j] += weight * precisions[j]
                third[j] += weight
                fourth[j] += weight * max(misfit - np.float32(0.5) * each * gradients[j] ** 2 / precisions[j], each)


@kernel
def count_in_patches(marked: np.ndarray, corners: np.ndarray, height: int, width: int) -> np.ndarray:
    """How many values of an (H, W, C) bool array are marked in the patch at each corner."""
    counts, channels = np.zeros(len(corners), np.intp), marked.shape[2]
    rows = marked.reshape(len(marked), -1)
    for g in range(len(corners)):
        total = 0
        for dy in range(height):
            row = rows[corners[g, 0] + dy, corners[g, 1] * channels :]
            for j in range(width * channels):
                total += row[j]
        counts[g] = total
    return counts
