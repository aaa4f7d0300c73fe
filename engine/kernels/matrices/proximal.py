"""The proximal map of |e|^p, and the entrywise part of an lp-ADMM iteration (Zeng and So, 2018, section IV)."""

import numpy as np

from rankfill.engine.kernels.compiler import helper, kernel
from rankfill.engine.kernels.matrices.residuals import fit_row
from rankfill.engine.kernels.sums import dot
from rankfill.engine.threads import Pool


def admm_step(
    values: np.ndarray,
    known: np.ndarray,
    u: np.ndarray,
    v: np.ndarray,
    p: float,
    unit: float,
    dual: np.ndarray,
    target: np.ndarray,
    residual: np.ndarray,
    pool: Pool,
) -> float:
    """Steps 2 to 4 of Algorithm 2, with 1 / mu = unit^(2 - p). Returns the squared gap ||U'V - E - X||^2.

    `dual` is the multiplier over mu, and is updated in place. `target` gets the matrix for the next least-squares
    step, and `residual` gets X - U'V, infinite where X is not known.
    """
    gaps = np.empty(len(values))
    work = values.size * (len(u) + (40 if p in (1, 2) else 2000))
    arguments = (values, known, u, v, float(p), float(unit), dual, target, residual, gaps)
    pool.split(lambda start, stop: _admm_step(*arguments, start, stop), len(values), work)
    return float(gaps.sum())


@helper
def _newton(size: float, p: float) -> float:
    """The e >= 0 that minimises (e - size)^2 / 2 + e^p, for p other than 1 and 2."""
    if p < 1:
        least = (2 * (1 - p)) ** (1 / (2 - p))  # The minimiser jumps from zero to this.
        if size <= least + p * least ** (p - 1):
            return 0.0
        e = size  # The derivative is convex here, so Newton's method falls straight to its upper root.
        for _ in range(50):
            slope = p * e ** (p - 2)
            step = (e + slope * e - size) / (1 + (p - 1) * slope)
            e -= step
            if step <= 1e-7 * e:
                break
        return e
    # With z = e^(p - 1) the equation is z^q + p z = size, which is convex: again, start from above.
    q = 1 / (p - 1)
    z = min(size / p, size ** (p - 1))
    for _ in range(50):
        power = z ** (q - 1)
        step = (power * z + p * z - size) / (q * power + p)
        z -= step
        if step * q <= 1e-7 * z:
            break
    return max(size - p * z, 0.0)


@kernel
def _admm_step(
    values: np.ndarray,
    known: np.ndarray,
    u: np.ndarray,
    v: np.ndarray,
    p: float,
    unit: float,
    dual: np.ndarray,
    target: np.ndarray,
    residual: np.ndarray,
    gaps: np.ndarray,
    start: int,
    stop: int,
) -> None:
    columns, limit = v.shape[1], values.dtype.type(unit)
    fit, after = np.empty(columns, values.dtype), np.empty(columns, values.dtype)
    changes = np.empty(columns)
    for i in range(start, stop):
        fit_row(u, v, i, fit)
        for j in range(columns):
            difference = values[i, j] - fit[j]
            residual[i, j] = difference if known[i, j] else np.inf
            after[j] = dual[i, j] - difference if known[i, j] else 0
        if p == 1:  # The new dual is y - prox(y).
            for j in range(columns):
                after[j] = min(max(after[j], -limit), limit)
        elif p == 2:
            for j in range(columns):
                after[j] *= 2 / 3
        else:
            for j in range(columns):
                if after[j] != 0:
                    after[j] -= np.copysign(unit * _newton(abs(after[j]) / unit, p), after[j])
        for j in range(columns):
            change = after[j] - dual[i, j]
            target[i, j] = fit[j] - change - after[j]  # X + E - dual, with no huge spike added and taken away.
            dual[i, j], changes[j] = after[j], change
        gaps[i] = dot(changes, changes, columns)
