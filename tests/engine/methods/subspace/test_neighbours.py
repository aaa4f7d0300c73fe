"""Cubes with holes in their spectra, from a few to nearly all."""

import numpy as np
import pytest
from scipy import ndimage
from support.data import landscape, rmse

import rankfill
from rankfill.engine.methods.subspace.neighbours.kriging import carry_residuals
from rankfill.model.document.samples import FOLDER

SCENE = landscape((48, 48), 30, noise=0.001)


def holes(known, shape=SCENE.shape):
    return np.random.default_rng(0).random(shape) >= known


def blurred(cube, mask):
    """The peer: each band's known values, blurred by the width that suits the truth best."""
    fills = (
        ndimage.gaussian_filter(cube * ~mask, width, axes=(0, 1))
        / (ndimage.gaussian_filter(1.0 - mask, width, axes=(0, 1)) + 1e-12)
        for width in (0.7, 1, 1.5, 2.5)
    )
    return min(rmse(fill[mask], SCENE[mask]) for fill in fills)


@pytest.mark.parametrize(("known", "share"), [(0.05, 0.6), (0.15, 0.3)])
def test_a_cube_of_which_little_is_known_is_filled_far_better_than_band_by_band(known, share):
    mask = holes(known)
    repaired = rankfill.repair(SCENE * ~mask, mask).repaired
    assert rmse(repaired[mask], SCENE[mask]) < share * blurred(SCENE, mask)
    assert np.array_equal(repaired[~mask], SCENE[~mask])


def test_there_is_no_cliff_where_the_joint_fit_begins():
    cube, errors = rankfill.read(FOLDER / "indian_pines.hdr").data[:48, :48, ::5].astype(float), []
    scored = holes(0.81, cube.shape)
    for mask in (scored, holes(0.79, cube.shape)):
        errors.append(rmse(rankfill.repair(cube * ~mask, mask).repaired[scored], cube[scored]))
    assert errors[1] == pytest.approx(errors[0], rel=0.12)


def test_holes_with_noise_are_filled_to_below_the_noise():
    mask, noisy = holes(0.15), SCENE + np.random.default_rng(1).normal(0, 0.02, SCENE.shape)
    assert rmse(rankfill.repair(noisy * ~mask, mask, fix="all").repaired, SCENE) < 0.65 * 0.02


def test_spikes_among_few_known_values_are_found_and_kept_out_of_the_fill():
    mask, spiked = holes(0.08), np.random.default_rng(1).random(SCENE.shape) < 0.02
    result = rankfill.repair((SCENE + 3 * spiked) * ~mask, mask, fix="defects")
    assert min(rankfill.metrics.precision_recall(spiked & ~mask, result.outliers)) > 0.9
    assert rmse(result.repaired, SCENE) < 0.6 * blurred(SCENE, mask)


def test_dead_columns_among_scattered_holes_spoil_nothing_else():
    mask = holes(0.15)
    mask[:, 20:23] = mask[30:42, 30:42] = True
    repaired, rest = rankfill.repair(SCENE * ~mask, mask).repaired, np.s_[:28, :18]
    assert rmse(repaired[rest], SCENE[rest]) < 0.3 * blurred(SCENE, holes(0.15))
    assert rmse(repaired[:, 20:23], SCENE[:, 20:23]) < 0.5 * SCENE.std((0, 1)).mean()


def test_pixels_in_no_order_are_still_filled_from_their_own_bands():
    shuffled = np.random.default_rng(0).permutation(SCENE.reshape(-1, 30)).reshape(SCENE.shape)
    mask = holes(0.5)
    assert rmse(rankfill.repair(shuffled * ~mask, mask).repaired[mask], shuffled[mask]) < 0.002


@pytest.mark.parametrize("fix", ["holes", "all"])
@pytest.mark.parametrize("shape", [(1, 60, 20), (3, 3, 40), (12, 12, 6)])
@pytest.mark.parametrize("spread", [0, 1])
def test_thin_tiny_and_constant_cubes_get_a_fill_within_their_range(shape, fix, spread):
    cube, mask = 5 + spread * np.random.default_rng(1).random(shape), holes(0.4, shape)
    assert np.abs(rankfill.repair(cube * ~mask, mask, fix=fix).repaired - 5 - spread / 2).max() < spread + 0.01


def test_kriging_has_the_weights_that_a_markov_field_implies():
    """Along rows with a correlation of 0.6, each side weighs 0.6 / (1 + 0.6 ** 2). The other band is white."""
    residuals = np.random.default_rng(0).normal(size=(64, 400, 2)).astype(np.float32)
    for column in range(1, 400):
        residuals[:, column, 0] = 0.6 * residuals[:, column - 1, 0] + 0.8 * residuals[:, column, 0]
    x, dead = np.zeros_like(residuals), np.zeros(residuals.shape, bool)
    dead[:, 50] = True
    carry_residuals(x, residuals, ~dead, dead)
    assert np.allclose(x[:, 50], (residuals[:, 49] + residuals[:, 51]) * [0.6 / 1.36, 0], atol=0.1)
