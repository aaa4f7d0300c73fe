import numpy as np
import pytest
import tifffile
from scipy import ndimage

import rankfill
from rankfill import RankfillError
from rankfill.cli.main import main
from rankfill.engine.detection.infrared import infrared_mask
from rankfill.model.document.samples import FOLDER

PICTURE = rankfill.read(FOLDER / "astronaut.png").data[:256, 100:356] / 255 * 0.8 + 0.1
CORES = tuple(np.random.default_rng(1).integers(40, 230, (2, 20)))


def scan(depth=0.5, radius=2.0, noise=0.005, ghost=0.08):
    """A dusty slide, its softer infrared, and the dust's opacity."""
    dust = np.zeros(PICTURE.shape[:2])
    dust[CORES] = 1
    dust = np.minimum(ndimage.gaussian_filter(dust, radius) * 3 * np.pi * radius**2, 1)
    infrared = 0.8 * ndimage.gaussian_filter(PICTURE[..., 0], 0.8) ** ghost * (1 - depth * dust)
    infrared *= np.linspace(0.85, 1, 256) * np.random.default_rng(2).normal(1, noise, dust.shape)
    return (65535 * PICTURE * (1 - 0.7 * dust[..., None])).astype("u2"), (65535 * infrared).astype("u2"), dust


@pytest.mark.parametrize(
    "kind",
    [{}, {"depth": 0.05, "radius": 4, "ghost": 0.015}, {"depth": 0.3, "noise": 0.04}, {"noise": 0}, {"ghost": 0.25}],
    ids=str,
)
def test_dust_is_judged_against_the_channels_own_noise(kind):
    colour, infrared, dust = scan(**kind)
    found = infrared_mask(colour, infrared)
    assert found[CORES].sum() >= 19 and found[ndimage.maximum_filter(dust, 5) < 0.001].mean() < 0.002


@pytest.mark.parametrize("holder", [np.s_[:6], np.s_[:, -20:], np.s_[:, 10:24], np.s_[:30]], ids=str)
def test_the_film_holder_is_left_alone(holder):
    colour, infrared, dust = scan()
    colour[holder], infrared[holder] = 300, np.random.default_rng(0).integers(600, size=infrared[holder].shape)
    found = infrared_mask(colour, infrared)
    assert (
        not found[holder].any() and found[CORES].all() and found[ndimage.maximum_filter(dust, 5) < 0.001].mean() < 0.002
    )


def test_silver_film_and_a_black_channel_are_refused():
    with pytest.raises(RankfillError, match="silver"):
        infrared_mask(*scan(ghost=1)[:2])
    with pytest.raises(RankfillError, match="is black"):
        infrared_mask(scan()[0], np.zeros((256, 256), "u2"))


@pytest.mark.parametrize("kind", [0, 2, 4])
def test_infrared_on_a_page_of_its_own_is_found_and_written_back_as_it_was(tmp_path, kind):
    colour, infrared, _ = scan()
    with tifffile.TiffWriter(tmp_path / "a.tif") as file:
        file.write((colour >> 8).astype("u1"), photometric="rgb", metadata=None)
        file.write((colour[::4, ::4] >> 8).astype("u1"), photometric="rgb", subfiletype=1, metadata=None)
        file.write(infrared, photometric="minisblack", subfiletype=2, metadata=None)
    with tifffile.TiffFile(tmp_path / "a.tif", mode="r+b") as file:
        file.pages[2].tags[254].overwrite(kind)
    raster = rankfill.read(tmp_path / "a.tif")
    assert np.array_equal(raster.infrared, infrared) and rankfill.losses(tmp_path / "b.tif", raster) == []
    assert "the infrared channel" in rankfill.losses(tmp_path / "b.png", raster)
    rankfill.write(tmp_path / "b.tif", raster)
    with tifffile.TiffFile(tmp_path / "b.tif") as file:
        assert file.pages[0].shape == colour.shape and file.pages[1].subfiletype == kind
        assert np.array_equal(file.pages[1].asarray(), infrared)


def test_infrared_beside_a_scan_is_used_and_is_neither_repaired_nor_overwritten(tmp_path, capsys):
    colour, infrared, _ = scan()
    rankfill.write(tmp_path / "a.tif", colour)
    rankfill.write(tmp_path / "a_IR.tif", infrared)
    assert main(["repair", str(tmp_path), "--mask-from", "infrared", "-o", str(tmp_path / "out")]) == 0
    assert [path.name for path in tmp_path.glob("out/*.tif")] == ["a.tif"]
    assert (rankfill.read(tmp_path / "out" / "a.tif").data != colour)[CORES].all()
    with pytest.raises(RankfillError, match="holds this scan's infrared"):
        rankfill.write(tmp_path / "a_IR.tif", rankfill.read(tmp_path / "a.tif"))
    rankfill.write(tmp_path / "a_IR.tif", infrared[1:])
    assert "not taken as the infrared" in rankfill.read(tmp_path / "a.tif").metadata.origin.notes[0]
