import numpy as np
import pytest
from support import twins
from support.data import low_rank, rmse

import rankfill
from rankfill.model.document.samples import FOLDER

BOTH = pytest.mark.parametrize("method", ["homt", "hoat"])


@BOTH
def test_the_papers_synthetic_error_is_reached_and_least_squares_is_far_behind(method):
    case = low_rank((400, 400), 8, 0.5, mixture_db=10)
    assert rmse(rankfill.repair(case.data, case.mask, method=method, rank=8).estimate, case.truth) <= 0.091
    assert rmse(rankfill.repair(case.data, case.mask, method="als", rank=8).estimate, case.truth) == pytest.approx(
        0.26, abs=0.015
    )


@BOTH
@pytest.mark.parametrize("size", [1, 10, 100, 1e6])
def test_exact_data_and_its_outliers_are_recovered_exactly(method, size):
    case = low_rank((200, 150), 5, 0.5, outliers=0.1, size=size)
    result = rankfill.repair(case.data, case.mask, method=method, rank=5)
    assert rmse(result.estimate, case.truth) < 1e-9
    assert np.array_equal(result.outliers, case.corrupted)
    np.testing.assert_allclose(result.sparse, np.where(case.corrupted, case.data - case.truth, 0), atol=1e-8)


@BOTH
def test_bright_objects_in_clean_data_are_not_taken_for_corruptions(method):
    truth = np.full((100, 100), 10.0)
    truth[20:45, 30:55], truth[60:70, 10:90] = 200, 90
    result = rankfill.repair(truth, np.random.default_rng(0).random(truth.shape) < 0.3, method=method, rank=3)
    assert rmse(result.estimate, truth) < 1e-9 and not result.outliers.any()


def test_the_answer_is_a_fixed_point_of_the_printed_iteration():
    case = low_rank((120, 100), 4, 0.6, mixture_db=10)
    result = rankfill.repair(case.data, case.mask, method="homt", rank=4, xi=3, ridge=0, tolerance=1e-12)
    v = result.details["basis"].T
    u, v = twins.homt_iteration(case.data, ~case.mask, v @ result.estimate.T, v, twins.solve_by_lstsq)
    assert rmse(u.T @ v, result.estimate) < 0.02 * rmse(result.estimate, case.truth)


def test_spare_rank_does_not_latch_onto_the_spikes_of_a_cube():
    cube = rankfill.read(FOLDER / "indian_pines.hdr")
    damaged = rankfill.damage.apply(cube, salt_pepper=0.1)
    low, high = (
        rankfill.metrics.psnr(cube, rankfill.repair(damaged.data, method="homt", rank=rank).repaired)
        for rank in (5, 10)
    )
    assert high > low > 50


def test_least_squares_on_a_full_matrix_is_its_truncated_svd():
    data = low_rank((40, 30), 3, 1, mixture_db=10).data
    left, sizes, right = np.linalg.svd(data)
    result = rankfill.repair(data, method="als", rank=3, ridge=0, tolerance=0)
    np.testing.assert_allclose(result.estimate, left[:, :3] * sizes[:3] @ right[:3], atol=1e-6)
