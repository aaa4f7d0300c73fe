"""Whole jobs, from opening to the exported file, with mouse and keys."""

import numpy as np
from support.data import smooth_picture

import rankfill
from rankfill.gui.canvas.viewer import CORRUPTIONS
from rankfill.model.document.samples import FOLDER


def test_a_scratch_is_painted_repaired_and_exported(user, tmp_path):
    clean = smooth_picture()
    scratched = clean.copy()
    scratched[20, 10:30] = scratched[20:35, 30] = 255
    rankfill.write(tmp_path / "scan.png", scratched)
    user.press("Ctrl+O")
    user.name_file(tmp_path / "scan.png")
    for _ in range(4):
        user.press("[")
    user.drag((10, 20), (30, 20), (30, 34))
    mask = user.document.mask.snapshot()
    assert mask[(scratched != clean).any(2)].all() and mask.mean() < 0.06

    user.press("Ctrl+Return")
    user.settle()
    assert user.window.curves.psnr.isVisible() and user.window.curves.psnr.points
    assert "Estimated" in user.window.curves.terms.text() and "±" in user.window.curves.figures.text()
    user.press("Ctrl+E")
    user.name_file(tmp_path / "mended")
    user.menu("export", "Mask")
    user.name_file(tmp_path / "mask.png")

    mended = rankfill.read(tmp_path / "mended.png").data
    assert np.array_equal(mended[~mask], scratched[~mask]) and np.abs(mended - clean.astype(int)).max() <= 6
    assert np.array_equal(rankfill.read(tmp_path / "mask.png").data == 255, mask)
    assert np.array_equal(mended, rankfill.repair(scratched, mask).repaired)


def test_a_cube_is_thresholded_damaged_repaired_and_exported(user, tmp_path):
    window, sample = user.window, rankfill.read(FOLDER / "indian_pines.hdr")
    cube = sample.data.copy()
    cube[:, 40, 60:70] = 0
    rankfill.write(tmp_path / "scene.hdr", sample.with_data(cube))
    user.drop(tmp_path / "scene.img")
    user.settle()
    assert window.viewer.bands.label.text() == "860, 647, 548 nm"
    user.slide(window.viewer.bands.slider, 60)
    assert window.viewer.bands.label.text() == f"Band 61, {sample.wavelengths[60]:.0f} nm"

    user.tool("threshold")
    threshold = window.mask_panel.threshold
    user.settle()
    user.choose(threshold.source, "each")
    user.settle()
    user.type(threshold.high, 0)
    user.settle()
    assert np.array_equal(window.viewer.layers.input.overlays["preview"].values, cube[..., 60] == 0)
    user.click(threshold.add)
    user.settle()
    assert np.array_equal(user.document.mask.snapshot(), cube == 0) and window.repair_panel.fix.currentData() == "holes"

    user.slide(window.damage_panel.density, 10)
    assert window.repair_panel.fix.currentData() == "defects"
    user.choose(window.repair_panel.method, "homt")
    user.set_rank(8)
    run = user.run()
    assert (
        len(window.curves.psnr.points) == len(run.result.history) > 10
        and window.curves.ssim.points[-1][1] == run.scores.ssim
    )
    assert run.detection.recall > 0.99 and f"{run.detection.count:,}" in window.viewer.layers.corruptions.caption
    user.tab(CORRUPTIONS)
    signed = window.viewer.layers.corruptions.image.values
    user.click(window.viewer.overlay)
    user.settle()
    assert (window.viewer.layers.corruptions.image.values != signed).any()

    for item, name in (("Repaired", "repaired.hdr"), ("Corruption", "found.hdr"), ("Mask", "mask.tif")):
        user.menu("export", item)
        user.name_file(tmp_path / name)
    repaired = rankfill.read(tmp_path / "repaired.hdr")
    assert rankfill.metrics.psnr(sample, repaired) > 52 and np.array_equal(repaired.wavelengths, sample.wavelengths)
    assert np.array_equal(rankfill.read(tmp_path / "found.hdr").data != 0, run.result.outliers)
    assert np.array_equal(rankfill.read(tmp_path / "mask.tif").data != 0, cube == 0)


def test_a_newcomer_gets_a_repair_in_two_clicks(user):
    user.click(user.window.welcome.cards["Indian Pines"])
    user.settle()
    assert user.run().scores.psnr > 50
    assert [pane.layers[0].image is not None for pane in user.window.viewer.panes if pane.isVisible()] == [True, True]
