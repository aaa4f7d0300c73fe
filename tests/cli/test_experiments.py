import csv
import os
import re
import shlex
from pathlib import Path

import numpy as np
import pytest
from support.data import low_rank, smooth_picture
from support.systems import words_of

import rankfill
from rankfill.cli import compare_job
from rankfill.cli.main import _parser, main
from rankfill.model.comparisons import figures
from rankfill.model.comparisons.panes import Captioned, Zoom
from rankfill.model.experiments import trials
from rankfill.model.experiments.subjects import MatrixSubject

ROOT = Path(__file__).parents[2]
ODD_NAME = "b%.png" if os.name == "nt" else "b|%.png"  # Windows allows no bar in a name.
PICTURES = [smooth_picture((24, 32), seed) for seed in range(2)]
GRID = "in --methods als,homt --ranks 2 --sweep salt-pepper=0.05,0.1 --seeds 2 --csv runs.csv"


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    for name, picture in zip(("a_&1.png", ODD_NAME), PICTURES, strict=True):
        rankfill.write(f"in/{name}", picture)
    return lambda line: (main(["compare", *line.split()]), *capsys.readouterr())


@pytest.fixture
def drawn(monkeypatch):
    """The figures that are saved."""
    saved = []
    monkeypatch.setattr(figures, "save", lambda figure, *where: saved.append(figure))
    return saved


def rows(name="runs.csv"):
    with Path(name).open(newline="") as file:
        return list(csv.DictReader(file))


def commands(page):
    blocks = "".join(re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL))
    return [shlex.split(line)[1:] for line in blocks.replace("\\\n", "").splitlines() if line.startswith("rankfill")]


def test_the_library_scores_each_run_as_repair_does():
    found = rankfill.compare(
        PICTURES, ["homt", "biharmonic"], damage={"missing": [0.1, 0.3]}, options={"xi": [3, 5]}, seeds=2, rank=2
    )
    assert len(found) == 2 * (2 + 1) * 2 * 2
    (row,) = (each for each in found if [each[key] for key in ("input", "missing", "xi", "seed")] == [1, 0.3, 5, 1])
    damaged = rankfill.damage.apply(PICTURES[1], missing=0.3, seed=1)
    repaired = rankfill.repair(damaged.data, damaged.mask, method="homt", rank=2, xi=5, seed=1).repaired
    assert row["psnr"] == rankfill.metrics.psnr(PICTURES[1], repaired)


def test_runs_that_differ_in_layout_have_different_labels():
    found = rankfill.compare(PICTURES[:1], ["als"], damage={"missing": 0.1}, rank=2, layout=[None, "patches"])
    assert [row["label"] for row in found] == ["als, rank 2, whole", "als, rank 2, patches"]


def test_a_run_that_fails_in_the_library_warns_and_the_rest_go_on():
    with pytest.warns(UserWarning, match="als, rank 99 failed"):
        found = rankfill.compare(PICTURES[:1], ["als"], damage={"missing": 0.1}, rank=[99, 2])
    assert [np.isnan(row["psnr"]) for row in found] == [True, False]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"rasters": PICTURES[0]}, "must be a list"),
        ({"methods": ["hmot"]}, "Did you mean"),
        ({"damage": {"snow": [1]}}, "no kind of damage"),
        ({"damage": {"missing": []}}, "one or more"),
        ({"options": {"xi": [3]}}, "no als option"),
        ({"seeds": 0}, "seeds must be"),
        ({"rasters": ["matrix:4x4:9"]}, "shorter side"),
    ],
)
def test_the_library_refuses_a_wrong_grid(arguments, words):
    with pytest.raises(rankfill.RankfillError, match=words):
        rankfill.compare(**{"rasters": PICTURES, "methods": ["als"], **arguments})


def test_a_synthetic_matrix_is_the_papers():
    assert np.array_equal(
        MatrixSubject.parse("matrix:15x30:4").load(3).raster.data, low_rank((15, 30), 4, seed=3).truth
    )


def test_ormc_recovers_the_columns_that_are_not_outlying():
    damage = {"missing": 0.3, "outlying_columns": 8, "outlier_size": 1.4}
    ormc, als = rankfill.compare(["matrix:80x80:2"], ["ormc", "als"], damage=damage, rank=2, fix="all")
    assert ormc["inlier_nrmse"] < 1e-4 < als["inlier_nrmse"]


def test_a_rows_command_repeats_its_run(run):
    run(f"{GRID} --set xi=4")
    assert len(rows()) == 16
    last = rows()[-1]
    main([*words_of(last["command"])[1:], "--csv", "again.csv"])
    assert [(row["psnr"], row["key"]) for row in rows("again.csv")] == [(last["psnr"], last["key"])]


def test_a_folder_is_one_cube_only_when_asked(run):
    run("in --stack --methods als --ranks 1 --missing 0.1 --csv runs.csv")
    assert [row["input"] for row in rows()] == ["in"]


