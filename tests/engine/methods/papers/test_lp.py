import numpy as np
import pytest
from support.data import low_rank, relative_error

import rankfill

BOTH = pytest.mark.parametrize("method", ["lp-reg", "lp-admm"])
NOISY = low_rank((150, 300), 10, 0.45, mixture_db=6)


@pytest.mark.parametrize(("method", "floor"), [("lp-reg", 0.135), ("lp-admm", 0.12)])
def test_the_papers_error_is_reached_and_p_2_is_least_squares(method, floor):
    errors = [
        relative_error(rankfill.repair(NOISY.data, NOISY.mask, method=method, rank=10, p=p).estimate, NOISY.truth)
        for p in (1, 2)
    ]
    assert errors[0] <= floor and errors[1] == pytest.approx(0.26, abs=0.02)


@BOTH
@pytest.mark.parametrize("p", [0.01, 0.5, 1, 1.5, 2])
def test_exact_data_is_recovered_at_any_p(method, p):
    case = low_rank((150, 300), 10, 0.45)
    assert (
        relative_error(rankfill.repair(case.data, case.mask, method=method, rank=10, p=p).estimate, case.truth) < 1e-6
    )


@BOTH
def test_cross_validation_lowers_p_for_impulsive_noise_only(method):
    gaussian = NOISY.truth + np.random.default_rng(1).normal(size=NOISY.truth.shape)
    low, high = (rankfill.repair(data, NOISY.mask, method=method, p="auto").details for data in (NOISY.data, gaussian))
    assert low["p"] <= 1 < min(high["p_curve"], key=high["p_curve"].get)


@pytest.mark.parametrize("p", [0, -1, 2.1, "one"])
def test_p_must_lie_in_its_range(p):
    with pytest.raises(rankfill.RankfillError, match="p must be"):
        rankfill.repair(NOISY.data, method="lp-reg", p=p)
