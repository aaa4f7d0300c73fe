"""The shots that the noise networks learn from. Fitting them needs torch, which the tests do without."""

import numpy as np
import pytest
from PIL import Image
from skimage import data

from rankfill.engine.training.noise import cameras, shots

PHOTOS = [Image.fromarray(data.astronaut())]


def batch_of(kind):
    mix = shots.Mix({kind: 1.0}, grey=0.0, texture=0.0)
    return shots.Stock(PHOTOS, mix, 8, np.random.default_rng(0)).batch(16, 80)


def test_clean_shots_have_no_noise():
    assert not batch_of("clean").levels.any()


def test_white_noise_has_no_coarseness():
    batch = batch_of("white")
    assert np.median(batch.coarseness[batch.is_white]) == pytest.approx(0, abs=0.15)


def test_a_cameras_noise_is_blotchier_in_colour_than_in_brightness():
    brightness, colour = np.median(batch_of("camera").coarseness, 0)
    assert 0.3 < brightness < colour


def test_a_sensors_noise_darkens_the_picture_unless_the_camera_keeps_its_tone():
    grey = np.full((96, 96, 3), 0.3, np.float32)
    darkened, kept = (
        np.mean([cameras.sensor_noise(grey, 2e-2, np.random.default_rng(seed), keeps).mean() for seed in range(8)])
        for keeps in (False, True)
    )
    assert abs(kept) < -darkened / 4
