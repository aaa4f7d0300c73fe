import io

import numpy as np
import pytest
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from skimage import data

import rankfill
from rankfill.cli.main import main
from rankfill.engine.driver import plan, tiled
from rankfill.engine.methods.patch.noise import denoising
from rankfill.engine.methods.patch.noise.measuring import Exposure, read_noise
from rankfill.engine.methods.patch.noise.model import NoiseSpectrum, opponent
from rankfill.engine.threads import Pool
from rankfill.metrics import psnr

PHOTO = data.astronaut()[20:212, 130:322]
NOISY = rankfill.damage.apply(PHOTO, camera_noise=0.03).data


def denoised(picture, mask=None, **options):
    return rankfill.repair(picture, mask, fix="all", **options)


def gain(clean, noisy, **options):
    return psnr(clean, denoised(noisy, **options).repaired) - psnr(clean, noisy)


def test_a_cameras_noise_is_measured_and_removed_the_same_on_any_threads():
    result = denoised(NOISY, threads=3)
    assert psnr(PHOTO, result.repaired) > psnr(PHOTO, NOISY) + 3 and not result.warnings
    assert result.details["noise"] == pytest.approx(0.03 * 255, rel=0.25)
    assert np.array_equal(denoised(NOISY, threads=1).repaired, result.repaired)


@pytest.mark.parametrize("channels", [(), (1, 1, 1)])
def test_grain_in_a_grey_picture_is_removed(channels):
    grey = PHOTO[..., 1]
    pair = grey, rankfill.damage.apply(grey, camera_noise=0.03).data
    assert gain(*(np.dstack([each] * 3) if channels else each for each in pair)) > 2.5


def test_noise_is_removed_from_a_jpeg_that_has_flattened_its_calm_parts():
    soft = np.array(Image.fromarray(PHOTO[:96, :96]).resize((192, 192), Image.Resampling.BICUBIC))
    Image.fromarray(rankfill.damage.apply(soft, camera_noise=0.015).data).save(file := io.BytesIO(), "JPEG", quality=75)
    assert gain(soft, np.array(Image.open(file))) > 1.5


def test_sixteen_bits_give_what_eight_do():
    assert psnr(denoised(NOISY).repaired / 255, denoised(NOISY * np.uint16(257)).repaired / 65535) > 55


@pytest.mark.parametrize("shape", [(9, 150), (21, 17), (70, 33)])
def test_a_picture_smaller_than_the_meters_square_is_made_no_worse(shape):
    part = np.s_[: shape[0], : shape[1]]
    assert gain(PHOTO[part], NOISY[part]) >= 0


def test_noiseless_type_is_left_as_it_is():
    page, rng = Image.new("L", (192, 128), 255), np.random.default_rng(0)
    for top in range(2, 120, 14):
        line = "   ".join(f"{each:.2f}" for each in rng.uniform(-99, 999, 5))
        ImageDraw.Draw(page).text((2, top), line, 0, ImageFont.load_default(11))
    assert np.array_equal(denoised(np.array(page), sensitivity=0).repaired, page)


def test_kept_grain_is_that_share_of_the_fine_noise_and_has_no_colour():
    smooth, grainy = (denoised(NOISY / 255, sensitivity=0, keep_grain=share).repaired for share in (0, 0.5))
    kept, removed = ((each - smooth) @ opponent(3).T for each in (grainy, NOISY / 255))
    assert kept[..., 1:].std() < 0.1 * kept[..., 0].std()
    assert np.diff(kept[..., 0]).std() == pytest.approx(0.5 * np.diff(removed[..., 0]).std(), rel=0.1)


def test_a_fill_is_as_grainy_as_the_grain_that_is_kept_around_it():
    grey = rankfill.damage.apply(np.tile(np.linspace(0.2, 0.8, 128), (128, 1)), camera_noise=0.03).data
    hole = np.zeros(grey.shape, bool)
    hole[20:108, 60:68] = True
    steps = np.diff(denoised(grey, hole, sensitivity=0, keep_grain=0.6).repaired, axis=0)
    assert steps[24:104, 61:67].std() == pytest.approx(steps[24:104, 70:90].std(), rel=0.35)


@pytest.mark.parametrize("scene", [PHOTO, data.coffee()[:192, 200:392], data.camera()[60:252, 160:352, None]])
def test_shot_noise_in_linear_data_goes_from_highlights_and_shadows_alike(scene):
    light, rng = (scene / 255) ** 2.2 * 60000, np.random.default_rng(0)
    noisy = np.rint(100 * rng.poisson(light / 100) + rng.normal(500, 60, light.shape)).clip(0, 65535).astype(np.uint16)
    before, after = (np.square(each - light - 500) for each in (noisy, denoised(noisy, dust_size=0).repaired))
    for part in (light.mean(2) < 3000, light.mean(2) > 25000):
        assert after[part].mean() < 0.7 * before[part].mean()


