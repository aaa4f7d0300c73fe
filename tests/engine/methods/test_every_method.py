import numpy as np
import pytest
from support.data import low_rank, relative_error, smooth_picture

import rankfill
from rankfill.engine import threads
from rankfill.engine.arrays import units
from rankfill.engine.driver import plan as planning
from rankfill.engine.driver.plan import plan
from rankfill.engine.driver.settings import Settings
from rankfill.engine.methods.registry import METHODS
from rankfill.engine.options import options_of
from rankfill.engine.repair import carry_out

LOW_RANK = [name for name, method in METHODS.items() if method.on_matrices]


def run(method, case, **arguments):
    return rankfill.repair(
        case.data, case.mask, method=method, rank=3 if METHODS[method].has_rank else None, **arguments
    )


@pytest.mark.parametrize("method", LOW_RANK)
@pytest.mark.parametrize("shape", [(90, 70), (10, 12, 60)])
def test_exact_data_is_recovered_and_its_basis_completes_new_vectors(method, shape):
    case = low_rank(shape, 3, 0.8)
    result = run(method, case)
    assert relative_error(result.estimate, case.truth) < 1e-6 and not result.outliers.any()
    fresh = np.random.default_rng(1).normal(size=(5, 9)) @ case.truth.reshape(-1, shape[-1])[:9]
    gaps = np.where(np.random.default_rng(2).random(fresh.shape) < 0.5, np.nan, fresh)
    assert relative_error(rankfill.complete(gaps, result.details["basis"]), fresh) < 1e-6


@pytest.mark.parametrize("method", ["homt", "hoat", "lp-reg", "lp-admm", "parsumi", "rpca"])
def test_robust_methods_find_the_spikes_in_exact_data(method):
    case = low_rank((120, 100), 3, 0.8, outliers=0.05)
    result = run(method, case)
    assert relative_error(result.estimate, case.truth) < 1e-6 and np.array_equal(result.outliers, case.corrupted)


@pytest.mark.parametrize("method", LOW_RANK)
def test_float32_gives_what_float64_gives(method, monkeypatch):
    case = low_rank((90, 70), 3, 0.8, mixture_db=25)
    single = case._replace(data=case.data.astype(np.float32))
    exact = relative_error(run(method, single).estimate, case.truth)
    monkeypatch.setattr(units, "_MOST_IN_FLOAT64", 0)
    assert relative_error(run(method, single).estimate, case.truth) == pytest.approx(exact, rel=0.1)


@pytest.mark.parametrize("method", [name for name in METHODS if name != "biharmonic"])
def test_the_number_of_threads_changes_no_bit(method, monkeypatch):
    """Small data is shared among the threads here, as only large data otherwise is."""
    monkeypatch.setattr(threads, "_WORTH_A_THREAD", 100)
    monkeypatch.setattr(threads, "_IN_CACHE", 2000)
    shared_jobs, real_map = [], threads.Pool.map

    def noting_map(pool, task, items):
        shared_jobs.append(min(pool.threads, len(items)) > 1)
        return real_map(pool, task, items)

    monkeypatch.setattr(threads.Pool, "map", noting_map)
    case = low_rank(
        (160, 110) if METHODS[method].on_matrices else (40, 36, 3 if method == "patch" else 20), 3, mixture_db=10
    )
    limit = {"max_iterations": 3} if "max_iterations" in options_of(METHODS[method].options) else {}
    one, three = (run(method, case, fix="all", threads=count, **limit).estimate for count in (1, 3))
    assert any(shared_jobs)
    assert np.array_equal(one, three)


@pytest.mark.parametrize("method", ["lp-reg", "lp-admm", "parsumi", "ormc", "svp"])
def test_cross_validation_finds_the_rank(method):
    case = low_rank((100, 120), 5, mixture_db=15)
    assert rankfill.repair(case.data, case.mask, method=method).rank == 5


@pytest.mark.parametrize("method", LOW_RANK)
def test_tiny_sparse_and_wild_data_gives_finite_values(method):
    for seed in range(60):
        rng = np.random.default_rng(seed)
        shape = rng.choice([5, 7, 12], 2)
        data = [(rng.random(shape) < 0.1) * 255.0, rng.integers(0, 2, shape), rng.standard_cauchy(shape) ** 5][seed % 3]
        mask = (rng.random(shape) < rng.choice([0.2, 0.6, 0.9])) & ~np.eye(*shape, dtype=bool)
        rank = int(rng.choice([1, 2, 5])) if METHODS[method].has_rank else None
        assert np.isfinite(rankfill.repair(data, mask, method=method, rank=rank, max_iterations=15).estimate).all()


def test_a_long_run_is_announced_before_it_starts():
    assert "minutes" in plan(np.zeros((2000, 3000, 3), np.uint8), None, Settings("tnnr-admm")).warning
    assert plan(np.zeros((512, 512, 3), np.uint8), None, Settings("tnnr-admm")).warning is None


def test_the_warning_comes_before_the_first_step(monkeypatch):
    monkeypatch.setattr(planning, "_LONG_SECONDS", 0)
    heard_by_then = []
    with pytest.warns(UserWarning, match="parsumi on 60 x 50") as heard:
        run("parsumi", low_rank(), on_step=lambda step: heard_by_then.append(len(heard)) or False)
    assert heard_by_then == [1]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("shape", "layout"), [((30, 44, 3), None), ((30, 20, 3), "stacked"), ((14, 16, 20), None)])
def test_a_sample_of_each_step_is_that_of_its_whole_repair(method, shape, layout):
    if not METHODS[method].suits(shape[2]):
        shape = (*shape[:2], 8)
    damaged = rankfill.damage.apply(smooth_picture(shape) * 1.0, salt_pepper=0.03, dead_columns=2, dead_bands=1)
    index, gaps = tuple(np.indices(shape).reshape(3, -1)[:, ::-1]), []

    def compare(step):
        gaps.append(np.abs(step.sample() - step.repaired()[index]).max())
        return step.iteration < 14

    settings = Settings(method, 2 if METHODS[method].has_rank else None, "defects", layout)
    carry_out(plan(damaged.data, damaged.mask, settings), compare, sample=index)
    assert max(gaps) < 1e-6
