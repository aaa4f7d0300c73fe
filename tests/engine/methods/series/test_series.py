"""Gaps in a series of dates, and how sure their fills are."""

import pickle
from dataclasses import replace

import numpy as np
import pytest
from support.data import landscape
from support.series import clouded, fields

import rankfill
from rankfill.engine.driver import plan, tiled


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def interpolated(raster):
    days = raster.times.astype(float)
    return np.apply_along_axis(lambda v: np.interp(days, days[v == v], v[v == v]), 2, raster.data)


@pytest.fixture(scope="module")
def case():
    raster, truth = clouded(side=40, dates=18)
    return raster, truth, np.isnan(raster.data), rankfill.repair(raster)


def test_auto_fills_data_that_has_times_as_a_series(case):
    assert case[3].method == "series"


def test_the_fill_beats_interpolation_in_time(case):
    raster, truth, gaps, result = case
    assert rms((result.repaired - truth)[gaps]) < 0.7 * rms((interpolated(raster) - truth)[gaps])


def test_measured_values_are_bit_identical_and_certain(case):
    raster, _, gaps, result = case
    assert np.array_equal(result.repaired[~gaps], raster.data[~gaps])
    assert np.array_equal(result.uncertainty > 0, gaps)


def test_fills_stay_within_the_measured_range(case):
    raster, _, _, result = case
    assert (result.repaired.min(), result.repaired.max()) == (np.nanmin(raster.data), np.nanmax(raster.data))


def test_most_true_values_lie_within_two_standard_errors(case):
    _, truth, gaps, result = case
    assert 0.85 < np.mean((np.abs(result.repaired - truth) <= 2 * result.uncertainty)[gaps]) < 0.99


def test_the_estimate_of_quality_agrees_with_the_truth(case):
    raster, truth, gaps, result = case
    assert rankfill.estimate_quality(raster).rmse == pytest.approx(rms((result.repaired - truth)[gaps]), rel=0.35)


def test_the_account_counts_gaps_and_whole_dates_apart(case):
    _, _, gaps, result = case
    counts = {record.stage: record.changed for record in result.account}
    assert counts == {"validation": 0, "gaps": gaps.sum() - 1600, "dates": 1600}


def test_the_order_of_the_dates_is_kept_and_changes_no_value(case):
    raster, _, _, result = case
    order = np.random.default_rng(0).permutation(18)
    shuffled = rankfill.repair(rankfill.Raster(raster.data[..., order], times=raster.times[order]))
    assert np.array_equal(shuffled.repaired, result.repaired[..., order])


def test_a_missing_date_is_placed_by_its_time_and_not_by_its_number():
    data = np.broadcast_to([0.0, np.nan, 10.0], (4, 4, 3))
    assert rankfill.repair(rankfill.Raster(data, times=[0, 1, 10])).repaired[0, 0, 1] == pytest.approx(1, abs=0.3)


def test_a_missing_summer_is_filled_from_the_summers_of_other_years():
    truth, _, times = fields(16, 92, 16)
    summer = (times > np.datetime64("2023-04-01")) & (times < np.datetime64("2023-09-15"))
    raster = rankfill.Raster(np.where(summer, np.nan, truth), times=times)
    assert rms(rankfill.repair(raster).repaired - truth) < 0.5 * rms(interpolated(raster) - truth)


@pytest.fixture
def coast():
    """Whole numbers with nodata for the clouds, and for a strip of land."""
    truth, clouds, times = fields(24, 6)
    data = np.where(clouds, -99, truth * 1000).astype(np.int16)
    data[:, :4] = -99
    return rankfill.Raster(data, nodata=-99, times=times)


def test_nodata_is_a_gap_unless_no_date_shows_the_pixel(coast):
    land = (coast.data == -99).all(2, keepdims=True)
    assert np.array_equal(rankfill.repair(coast).repaired == -99, np.broadcast_to(land, coast.data.shape))


def test_land_is_filled_where_it_is_masked(coast):
    mask = np.zeros((24, 24), bool)
    mask[:5, :4] = True
    filled = (rankfill.repair(coast, mask).repaired != -99).all(2)
    assert np.array_equal(filled[:, :4], mask[:, :4])


