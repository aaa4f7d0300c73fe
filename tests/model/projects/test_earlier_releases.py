"""Work stored by every release still opens."""

from pathlib import Path

import numpy as np
import pytest
import tifffile
from PIL import Image

import rankfill
from rankfill.engine.driver.settings import Settings
from rankfill.model.document.source import checksum
from rankfill.model.passes.facts import Facts
from rankfill.model.projects import project
from rankfill.model.projects.roll import Roll
from rankfill.model.projects.sources import SourceError, find_source
from rankfill.model.projects.stored import StoredSource
from rankfill.model.projects.stored_roll import read_index
from rankfill.model.recipes.recipe import read_recipe, recipe_text

STORED = Path(__file__).parents[2] / "stored"
COLOUR = np.random.default_rng(0).integers(0, 256, (12, 16, 3), np.uint8)
GREY = COLOUR[..., 0]
PLACED = [(33550, "d", 3, (30, 30, 0)), (33922, "d", 6, (0, 0, 0, 5e5, 4e6, 0))]  # Pixel scale, and a tie point.
WORLD = "30\n0\n0\n-30\n5e5\n4e6\n"
TURNED_XMP = b'<x:xmpmeta xmlns:x="adobe:ns:meta/"><d tiff:Orientation="6"/></x:xmpmeta>'


def test_version_1():
    document, _ = project.load(STORED / "project-1.rankfill")
    assert [len(document.passes), len(document.runs), document.input.damage.salt_pepper] == [2, 2, 0.05]
    assert document.mask.share and document.protect.share
    assert document.settings == Settings("lp-reg", fix="defects", seed=3, options={"p": None, "max_iterations": 20})
    repaired = document.result_of(document.current)().repaired
    assert rankfill.metrics.psnr(document.raster, repaired) == pytest.approx(document.current.scores.psnr)
    assert read_recipe(STORED / "recipe-1.toml") == document.recipe(document.current)
    assert rankfill.metrics.psnr(repaired, rankfill.replay(document.raster, STORED / "recipe-1.toml")) > 45


def test_version_2():
    document, notes = project.load(STORED / "project-2.rankfill")
    mended, restored = document.passes
    assert not notes and mended.flags and restored.made_by.restore
    assert document.facts == Facts(nodata=0.0, wavelengths=(610.0, 540.0, 465.0))
    assert document.steering.guides == (((30, 15), (55, 16)),) and document.steering.tries == 1
    assert document.current.quality.psnr == pytest.approx(34.6, abs=0.05)
    assert read_recipe(STORED / "recipe-2.toml") == document.recipe(document.current)
    replayed = rankfill.replay(rankfill.read(STORED / "project-source.png"), STORED / "recipe-2.toml")
    assert rankfill.metrics.psnr(document.result_of(document.current)().repaired, replayed) > 40


def test_a_run_of_version_2_gets_an_account_that_covers_its_changes():
    document, _ = project.load(STORED / "project-2.rankfill")
    run = document.current
    differing = np.count_nonzero(run.result.repaired != run.kept.request.input.raster.data)
    assert sum(record.changed for record in run.account) == differing


def test_version_3():
    document, notes = project.load(STORED / "project-3.rankfill")
    (mended,), run = document.passes, document.current
    assert not notes
    assert mended.account[0].summary == "Filled the holes from similar patches of the picture."
    assert run.result.account == run.account
    stripes = run.account[0]
    assert (stripes.stage, stripes.off) == ("stripes", {"stripes": "off"})
    assert np.count_nonzero(run.result.changes.changed_by("stripes")) == stripes.changed > 0


def test_a_roll_of_version_2(tmp_path):
    roll = Roll.load(STORED / "roll-2.rankfill")
    try:
        assert [(Path(frame.path).name, frame.state) for frame in roll.frames] == [
            ("project-source.png", "approved"),
            ("next.png", "new"),
        ]
        roll.export(0, tmp_path, replacing=False)
    finally:
        roll.discard()
    assert checksum(rankfill.read(tmp_path / "project-source.png")) == roll.frames[0].checksum


def test_a_roll_of_version_1():
    frames = read_index(STORED / "roll-1").frames
    assert [(Path(frame.path).name, frame.state, frame.note) for frame in frames] == [
        ("project-source.png", "approved", ""),
        ("cut.png", "failed", "cut.png is cut short."),
        ("next.png", "new", ""),
    ]


@pytest.mark.parametrize(
    ("values", "how", "world", "as_read_then"),
    [
        (COLOUR, {"extratags": [*PLACED, (274, "H", 1, 6)]}, False, np.rot90(COLOUR, -1)),
        (GREY, {"extratags": PLACED, "photometric": "miniswhite"}, False, 255 - GREY),
        (GREY > 99, {"extratags": PLACED, "photometric": "minisblack"}, False, np.uint8(255) * (GREY > 99)),
        (np.dstack([COLOUR, GREY]), {"photometric": "rgb", "extrasamples": [0]}, True, COLOUR),
        (COLOUR, {"extratags": [(700, "B", len(TURNED_XMP), TURNED_XMP)]}, False, COLOUR),
    ],
    ids=["turned map", "inverted map", "1-bit map", "fourth band", "orientation in XMP"],
)
def test_a_project_lies_on_the_values_that_its_release_read(tmp_path, values, how, world, as_read_then):
    tifffile.imwrite(path := tmp_path / "a.tif", values, **how)
    if world:
        (tmp_path / "a.tfw").write_text(WORLD)
    assert not np.array_equal(rankfill.read(path).data, as_read_then)
    then = checksum(rankfill.Raster(as_read_then))
    stored = StoredSource(["a.tif"], [str(path)], False, None, as_read_then.shape, "uint8", then)
    assert np.array_equal(find_source(stored, tmp_path).data, as_read_then)
    tifffile.imwrite(path, np.roll(values, 1, 0), **how)
    with pytest.raises(SourceError):
        find_source(stored, tmp_path)


@pytest.mark.parametrize("name", ["a.png", "a.jpg", "a.tif"])
def test_a_photo_is_still_turned_upright_after_a_gis_has_left_statistics_beside_it(tmp_path, name):
    (exif := Image.Exif())[274] = 6
    Image.fromarray(COLOUR).save(tmp_path / name, exif=exif)
    statistics = '<PAMRasterBand band="1"><Metadata><MDI key="STATISTICS_MEAN">3</MDI></Metadata></PAMRasterBand>'
    (tmp_path / f"{name}.aux.xml").write_text(f"<PAMDataset>{statistics}</PAMDataset>")
    assert rankfill.read(tmp_path / name).data.shape == (16, 12, 3)
    (tmp_path / "a.wld").write_text(WORLD)
    assert rankfill.read(tmp_path / name).data.shape == (12, 16, 3)


def test_a_recipe_of_version_3_masks_what_lies_strictly_outside_its_limits():
    data = np.full((8, 8), 120, np.uint8)
    data[2, 1:5] = 59, 60, 200, 201
    changed = rankfill.replay(rankfill.Raster(data), STORED / "recipe-3.toml").data != data
    assert data[changed].tolist() == [59, 201]


@pytest.mark.parametrize("version", [2, 3])
def test_a_recipe_is_written_in_the_version_that_it_needs(version):
    assert recipe_text(read_recipe(STORED / f"recipe-{version}.toml")).startswith(f"version = {version}")


def test_a_recipe_of_version_3_retouches():
    data = np.full((20, 30), 100, np.uint8)
    data[4, 2] = 200
    expected = data.copy()
    expected[4, 26] = 150
    assert np.array_equal(rankfill.replay(data, STORED / "recipe-3-retouched.toml").data, expected)
