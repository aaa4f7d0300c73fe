import numpy as np
import pytest
from scipy import ndimage

from rankfill.engine.detection.tracing import traced

Y, X = np.mgrid[:70, :160]
ACROSS = Y - 35 - 2 * np.sin(X / 9)
LINE = np.exp(-0.5 * (ACROSS / 1.2) ** 2)
GROUND = 0.45 + np.random.default_rng(0).normal(0, 0.015, X.shape)
STROKE, ALONG = np.array([(32.0, 10), (33, 80), (38, 150)]), np.abs(X - 80) < 68


@pytest.mark.parametrize("sign", [1, -1])
def test_a_crack_is_taken_whole_also_where_it_is_faint_or_crosses_an_edge(sign):
    strength = np.where(np.abs(X - 50) < 15, 0.03, 0.3)
    found = traced((GROUND + 0.2 * (X > 100) + sign * strength * LINE)[..., None], STROKE, 9)
    assert found[(LINE > 0.3) & ALONG].all()
    assert not found[np.abs(ACROSS) > 8].any()


def test_branches_beside_a_wire_are_left():
    branches = ndimage.gaussian_filter(((X + Y // 2) % 40 < 2).astype(float), 0.7)
    found = traced((GROUND - 0.3 * np.maximum(LINE, branches))[..., None], STROKE, 9)
    assert found[(LINE > 0.3) & ALONG].all()
    assert not found[(branches > 0.3) & (np.abs(ACROSS) > 7)].any()


def test_a_flat_picture_has_no_line():
    assert traced(np.ones((70, 160, 3)), STROKE, 9) is None
