import numpy as np
import pytest
from support.data import smooth_picture

from rankfill import RankfillError, Raster
from rankfill.damage import apply

CUBE = smooth_picture((60, 70, 30))
HOLES = {"missing": 0.3, "text": 2, "blocks": 3, "scratches": 2, "dead_columns": 4, "dead_bands": 2}
CORRUPTIONS = {"salt_pepper": 0.1, "impulses": 0.1, "stripes": 0.2}


@pytest.mark.parametrize(("kind", "amount"), [*HOLES.items(), *CORRUPTIONS.items()])
def test_damage_is_seeded_and_says_exactly_where_it_is(kind, amount):
    first, again, other = (apply(CUBE, seed=seed, **{kind: amount}) for seed in (1, 1, 2))
    assert np.array_equal(first.data, again.data) and not np.array_equal(first.data, other.data)
    assert np.array_equal(first.data != CUBE, first.mask if kind in HOLES else first.corrupted)
    assert first.data.dtype == CUBE.dtype and not (first.corrupted if kind in HOLES else first.mask).any()


def test_salt_and_pepper_has_its_density_at_the_ends_of_the_bits_in_use():
    damaged = apply(CUBE.astype(np.uint16) * 16, salt_pepper=0.2)
    levels, counts = np.unique(damaged.data[damaged.corrupted], return_counts=True)
    assert levels.tolist() == [0, 4095]
    np.testing.assert_allclose(counts / CUBE.size, 0.1, atol=0.005)


def test_raising_the_density_keeps_the_earlier_specks():
    light, heavy = apply(CUBE, salt_pepper=0.1), apply(CUBE, salt_pepper=0.2)
    assert np.array_equal(light.data[light.corrupted], heavy.data[light.corrupted])


def test_noise_has_the_stated_strength():
    clean = CUBE / 255
    assert np.std(apply(clean, gaussian=0.02).data - clean) == pytest.approx(0.02, rel=0.02)
    mixed = apply(clean, mixture=10)
    noise = mixed.data - clean
    assert 10 * np.log10(np.mean(clean**2) / np.mean(noise**2)) == pytest.approx(10, abs=0.2)
    assert np.std(noise[mixed.corrupted]) / np.std(noise[~mixed.corrupted]) == pytest.approx(10, rel=0.03)


def test_dead_columns_and_bands_are_whole():
    mask = apply(CUBE, dead_columns=4, dead_bands=2).mask
    assert (mask.all((0, 2)).sum(), mask.all((0, 1)).sum()) == (4, 2)


def test_nodata_is_neither_damaged_nor_made():
    data = CUBE.copy()
    data[:10] = 0
    damaged = apply(Raster(data, nodata=0), gaussian=0.3, **HOLES, **CORRUPTIONS)
    assert np.array_equal(damaged.data == 0, data == 0) and not (damaged.mask | damaged.corrupted)[:10].any()


def test_every_shape_fits_a_single_pixel():
    assert apply(np.ones((1, 1)), text=1, blocks=1, scratches=1, stripes=1).mask.all()


@pytest.mark.parametrize("kinds", [{"salt_pepper": 2}, {"snow": 1}, {"dead_bands": 30}, {"blocks": 1.5}, {"seed": -1}])
def test_bad_amounts_are_refused(kinds):
    with pytest.raises(RankfillError, match=next(iter(kinds))):
        apply(CUBE, **kinds)


@pytest.mark.parametrize(("kind", "sign"), [("cracks", 1), ("dust", -1)])
def test_cracks_are_bright_and_dust_is_dark_and_neither_is_masked(kind, sign):
    damaged = apply(np.full((200, 200), 128, np.uint8), **{kind: 5})
    change = sign * (damaged.data.astype(int) - 128)
    assert change.min() == 0 and change.max() > 50 and not damaged.mask.any()
    assert damaged.corrupted[change > 14].all() and not damaged.corrupted[change < 12].any()


def test_a_cameras_noise_has_its_deviation_is_blotchy_and_grows_with_brightness():
    ramp = np.broadcast_to(np.linspace(0, 1, 200)[:, None], (200, 200, 3))
    noise = apply(ramp, camera_noise=0.02).data - ramp
    assert noise.std() == pytest.approx(0.02, rel=0.01) and noise[:, -40:].std() > 1.8 * noise[:, :40].std()
    assert np.corrcoef(noise[1:].ravel(), noise[:-1].ravel())[0, 1] > 0.5


def test_outlying_columns_are_whole_columns_of_noise():
    damaged = apply(np.ones((400, 30)), outlying_columns=4, outlier_size=2)
    spoilt = (damaged.data != 1).any(0)
    assert damaged.corrupted.all(0).tolist() == spoilt.tolist()
    assert (spoilt.sum(), damaged.data[:, spoilt].std()) == pytest.approx((4, 2), rel=0.05)


def test_outliers_and_sigma_are_in_the_datas_units():
    damaged = apply(np.full((200, 200), 50.0), outliers=0.1, outlier_size=2, sigma=0.01)
    errors = damaged.data - 50
    found = damaged.corrupted.mean(), np.abs(errors).max(), errors[~damaged.corrupted].std()
    assert found == pytest.approx((0.1, 2, 0.01), rel=0.05)
