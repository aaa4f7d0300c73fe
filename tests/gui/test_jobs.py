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


def test_a_cracked_print_is_mended_with_two_clicks(user, tmp_path):
    clean = jobs.make_print(tmp_path / "print.png")
    jobs.mend_a_print(user, tmp_path)
    given, mended = (rankfill.read(tmp_path / name).data for name in ("print.png", "print_mended.png"))
    assert psnr(clean, mended) > psnr(clean, given) + 6 and user.document.current.quality and not user.document.unsaved


def test_a_roll_gets_the_finder_but_not_the_stroke_and_only_approved_frames_are_exported(user, tmp_path):
    clean = jobs.make_roll(tmp_path / "roll")
    jobs.clean_a_roll(user, tmp_path)
    assert [frame.state for frame in user.window.rolls.roll.frames] == ["exported", "exported", "repaired"]
    assert sorted(path.name for path in (tmp_path / "mended").iterdir()) == ["frame1.png", "frame2.png"]
    given, mended = (rankfill.read(tmp_path / name / "frame2.png").data for name in ("roll", "mended"))
    assert np.array_equal(
        mended, rankfill.repair(given, rankfill.find_damage(given), **user.document.current.settings.options).repaired
    )
    assert psnr(clean[1], mended) > psnr(clean[1], given)
    assert not user.window.close() and "1 frame" in user.answer("Cancel")


def test_a_noisy_photo_is_denoised_and_what_went_is_shown(user, tmp_path):
    clean = jobs.make_noisy(tmp_path / "noisy.png")
    jobs.denoise_a_photo(user, tmp_path)
    given, denoised = (rankfill.read(tmp_path / name).data for name in ("noisy.png", "denoised.png"))
    assert psnr(clean, denoised) > psnr(clean, given) + 3 and "cannot be estimated" in user.window.curves.terms.text()
    assert user.window.viewer.layers.changes.image and len(user.window.details.profiles.after.getData()[0]) == 260


def test_a_cube_is_rid_of_a_dead_column_and_stripes(user, tmp_path):
    clean = jobs.make_scene(tmp_path / "scene.hdr")
    jobs.repair_a_cube(user, tmp_path)
    given, repaired, flags = (
        rankfill.read(tmp_path / f"{name}.hdr").data for name in ("scene", "repaired", "repaired_flags")
    )
    assert psnr(clean, repaired) > 55 and np.array_equal(repaired[flags == 0], given[flags == 0])
    assert (flags[:, 62] == 1).all() and (flags[:, 40, 60:64] == 1).all() and (flags[..., 28] == 3).mean() > 0.09
    spectrum = user.window.details.spectrum
    assert (
        user.window.session.pins == [np.s_[70:71, 40:41], np.s_[20:35, 70:85]]
        and spectrum.lines[1][2].getData()[0].size
    )
    assert "Values filled" in (tmp_path / "report.html").read_text("utf-8") and not user.document.unsaved
    assert user.window.session.bands == (28,)


def test_a_papers_method_works_on_patches_and_its_rank_stays_in_sight(user, tmp_path):
    user.window.resize(1366, 768)
    jobs.run_a_papers_method(user, tmp_path)
    user.settle()
    assert user.document.current.scores.psnr > 35
    assert not user.window.repair_panel.rank.visibleRegion().isEmpty()


def test_four_methods_are_compared_and_make_a_figure(user, tmp_path):
    jobs.compare_methods(user, tmp_path)
    with (tmp_path / "runs.csv").open() as file:
        scores = {row["method"]: float(row["psnr"]) for row in csv.DictReader(file)}
    assert len(scores) == 4 and max(scores, key=scores.get) == "patch"
    assert (tmp_path / "figure.pdf").read_bytes().startswith(b"%PDF")
