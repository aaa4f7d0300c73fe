import csv
import json

import numpy as np
import pytest
from support.data import smooth_picture

import rankfill
from rankfill.cli.main import main
from rankfill.engine.methods.registry import METHODS

PICTURE = smooth_picture((40, 48))
NAME = "=$_{$.png"  # A formula to a spreadsheet, and broken maths to matplotlib.


@pytest.fixture
def compare(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rankfill.write(NAME, PICTURE)
    return lambda line: (main(["compare", NAME, *line.split()]), *capsys.readouterr())


def psnr(seed, level, **arguments):
    damaged = rankfill.damage.apply(PICTURE, salt_pepper=level, seed=seed)
    return rankfill.metrics.psnr(PICTURE, rankfill.repair(damaged.data, fix="defects", seed=seed, **arguments).repaired)


def test_a_sweep_over_seeds_gives_the_librarys_mean_and_spread(compare, tmp_path):
    status, out, _ = compare(
        "--methods homt,rpca --ranks 3 --sweep salt-pepper=0.05,0.2 --seeds 3 --set xi=5 --json --plot p.svg"
    )
    rows = json.loads(out)
    assert status == 0 and [(row["salt_pepper"], row["method"]) for row in rows] == [
        (0.05, "homt"),
        (0.05, "rpca"),
        (0.2, "homt"),
        (0.2, "rpca"),
    ]
    scores = [psnr(seed, 0.2, method="homt", rank=3, xi=5) for seed in range(3)]
    assert (rows[2]["psnr"], rows[2]["psnr_spread"]) == pytest.approx((np.mean(scores), np.std(scores, ddof=1)))
    assert "salt_pepper" in (tmp_path / "p.svg").read_text()


def test_a_run_that_fails_does_not_stop_the_rest_and_names_stay_text(compare, tmp_path):
    status, out, err = compare(
        "--methods homt,biharmonic --ranks 99,auto --salt-pepper 0.1 --csv t.csv --figure f.png --plot p.png"
    )
    assert status == 1 and "from 1 to 40" in err and "failed" in out and "Choosing" in out
    assert "biharmonic cannot detect corruptions" in err
    rows = list(csv.DictReader((tmp_path / "t.csv").read_text().splitlines()))
    assert [(row["method"], bool(row["error"]), bool(row["rank_seconds"])) for row in rows] == [
        ("homt", True, False),
        ("homt", False, True),
        ("biharmonic", False, False),
    ]
    assert rows[0]["file"] == f"'{NAME}" and float(rows[1]["psnr"]) == psnr(0, 0.1, method="homt")
    assert rankfill.read("f.png").data.std() > 0


def test_the_rank_can_be_swept_and_every_method_compared(compare):
    status, out, _ = compare(
        "--methods all --sweep rank=1,3 --blocks 2 --plot p.pdf --figure f.png --view error --json"
    )
    runs = [(name, rank) for name, method in METHODS.items() for rank in ((1, 3) if method.has_rank else (None,))]
    assert status == 0 and [(row["method"], row["rank"]) for row in json.loads(out) if row["psnr"] > 20] == runs


def test_with_no_reference_there_are_no_scores(compare):
    assert "No scores" in compare("--methods homt --ranks 2")[1]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("--methods hmot", "Did you mean"),
        ("--methods homt --ranks 0", "not a rank"),
        ("--methods homt --seeds 0", "--seeds"),
        ("--methods homt --sweep snow=1", "to sweep"),
        ("--methods homt --sweep rank", "list of numbers"),
        ("--methods homt --sweep xi=3,-1", "xi must be"),
        ("--methods homt --sweep layout=channels,tiles", "no layout"),
        ("--methods homt --summary s.doc", ".csv, .md, .tex"),
        ("--methods homt --scores pnsr", "Did you mean"),
        ("--methods homt --figure f.png --inset 30,30,20,20", "reaches outside"),
        ("--methods homt --seeds 60000 --ranks 1,2", "at most 100,000"),
        ("--methods homt,als --set p=1", "no homt or als option"),
        ("--methods homt --plot p.png", "needs scores"),
        ("--methods homt --fix some", "fix level"),
        ("--methods homt --missing 1", "Everything is masked"),
        ("--methods homt --figure f.gif", ".png, .pdf, .svg"),
        (f"--methods homt --figure {NAME}", "--force"),
    ],
)
def test_a_refusal_is_one_line_and_comes_before_any_run(compare, line, words):
    status, out, err = compare(line)
    assert (status, out, err.count("\n")) == (2, "", 1) and words in err
