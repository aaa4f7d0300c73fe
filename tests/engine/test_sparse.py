import numpy as np
import pytest
from scipy import sparse
from support.data import relative_error, rmse

import rankfill


def stored(values, known):
    return sparse.coo_array((values[known], np.nonzero(known)), values.shape)


def ratings():
    """Stars from 1 to 5, and which are known. Most items have a handful."""
    rng = np.random.default_rng(0)
    taste = rng.normal(size=(100, 2)) @ rng.normal(size=(2, 160))
    habits = rng.normal(0, 0.4, (100, 1)) + rng.normal(0, 0.4, 160)
    stars = np.rint(3.5 + 0.3 * taste + habits + rng.normal(0, 0.7, taste.shape)).clip(1, 5).astype(int)
    return stars, rng.random(taste.shape) < 0.03 + 0.6 * np.exp(-np.arange(160) / 20)


@pytest.mark.parametrize("kind", [sparse.coo_array, sparse.csr_matrix, sparse.csc_array])
def test_absent_entries_are_filled_and_stored_zeros_are_known(kind):
    truth, known = np.outer([1, 2, 3, 4], [1, 0, 2, 3]), ~np.eye(4, dtype=bool)
    assert np.allclose(rankfill.repair(kind(stored(truth, known)), rank=1).repaired, truth, atol=1e-4)


def test_a_stored_diagonal_of_zeros_is_known():
    matrix = sparse.dia_array(([[0, 0, 0], [5, 5, 5], [5, 5, 5]], [0, 1, -1]), (3, 3))
    assert not rankfill.repair(matrix, rank=1).repaired.diagonal().any()


def test_a_sparse_mask_marks_its_nonzero_entries():
    data = np.outer([1.0, 2, 3], [1, 2, 3])
    data[2, 2] = 0
    mask = sparse.coo_array(([1], ([2], [2])))
    assert rankfill.repair(sparse.csr_array(data + 1e-9), mask, rank=1).repaired[2, 2] == pytest.approx(9)


def test_auto_predicts_ratings_better_than_their_mean():
    stars, known = ratings()
    predicted = rankfill.repair(stored(stars, known)).repaired
    assert rmse(predicted[~known], stars[~known]) < 0.97 * stars[~known].std()


@pytest.mark.parametrize("method", ["ormc", "homt", "hoat", "lp-reg", "lp-admm", "als", "parsumi"])
@pytest.mark.parametrize("axes", [(0, 1), (1, 0)])
def test_lines_with_few_known_values_get_no_wild_fill(method, axes):
    matrix = stored(*(each.transpose(axes) for each in ratings()))
    predicted = rankfill.repair(matrix, method=method, rank=3, max_iterations=20).repaired
    assert np.abs(predicted - 3).max() < 5


def test_ormc_does_not_take_well_rated_items_for_outliers():
    assert not rankfill.repair(stored(*ratings()), method="ormc", rank=3).outliers.any()


@pytest.mark.parametrize("method", ["homt", "als"])
def test_a_matrix_of_which_a_twentieth_is_known_is_recovered(method):
    rng = np.random.default_rng(0)
    truth = rng.normal(size=(400, 2)) @ rng.normal(size=(2, 400))
    result = rankfill.repair(stored(truth, rng.random(truth.shape) < 0.05), method=method, rank=2)
    assert relative_error(result.repaired, truth) < 1e-6


@pytest.mark.parametrize("method", ["homt", "lp-reg"])
def test_spectra_with_about_as_many_known_bands_as_the_rank_get_no_wild_fill(method):
    rng = np.random.default_rng(0)
    spectra = 1 + np.cos(np.outer(np.arange(1, 7), np.linspace(0, 3, 30))) * 0.5 ** np.arange(6)[:, None]
    truth = rng.random((1000, 6)) @ spectra
    result = rankfill.repair(stored(truth, rng.random(truth.shape) < 0.12), method=method, rank=3)
    assert relative_error(result.repaired, truth) < 0.15


def test_complete_fills_sparse_vectors():
    vectors = sparse.coo_array(([2, 0], ([0, 1], [0, 2])), (2, 3))
    assert np.allclose(rankfill.complete(vectors, np.array([[1], [2], [3]])), [[2, 4, 6], [0, 0, 0]])


@pytest.mark.parametrize(
    ("matrix", "cause"),
    [
        (sparse.coo_array((10**6, 10**6)), "at most 50,000,000"),
        (sparse.coo_array(np.eye(3) * 1j), "real numbers"),
        (sparse.coo_array((3, 3)), "nothing to repair from"),
    ],
)
def test_a_matrix_that_cannot_be_repaired_is_refused_with_the_cause(matrix, cause):
    with pytest.raises(rankfill.RankfillError, match=cause):
        rankfill.repair(matrix)
