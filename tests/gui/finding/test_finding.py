"""Find damage and the snapping brush, with mouse and keys."""

import numpy as np
import pytest
from PySide6.QtCore import QPoint, Qt
from PySide6.QtTest import QTest
from scipy import ndimage

import rankfill
from rankfill.cli.main import main
from rankfill.model.document import finding
from rankfill.model.document.samples import FOLDER

PRINT = rankfill.read(FOLDER / "portrait.png").data[:256, 60:316]
CRACKED = rankfill.damage.apply(PRINT, cracks=3, dust=20, seed=2).data


@pytest.fixture
def cracked(user, tmp_path):
    return user.open_picture(tmp_path / "print.png", CRACKED)


def test_one_search_serves_the_slider_the_sign_and_the_area(cracked, monkeypatch):
    searches, search = [], finding.search_photo
    monkeypatch.setattr(finding, "search_photo", lambda *given: searches.append(1) or search(*given))
    panel, mask = cracked.window.mask_panel.finding, cracked.document.mask
    assert not panel.isVisible()
    cracked.button("Find damage")
    usual = mask.snapshot()
    assert np.array_equal(usual, rankfill.find_damage(CRACKED))

    slider = panel.sensitivity
    QTest.mousePress(slider, Qt.MouseButton.LeftButton, pos=slider.rect().center())
    for x in (slider.width() * 3 // 4, slider.width()):
        QTest.mouseMove(slider, QPoint(x, slider.height() // 2))
        cracked.settle()
    QTest.mouseRelease(slider, Qt.MouseButton.LeftButton)
    assert np.array_equal(mask.snapshot(), rankfill.find_damage(CRACKED, sensitivity=4))
    cracked.press("Ctrl+Z")
    assert np.array_equal(mask.snapshot(), usual) and slider.value() == 0

    cracked.choose(panel.only, "bright")
    cracked.drag((0, 0), (127, 255))
    cracked.settle()
    assert mask.snapshot()[:, :128].any() and not mask.snapshot()[:, 129:].any() and (mask.snapshot() <= usual).all()
    cracked.click(panel.everywhere)
    cracked.settle()
    assert mask.snapshot()[:, 129:].any() and len(searches) == 1


def test_a_dropped_find_and_a_painted_stroke_outlast_the_slider_and_reach_the_recipe(cracked, tmp_path, capsys):
    cracked.press("D")
    cracked.settle()
    mask = cracked.document.mask
    labels, count = ndimage.label(mask.snapshot(), np.ones((3, 3)))
    row, column = np.argwhere(labels == count)[0]
    cracked.drag((column, row))
    cracked.settle()
    assert not mask.snapshot()[row, column]
    cracked.press("B")
    cracked.drag((5, 5), (30, 5))
    cracked.slide(cracked.window.mask_panel.finding.sensitivity, 3)
    cracked.settle()
    assert not mask.snapshot()[row, column] and mask.snapshot()[5, 5:30].all()
    run = cracked.run()
    cracked.command("recipe")
    cracked.name_file(tmp_path / "a.toml")
    assert 'rule = "damage"' in (tmp_path / "a.toml").read_text()
    assert np.array_equal(rankfill.replay(CRACKED, tmp_path / "a.toml").data, run.result.repaired)
    assert main(["repair", str(tmp_path / "print.png"), "--find-damage", "-o", str(tmp_path / "b.png")]) == 0
    expected = rankfill.repair(CRACKED, rankfill.find_damage(CRACKED)).repaired
    assert np.array_equal(rankfill.read(tmp_path / "b.png").data, expected)


@pytest.mark.parametrize("healing", [False, True])
def test_the_snapping_brush_takes_all_of_a_scratch_that_it_half_covers(user, tmp_path, healing):
    scratched = PRINT.copy()
    scratched[200:203, 150:230] = 255
    rankfill.write(tmp_path / "print.png", scratched)
    user.drop(tmp_path / "print.png")
    user.settle()
    if healing:
        user.click(user.window.mask_panel.heal)
    user.press("S")
    user.drag((148, 196), (190, 197), (231, 196))
    user.settle()
    mended = user.document.input.raster.data if healing else user.run().result.repaired
    assert mended[200:203, 150:230].max() < 230 and np.array_equal(mended[:190], scratched[:190])
