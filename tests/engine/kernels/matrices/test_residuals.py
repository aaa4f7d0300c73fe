import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import twins

from rankfill.engine.kernels.matrices import medians, residuals
from rankfill.engine.threads import Pool


@given(st.integers(1, 60), st.integers(1, 90), st.integers(1, 9))
def test_residual_pull_and_inliers_match_numpy(rows, columns, rank):
    rng = np.random.default_rng([rows, columns, rank])
    values, known = rng.normal(size=(rows, columns)), rng.random((rows, columns)) < 0.7
    u, v, pool = rng.normal(size=(rank, rows)), rng.normal(size=(rank, columns)), Pool(2)
    residual = residuals.residual(values, known, u, v, residuals.new_residual(values), pool)
    np.testing.assert_allclose(residual, np.where(known, values - u.T @ v, np.inf), rtol=1e-6)
    pulled = residuals.pulled(values, u, v, 0.5, np.empty_like(values), pool)
    np.testing.assert_allclose(pulled, np.clip(values, u.T @ v - 0.5, u.T @ v + 0.5), atol=1e-12)

    inside, expected = np.empty_like(known), np.abs(residual) < 1.5
    counts = residuals.inliers(residual, 1.5, inside, pool)
    assert np.array_equal(inside, expected)
    assert np.array_equal(counts.per_row, expected.sum(1)) and np.array_equal(counts.per_column, expected.sum(0))
    assert counts.squares == pytest.approx(np.sum(residual[expected].astype(float) ** 2))


@given(st.sampled_from([1, 2, 3, 50, 1023, 1025, 40_000, 900_001]), st.sampled_from([0.02, 0.5, 1]), st.booleans())
def test_the_robust_deviation_is_exact(size, share, ties):
    rng = np.random.default_rng(size)
    values = rng.standard_cauchy(size).astype(np.float32) + 3
    values, known = values.round() if ties else values, rng.random(size) < share
    known[0] = True
    found = medians.robust_deviation(np.where(known, values, np.float32(np.inf)), known.sum(), Pool(2))
    assert found == pytest.approx(twins.robust_deviation(values[known]), rel=1e-6)


def test_a_sample_that_misleads_still_gives_the_exact_deviation():
    values = np.random.default_rng(0).normal(size=50_000).astype(np.float32)
    values[medians._positions(values.size)] = 100
    assert medians.robust_deviation(values, values.size, Pool(1)) == pytest.approx(
        twins.robust_deviation(values), rel=1e-6
    )
