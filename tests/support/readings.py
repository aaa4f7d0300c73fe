"""The papers' algorithms in plain NumPy, as they are printed and with their own stop rules."""

import numpy as np


def _lp_fit(basis, values, p):
    """One column's lp regression, reweighted until it settles (Zeng and So, equations 19 to 21)."""
    solution = np.linalg.lstsq(basis, values)[0]
    for _ in range(0 if p == 2 else 20):
        root = ((basis @ solution - values) ** 2 + 1e-4) ** ((p - 2) / 4)
        before, solution = solution, np.linalg.lstsq(basis * root[:, None], values * root)[0]
        if np.linalg.norm(solution - before) <= 1e-2 * np.linalg.norm(before):
            break
    return solution


def _lp_sweep(data, known, u, p):
    v = np.array([_lp_fit(u[rows], column[rows], p) for column, rows in zip(data.T, known.T, strict=True)])
    return np.array([_lp_fit(v[columns], row[columns], p) for row, columns in zip(data, known, strict=True)]), v


def lp_regression(data, known, rank):
    u, cost = np.random.default_rng(0).normal(size=(len(data), rank)), np.inf
    for _ in range(100):
        u, v = _lp_sweep(data, known, u, 1)
        before, cost = cost, np.abs(data - u @ v.T)[known].sum()
        if before - cost <= 1e-3 * cost:
            break
    return u @ v.T


def lp_admm(data, known, rank, mu=5):
    u, e, multiplier = np.random.default_rng(0).normal(size=(len(data), rank)), np.zeros_like(data), np.zeros_like(data)
    for _ in range(100):
        u, v = _lp_sweep(e - multiplier / mu + data, known, u, 2)
        y = (u @ v.T + multiplier / mu - data) * known
        e = np.sign(y) * np.maximum(np.abs(y) - 1 / mu, 0)
        gap = (u @ v.T - e - data) * known
        multiplier += mu * gap
        if np.linalg.norm(gap) <= 1e-3 * np.linalg.norm(data * known):
            break
    return u @ v.T


def shrink(matrix, tau):
    left, sizes, right = np.linalg.svd(matrix, full_matrices=False)
    return left * np.maximum(sizes - tau, 0) @ right


def _admm(m, known, ab, x, beta=1e-3):
    w, y = x, np.zeros_like(x)
    while True:
        x = shrink(w - y / beta, 1 / beta)
        w = np.where(known, m, x + (ab + y) / beta)
        y = y + beta * (x - w)
        yield x


def _apgl(m, known, ab, x, weight=0.06):
    y, t = x, 1
    while True:
        before, x = x, shrink(y + ab / weight - (y - m) * known, 1 / weight)
        last, t = t, (1 + np.sqrt(1 + 4 * t * t)) / 2
        y = x + (last - 1) / t * (x - before)
        yield x


def _admmap(m, known, ab, x, beta=1e-3):
    """With a growth of 1.1: the printed 1.9 stops 2.7 dB short."""
    w, first, second = x, np.zeros_like(x), np.zeros_like(x)
    while True:
        x = shrink(w - first / beta, 1 / beta)
        w = known * (beta * (m - x) - (ab + first + second)) / (2 * beta) + x + (ab + first) / beta
        first, second, beta = first + beta * (x - w), second + beta * (w - m) * known, 1.1 * beta
        yield x


def tnnr(data, known, rank, solver):
    """Hu et al.'s Algorithm 1, for data in 0..255."""
    x = m = data * known
    for _ in range(10):
        left, _, right = np.linalg.svd(x, full_matrices=False)
        start = x
        inner = {"tnnr-admm": _admm, "tnnr-apgl": _apgl, "tnnr-admmap": _admmap}[solver]
        for _, fresh in zip(range(200), inner(m, known, left[:, :rank] @ right[:rank], x), strict=False):
            change, x = np.linalg.norm(fresh - x), fresh
            if change <= 5e-4 * np.linalg.norm(m):
                break
        if np.linalg.norm(x - start) <= 1e-2 * np.linalg.norm(m):
            break
    return x


def ormc(data, known, rank):
    """Nie et al.'s Algorithm 1."""
    x, weights, cost = data * known, np.ones(data.shape[1]), np.inf
    _, sizes, right = np.linalg.svd(x, full_matrices=False)
    v = right[:rank].T * sizes[:rank]
    for _ in range(1000):
        p, _, q = np.linalg.svd(x * weights @ v, full_matrices=False)
        u = p @ q
        v = x.T @ u
        x = np.where(known, data, u @ v.T)
        norms = np.sqrt(((x - u @ v.T) ** 2).sum(0) + np.finfo(float).eps ** 2)
        weights, before, cost = 1 / (2 * norms), cost, norms.sum()
        if abs(before - cost) <= 1e-6 * cost:
            break
    return u @ v.T
