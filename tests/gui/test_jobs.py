import csv

import numpy as np
from support import jobs

import rankfill
from rankfill.metrics import psnr


def test_a_scan_is_cleaned_of_dust_a_scratch_and_a_date_stamp(user, tmp_path):
    clean = jobs.make_scan(tmp_path / "scan.tif")
    jobs.clean_a_scan(user, tmp_path)
    scan, mended = (rankfill.read(tmp_path / name).data for name in ("scan.tif", "mended.tif"))
    assert psnr(clean, mended) > max(38, psnr(clean, scan) + 10) and (mended != scan).mean() < 0.04
    assert np.array_equal(rankfill.replay(scan, tmp_path / "mended.toml").data, mended)
    assert len(user.document.passes) == 2 + len(jobs.LEFT) and not user.document.unsaved


def test_a_cube_is_rid_of_a_dead_column_and_stripes(user, tmp_path):
    clean = jobs.make_scene(tmp_path / "scene.hdr")
    jobs.repair_a_cube(user, tmp_path)
    given, repaired, flags = (
        rankfill.read(tmp_path / f"{name}.hdr").data for name in ("scene", "repaired", "repaired_flags")
    )
    assert psnr(clean, repaired) > 55 and np.array_equal(repaired[flags == 0], given[flags == 0])
    assert (flags[:, 62] == 1).all() and (flags[:, 40, 60:64] == 1).all() and (flags[..., 28] == 3).mean() > 0.09
    spectrum = user.window.details.spectrum
    assert user.window.session.pinned == (70, 40) and len(spectrum.masked.getData()[0]) >= 4
    assert user.window.session.bands == (28,)


def test_four_methods_are_compared_and_make_a_figure(user, tmp_path):
    jobs.compare_methods(user, tmp_path)
    with (tmp_path / "runs.csv").open() as file:
        scores = {row["method"]: float(row["psnr"]) for row in csv.DictReader(file)}
    assert len(scores) == 4 and max(scores, key=scores.get) == "patch"
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")
