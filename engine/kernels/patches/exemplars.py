"""Copy whole patches into a hole: PatchMatch (Barnes et al., 2009) and the vote of Wexler, Shechtman and Irani (2007).

Arrays are (H, W, F). `targets` lists the centres of the patches that touch the hole, each with all of its patch inside
the picture. sources[y, x] is the centre that one copies from, or -1 where there is no target.
"""

import numpy as np

from rankfill.engine.kernels.compiler import Single, kernel, summing


@summing
def _distance(rows: np.ndarray, features: int, half: int, y: int, x: int, v: int, u: int, bound: Single) -> Single:
    total = np.float32(0)
    for dy in range(-half, half + 1):
        here, there = rows[y + dy, (x - half) * features :], rows[v + dy, (u - half) * features :]
        for j in range((2 * half + 1) * features):
            total += (here[j] - there[j]) ** 2
        if total >= bound:
            break
    return total


@kernel
def improve_sources(
    picture: np.ndarray,
    usable: np.ndarray,
    half: int,
    targets: np.ndarray,
    jumps: np.ndarray,
    sources: np.ndarray,
    distances: np.ndarray,
) -> None:
    """Each target in turn tries its four neighbours' sources, then its best one moved by each of jumps[target]."""
    height, width, features = picture.shape
    rows = picture.reshape(height, -1)
    for t in range(len(targets)):
        y, x = targets[t, 0], targets[t, 1]
        best = _distance(rows, features, half, y, x, sources[y, x, 0], sources[y, x, 1], np.float32(np.inf))
        for trial in range(4 + jumps.shape[1]):
            if trial < 4:
                dy, dx = (trial == 0) - (trial == 1), (trial == 2) - (trial == 3)
                if sources[y + dy, x + dx, 0] < 0:
                    continue
                v, u = sources[y + dy, x + dx, 0] - dy, sources[y + dy, x + dx, 1] - dx
            else:
                v, u = sources[y, x, 0] + jumps[t, trial - 4, 0], sources[y, x, 1] + jumps[t, trial - 4, 1]
            if 0 <= v < height and 0 <= u < width and usable[v, u] and (v != sources[y, x, 0] or u != sources[y, x, 1]):
                distance = _distance(rows, features, half, y, x, v, u, best)
                if distance < best:
                    best, sources[y, x, 0], sources[y, x, 1] = distance, v, u
        distances[t] = best


@kernel
def vote(
    picture: np.ndarray,
    window: np.ndarray,
    targets: np.ndarray,
    sources: np.ndarray,
    weights: np.ndarray,
    out: np.ndarray,
) -> None:
    """Add each source patch to its target in `out`, weighted by its say and the window. The last feature sums those."""
    half, features = len(window) // 2, picture.shape[2]
    for t in range(len(targets)):
        y, x = targets[t, 0], targets[t, 1]
        v, u = sources[y, x, 0], sources[y, x, 1]
        for dy in range(-half, half + 1):
            for dx in range(-half, half + 1):
                weight = weights[t] * window[dy + half, dx + half]
                for f in range(features):
                    out[y + dy, x + dx, f] += weight * picture[v + dy, u + dx, f]
                out[y + dy, x + dx, features] += weight
