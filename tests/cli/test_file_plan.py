"""A job touches no file unannounced, and a batch knows its inputs by their content."""

import hashlib
import os
import shutil
from pathlib import Path

import numpy as np
import pytest
from rasterio.crs import CRS
from support.data import smooth_picture

import rankfill
from rankfill.cli.main import main

STORED = Path(__file__).parents[1] / "stored"
QUICK = "--mask mask.png --method biharmonic"
HOLE = np.pad(np.ones((2, 2), bool), 15)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    rankfill.write("mask.png", HOLE)
    scan("in/a.png")
    return lambda line: (main(line.split()), "".join(capsys.readouterr()))


def scan(name, seed=0, epsg=None):
    (path := Path(name)).parent.mkdir(exist_ok=True)
    rankfill.write(path, smooth_picture((32, 32), seed))
    if epsg:
        path.with_suffix(".pgw").write_text("10\n0\n0\n-10\n500000\n4000000\n")
        path.with_suffix(".prj").write_text(CRS.from_epsg(epsg).to_wkt(version="WKT1_ESRI"))


@pytest.mark.parametrize(
    ("name", "words"),
    [("in/a.png", "before a.png changed"), ("other/a.png", "from another file"), ("other/a.jpg", "does not say")],
)
def test_a_batch_fails_a_file_whose_result_came_from_other_content(run, name, words):
    run(f"repair in -o out {QUICK}")
    scan(name, seed=1)
    status, said = run(f"repair {Path(name).parent} -o out {QUICK}")
    assert status == 1
    assert words in said


def test_a_batch_skips_a_file_that_has_only_moved(run):
    run(f"repair in -o out {QUICK}")
    Path("in").rename("moved")
    assert "1 skipped" in run(f"repair moved -o out {QUICK}")[1]


def test_a_result_that_a_namesake_replaced_is_not_skipped(run):
    scan("other/a.jpg", seed=1)
    run(f"repair in -o out {QUICK}")
    run(f"repair other -o out {QUICK} --force")
    assert run(f"repair in -o out {QUICK}")[0] == 1


def test_a_batch_never_replaces_flags_that_it_did_not_make(run):
    Path("out").mkdir()
    Path("out/a_flags.tif").write_text("theirs")
    for _ in range(2):
        run(f"repair in -o out {QUICK} --flags")
    assert Path("out/a_flags.tif").read_text() == "theirs"


@pytest.mark.parametrize("version", [1, 2])
def test_a_stored_batch_skips_what_it_did_and_not_what_was_scanned_again(run, version):
    shutil.copytree(STORED / f"batch-{version}", ".", dirs_exist_ok=True)
    rankfill.write("in/b.png", rankfill.read("in/b.png").data[::-1])
    for name, seconds in (("in/a.png", 0), ("out/a.png", 100), ("out/b.png", 100), ("in/b.png", 200)):
        os.utime(name, (1e9 + seconds,) * 2)
    assert "0 repaired, 1 skipped as already done, 1 failed" in run(f"repair in -o out {QUICK}")[1]


def test_a_finished_batchs_report_has_the_files_of_both_runs(run):
    run(f"repair in -o out {QUICK} --report r.html")
    scan("in/b.png", seed=1)
    run(f"repair in -o out {QUICK} --report r.html")
    assert Path("r.html").read_text().count("<h2>") == 2


def test_a_batch_does_not_replace_the_report_of_another(run):
    run(f"repair in -o out {QUICK} --report r.html")
    assert run(f"repair in -o second {QUICK} --report r.html")[0] == 2


def test_the_report_of_a_repair_in_place_has_the_sources_checksum(run):
    checksum = hashlib.sha256(Path("in/a.png").read_bytes()).hexdigest()
    run(f"repair in/a.png -o in/a.png {QUICK} --force --report r.html")
    assert checksum in Path("r.html").read_text()


@pytest.mark.parametrize(
    "line",
    [
        f"repair in/a.png -o out/a.tif {QUICK}",
        f"repair in -o out {QUICK}",
        "damage in/a.png -o out/a.tif --salt-pepper 0.1",
    ],
)
def test_another_data_sets_projection_is_kept(run, line):
    scan("in/a.png", epsg=32633)
    Path("out").mkdir()
    Path("out/a.prj").write_text("theirs")
    assert "a.prj already exists" in run(line)[1]
    assert Path("out/a.prj").read_text() == "theirs"


def test_a_result_may_share_its_sources_projection_file(run):
    scan("in/a.png", epsg=32633)
    assert run(f"repair in/a.png -o in/a.tif {QUICK}")[0] == 0


def test_a_stack_names_a_mask_that_matches_no_date(run):
    scan("in/b.png", seed=1)
    for name in ("a_mask", "c_mask"):
        rankfill.write(f"in/{name}.png", HOLE)
    said = run("repair in --stack --mask in --by-date -o out --method biharmonic")[1]
    assert "c_mask.png" in said
    assert sorted(each.name for each in Path("out").iterdir()) == ["a_repaired.png", "b_repaired.png"]


def test_a_mask_matches_its_date_in_either_case(run):
    scan("in/b.png", seed=1)
    rankfill.write("in/A_Mask.png", HOLE)
    assert run("repair in --stack --mask in --by-date -o out --method biharmonic")[0] == 0


def test_two_outputs_may_share_a_projection_file(run):
    scan("in/a.png", epsg=32633)
    assert run(f"repair in/a.png -o b.png --corruptions b.tif {QUICK}")[0] == 0


def test_a_date_is_not_its_own_mask(run):
    scan("in/b.png", seed=1)
    rankfill.write("in/a_mask.png", HOLE)
    run("repair in --stack --mask in --by-date -o out --method biharmonic")
    assert np.array_equal(rankfill.read("out/b_repaired.png").data, rankfill.read("in/b.png").data)


def test_each_date_is_written_with_its_own_projection(run):
    scan("in/a.png", epsg=32633)
    scan("in/b.png", seed=1, epsg=32634)
    assert "b.png does not lie where a.png does" in run(f"repair in --stack --by-date -o out {QUICK}")[1]
    places = [rankfill.read(f"out/{name}_repaired.png").metadata.geo.place for name in "ab"]
    assert [CRS.from_wkt(place.crs).to_epsg() for place in places] == [32633, 32634]
