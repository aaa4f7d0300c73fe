"""A user's function as a method."""

import sys
from typing import Literal

import numpy as np
import pytest
from support.data import smooth_picture

import rankfill
from rankfill import RankfillError
from rankfill.engine import plugins
from rankfill.engine.errors import trace_of
from rankfill.engine.methods.registry import METHODS

PICTURE = np.dstack([smooth_picture((24, 32), seed) for seed in range(3)])
HOLES = np.random.default_rng(0).random((24, 32)) < 0.2
SOURCE = "import rankfill\nrankfill.register({name!r}, lambda data, mask: data + mask * {fill})\n"


def run(function, data=PICTURE, mask=HOLES, **settings):
    rankfill.register("mine", function)
    return rankfill.repair(data, mask, method="mine", **settings)


def flat(data, mask):
    return np.where(mask, 100, data)


@pytest.mark.parametrize("data", [PICTURE, PICTURE[..., 0], PICTURE[..., :1], PICTURE.astype(np.float32) * 1e15])
def test_the_function_sees_the_known_values_exactly_and_nothing_under_the_mask(data):
    seen = []
    run(lambda data, mask: seen.extend((data.copy(), mask.copy())) or data, data)
    holes = np.broadcast_to(HOLES.reshape(24, 32, *[1] * (data.ndim - 2)), data.shape)
    assert np.array_equal(seen[0], np.where(holes, 0, data))
    assert np.array_equal(seen[1], holes)


def test_a_band_with_nothing_known_is_the_functions_to_fill():
    result = run(flat, mask=np.array([False, True, False]).reshape(1, 1, 3))
    assert (result.repaired[..., 1] == 100).all()


def test_a_function_that_writes_to_its_arguments_changes_only_the_holes_of_a_copy():
    def vandal(data, mask):
        data[...], mask[...] = 7, False
        return data

    data = PICTURE.astype(np.float64)
    result = run(vandal, data)
    assert np.array_equal(data, PICTURE)
    assert np.array_equal(result.repaired, np.where(HOLES[..., None], 7, PICTURE))


def test_each_yield_is_a_step_and_a_stopped_run_keeps_the_last():
    def counting(data, mask, iterations=10):
        for number in range(1, iterations + 1):
            data[mask] = number
            yield data

    steps = []
    result = run(counting, on_step=lambda step: steps.append(step.progress) or step.iteration < 3)
    assert steps == [0.1, 0.2, 0.3]
    assert (result.repaired[HOLES] == 3).all()


def test_the_known_values_that_it_changes_are_its_corruptions():
    def one_spike(data, mask):
        data = data / 255 * 255
        data[3, 4, 1] -= 9
        return data

    assert np.argwhere(run(one_spike, mask=None, fix="defects").outliers).tolist() == [[3, 4, 1]]


def test_keyword_parameters_are_options_of_their_own_types():
    got = {}

    def many(data, mask, seed, a=0.5, b: float = 1, c=True, d="Db4", e: Literal["x", "y"] = "x", f=None, rank=3):
        got.update(seed=seed, a=a, b=b, c=c, d=d, e=e, f=f, rank=rank)
        return data

    wanted = {"seed": 4, "a": 2.0, "b": 0.25, "c": False, "d": "Haar", "e": "y", "f": 6, "rank": 50}
    run(many, **wanted)
    assert {name: repr(value) for name, value in got.items()} == {name: repr(value) for name, value in wanted.items()}


@pytest.mark.parametrize("default", [5, None])
def test_an_automatic_rank_is_the_functions_default(default):
    assert run(lambda data, mask, rank=default: flat(data, mask)).rank == default


@pytest.mark.parametrize(
    ("options", "message"),
    [({"step": 1}, "Did you mean 'steps'"), ({"steps": np.inf}, "a whole number, not"), ({"norm": "l3"}, "l1 or l2")],
)
def test_a_wrong_option_is_refused(options, message):
    def method(data, mask, steps=3, norm: Literal["l1", "l2"] = "l1"):
        return data

    with pytest.raises(RankfillError, match=message):
        run(method, **options)


