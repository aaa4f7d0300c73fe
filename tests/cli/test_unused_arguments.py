"""An argument that is given twice, or has no effect, is never dropped in silence."""

import numpy as np
import pytest
from support.data import smooth_picture

import rankfill
from rankfill.cli.main import main
from rankfill.engine.errors import UnusedArgumentWarning

REPAIR = "repair a.png -o b.png --mask mask.png --method biharmonic"
COMPARE = "compare a.png --methods biharmonic --missing 0.1"
HOLE = np.pad(np.ones((2, 2), bool), 15)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rankfill.write("a.png", smooth_picture((32, 32)))
    rankfill.write("mask.png", HOLE)
    return lambda line: (main(line.split()), capsys.readouterr().err)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (f"{REPAIR} --output c.png", "--output is given more than once"),
        ("repair a.png -o b.png --method homt --rank 2 --set xi=4 --set xi=5", "xi more than once"),
        (f"{REPAIR} --layout stacked", "layout is not used"),
        (f"{REPAIR} --source a.png", "source of texture is not used"),
        (f"{REPAIR} --fill-nodata", "no nodata to fill"),
        (f"{REPAIR} --estimate --reference a.png", "--estimate is not used"),
        (f"{REPAIR} --variable cube", "'cube' is not used"),
        (f"{COMPARE} --rank 3", "ranks are not used"),
        (f"{COMPARE} --layout stacked", "--layout is not used"),
        (f"{COMPARE} --view error", "--view is not used"),
        (f"{COMPARE} --estimate", "--estimate is not used"),
        (f"{COMPARE} --clean --reference a.png", "--clean is not used"),
        (f"{COMPARE} --sweep missing=0.2", "--missing is not used"),
        (f"{COMPARE} --ranks 2 --sweep rank=3", "--ranks is not used"),
        ("damage a.png -o b.png --missing 0.1 --missing 0.2", "--missing is given more than once"),
        ("damage a.png -o b.png --missing 0.1 --line-angle 30", "line angle is not used"),
        ("info a.png --variable cube", "'cube' is not used"),
    ],
)
def test_the_command_succeeds_with_a_note(run, line, words):
    status, said = run(line)
    assert status == 0
    assert words in said


@pytest.mark.parametrize("line", [REPAIR, COMPARE])
def test_a_command_that_uses_all_its_arguments_gets_no_note(run, line):
    assert run(line) == (0, "")


def test_a_second_sweep_of_one_thing_is_refused(run):
    assert run(f"{COMPARE} --sweep blocks=1,2 --sweep blocks=3")[0] == 2


@pytest.mark.parametrize(
    "call",
    [
        lambda data: rankfill.repair(data, HOLE, method="biharmonic", layout="stacked"),
        lambda data: rankfill.damage.apply(np.ma.array(data, mask=HOLE), missing=0.1),
        lambda data: rankfill.metrics.psnr(data, np.ma.array(data, mask=HOLE)),
        lambda data: rankfill.losses("a.tif", np.ma.array(data, mask=HOLE)),
    ],
)
def test_the_library_warns_of_what_it_does_not_use(call):
    with pytest.warns(UnusedArgumentWarning):
        call(smooth_picture((32, 32)))
