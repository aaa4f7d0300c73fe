import numpy as np
import pytest
from support.data import rmse

import rankfill
from rankfill import Raster, repair
from rankfill.model.document.samples import FOLDER

PINES = rankfill.read(FOLDER / "indian_pines.hdr")
CUBE = PINES.data[:72, :72]


def angles(a, b):
    a, b = (each / np.linalg.norm(each, axis=-1, keepdims=True) for each in (a.astype(float), b.astype(float)))
    return np.degrees(np.arccos(np.clip((a * b).sum(-1), -1, 1)))


def test_a_cube_with_no_defects_is_left_alone():
    result = repair(PINES)
    assert (result.method, result.fix) == ("subspace", "defects")
    assert (result.repaired != PINES.data).mean() <= 0.0005


def test_spikes_are_replaced_and_every_other_value_is_bit_identical():
    damaged = rankfill.damage.apply(CUBE, salt_pepper=0.02)
    result = repair(damaged.data)
    assert min(rankfill.metrics.precision_recall(damaged.corrupted, result.outliers)) > 0.99
    assert np.array_equal(result.repaired[~result.outliers], damaged.data[~result.outliers])


@pytest.mark.parametrize("bands", [5, 24, 500])
def test_noise_is_measured_and_removed_in_bands_that_differ_a_hundredfold(bands):
    rng = np.random.default_rng(0)
    gains = 100 ** rng.random(bands)
    y, x = np.mgrid[:40, :40] / 6
    maps = np.dstack([np.sin(x), np.cos(y), np.sin(x + y)])
    truth = (5 + maps @ np.cos(np.outer([1, 2, 3], np.linspace(0, 2, bands)))) * gains
    truth[..., 2] = 7
    noise = 0.1 * gains * (np.arange(bands) != 2)
    result = repair(truth + rng.normal(size=truth.shape) * noise, fix="all")
    assert rmse(result.repaired / gains, truth / gains) < 0.06 and np.allclose(result.repaired[..., 2], 7, atol=0.3)
    if bands > 5:
        assert np.median(np.delete(result.details["band_noise"] / gains, 2)) == pytest.approx(0.1, rel=0.1)


@pytest.mark.parametrize("along_rows", [False, True])
@pytest.mark.parametrize("kind", ["offset", "gain", "drift"])
def test_stripes_are_corrected(kind, along_rows):
    truth = np.concatenate([CUBE, CUBE[::-1], CUBE])[:, :40].astype(np.float32)
    striped = np.zeros(truth.shape[1:], bool)
    striped[[3, 17, 30], 20] = striped[[9, 25], 120] = True
    spread, drift = truth.std((0, 1)), np.linspace(0.4, 1.6, len(truth))[:, None, None]
    error = {"offset": spread, "gain": 0.15 * truth, "drift": spread * drift}[kind] * striped
    turn = (lambda cube: cube.swapaxes(0, 1)) if along_rows else (lambda cube: cube)
    result = repair(turn(truth + error))
    assert result.details["striped_rows" if along_rows else "striped_columns"][striped].all()
    assert rmse(turn(result.repaired)[:, striped], truth[:, striped]) < 0.15 * rmse(
        (truth + error)[:, striped], truth[:, striped]
    )


@pytest.mark.parametrize("bands", [np.s_[40:60], np.s_[5::7]], ids=["a run", "scattered"])
@pytest.mark.parametrize("kind", ["offset", "gain"])
def test_a_stripe_that_a_column_has_in_many_bands_is_not_learnt_as_a_material(kind, bands):
    truth, striped = CUBE.astype(np.float32), np.zeros(CUBE.shape[1:], bool)
    striped[[7, 22, 41, 60], bands] = True
    error = {"offset": 0.7 * truth.std((0, 1)), "gain": 0.1 * truth}[kind] * striped
    left = repair(truth + error).repaired - truth
    assert np.linalg.norm(left[:, striped]) < 0.1 * np.linalg.norm(np.broadcast_to(error, truth.shape))
    assert (left[:, ~striped] != 0).mean() <= 0.0005


@pytest.mark.parametrize("part", [np.s_[..., ::3], np.s_[..., ::8], np.s_[-32:, :, ::3], np.s_[:50, :50, :64]])
def test_fewer_bands_or_shorter_lines_bring_no_false_stripes(part):
    assert (repair(PINES.data[part]).repaired != PINES.data[part]).mean() <= 0.0005


def test_huge_spikes_bring_no_false_stripes():
    damaged = rankfill.damage.apply(PINES.data[:100, :100], salt_pepper=0.1)
    details = repair(damaged.data).details
    assert not details["striped_columns"].any() and not details["striped_rows"].any()


def test_a_straight_road_is_not_a_stripe():
    cube = CUBE.copy()
    cube[:, 30] = PINES.data.reshape(-1, 200)[np.argsort(PINES.data[..., 10], None)[-72:]]  # Its roofs and roads.
    assert (repair(cube).repaired[:, 30] != cube[:, 30]).mean() < 0.01


def test_single_pixels_of_a_foreign_material_keep_their_spectra():
    rng, cube = np.random.default_rng(0), CUBE.astype(np.float32)
    at = tuple(rng.integers(72, size=(2, 8)))
    cube[at] = cube.mean((0, 1)) * (1 + 0.5 * np.sin(np.linspace(0, 9, 200) + rng.uniform(0, 6, (8, 1))))
    kept = angles(repair(rankfill.damage.apply(cube, salt_pepper=0.01).data).repaired[at], cube[at])
    assert np.median(kept) < 3 and kept.max() < 6


def test_elements_columns_and_bands_are_filled_better_than_by_interpolation():
    mask = np.random.default_rng(0).random((1, 72, 200)) < 0.03
    elements = np.broadcast_to(mask, CUBE.shape).copy()
    mask[:, 40] = mask[..., 50] = True
    result = repair(Raster(np.where(mask, 0, CUBE), wavelengths=PINES.wavelengths), mask)
    between = (np.roll(CUBE, 1, 2) / 2 + np.roll(CUBE, -1, 2) / 2)[elements]
    assert rmse(result.repaired[elements], CUBE[elements]) < 0.5 * rmse(between, CUBE[elements])
    assert np.median(angles(result.repaired[:, 40], CUBE[:, 40])) < 2
    assert rmse(result.repaired[..., 50], CUBE[..., 50]) < 0.2 * CUBE[..., 50].std()


def test_nodata_and_bad_bands_take_no_part_and_stay():
    cube, bad = CUBE.astype(np.int16), np.arange(200) == 7
    cube[:, :9] = -9999
    results = []
    for seed in (0, 1):
        cube[:, 9:, 7] = np.random.default_rng(seed).integers(0, 9000, (72, 63))
        results.append(repair(Raster(cube, nodata=-9999, bad_bands=bad), fix="all").repaired)
        assert (results[-1][:, :9] == -9999).all() and np.array_equal(results[-1][..., 7], cube[..., 7])
    assert np.array_equal(results[0][..., ~bad], results[1][..., ~bad])


def test_the_rank_that_it_chose_repeats_the_run_on_any_number_of_threads():
    noisy = rankfill.damage.apply(CUBE, gaussian=0.002, salt_pepper=0.02).data
    first = repair(noisy, fix="all", threads=1)
    assert np.array_equal(repair(noisy, fix="all", rank=first.rank, threads=3).repaired, first.repaired)
