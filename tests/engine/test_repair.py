import doctest
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.data import low_rank, rmse, smooth_picture

import rankfill
from rankfill import RankfillError, Raster, repair
from rankfill.engine import completion
from rankfill.engine import repair as driver
from rankfill.engine.arrays import units
from rankfill.engine.damage import kinds as damage
from rankfill.engine.methods.registry import METHODS

EVERY_METHOD = pytest.mark.parametrize("method", METHODS)
DTYPES = ["?", "u1", "i1", "<u2", ">u2", ">i2", "u4", "i8", "u8", "f2", "f4", ">f4", "f8", ">f8", "g"]


def holes(shape, share=0.2):
    return np.random.default_rng(1).random(shape) < share


def ranked(method, rank=3):
    return {"method": method, "rank": rank if METHODS[method].has_rank else None}


@pytest.mark.parametrize("module", [driver, damage, completion])
def test_the_docstring_examples_run(module):
    outcome = doctest.testmod(module)
    assert outcome.attempted and not outcome.failed


@given(
    st.sampled_from(DTYPES),
    st.sampled_from([(9, 14), (12, 8, 1), (10, 9, 3), (7, 8, 6)]),
    st.sampled_from(list(METHODS)),
)
def test_values_outside_the_mask_are_bit_identical(dtype, shape, method):
    data, mask = (smooth_picture(shape) // 2 - 30).astype(dtype), holes(shape[:2])
    before = data.copy()
    result = repair(data, mask, **ranked(method, 1))
    assert (result.repaired.dtype, result.repaired.shape, result.estimate.shape) == (data.dtype, shape, shape)
    assert np.array_equal(result.repaired[~mask], data[~mask]) and np.array_equal(data, before)
    assert np.isfinite(result.estimate).all()


@EVERY_METHOD
def test_values_under_the_mask_never_enter_the_fit(method):
    data, mask = smooth_picture((24, 30)).astype(float), holes((24, 30))
    results = [repair(np.where(mask, junk, data), mask, method=method) for junk in (0, 1e300, np.nan)]
    assert all(np.array_equal(result.repaired, results[0].repaired) for result in results)


@EVERY_METHOD
def test_the_same_picture_at_any_scale_gives_the_same_result(method):
    picture = rankfill.damage.apply(smooth_picture((30, 36)), salt_pepper=0.05).data
    versions = {1: picture, 1 / 255: picture / 255, 257: picture * np.uint16(257), 1e-200: picture * 1e-200}
    estimates = [repair(data, holes((30, 36)), **ranked(method)).estimate / factor for factor, data in versions.items()]
    for estimate in estimates[1:]:
        # In grey levels. Rounding can move the last accepted Levenberg-Marquardt step.
        np.testing.assert_allclose(estimate, estimates[0], atol=0.05 if method == "parsumi" else 1e-3)


def test_large_data_is_solved_in_float32_with_the_same_result(monkeypatch):
    picture, mask = smooth_picture(), holes((48, 64))
    exact = repair(picture, mask, rank=3).estimate
    monkeypatch.setattr(units, "_MOST_IN_FLOAT64", 0)
    quick = repair(picture, mask, rank=3).estimate
    assert quick.dtype == np.float32 and rmse(quick, exact) < 0.05
    assert repair(picture / 1, mask, rank=3).estimate.dtype == np.float64


def test_integers_are_rounded_and_clipped_and_never_wrap():
    data = np.array([[100, 201, 10], [200, 0, 20], [10, 0, 1]], np.uint8)
    assert repair(data, data == 0, method="als", rank=1).repaired[1:, 1].tolist() == [255, 20]
    assert units.to_dtype(np.array([-1e30, 1e30]), np.dtype("i8")).tolist() == [-(2**63), 2**63 - 1024]


def test_fix_decides_what_changes_and_never_the_fit():
    case = low_rank(mixture_db=10)
    results = {fix: repair(case.data, case.mask, rank=3, fix=fix) for fix in ("holes", "defects", "all")}
    found = results["holes"].outliers
    assert found.any() and all(np.array_equal(result.outliers, found) for result in results.values())
    for fix, changed in (("holes", case.mask), ("defects", case.mask | found), ("all", True)):
        assert np.array_equal(results[fix].repaired, np.where(changed, results["holes"].estimate, case.data))


def test_fix_defaults_to_holes_when_there_is_a_mask_or_a_nan():
    data = low_rank(observed=1).data
    gap = np.where(holes(data.shape), np.nan, data)
    assert [repair(*given, rank=3).fix for given in ((data,), (data, data > 99), (gap,))] == [
        "defects",
        "holes",
        "holes",
    ]
    assert repair(gap, rank=3, nodata=np.nan).fix == "defects"


def test_nan_infinity_and_masked_arrays_are_missing():
    case = low_rank()
    for data in (
        np.where(case.mask, np.nan, case.data),
        np.where(case.mask, -np.inf, case.data),
        np.ma.array(case.data, mask=case.mask),
    ):
        assert rmse(repair(data, rank=3).repaired, case.truth) < 1e-9


def test_a_detector_mask_broadcasts_down_the_columns():
    truth = low_rank((12, 15, 20), observed=1).truth
    mask = holes((1, 15, 20), 0.1)
    assert rmse(repair(np.where(mask, 0, truth), mask, method="homt", rank=3).repaired, truth) < 1e-9


def test_a_one_bit_images_true_bytes_may_be_255():
    case = low_rank()
    mask = (case.mask * np.uint8(255)).view(bool)
    assert np.array_equal(repair(case.data, mask, rank=3).repaired, repair(case.data, case.mask, rank=3).repaired)


def test_protected_values_never_change():
    case = low_rank(outliers=0.1)
    protect = np.zeros_like(case.mask)
    protect[:20] = True
    result = repair(case.data, case.mask, rank=3, fix="all", protect=protect)
    assert np.array_equal(result.repaired[:20], case.data[:20]) and rmse(result.repaired[20:], case.truth[20:]) < 1e-8


@pytest.mark.parametrize("nodata", [-9999.9, np.nan])
def test_nodata_stays_out_of_the_fit_and_stays_as_it_is(nodata):
    case = low_rank((14, 15, 20))
    data = case.data.astype(np.float32)
    data[:, :4] = nodata
    result = repair(Raster(data, nodata=nodata), case.mask, method="homt", rank=3, fix="all")
    assert result.repaired[:, :4].tobytes() == data[:, :4].tobytes() and not result.warnings
    assert rmse(result.repaired[:, 4:], case.truth[:, 4:]) < 1e-5
    assert np.abs(repair(data, case.mask, rank=3, nodata=nodata, fill_nodata=True).repaired).max() < 50


def test_no_repaired_value_equals_nodata():
    data = np.array([[100, 10], [3, 77]], np.uint8)
    assert repair(data, data == 77, method="als", rank=1, nodata=0).repaired[1, 1] == 1


def test_bad_bands_stay_out_of_the_fit_and_are_left_alone():
    case = low_rank((14, 15, 20))
    case.data[..., 5] = np.random.default_rng(0).normal(0, 99, (14, 15))
    case.mask[..., 5] = False
    repaired = repair(
        Raster(case.data, bad_bands=np.arange(20) == 5), case.mask, method="homt", rank=3, fix="all"
    ).repaired
    assert np.array_equal(repaired[..., 5], case.data[..., 5])
    assert rmse(np.delete(repaired, 5, 2), np.delete(case.truth, 5, 2)) < 1e-9


@EVERY_METHOD
@pytest.mark.parametrize("shape", [(1, 1), (1, 1, 3), (1, 1, 9), (1, 7), (7, 1), (2, 2), (20, 30, 3)])
@pytest.mark.parametrize("value", [0, 77])
def test_constant_and_tiny_pictures_just_work(method, shape, value):
    data, mask = np.full(shape, value, np.uint8), np.zeros(shape[:2], bool)
    assert np.array_equal(repair(data, mask, method=method).repaired, data)
    assert np.array_equal(repair(data, method=method).repaired, data)
    if shape != (2, 2) or method not in ("svt", "rpca"):  # Three values of four do not pin down their convex answer.
        mask.flat[1:2] = True
        assert np.array_equal(repair(data, mask, method=method).repaired, data)


def test_a_method_that_cannot_detect_corruptions_warns_when_asked_to():
    case = low_rank()
    assert "cannot detect" in repair(case.data, case.mask, method="als", rank=3, fix="defects").warnings[0]
    assert not repair(case.data, case.mask, method="als", rank=3).warnings


def test_results_do_not_depend_on_threads_or_on_other_runs():
    case = low_rank((900, 700), 6, mixture_db=10)
    with ThreadPoolExecutor(3) as pool:
        results = list(pool.map(lambda threads: repair(case.data, case.mask, rank=6, threads=threads), (1, 2, 5)))
    assert all(np.array_equal(result.estimate, results[0].estimate) for result in results)


@EVERY_METHOD
def test_steps_come_in_order_and_the_last_is_the_result(method):
    seen = []
    result = repair(
        smooth_picture((20, 24, 2)),
        holes((20, 24)),
        method=method,
        on_step=lambda step: seen.append((step, step.phase == "rank" or (step.estimate(), step.repaired()))),
    )
    phases, progress = [step.phase for step, _ in seen], [step.progress for step, _ in seen]
    assert phases == sorted(phases, key=["rank", "start", "fit"].index)
    assert progress == sorted(progress) and progress[0] >= 0 and progress[-1] == 1
    assert np.array_equal(seen[-1][1][0], result.estimate) and np.array_equal(seen[-1][1][1], result.repaired)
    assert [record.cost for record in result.history] == [step.cost for step, _ in seen if step.phase != "rank"]
    assert not result.stopped


@pytest.mark.parametrize("phase", ["rank", "start", "fit"])
def test_returning_false_stops_with_the_result_so_far(phase):
    case, seen = low_rank(outliers=0.1), []

    def stop(step):
        seen.append((step.phase, step.estimate()))
        return np.bool_(step.phase != phase)

    result = repair(case.data, case.mask, method="homt", on_step=stop)
    assert result.stopped and [name for name, _ in seen].count(phase) == 1 and seen[-1][0] == phase
    assert np.array_equal(result.estimate, seen[-1][1])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"mask": np.ones((50, 60))}, "50 x 60, but the data is 60 x 50"),
        ({"mask": np.zeros((1, 50))}, "1 x 50"),
        ({"mask": np.ones((60, 50))}, "Everything is masked"),
        ({"mask": "mask.png"}, "real numbers"),
        ({"protect": np.ones(3)}, "protect is 3"),
        ({"rank": 0}, "from 1 to 50"),
        ({"rank": 51}, "from 1 to 50"),
        ({"rank": 2.5}, "whole number"),
        ({"rank": True}, "whole number"),
        ({"method": "biharmonic", "rank": 2}, "has no rank"),
        ({"method": "homtt"}, "Did you mean 'homt'"),
        ({"fix": "some"}, "holes, defects, all"),
        ({"layout": "rows"}, "channels, stacked, pixels"),
        ({"method": "homt", "x": 3}, "no homt option 'x'"),
        ({"method": "homt", "xi": float("nan")}, "xi must be"),
        ({"method": "homt", "max_iterations": 1.5}, "whole number"),
        ({"threads": 0}, "threads"),
        ({"seed": -1}, "seed"),
        ({"nodata": "none"}, "nodata"),
        ({"on_step": 3}, "on_step"),
    ],
)
def test_bad_arguments_are_refused_by_name(arguments, words):
    with pytest.raises(RankfillError, match=words):
        repair(low_rank().data, **arguments)


@pytest.mark.parametrize(
    "data",
    [
        np.ones(4),
        np.ones((2,) * 4),
        np.ones((0, 3)),
        np.ones((3, 3), complex),
        [[1], [1, 2]],
        "a.png",
        None,
        np.full((3, 3), np.nan),
        np.broadcast_to(np.uint8(1), (400_000, 400_000)),
    ],
)
def test_bad_data_is_refused(data):
    with pytest.raises(RankfillError):
        repair(data)
