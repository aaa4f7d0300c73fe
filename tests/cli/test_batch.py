import contextlib
import csv
import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import pytest
import rasterio
from distributed import Client, LocalCluster, WorkerPlugin
from support.data import smooth_picture
from support.systems import LONG_PATH

import rankfill
from rankfill import Raster
from rankfill.cli.main import main
from rankfill.engine.arrays.metadata import EnviMetadata, Metadata
from rankfill.engine.driver import plan
from rankfill.engine.formats import atomic, files
from rankfill.model.document.samples import FOLDER
from rankfill.model.recipes import cluster as clusters

MASK = np.random.default_rng(0).random((48, 64)) < 0.1


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    for seed, name in enumerate(("b2.png", "b10.png", "=c.png")):
        rankfill.write(f"in/{name}", smooth_picture((48, 64), seed))
    rankfill.write("mask.png", MASK)
    return lambda line: (main(line.split()), *capsys.readouterr())


def summary(folder="out"):
    with Path(folder, "rankfill-summary.csv").open(encoding="utf-8") as file:
        return {Path(row["input"]).name: row["status"] for row in csv.DictReader(file)}


def test_a_second_run_skips_what_is_finished(run):
    Path("in/bad.tif").write_text("junk")
    status, out, err = run("repair in -o out --mask mask.png")
    assert status == 1 and "3 repaired, 0 skipped as already done, 1 failed" in out and "bad.tif" in err
    assert np.array_equal(rankfill.read("out/b2.png").data, rankfill.repair(smooth_picture((48, 64)), MASK).repaired)
    Path("out/b10.png").unlink()
    Path("in/bad.tif").unlink()
    assert "1 repaired, 2 skipped" in run("repair in -o out --mask mask.png")[1]
    rows = {"=c.png": "repaired", "b2.png": "repaired", "b10.png": "repaired", "bad.tif": "failed"}
    status, out, err = run("repair in -o out --mask mask.png --method biharmonic")
    assert (status, summary()) == (1, rows) and "0 skipped" in out and "other settings" in err


@pytest.mark.parametrize("lost", ["b2.png", "b2_flags.tif"])
def test_a_batch_that_was_killed_between_a_result_and_its_flags_resumes(run, lost):
    run("repair in -o out --mask mask.png --flags")
    Path("out", lost).unlink()
    assert "1 repaired, 2 skipped" in run("repair in -o out --mask mask.png --flags")[1] and Path("out", lost).exists()


def test_a_second_run_to_one_output_is_refused_and_spoils_nothing(run):
    with atomic.replacing([Path("a.png")]) as (staged,), ThreadPoolExecutor(1) as other:
        staged.write_text("first")
        assert "Another run is writing" in other.submit(run, "repair in/b2.png -o a.png").result()[2]
    assert Path("a.png").read_text() == "first" and not list(Path().glob(".*"))


def test_flags_cover_every_pass_and_a_rule_off_the_picture_gets_a_note(run):
    passes = (f"[[pass]]\nmask = [{{rule = 'columns', first = {n}, last = {n}}}]\n" for n in (3, 999, 9))
    Path("r.toml").write_text("version =\N{NO-BREAK SPACE}1\n" + "".join(passes), "utf-8")
    assert "outside the data" in run("repair in/b2.png -o a.png --recipe r.toml --flags")[2]
    assert np.flatnonzero((rankfill.read("a_flags.tif").data == 1).all(0)).tolist() == [3, 9]


@pytest.mark.parametrize(
    "name",
    ["caf\udce9.png" if sys.platform == "linux" else "café写真.png", pytest.param("x" * 245 + ".png", marks=LONG_PATH)],
    ids=["alphabet", "long"],
)
def test_an_odd_name_gives_no_traceback(run, name):
    rankfill.write(name, smooth_picture())
    assert run(f"compare {name} --methods als --ranks 2 --missing 0.2 --figure f.png --report r.html --force")[0] == 0


