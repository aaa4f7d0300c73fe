"""PARSuMi: minimise ||P(W + E - X)||^2 / 2 where W has rank r and E has at most N0 entries.

Wang, Lee, Cheong and Toh, "Practical Matrix Completion and Corruption Recovery Using Proximal Alternating Robust
Subspace Minimization", 2015, Algorithm 3, with the convex start of section 4.6 and both heuristics of section 4.7.
Each iteration takes one Levenberg-Marquardt step, and keeps the damping for the next.
"""

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from rankfill.engine.kernels.matrices.least_squares import solve_columns
from rankfill.engine.kernels.matrices.medians import robust_deviation
from rankfill.engine.kernels.matrices.residuals import new_residual
from rankfill.engine.kernels.matrices.singular import Tracker
from rankfill.engine.methods.base import TOLERANCE_HELP, At, Iterate, Problem, RankOptions, take
from rankfill.engine.methods.baselines.rpca import RpcaOptions, convex_steps
from rankfill.engine.methods.matrix.factors import BASES, Convergence, Factors, beyond, spectral_start, sweep
from rankfill.engine.methods.matrix.nuclear import as_factors, dense, norm
from rankfill.engine.methods.papers.subspace_step import LevenbergMarquardt, Projection, project
from rankfill.engine.options import option

_FLOOR_FALL = 0.8
_FIRST_FLOOR = 30.0  # In robust deviations.
_ENOUGH_PER_RANK = 3  # With this many known values for each coefficient, a line's least-squares fit is steady.
_STEADIED = (
    "Some rows or columns have too few known values for parsumi, whose fill ran far outside the data's range. The fit "
    "was finished by least squares with a ridge. homt suits such data better."
)
_HUBER_ROUNDS = 4
_CONVEX = RpcaOptions(max_iterations=200, tolerance=1e-3, shrinkage=0.4)


@dataclass(frozen=True)
class ParsumiOptions(RankOptions):
    tolerance: float = option(1e-6, "Tolerance", TOLERANCE_HELP, 0, 1)
    most_corrupted: float = option(
        0.15, "Corrupted at most", "N0, as a share of the known values. 0 looks for none.", 0, 0.5
    )
    xi: float = option(
        3.5, "Noise floor (xi)", "No residual under this many robust deviations is a corruption.", 0, 100
    )
    convex_start: bool = option(True, "Convex start", "Start from robust PCA, and not from a random subspace.")


def parsumi(problem: Problem, options: ParsumiOptions) -> Iterator[Iterate]:
    """The subspace lies on the short side, where the Gauss-Newton system is smaller."""
    if len(problem.values) > problem.values.shape[1]:
        return (
            iterate.transposed(problem.values.shape, BASES) for iterate in _alternate(problem.transposed(), options)
        )
    return _alternate(problem, options)


def _alternate(problem: Problem, options: ParsumiOptions) -> Iterator[Iterate]:
    beta = 1e-3 / math.sqrt(max(problem.values.shape))  # Both proximal weights.
    most = int(options.most_corrupted * problem.count)
    basis, w = yield from _start(problem, options)
    residual = new_residual(w)
    # A fit with this many unknowns leaves residuals that are smaller than the noise.
    unbiased = max(1 - options.rank * (sum(w.shape) - options.rank) / problem.count, 0.25) ** -0.5

    def deviation() -> float:
        residual[:] = np.where(problem.known, problem.values - w, np.inf)
        return max(robust_deviation(residual, problem.count, problem.pool) * unbiased, problem.rounding)

    sigma = deviation()
    floor = max(_FIRST_FLOOR, options.xi) * sigma
    sparse = _sparse_step(problem, problem.values - w, most, floor)
    solver, tracker, convergence = (
        LevenbergMarquardt(problem),
        Tracker(problem.seed, problem.pool),
        Convergence(problem, options),
    )
    while not convergence.done:
        cleaned = np.where(sparse != 0, problem.values - sparse, problem.values)
        target = (cleaned + beta * w) / (1 + beta)  # Equation 18.
        best = solver.step(target, project(problem, target, basis))
        factors = _safeguarded(problem, target, w, best, tracker).factors
        noise = max(options.xi * sigma, problem.negligible)
        if most and floor > noise:
            factors = _huber_regression(problem, factors, residual, floor / 2)
        basis, w = factors.u, dense(factors, problem)
        sigma = deviation()
        noise = max(options.xi * sigma, problem.negligible)
        floor = min(floor, max(_FLOOR_FALL * floor, noise))
        sparse = _sparse_step(problem, (problem.values - w + beta * sparse) / (1 + beta), most, floor)
        cost = norm(np.where(sparse != 0, 0, problem.values - w) * problem.known) ** 2 / 2
        convergence.update(cost, cost, may_stop=not most or floor <= noise)
        yield Iterate(factors.product, cost, convergence.progress, "fit", partial(_nonzero, sparse), factors.details)
    yield from _steadied(problem, options, w, sparse)