def test_noise_that_was_added_to_light_leaves_the_shadows_as_bright_as_they_were():
    scene = np.dstack([np.tile(np.linspace(0.15, 0.3, 160), (160, 1))] * 3)
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=scene.shape), 0.6, axes=(0, 1))
    noisy = np.rint(255 * (scene**2.2 + 0.02 * noise / noise.std()).clip(0) ** (1 / 2.2)).astype(np.uint8)
    darkened, left = (np.mean(each - 255 * scene) for each in (noisy, denoised(noisy).repaired))
    assert darkened < -2
    assert abs(left) < 0.4 * -darkened


def test_groups_recover_a_repeating_pattern_better_than_the_network_alone(monkeypatch):
    brick = data.brick()[:256, :256]
    noisy = rankfill.damage.apply(brick, camera_noise=0.03).data
    with_groups = gain(brick, noisy, dust_size=0)
    monkeypatch.setattr(denoising, "refine", lambda *given: ())
    assert with_groups > gain(brick, noisy, dust_size=0) + 0.5


def test_the_meter_tells_blotchy_noise_from_fine():
    def coarseness(blur):
        noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=PHOTO.shape), blur, axes=(0, 1))
        noisy = (PHOTO / 255 + 0.03 * noise / noise.std()).astype(np.float32)
        return read_noise(noisy, np.ones(noisy.shape, bool), Exposure(0, 1), 1 / 255, Pool(1)).coarseness

    # Gaussian blur raises the lowest frequencies by 2 sqrt(pi) times its width, over the noise's deviation.
    assert coarseness(0) == pytest.approx((0, 0), abs=0.2)
    assert coarseness(0.8) == pytest.approx((np.log(2 * np.pi**0.5 * 0.8),) * 2, abs=0.35)


def test_holes_and_impulses_do_not_hide_the_noise():
    damaged = rankfill.damage.apply(PHOTO, camera_noise=0.03, salt_pepper=0.02, missing=0.05, scratches=2)
    assert psnr(PHOTO, denoised(damaged.data, damaged.mask).repaired) > psnr(PHOTO, NOISY) + 2


@pytest.mark.parametrize("make", [data.gravel, data.grass, data.chelsea, data.immunohistochemistry])
def test_texture_is_not_taken_for_noise(make):
    picture = make()[:192, :192]
    assert psnr(picture, denoised(picture, sensitivity=0).repaired) > 39


def test_brightness_and_colour_have_their_own_strengths():
    def changes(**strengths):
        change = (denoised(NOISY / 255, sensitivity=0, **strengths).repaired - NOISY / 255) @ opponent(3).T
        return change[..., 0].std(), change[..., 1:].std()

    usual, colour_only, brightness_only = changes(), changes(brightness_strength=0), changes(colour_strength=0)
    assert colour_only[0] < 0.1 * usual[0] and colour_only[1] > 0.7 * usual[1]
    assert brightness_only[1] < 0.1 * usual[1] and brightness_only[0] > 0.5 * usual[0]
    assert changes(brightness_strength=0, colour_strength=0) == pytest.approx((0, 0), abs=1e-6)


def test_tiles_share_one_model_and_leave_no_seam(monkeypatch):
    whole = denoised(NOISY).repaired
    monkeypatch.setattr(plan, "_TILED_FROM", 0)
    monkeypatch.setattr(tiled, "_SIDE", 96)
    result = denoised(NOISY)
    errors = np.square(result.repaired - whole.astype(float)).mean((0, 2))
    assert result.details["tiles"] == 4 and psnr(PHOTO, result.repaired) > psnr(PHOTO, whole) - 0.3
    assert errors[94:98].mean() < 2 * errors.mean()


@pytest.mark.parametrize("halvings", [0, 1])
def test_a_models_covariance_is_that_of_noise_with_its_spectrum(halvings):
    frequencies, step = np.linspace(0, 0.75, 30), 2**halvings
    model = NoiseSpectrum(frequencies, np.exp(-2 * (np.pi * frequencies[:, None]) ** 2))
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(1200, 1200)), 1)
    cells = noise.reshape(-1, step, 1200 // step, step).mean((1, 3))
    patches = np.lib.stride_tricks.sliding_window_view(cells, (2, 3)).reshape(-1, 6)
    assert np.allclose(model.patch_covariance((2, 3), halvings), np.cov(patches.T), atol=0.002)


def test_the_whole_noises_spectrum_is_found_from_the_part_that_wieners_filter_removes():
    scene, noise = np.random.default_rng(0).normal(size=(2, 256, 256, 1))
    noisy = scene + noise  # Of equal powers, so the filter removes half.
    assert NoiseSpectrum.of_removed(noisy, noisy / 2, np.ones((256, 256))).deviations == pytest.approx(1, abs=0.1)


def test_the_command_says_what_it_found(tmp_path, capsys):
    for picture, words in (
        (NOISY, "Removed noise with a deviation of"),
        (np.indices((96, 96), "u1").sum(0, "u1"), "no noise"),
    ):
        rankfill.write(tmp_path / "a.png", picture)
        assert main(["repair", str(tmp_path / "a.png"), "--fix", "all", "--force", "-o", str(tmp_path / "b.png")]) == 0
        assert words in capsys.readouterr().out