def test_a_huge_number_in_a_recipe_gives_no_traceback(run):
    Path("r.toml").write_text("version = 1\n[[pass]]\nseed = " + "9" * 5000)
    assert run("repair in/b2.png -o a.png --recipe r.toml")[0] == 2


def test_each_file_may_have_its_own_mask(run):
    rankfill.write("in/b2_mask.png", MASK)
    rankfill.write("in/b10_mask.png", MASK[::-1])
    assert run("repair in -o out --mask in")[0] == 1
    assert summary() == {"=c.png": "failed", "b2.png": "repaired", "b10.png": "repaired"}
    changed = rankfill.read("out/b10.png").data != rankfill.read("in/b10.png").data
    assert changed.any() and not changed[~MASK[::-1]].any()


def test_a_batch_takes_a_recipe_and_never_writes_over_its_inputs(run):
    Path("r.toml").write_text("version = 1\n[[pass]]\nmethod = 'biharmonic'\nmask = [{rule = 'threshold', low = 170}]")
    assert run("repair in -o out --recipe r.toml")[0] == 0
    assert np.array_equal(rankfill.read("out/b2.png").data, rankfill.replay(rankfill.read("in/b2.png"), "r.toml").data)
    assert "input itself" in run("repair in -o in --recipe r.toml")[2]
    assert "leave out --method" in run("repair in -o out --recipe r.toml --method als")[2]


def test_a_stack_is_one_cube_and_an_ambiguous_file_lists_its_arrays(run):
    assert run("repair in --stack -o cube.npy --mask mask.png")[0] == 0
    assert np.array_equal(np.load("cube.npy")[..., 1][~MASK], smooth_picture((48, 64))[~MASK])
    np.savez("two.npz", a=smooth_picture(), b=smooth_picture(seed=1))
    status, _, err = run("repair two.npz -o b.npz")
    assert status == 2 and "a (48 x 64 x 3), b (48 x 64 x 3)" in err
    assert run("repair two.npz -o b.npz --variable b")[0] == 0 and list(np.load("b.npz")) == ["b", "a"]


def test_a_mask_may_come_from_alpha_or_nodata(run):
    holed = np.where(MASK, 0, smooth_picture((48, 64))).astype(np.uint8)
    for source, raster in (("alpha", Raster(holed, alpha=~MASK * np.uint8(255))), ("nodata", Raster(holed, nodata=0))):
        rankfill.write("a.tif", raster)
        assert run(f"repair a.tif -o {source}.tif --mask-from {source}")[0] == 0
        assert np.array_equal(rankfill.read(f"{source}.tif").data, rankfill.repair(holed, MASK).repaired)
    assert "no infrared" in run("repair a.tif -o b.tif --mask-from infrared")[2]


@pytest.mark.parametrize("suffix", [".img", ".tif"])
@pytest.mark.parametrize("streamed", [False, True])
def test_defects_are_found_flagged_and_recorded(run, monkeypatch, suffix, streamed):
    if streamed:
        monkeypatch.setattr(plan, "_TILED_FROM", 0)
        monkeypatch.setattr(files, "MAPPED_FROM", 0)
    cube = rankfill.read(FOLDER / "indian_pines.hdr").data[:40, :40, ::4].copy()
    cube[:, 7] = 0
    fields = {"map info": "{UTM, 1, 1, 5e5, 4e6, 20, 20, 16, North, WGS-84}", "reflectance scale factor": "100"}
    rankfill.write("a.hdr", Raster(cube, metadata=Metadata(envi=EnviMetadata(fields=fields))))
    status, out, err = run(f"repair a.hdr -o b{suffix} --find-defects --flags --json")
    assert status == 0 and "1 dead or stuck column" in err and json.loads(out)["method"] == "subspace"
    with rasterio.open(f"b{suffix}") as result, rasterio.open(f"b_flags{suffix}") as flags:
        assert (flags.crs, flags.transform) == (result.crs, result.transform) and result.crs.to_epsg() == 32616
        assert np.array_equal(flags.read() == 1, (cube == 0).transpose(2, 0, 1)) and result.read().min() > 0
        record = str([result.tags(), result.tags(ns="ENVI")])
        assert all(part in record for part in ("method subspace; ", "source a.img; date 2", "filled 2000"))
        assert "scale" not in str(flags.tags(ns="ENVI"))


