import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import twins

from rankfill.engine.kernels.matrices.least_squares import solve_columns, solve_rows
from rankfill.engine.threads import Pool


@given(
    st.integers(1, 300),
    st.integers(1, 230),
    st.integers(1, 13),
    st.sampled_from([np.float32, np.float64]),
    st.booleans(),
)
def test_rows_and_columns_match_lstsq(rows, columns, rank, dtype, binary):
    rng = np.random.default_rng([rows, columns, rank])
    values, basis = rng.normal(size=(rows, columns)).astype(dtype), rng.normal(size=(rank, columns)).astype(dtype)
    weights = rng.random(values.shape) < 0.6 if binary else rng.random(values.shape, np.float32)
    ridge = rng.uniform(0.1, 1, rank).astype(dtype)
    expected = twins.solve_by_lstsq(values, weights, basis, ridge)
    tolerance = 2e-4 if dtype == np.float32 else 1e-11
    np.testing.assert_allclose(solve_rows(values, weights, basis, ridge, Pool(2)), expected, atol=tolerance)
    np.testing.assert_allclose(
        solve_columns(values.T.copy(), weights.T.copy(), basis, ridge, Pool(2)), expected, atol=tolerance
    )


@pytest.mark.parametrize("count", [0, 1, 3])
def test_a_row_with_fewer_values_than_the_rank_is_fitted_with_finite_coefficients(count):
    rng = np.random.default_rng(0)
    values, basis, weights = rng.normal(size=(1, 20)), rng.normal(size=(6, 20)), np.arange(20)[None] < count
    solution = solve_rows(values, weights, basis, np.zeros(6), Pool(1))
    assert np.abs(solution).max() < 1e3
    np.testing.assert_allclose((solution.T @ basis)[weights], values[weights], atol=1e-9)


def test_the_split_over_threads_changes_no_bit():
    rng = np.random.default_rng(0)
    values, weights, basis = rng.normal(size=(1500, 700)), rng.random((1500, 700)) < 0.5, rng.normal(size=(9, 700))
    one, three = (solve_rows(values, weights, basis, np.zeros(9), Pool(threads)) for threads in (1, 3))
    assert np.array_equal(one, three)
