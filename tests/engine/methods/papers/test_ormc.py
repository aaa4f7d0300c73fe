import numpy as np
import pytest
from support.data import lit_surface, low_rank, relative_error, spoilt_columns

import rankfill


@pytest.mark.parametrize(("rank", "observed", "count"), [(5, 0.5, 50), (5, 0.5, 100), (10, 0.4, 350)])
def test_the_papers_outlying_columns_are_found_and_the_others_recovered(rank, observed, count):
    case = spoilt_columns(500, rank, observed, count)
    result = rankfill.repair(case.data, case.mask, method="ormc", rank=rank)
    sound, weights = ~case.corrupted, result.details["column_weights"]
    assert relative_error(result.estimate[:, sound], case.truth[:, sound]) < 1e-6
    assert np.array_equal(result.details["outlying_columns"], np.flatnonzero(case.corrupted))
    assert weights[case.corrupted].max() < 1e-3 * weights[sound].min()
    assert np.array_equal(result.outliers, case.corrupted & ~case.mask)


@pytest.mark.parametrize("rank", [3, 4])
def test_spoilt_frames_are_found_among_highlights_and_keep_their_numbers_past_a_dead_one(rank):
    case = lit_surface(40)
    case.data[..., 5] = np.roll(case.data[..., 5], 4, axis=1)
    case.data[..., 30] += np.random.default_rng(0).normal(0, 0.5, (40, 40))
    case.mask[..., 2] = True
    details = rankfill.repair(case.data, case.mask, method="ormc", rank=rank).details
    assert details["outlying_columns"].tolist() == [5, 30] and np.isnan(details["column_weights"][2])


def test_rows_finds_outlying_pixels_and_even_noise_finds_none():
    case = low_rank((10, 10, 40), 3, 0.9, mixture_db=30)
    assert not rankfill.repair(case.data, case.mask, method="ormc", rank=3).outliers.any()
    case.data[4, 7] = np.random.default_rng(0).normal(0, 2, 40)
    assert rankfill.repair(case.data, case.mask, method="ormc", rank=3, rows=True).details[
        "outlying_rows"
    ].tolist() == [47]
