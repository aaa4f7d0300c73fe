"""Sums over squares and along lines, beside plain NumPy."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from rankfill.engine.kernels.lines import energy_along
from rankfill.engine.kernels.smoothing import add_doubled, box_mean, halved


@pytest.mark.parametrize(("shape", "side"), [((20, 31, 3), 5), ((9, 7, 1), 1), ((4, 3, 2), 21), ((1, 1, 1), 3)])
def test_a_box_mean_is_that_of_the_mirrored_picture(shape, side):
    x = np.random.default_rng(0).random(shape, np.float32)
    mirrored = np.pad(x, [(side // 2, side // 2)] * 2 + [(0, 0)], "symmetric")
    assert np.allclose(box_mean(x, side), sliding_window_view(mirrored, (side, side), (0, 1)).mean((3, 4)), atol=1e-6)


@pytest.mark.parametrize(("slope", "spacing"), [(0.0, 1.0), (0.317, 0.5), (-0.923, 1.36)])
def test_the_energy_along_lines_is_that_of_their_sums(slope, spacing):
    detail = np.random.default_rng(0).normal(size=(23, 17, 2)).astype(np.float32)
    rows, columns = np.indices(detail.shape[:2])
    lines = np.floor((columns + 40 - slope * (rows - 11)) / spacing + 0.3)
    expected = sum((detail[lines == n].sum(0) ** 2).sum() / ((lines == n).sum() + 1) for n in np.unique(lines))
    assert energy_along(detail, -11, 40, slope, spacing, 0.3) == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("shape", [(8, 6, 3), (7, 9, 1), (1, 1, 2)])
def test_a_picture_is_halved_by_its_cells_means_and_doubled_bilinearly(shape):
    x = np.random.default_rng(0).random(shape, np.float32)
    even = np.pad(x, [(0, shape[0] % 2), (0, shape[1] % 2), (0, 0)], "edge")
    small = (even[::2, ::2] + even[1::2, ::2] + even[::2, 1::2] + even[1::2, 1::2]) / 4
    assert np.allclose(halved(x), small)
    expected = x + ndimage.zoom(small, (2, 2, 1), order=1, mode="nearest", grid_mode=True)[: shape[0], : shape[1]]
    add_doubled(small, x)
    assert np.allclose(x, expected)