@pytest.mark.parametrize(
    ("name", "function", "message"),
    [
        ("HOMT", flat, "already uses the name homt"),
        ("auto", flat, "already uses"),
        ("a,b", flat, "cannot name a method"),
        (flat, "mine", "cannot name a method"),
        ("mine", 3, "must be a function"),
        ("mine", lambda data: data, "the data and the mask first"),
        ("mine", lambda data, mask, weight: data, "weight of mine has no default"),
        ("mine", lambda data, mask, layout=1: data, "also an argument of repair"),
        ("mine", lambda data, mask, rank=0.1: data, "default rank"),
    ],
)
def test_what_cannot_be_a_method_is_refused(name, function, message):
    with pytest.raises(RankfillError, match=message):
        rankfill.register(name, function)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda data, mask: None, "gave nothing"),
        (lambda data, mask: (data, mask), "gave a tuple"),
        (lambda data, mask: data[..., 0], "24 x 32. It must give one array of 24 x 32 x 3"),
        (lambda data, mask: data + 0j, "real part"),
        (lambda data, mask: np.ma.array(data, mask=mask), "NaN"),
        (lambda data, mask: iter([data, data * np.nan]), "NaN or infinity in 2,304 values at iteration 2"),
        (lambda data, mask: iter([]), "without yielding"),
        (lambda data, mask: sys.exit(3), "SystemExit: 3"),
    ],
)
def test_a_wrong_answer_is_refused(function, message):
    with pytest.raises(RankfillError, match=message):
        run(function)


@pytest.mark.parametrize(
    ("function", "warning"),
    [
        (lambda data, mask: data, "left the holes at 0"),
        (lambda data, mask: flat(data, mask) / 255, "own units"),
        (lambda data, mask: data + mask * 1e9, "as large as 1e+09"),
    ],
)
def test_an_answer_that_is_no_repair_gets_a_warning(function, warning):
    assert warning in " ".join(run(function).warnings)


def test_a_sound_answer_gets_no_warning():
    assert run(flat).warnings == ()


def test_a_failure_has_a_traceback_of_the_users_code_alone():
    with pytest.raises(RankfillError, match=r"mine failed at line \d+ of test_plugins.py. KeyError") as caught:
        run(lambda data, mask: {}["absent"])
    assert trace_of(caught.value).count('File "') == 1


def test_loading_a_file_again_replaces_its_methods_unless_it_fails(tmp_path):
    path = tmp_path / "own.py"
    for name in ("first", "second"):
        path.write_text(SOURCE.format(name=name, fill=1), "utf-8-sig", newline="\r\n")
        plugins.load_file(path)
    path.write_text(SOURCE.format(name="third", fill=1) + "1 / 0\n")
    with pytest.raises(RankfillError, match=r"line 3 of own\.py"):
        plugins.load_file(path)
    assert {"first", "second", "third"} & METHODS.keys() == {"second"}


@pytest.fixture
def package(tmp_path, monkeypatch):
    (info := tmp_path / "fillers-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: fillers\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[rankfill.methods]\nnine = fillers:nine\nbroken = fillers:gone\n")
    (tmp_path / "fillers.py").write_text("def nine(data, mask):\n    return data + 9 * mask\n")
    monkeypatch.syspath_prepend(tmp_path)
    yield
    sys.modules.pop("fillers", None)


def test_an_installed_package_is_imported_only_when_its_method_is_named(package):
    rankfill.repair(PICTURE, HOLES, method="als", rank=1)
    assert "fillers" not in sys.modules
    assert (rankfill.repair(PICTURE, HOLES, method="nine").repaired[HOLES] == 9).all()


def test_a_broken_entry_point_does_not_keep_the_others_out(package):
    assert ["broken of the package fillers" in str(error) for error in plugins.load_installed()] == [True]
    assert "nine" in METHODS
