import numpy as np
import pytest
from support.data import lit_surface, low_rank, parsumi_case, rmse

import rankfill
from rankfill.engine.kernels.matrices.singular import Tracker
from rankfill.engine.methods.base import Problem
from rankfill.engine.methods.papers import parsumi
from rankfill.engine.methods.papers.subspace_step import Formed, Iterated


def test_it_comes_near_the_oracle_bound_and_does_not_invent_corruptions():
    cases = [parsumi_case(0.3, 0.05, seed) for seed in range(7)]
    results = [rankfill.repair(case.data, case.mask, method="parsumi", rank=4) for case, _ in cases]
    assert (
        np.median([rmse(r.estimate, case.truth) / bound for r, (case, bound) in zip(results, cases, strict=True)])
        <= 1.3
    )
    assert min(rankfill.metrics.precision_recall(cases[0][0].corrupted, results[0].outliers)) > 0.9


def test_both_forms_of_the_gauss_newton_system_are_that_of_a_numerical_jacobian():
    case = low_rank((7, 12), 2, 0.8, mixture_db=5)
    problem = Problem(case.data, ~case.mask)
    formed = Formed(problem, case.data, np.random.default_rng(1).normal(size=(2, 7)))
    basis, steps = formed.factors.u, np.eye(14).reshape(14, 2, 7)
    moved = [
        [Formed(problem, case.data, basis + size * step).residual.ravel() for step in steps] for size in (1e-6, -1e-6)
    ]
    jacobian = (np.array(moved[1]) - moved[0]).T / 2e-6
    np.testing.assert_allclose(formed.matrix, jacobian.T @ jacobian, rtol=1e-5, atol=1e-4)
    np.testing.assert_allclose(formed.gradient.ravel(), jacobian.T @ formed.residual.ravel(), rtol=1e-5, atol=1e-5)
    iterated = Iterated(problem, case.data, basis)
    signs = np.sign(np.sum(iterated.factors.u * basis, axis=1, keepdims=True))
    np.testing.assert_allclose(
        [(signs * iterated.times(signs * step)).ravel() for step in steps], formed.matrix, atol=1e-6
    )


def test_the_safeguard_replaces_a_subspace_step_that_went_astray():
    case = low_rank((20, 30), 2)
    problem = Problem(case.data, ~case.mask)
    astray = Formed(problem, case.data, np.random.default_rng(1).normal(size=(2, 20)))
    assert (
        parsumi._safeguarded(problem, case.data, case.truth, astray, Tracker(0, problem.pool)).cost
        < 1e-12
        < astray.cost
    )


def test_no_more_corruptions_are_found_than_allowed():
    case = low_rank(outliers=0.1)
    result = rankfill.repair(case.data, case.mask, method="parsumi", rank=3, most_corrupted=0.02, max_iterations=30)
    assert result.outliers.sum() == int(0.02 * (~case.mask).sum())


@pytest.mark.parametrize("rank", [3, 4])
def test_a_stack_under_many_lights_is_completed_and_its_highlights_found(rank):
    case = lit_surface(40)
    result = rankfill.repair(case.data, case.mask, method="parsumi", rank=rank, max_iterations=80)
    assert rmse(result.estimate[case.mask], case.truth[case.mask]) < 0.01
    assert rankfill.metrics.precision_recall(case.corrupted, result.outliers)[1] > 0.95
