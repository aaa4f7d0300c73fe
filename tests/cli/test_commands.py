import json
import os
import subprocess
import sys

import numpy as np
import pytest
from support.data import smooth_picture

import rankfill
from rankfill.cli.main import main
from rankfill.engine.methods.registry import METHODS

PICTURE = smooth_picture()
MASK = np.random.default_rng(0).random(PICTURE.shape[:2]) < 0.2


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rankfill.write("a.png", PICTURE)
    rankfill.write("mask.png", MASK)

    def command(line):
        status = main(line.split())
        return status, *capsys.readouterr()

    return command


def test_repair_gives_the_librarys_values_and_figures(run):
    status, out, _ = run(
        "repair a.png -o b.png --mask mask.png --method hoat --rank 3 --set xi=5 --seed 2 --reference a.png --json"
    )
    expected = rankfill.repair(PICTURE, MASK, method="hoat", rank=3, xi=5, seed=2).repaired
    assert status == 0 and np.array_equal(rankfill.read("b.png").data, expected)
    figures = json.loads(out)
    assert (figures["psnr"], figures["data_range"], figures["rank"]) == (
        rankfill.metrics.psnr(PICTURE, expected),
        255,
        3,
    )


def test_damage_then_repair_finds_the_corruptions_and_says_when_it_leaves_them(run):
    assert run("damage a.png -o d.png --salt-pepper 0.05 --scratches 1 --seed 3")[0] == 0
    damaged = rankfill.damage.apply(PICTURE, salt_pepper=0.05, scratches=1, seed=3)
    assert np.array_equal(rankfill.read("d.png").data, damaged.data)
    _, out, _ = run("repair d.png -o b.png --mask d_mask.png --rank 3 --corruptions c.npy")
    assert "only holes are fixed" in out
    assert rankfill.metrics.precision_recall(damaged.corrupted, np.load("c.npy"))[1] > 0.99
    assert "only holes are fixed" not in run("repair d.png -o e.png --mask d_mask.png --rank 3 --fix defects")[1]


def test_nothing_is_overwritten_without_force(run, tmp_path):
    (tmp_path / "b.img").write_text("precious")
    for line in ("repair a.png -o b.hdr --rank 2", "damage a.png -o b.hdr --gaussian 0.1"):
        status, _, err = run(line)
        assert status == 2 and "--force" in err and (tmp_path / "b.img").read_text() == "precious"
    assert run("repair a.png -o b.hdr --rank 2 --force")[0] == 0
    assert rankfill.read("b.hdr").data.shape == PICTURE.shape


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("repair none.png -o b.png", "no file"),
        ("repair cut.png -o b.png", "cut short"),
        ("repair a.png -o b.png --mask small.png", "5 x 5, but the data is 48 x 64"),
        ("repair a.png -o b.png --mask white.png", "Everything is masked"),
        ("repair a.png -o b.png --reference small.png", "same size"),
        ("repair a.png -o b.png --reference unit.npy", "same units"),
        ("repair a.png -o b.png --rank 99", "from 1 to 48"),
        ("repair a.png -o b.png --rank x", "--rank"),
        ("repair a.png -o b.png --method homt --set xi=big", "xi must be"),
        ("repair a.png -o b.png --set rank=3", "no patch option"),
        ("repair a.png -o b.png --set xi", "NAME=VALUE"),
        ("repair a.png -o b.png --corruptions b.png", "Two outputs"),
        ("repair a.png -o nowhere/b.png", "no folder"),
        ("repair a.png -o a.png/b.png", "no folder"),
        ("repair a.png mask.png -o b.png", "folder"),
        ("repair a.png", "--output"),
        ("damage a.png -o b.png", "Name some damage"),
        ("damage a.png -o b.png --salt-pepper 7", "from 0 to 1"),
        ("info cut.png", "cut.png"),
        ("repiar a.png", "Did you mean 'repair'"),
        ("none.png", "no file"),
    ],
)
def test_a_refusal_is_one_line_and_writes_nothing(run, tmp_path, line, words):
    rankfill.write("small.png", PICTURE[:5, :5, 0])
    rankfill.write("unit.npy", PICTURE / 255)
    rankfill.write("white.png", np.ones_like(MASK))
    (tmp_path / "cut.png").write_bytes((tmp_path / "a.png").read_bytes()[:900])
    before = set(tmp_path.iterdir())
    status, out, err = run(line)
    assert (status, out, err.count("\n")) == (2, "", 1) and words in err and set(tmp_path.iterdir()) == before


def test_a_batch_goes_on_past_a_bad_file_and_never_overwrites_its_own_output(run, tmp_path):
    (tmp_path / "in").mkdir()
    for name in ("a.jpg", "a.png", "c.hdr"):
        rankfill.write(tmp_path / "in" / name, PICTURE)
    (tmp_path / "in" / "bad.png").write_text("junk")
    status, out, _ = run("repair in -o out --rank 2 --force --json")
    assert status == 1 and ["error" in row for row in json.loads(out)] == [False, False, True, False]
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        "a.png",
        "a_jpg.png",
        "c.hdr",
        "c.img",
        "rankfill-summary.csv",
    ]


def test_nodata_may_be_a_negative_number_with_an_exponent(run):
    rankfill.write("a.npy", np.where(MASK[..., None], -3.4e38, PICTURE).astype(np.float32))
    assert run("repair a.npy -o b.npy --rank 3 --nodata -3.4e38 --fill-nodata")[0] == 0
    assert np.abs(np.load("b.npy") - PICTURE).max() < 10


def test_info_and_methods_describe_what_there_is(run):
    facts = json.loads(run("info a.png --json")[1])
    assert (facts["shape"], facts["dtype"], facts["maximum"]) == ([48, 64, 3], "uint8", PICTURE.max())
    assert "48 x 64 x 3" in run("info a.png")[1]
    assert [method["name"] for method in json.loads(run("methods --json")[1])] == list(METHODS)
    assert "xi=3.25" in run("methods")[1]


def test_a_control_character_in_a_name_is_shown_and_not_sent(run, capsys):
    assert main(["info", "a\x1b[2J\n.png"]) == 2
    assert capsys.readouterr().err == "rankfill: There is no file a\\x1b[2J\\n.png.\n"


def test_the_progress_bar_is_for_terminals_only(run, monkeypatch):
    assert "%|" not in run("repair a.png -o b.png --rank 2")[2]
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "%|" in run("repair a.png -o c.png --rank 2")[2]


def test_help_and_import_load_neither_qt_nor_kernels():
    script = (
        "import sys, contextlib, rankfill.cli.main as cli\nwith contextlib.suppress(SystemExit): cli.main(['--help'])\n"
    )
    script += "print([name for name in ('PySide6', 'numba', 'llvmlite') if name in sys.modules])"
    assert subprocess.check_output([sys.executable, "-P", "-c", script], text=True).endswith("[]\n")


@pytest.mark.skipif(sys.platform != "linux", reason="Other systems always have a screen")
@pytest.mark.parametrize("extra", [{}, {"QT_QPA_PLATFORM": "absent"}])
def test_with_no_display_it_points_to_repair(extra):
    bare = {
        name: value
        for name, value in os.environ.items()
        if name not in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    }
    done = subprocess.run([sys.executable, "-P", "-m", "rankfill"], env=bare | extra, capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n")) == (2, 1) and "rankfill repair" in done.stderr
