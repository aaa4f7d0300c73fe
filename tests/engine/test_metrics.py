import math

import numpy as np
import pytest
from skimage.metrics import peak_signal_noise_ratio, structural_similarity
from support.data import smooth_picture

from rankfill import RankfillError, damage, metrics

WANG = {"gaussian_weights": True, "sigma": 1.5, "use_sample_covariance": False, "data_range": 255}


@pytest.mark.parametrize("shape", [(11, 11), (300, 37), (40, 50, 3), (90, 100, 40)])
def test_psnr_and_ssim_are_scikit_images(shape):
    clean = smooth_picture(shape)
    noisy = damage.apply(clean, gaussian=0.05, salt_pepper=0.02).data
    assert metrics.psnr(clean, noisy) == pytest.approx(peak_signal_noise_ratio(clean, noisy), abs=1e-9)
    expected = structural_similarity(clean, noisy, channel_axis=2 if len(shape) == 3 else None, **WANG)
    assert metrics.ssim(clean, noisy) == pytest.approx(expected, abs=1e-9)


def test_nodata_is_left_out_of_every_score():
    clean = smooth_picture((40, 50, 6)).astype(float)
    noisy = damage.apply(clean, gaussian=0.05).data
    bordered = clean.copy()
    bordered[:, :9] = -9999
    for score in (metrics.psnr, metrics.ssim, metrics.spectral_angle):
        assert score(bordered, noisy, nodata=-9999) == pytest.approx(score(clean[:, 9:], noisy[:, 9:]))


def test_scores_can_cover_the_holes_only():
    clean, where = np.zeros((20, 20)), np.eye(20, dtype=bool)
    assert metrics.psnr(clean, np.where(where, 0.1, 0.5), where=where) == pytest.approx(20)


@pytest.mark.parametrize(
    ("values", "dtype", "expected"),
    [
        ([0, 9], "u1", 255),
        ([3, 4000], "u2", 4095),
        ([0, 40_000], "u2", 65_535),
        ([0.2, 0.6], "f4", 1),
        ([-5, 20], "f8", 25),
    ],
)
def test_the_data_range_follows_the_bits_in_use(values, dtype, expected):
    assert metrics.data_range(np.array([values], dtype)) == expected


def test_the_spectral_angle_ignores_brightness():
    assert metrics.spectral_angle(
        np.array([[[1.0, 0], [0, 0], [2, 2]]]), np.array([[[3.0, 3], [1, 0], [5, 5]]])
    ) == pytest.approx(22.5)


def test_precision_and_recall():
    assert metrics.precision_recall([1, 1, 1, 1, 0], [1, 0, 0, 0, 1]) == (0.5, 0.25)


def test_edge_cases_have_stated_answers():
    tiny = np.ones((3, 3))
    assert metrics.psnr(tiny, tiny) == math.inf and math.isnan(metrics.ssim(tiny, tiny))
    with pytest.raises(RankfillError, match="3 x 3, but the data is 2 x 3"):
        metrics.psnr(tiny, tiny[:2])


def test_the_band_scores_follow_their_definitions():
    rng = np.random.default_rng(0)
    clean = rng.uniform(0.2, 1, (30, 20, 6)) * np.linspace(0.2, 1, 6)
    noisy = clean + rng.normal(size=clean.shape) * np.linspace(0.05, 0.01, 6)
    errors = ((noisy - clean) ** 2).mean((0, 1))
    found = [score(clean, noisy) for score in (metrics.rmse, metrics.mean_psnr, metrics.ergas)]
    ergas = 100 * np.sqrt(np.mean(errors / clean.mean((0, 1)) ** 2))
    assert found == pytest.approx([np.sqrt(errors.mean()), np.mean(-10 * np.log10(errors)), ergas])


def test_the_band_scores_leave_out_nodata_and_exact_bands():
    clean = np.full((4, 4, 3), 100, np.uint8)
    other = clean + np.array([0, 10, 10], np.uint8)
    clean[0] = 0
    assert metrics.mean_psnr(clean, other, nodata=0) == pytest.approx(20 * np.log10(25.5))