def test_a_stopped_grid_makes_only_the_runs_that_are_missing(run, monkeypatch):
    run(f"{GRID.replace('runs', 'whole')} --summary whole.md")
    made, execute = [], trials.execute

    def counted(*arguments, **more):
        made.append(1)
        if len(made) == 6:
            raise KeyboardInterrupt
        return execute(*arguments, **more)

    monkeypatch.setattr(trials, "execute", counted)
    assert run(f"{GRID} --summary table.md")[0] == 130
    assert len(rows()) == 5
    assert [run(f"{GRID} --summary table.md")[0] for _ in range(2)] == [0, 0]
    assert len(made) == 16 + 1
    assert Path("table.md").read_text() == Path("whole.md").read_text()


@pytest.mark.parametrize("change", ["--set xi=9", "picture"])
def test_the_runs_of_another_grid_are_neither_reused_nor_lost(run, change):
    run(GRID)
    before = rows()
    if change == "picture":
        rankfill.write(f"in/{ODD_NAME}", PICTURES[0])
    assert "--force" in run(f"{GRID} {change.removeprefix('picture')}")[2]
    assert rows() == before


def test_a_cluster_gives_the_same_scores(run):
    from distributed import LocalCluster

    run(GRID)
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    settings = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "scheduler_kwargs": scheduler}
    with LocalCluster(n_workers=1, threads_per_worker=1, **settings) as cluster:
        run(f"{GRID.replace('runs', 'far')} --scheduler {cluster.scheduler_address}")
    assert [row["psnr"] for row in rows("far.csv")] == [row["psnr"] for row in rows()]


def test_another_programs_pictures_are_scored_like_runs(run):
    for seed in range(2):
        rankfill.write(f"theirs{seed}.png", PICTURES[0] + np.uint8(seed + 1))
    line = "in/a_&1.png --methods als --ranks 2 --missing 0.2 --seeds 2 --picture Theirs=theirs"
    assert run(f"{line}{{seed}}.png --csv runs.csv --figure f.png --report r.html --summary s.md")[0] == 0
    theirs = [row for row in rows() if row["method"] == "Theirs"]
    assert [float(row["rmse"]) for row in theirs] == pytest.approx([1, 2])
    assert main(words_of(theirs[1]["command"])[1:]) == 0
    assert "cannot answer every seed" in run(f"{line}0.png")[2]


def test_a_summary_marks_the_best_and_keeps_names_as_text(run):
    run(f"{GRID} --scores psnr,rmse --summary s.md --summary s.tex --summary s.csv")
    scores = [float(row["psnr"]) for row in rows()[:4] if row["method"] == "homt"]
    mean, spread = f"{np.mean(scores):.2f}", f"{np.std(scores, ddof=1):.2f}"
    assert Path("s.md").read_text("utf-8").splitlines()[2].endswith(f"| **{mean} ± {spread}** |")
    assert f"\\textbf{{{mean} $\\pm$ {spread}}}" in Path("s.tex").read_text()
    assert "| " + ODD_NAME.replace("|", r"\|") + " |" in Path("s.md").read_text()
    assert r"a\_\&1.png &" in Path("s.tex").read_text()
    assert {row["method"] for row in rows("s.csv") if row["best"]} == {"homt, rank 2"}


def test_two_sweeps_give_a_phase_diagram_of_the_runs(run, drawn):
    run("matrix:20x30:2 --methods als --sweep missing=0.1,0.2,0.3 --sweep rank=1,2 --csv runs.csv --plot p.png")
    expected = np.reshape([float(row["nrmse"]) for row in rows()], (3, 2)).T
    assert np.array_equal(drawn[0].axes[0].images[0].get_array(), expected)


@pytest.mark.parametrize("is_inset", [False, True])
def test_a_figure_shows_the_zoomed_pixels(drawn, is_inset):
    picture, box = smooth_picture((40, 50, 3)), (slice(5, 15), slice(20, 40))
    figures.write_grid(Path("f.png"), "", [[Captioned(picture, "a")]], Zoom(box, is_inset))
    axes = drawn[0].axes[0].child_axes[0] if is_inset else drawn[0].axes[0]
    assert np.array_equal(axes.images[0].get_array(), picture[box])


def test_the_manual_takes_a_method_to_a_table_and_a_figure(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("impute.py").write_text(re.search(r"```python\n(.*?)```", (ROOT / "docs/experiments.md").read_text(), re.S)[1])
    Path("pictures").mkdir()
    for seed in range(3):
        rankfill.write(f"pictures/{seed}.png", smooth_picture((56, 64), seed))
    assert [main(words) for words in commands("experiments.md")[:2]] == [0, 0]
    assert len(rows()) == 135
    assert min(float(row["psnr"]) for row in rows() if row["method"] == "impute") > 25
    body = [line for line in Path("table.tex").read_text().splitlines() if r"\textbf" in line]
    assert len(body) == (3 + 1) * 3 * 2
    assert [Path(name).read_bytes()[:4] for name in ("curves.pdf", "figure.pdf")] == [b"%PDF"] * 2


@pytest.mark.parametrize("words", commands("papers.md"), ids=lambda words: words[-1])
def test_each_command_of_the_papers_page_plans_a_plot_against_a_sweep(words, monkeypatch):
    monkeypatch.chdir(ROOT)
    assert compare_job.plan(_parser().parse_args(words), trials.Bench()).axes
