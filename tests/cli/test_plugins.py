"""`--plugin FILE`."""

import re
from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster
from support.data import smooth_picture

import rankfill
from rankfill.cli.main import main

HOLES = np.random.default_rng(0).random((48, 64)) < 0.2
FLAT = "import rankfill\nrankfill.register('flat', lambda data, mask, level={}: data + mask * level)\n"
LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
}
BATCH = "repair in -o out --mask mask.png --method flat --plugin flat.py"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    rankfill.write("in/a.png", smooth_picture((48, 64)))
    rankfill.write("mask.png", HOLES)
    Path("flat.py").write_text(FLAT.format(90))
    return lambda line: (main(line.split()), *capsys.readouterr())


def fills(name):
    return np.unique(rankfill.read(name).data[HOLES]).tolist()


def test_the_manuals_plug_in_repairs_a_picture_by_the_manuals_command(run):
    page = (Path(__file__).parents[2] / "docs" / "plugins.md").read_text("utf-8")
    Path("soft.py").write_text(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])
    rankfill.write("in.png", clean := smooth_picture((48, 64)))
    run(re.search(r"`rankfill (repair .*?)`", page)[1])
    assert rankfill.metrics.psnr(clean, rankfill.read("out.png").data) > 30


def test_methods_lists_a_plug_in_with_its_options(run):
    assert "level=90" in run("methods --plugin flat.py")[1]


def test_a_comparison_has_a_row_for_a_plug_in(run):
    assert "flat" in run("compare in/a.png --missing 0.2 --methods flat,biharmonic --plugin flat.py")[1]


def test_a_batch_does_not_skip_what_an_earlier_version_of_the_plug_in_made(run):
    run(BATCH)
    assert "1 skipped" in run(BATCH)[1]
    Path("flat.py").write_text(FLAT.format(70))
    assert "made with other settings" in run(BATCH)[2]


@pytest.mark.parametrize("line", [BATCH, BATCH.replace("in -o out", "in/a.png -o a.png")])
def test_a_failure_prints_its_traceback(run, line):
    Path("flat.py").write_text(FLAT.format(90).replace("level)", "level.real.absent)"))
    assert 'flat.py", line 2, in <lambda>\n' in run(line)[2]


@pytest.mark.parametrize(
    ("text", "message"),
    [("x = 1", "registers no method"), ("def f(:", "SyntaxError"), (FLAT.format(1), "both register flat")],
)
def test_a_wrong_file_is_refused(run, text, message):
    Path("other.py").write_text(text)
    assert message in run("methods --plugin flat.py --plugin other.py")[2]


def test_a_recipe_never_loads_the_plug_in_that_it_names(run):
    Path("r.toml").write_text('version = 2\n[[pass]]\nmethod = "flat"\n')
    line = "repair in/a.png -o a.png --mask mask.png --recipe r.toml"
    assert "--plugin FILE" in run(line)[2]
    run(f"{line} --plugin flat.py")
    assert fills("a.png") == [90]


def test_a_clusters_worker_loads_the_plug_in_and_follows_its_edits(run):
    with LocalCluster(n_workers=1, threads_per_worker=1, **LOOPBACK) as cluster:
        for level in (90, 70):
            Path("flat.py").write_text(FLAT.format(level))
            run(f"{BATCH} --force --scheduler {cluster.scheduler_address}")
            assert fills("out/a.png") == [level]
