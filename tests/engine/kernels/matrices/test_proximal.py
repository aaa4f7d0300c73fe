import numpy as np
import pytest

from rankfill.engine.kernels.matrices.proximal import admm_step
from rankfill.engine.threads import Pool


@pytest.mark.parametrize("p", [0.05, 0.5, 0.9, 1, 1.01, 1.5, 1.99, 2])
def test_an_admm_step_is_algorithm_2_with_the_proximal_map_found_by_grid_search(p):
    rng, unit = np.random.default_rng(0), 0.7
    values, known, dual = rng.normal(0, 2, (6, 20)), rng.random((6, 20)) < 0.8, rng.normal(0, 0.3, (6, 20))
    u, v = rng.normal(0, 0.5, (2, 6)), rng.normal(size=(2, 20))
    dual *= known
    y, grid = u.T @ v + dual - values, np.linspace(-10, 10, 100_001)
    e = grid[np.argmin((grid - y[..., None]) ** 2 / 2 + unit ** (2 - p) * np.abs(grid) ** p, axis=2)]
    gap = (u.T @ v - e - values) * known
    expected = dual + gap

    target, residual = np.empty_like(values), np.empty(values.shape, np.float32)
    assert admm_step(values, known, u, v, p, unit, dual, target, residual, Pool(1)) == pytest.approx(
        np.sum(gap**2), rel=1e-3
    )
    np.testing.assert_allclose(dual, expected, atol=3e-4)
    np.testing.assert_allclose(target[known], (values + e - expected)[known], atol=6e-4)
    np.testing.assert_allclose(residual, np.where(known, values - u.T @ v, np.inf), rtol=1e-6)