def test_a_limit_leaves_just_the_unsure_gaps_empty(case):
    raster, _, gaps, result = case
    most = float(np.median(result.uncertainty[gaps]))
    limited = rankfill.repair(raster, max_uncertainty=most)
    assert np.array_equal(
        limited.repaired, np.where(result.uncertainty > most, np.nan, result.repaired), equal_nan=True
    )
    assert f"Left {np.count_nonzero(result.uncertainty > most):,} values empty" in limited.account[-1].summary


def test_each_band_of_a_date_is_filled_in_its_own_units():
    truth, clouds, times = fields(24, 8)
    both = np.stack([truth, 500 - 300 * truth], 3).reshape(24, 24, 16)
    mask = np.repeat(clouds, 2, 2)
    errors = rankfill.repair(rankfill.Raster(both * ~mask, times=times), mask).repaired - both
    assert rms(errors[..., 1::2]) == pytest.approx(300 * rms(errors[..., ::2]), rel=0.2)


def test_tiles_fill_nearly_as_well_as_the_whole(monkeypatch):
    raster, truth = clouded(side=64, dates=8)
    whole = rankfill.repair(raster)
    monkeypatch.setattr(plan, "_TILED_FROM", 0)
    monkeypatch.setattr(tiled, "_CUBE_TILE", 32 * 32 * 8)
    result = rankfill.repair(raster)
    assert result.details["tiles"] == 4
    assert rms(result.repaired - truth) < 1.3 * rms(whole.repaired - truth)
    assert np.array_equal(result.uncertainty > 0, np.isnan(raster.data))


@pytest.mark.parametrize("shape", [(1, 1, 5), (1, 7, 2), (3, 2, 3), (9, 9, 4)])
@pytest.mark.parametrize("spread", [0, 1])
def test_tiny_and_constant_series_are_filled(shape, spread):
    rng = np.random.default_rng(0)
    data = np.where(rng.random(shape) < 0.4, np.nan, 5 + spread * rng.random(shape))
    data[0, 0, :2] = 5, np.nan
    result = rankfill.repair(rankfill.Raster(data, times=np.arange(shape[2]) // 2))
    assert np.isfinite((result.repaired + result.uncertainty)[np.isfinite(data).any(2)]).all()


@pytest.mark.parametrize(
    ("times", "cause"),
    [([1, 2, 3], "one time for each date"), (["may", "june"], "must be dates"), ([1, np.nan], "no time")],
)
def test_times_that_do_not_fit_are_refused(times, cause):
    with pytest.raises(rankfill.RankfillError, match=cause):
        rankfill.Raster(np.zeros((2, 2, 4)), times=times)


def test_a_band_that_no_date_shows_is_refused():
    data = np.where(np.arange(6) % 2, np.nan, np.ones((4, 4, 6)))
    with pytest.raises(rankfill.RankfillError, match="band 2"):
        rankfill.repair(rankfill.Raster(data, times=[1, 2, 3]))


@pytest.mark.parametrize("holes", ["values", "pixels", "bands"])
def test_subspace_says_how_sure_its_fills_are(holes):
    rng = np.random.default_rng(0)
    cube = landscape((48, 48), 24).astype(float)
    cube += rng.normal(size=cube.shape) * cube.std() * 0.02
    mask = np.broadcast_to(
        {
            "values": rng.random(cube.shape) < 0.1,
            "pixels": rng.random((48, 48, 1)) < 0.1,
            "bands": np.arange(24) % 6 == 3,
        }[holes],
        cube.shape,
    )
    result = pickle.loads(pickle.dumps(rankfill.repair(cube * ~mask, mask, method="subspace").changes))
    assert 0.8 < np.mean((np.abs(result.repaired - cube) <= 2 * result.uncertainty())[mask]) < 0.995


def test_a_method_that_cannot_say_has_no_uncertainty(case):
    assert rankfill.repair(replace(case[0], times=None), method="als", rank=2).uncertainty is None
