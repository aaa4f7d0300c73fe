import numpy as np
import pytest
from support import readings

from rankfill.engine.kernels.matrices.singular import Tracker
from rankfill.engine.methods.matrix.nuclear import as_factors
from rankfill.engine.threads import Pool


@pytest.mark.parametrize("shape", [(200, 150), (150, 200), (300, 12), (1, 5)])
@pytest.mark.parametrize("tau", [0.9, 1e-2, 1e-5])
def test_tracked_shrinkage_is_that_of_a_full_svd(shape, tau):
    left, _, right = np.linalg.svd(np.random.default_rng(0).normal(size=shape), full_matrices=False)
    matrix, tracker = left * 0.8 ** np.arange(min(shape)) @ right, Tracker(0, Pool(2))
    for _ in range(3):
        shrunk = as_factors(tracker(matrix, above=tau), tau).product()
    np.testing.assert_allclose(shrunk, readings.shrink(matrix, tau), atol=1e-8)
