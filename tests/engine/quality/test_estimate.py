import numpy as np
import pytest
from skimage import data
from support.data import landscape

import rankfill
from rankfill.engine.validation import sampling

PHOTO = data.astronaut()[200:392, 100:292]


@pytest.mark.parametrize(
    ("truth", "kinds"),
    [
        (PHOTO, {"missing": 0.4}),
        (PHOTO, {"text": 8}),
        (PHOTO, {"scratches": 8, "salt_pepper": 0.05}),
        (landscape((60, 60), 40), {"missing": 0.1, "dead_columns": 3}),
    ],
)
@pytest.mark.parametrize("sampled", [False, True])
def test_the_estimate_is_within_two_spreads_of_the_truth(truth, kinds, sampled, monkeypatch):
    if sampled:
        for name, value in {
            "_MOST_VALUES": 90_000,
            "_FEWEST_VALUES": 90_000,
            "_PHOTO_SQUARE": 64,
            "_CUBE_SQUARE": 30,
        }.items():
            monkeypatch.setattr(sampling, name, value)
    damaged = rankfill.damage.apply(truth, **kinds)
    quality = rankfill.estimate_quality(damaged.data, damaged.mask)
    repaired = rankfill.repair(damaged.data, damaged.mask).repaired
    true = rankfill.metrics.psnr(truth, repaired, where=damaged.mask, data_range=quality.data_range)
    assert abs(quality.psnr - true) < 2 * quality.spread
    assert quality.spread < 3
    assert quality.psnr == pytest.approx(20 * np.log10(quality.data_range / quality.rmse))


def test_ssim_is_estimated_and_what_lies_under_the_mask_plays_no_part():
    damaged = rankfill.damage.apply(PHOTO, text=8)
    quality, other = (
        rankfill.estimate_quality(each, damaged.mask, method="biharmonic") for each in (PHOTO, damaged.data)
    )
    true = rankfill.metrics.ssim(PHOTO, rankfill.repair(PHOTO, damaged.mask, method="biharmonic").repaired)
    assert quality == other and 1 - quality.ssim == pytest.approx(1 - true, rel=0.4)


@pytest.mark.parametrize(
    ("where", "words"),
    [(np.s_[40:140, 40:140], "object"), (np.s_[..., 1], "missing in every pixel"), (np.s_[:0], "nothing is missing")],
)
def test_it_says_when_it_cannot_know(where, words):
    mask = np.zeros(PHOTO.shape, bool)
    mask[where] = True
    with pytest.raises(rankfill.RankfillError, match=words):
        rankfill.estimate_quality(PHOTO, mask)