TOLD_TO_END = """
import os, signal, sys
from rankfill.cli import main

def end(*_):
    print(os.listdir(), flush=True)
    signal.raise_signal(getattr(signal, sys.argv[1]))

signal.signal(signal.SIGHUP, signal.SIG_DFL)  # Under nohup, this process would inherit that it is ignored.
os.fsync = end
sys.exit(main.main("repair mask.png -o b.npy".split()))
"""


@pytest.mark.skipif(os.name != "posix", reason="It sends a signal")
@pytest.mark.parametrize("sent", ["SIGTERM", "SIGHUP"])
def test_a_run_that_is_told_to_end_leaves_no_partial_file(run, sent):
    before = set(Path().iterdir())
    child = subprocess.run([sys.executable, "-P", "-c", TOLD_TO_END, sent], stdout=subprocess.PIPE)
    assert child.returncode == 130 and b".part" in child.stdout and set(Path().iterdir()) == before


LOOPBACK = {
    "host": "127.0.0.1",
    "dashboard_address": None,
    "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
}


def test_a_cluster_with_no_workers_another_version_or_no_scheduler_says_so(run, monkeypatch):
    released = Path("released").absolute()
    with LocalCluster(n_workers=0, threads_per_worker=1, **LOOPBACK) as cluster:
        line = f"repair in -o out --mask mask.png --scheduler {cluster.scheduler_address}"
        with monkeypatch.context() as patch:
            patch.setattr(
                Client, "wait_for_workers", lambda client, *_, real=Client.wait_for_workers: real(client, 1, 0.1)
            )
            assert "has no workers" in run(line)[2]
        cluster.scale(1)
        monkeypatch.setattr(clusters, "PATIENCE", 600)
        with monkeypatch.context() as patch:
            patch.setattr(rankfill, "__version__", "9.9")
            assert "and this is 9.9" in run(line)[2]
        monkeypatch.setattr(clusters, "_sealed_work", lambda: waits_for(released))
        with clusters.connected(cluster.scheduler_address, print) as submit:
            waiting = submit(None)
            cluster.sync(cluster.scheduler.close)
            assert "has gone" in str(waiting.exception())
            released.touch()
        # Or the cluster, as it closes, would call its lost scheduler for half a minute.
        cluster.scheduler_comm.timeout = 0.1


def waits_for(marker):
    def work(*_):
        while not marker.exists():
            time.sleep(0.05)

    return work


def dies_once(marker):
    """A plugin that kills the first worker to be given a file."""

    class DiesOnce(WorkerPlugin):
        def transition(self, key, start, finish, **_):
            if finish == "executing":
                with contextlib.suppress(FileExistsError):
                    marker.touch(exist_ok=False)
                    psutil.Process().kill()

    return DiesOnce()


def test_a_cluster_finishes_the_batch_though_a_worker_is_killed(run):
    for number in range(8):
        rankfill.write(f"in/more{number}.png", smooth_picture((48, 64), number))
    with LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as cluster, cluster.get_client() as client:
        client.register_plugin(dies_once(Path("killed").absolute()))
        status = run(f"repair in -o out --mask mask.png --scheduler {cluster.scheduler_address}")[0]
    assert status == 0 and Path("killed").exists() and len(summary()) == 11 and "failed" not in summary().values()
    for source in Path("in").iterdir():
        assert np.array_equal(
            rankfill.read(f"out/{source.name}").data, rankfill.repair(rankfill.read(source), MASK).repaired
        )