def _steadied(problem: Problem, options: ParsumiOptions, w: np.ndarray, sparse: np.ndarray) -> Iterator[Iterate]:
    """Where lines with few known values have sent the fill far outside the data's range, go on with ridge sweeps.

    The paper's cost has no term for the holes. With noise, a line that barely fixes its coefficients can have any fill.
    """
    if min(problem.per_row.min(), problem.per_column.min()) >= _ENOUGH_PER_RANK * options.rank:
        return
    sound = problem.known & (sparse == 0)
    low, high = problem.values[sound].min(), problem.values[sound].max()
    wild = np.abs(w - (low + high) / 2) > high - low + problem.negligible
    if not wild.any():
        return
    tame = np.where(wild, problem.values[sound].mean(), w)
    factors = spectral_start(Problem(tame, np.ones_like(sound), problem.seed, problem.pool), tame, options.rank)
    convergence = Convergence(problem, options)
    squares = norm((problem.values - dense(factors, problem)) * sound) ** 2
    while not convergence.done:
        factors = sweep(problem, problem.values, sound, factors, squares / problem.count)
        squares = norm((problem.values - dense(factors, problem)) * sound) ** 2
        convergence.update(squares / 2, squares / 2)
        outliers = partial(_nonzero, sparse)
        yield Iterate(factors.product, squares / 2, 1.0, "fit", outliers, factors.details, warnings=(_STEADIED,))


def _nonzero(sparse: np.ndarray, at: At) -> np.ndarray:
    return take(sparse, at) != 0


def _start(problem: Problem, options: ParsumiOptions) -> Generator[Iterate, None, tuple[np.ndarray, np.ndarray]]:
    """A basis, random in any direction that the convex answer lacks, and the first W."""
    rng = np.random.default_rng(problem.seed)
    basis = rng.standard_normal((options.rank, len(problem.values))).astype(problem.values.dtype)
    if not options.convex_start:
        return basis, dense(project(problem, problem.values, basis).factors, problem)
    for factors, residual, cost, _ in convex_steps(problem, _CONVEX):
        yield Iterate(
            factors.product, cost, 0.0, "start", partial(beyond, problem, residual, _CONVEX.xi), factors.details
        )
        if len(factors.u) > 2 * options.rank + 8:  # The leading directions have long been found.
            break
    basis[: len(factors.u)] = factors.u[: options.rank]
    return basis, dense(factors, problem)


def _safeguarded(problem: Problem, target: np.ndarray, w: np.ndarray, best: Projection, tracker: Tracker) -> Projection:
    """Equation 33: a step on a quadratic majoriser, taken if Levenberg-Marquardt has done worse."""
    rank = len(best.factors.u)
    majorised = as_factors(tracker(np.where(problem.known, target, w), at_least=rank))
    cost = norm((target - dense(majorised, problem)) * problem.known) ** 2 / 2
    return project(problem, target, majorised.u) if cost < best.cost and len(majorised.u) == rank else best


def _huber_regression(problem: Problem, factors: Factors, residual: np.ndarray, knee: float) -> Factors:
    """Equation 50: refit the coefficients to the raw data. The knee is reweighted to fall as a residual grows."""
    ridge = np.full(len(factors.u), problem.rounding, problem.values.dtype)
    for _ in range(_HUBER_ROUNDS):
        sizes = np.abs(factors.residual(problem, residual))
        weights = np.float32(knee) / np.maximum(sizes, np.float32(knee))
        factors = Factors(factors.u, solve_columns(problem.values, weights * weights, factors.u, ridge, problem.pool))
    return factors


def _sparse_step(problem: Problem, wanted: np.ndarray, most: int, floor: float) -> np.ndarray:
    """Algorithm 2: keep the `most` largest entries, less those under the floor.

    The paper also bounds the norm of E, only for its proof and at a value chosen never to bind. That is left out,
    since a fixed bound would bind on a hot pixel.
    """
    sizes = np.abs(wanted) * problem.known
    chosen = np.flatnonzero(sizes >= max(floor, problem.negligible))
    if len(chosen) > most:
        chosen = chosen[np.argsort(sizes.reshape(-1)[chosen], kind="stable")[len(chosen) - most :]]
    sparse = np.zeros_like(wanted)
    sparse.reshape(-1)[chosen] = wanted.reshape(-1)[chosen]
    return sparse
