import numpy as np
from skimage.restoration import inpaint_biharmonic
from support.data import smooth_picture

import rankfill


def test_each_channel_is_filled_as_scikit_image_fills_it():
    picture = smooth_picture() / 255
    mask = np.random.default_rng(0).random(picture.shape) < 0.2
    expected = np.dstack([inpaint_biharmonic(picture[..., k].copy(), mask[..., k].copy()) for k in range(3)])
    np.testing.assert_allclose(rankfill.repair(picture, mask, method="biharmonic").repaired, expected, atol=1e-9)
