"""Plain NumPy twins of the kernels."""

import numpy as np


def solve_by_lstsq(values, weights, basis, ridge=None):
    """Weighted least squares for each row, one `lstsq` at a time. The basis is (rank, n), the answer (rank, m)."""
    if ridge is None and weights.dtype == bool:
        return np.array([np.linalg.lstsq(basis.T[w], x[w])[0] for x, w in zip(values, weights, strict=True)]).T
    prior = np.diag(np.sqrt(np.zeros(len(basis)) if ridge is None else ridge))
    rows = [
        np.linalg.lstsq(np.vstack([basis.T * root[:, None], prior]), np.r_[x * root, np.zeros(len(basis))])[0]
        for x, root in zip(values, np.sqrt(weights.astype(float)), strict=True)
    ]
    return np.array(rows).T


def solve_batched(values, weights, basis):
    """The same as fast as NumPy can: all the Gram matrices in one product, then one stacked solve."""
    rank, w = len(basis), weights.astype(values.dtype)
    grams = (w @ (basis[:, None] * basis[None]).reshape(rank * rank, -1).T).reshape(-1, rank, rank)
    return np.linalg.solve(grams, ((w * values) @ basis.T)[..., None])[..., 0].T


def robust_deviation(values):
    return 1.4826 * np.median(np.abs(values - np.median(values)))


def homt_iteration(values, known, u, v, solve, xi=3.0):
    """One iteration of Wang, Li and So's Algorithm 2, as printed."""
    residual = values - u.T @ v
    inliers = known & (np.abs(residual) < xi * robust_deviation(residual[known]))
    u = solve(values, inliers, v)
    return u, solve(values.T, inliers.T, u)
