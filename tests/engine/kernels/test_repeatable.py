"""A kernel gives the same bits, wherever the allocator happens to put its arrays."""

import numpy as np
import pytest
from support.data import smooth_picture

from rankfill.engine.methods.groups.rounds import PatchGroups, Round
from rankfill.engine.threads import Pool


@pytest.mark.parametrize("shape", [(12, 16, 3), (16, 20, 3), (24, 32, 3)])
def test_a_round_of_patch_does_not_depend_on_the_heap(shape):
    picture, unobserved = smooth_picture(shape).astype(np.float32) / 255, np.zeros(shape, bool)
    unobserved[:6, :9] = unobserved[-4:, -7:] = True
    plan = Round(7, 3, 20, 8, 0.01, 0.1, margin=2, trust=0.3)
    rng, clutter, fills = np.random.default_rng(1), [], set()
    for _ in range(300):
        clutter = [each for each in clutter if rng.random() < 0.99] + [np.empty(n) for n in rng.integers(1, 400, 10)]
        fills.add(
            PatchGroups(picture, unobserved, unobserved, np.s_[0 : shape[0], 0 : shape[1]], plan)
            .fill(Pool(1))
            .tobytes()
        )
    assert len(fills) == 1
