import gc
import tracemalloc

import numpy as np
import pytest
from support.data import rmse

import rankfill
from rankfill import RankfillError, Raster, repair
from rankfill.engine.arrays import memory
from rankfill.engine.driver import plan
from rankfill.engine.driver import tiled as tiling
from rankfill.engine.formats import files, raw
from rankfill.model.document.samples import FOLDER

PHOTO = rankfill.read(FOLDER / "coffee.png").data
CUBE = rankfill.read(FOLDER / "indian_pines.hdr").data[:96, :96, ::4]


@pytest.fixture
def small_tiles(monkeypatch):
    def use(side=100):
        monkeypatch.setattr(plan, "_TILED_FROM", 0)
        for name, value in (
            ("_SIDE", side),
            ("_CUBE_TILE", 50 * 48**2),
            ("_TICK", 0.002),
        ):
            monkeypatch.setattr(tiling, name, value)
        for module in (raw, files):
            monkeypatch.setattr(module, "MAPPED_FROM", 0)

    return use


@pytest.mark.parametrize(
    ("truth", "kinds", "fix"),
    [
        (PHOTO, {"scratches": 8}, "holes"),
        (PHOTO[..., 1], {"salt_pepper": 0.03}, "defects"),
        (PHOTO[..., 0], {"gaussian": 0.04}, "all"),
        (CUBE, {"gaussian": 0.01, "salt_pepper": 0.03, "dead_columns": 3}, "all"),
    ],
)
def test_tiles_do_as_well_as_the_whole_on_any_number_of_threads(small_tiles, truth, kinds, fix):
    damaged = rankfill.damage.apply(truth, **kinds)
    whole = repair(damaged.data, damaged.mask, fix=fix)
    small_tiles(300)
    tiled = repair(damaged.data, damaged.mask, fix=fix, threads=3)
    assert tiled.details["tiles"] > 3
    if damaged.mask.any():  # Only then do tiles wait for each other.
        assert np.array_equal(tiled.repaired, repair(damaged.data, damaged.mask, fix=fix, threads=1).repaired)
    assert rankfill.metrics.psnr(truth, tiled.repaired) > rankfill.metrics.psnr(truth, whole.repaired) - 0.5
    assert (tiled.outliers != whole.outliers).mean() < 0.002
    # What was added to a value is known, and `sparse` has to give it back.
    added = (damaged.data - truth.astype(float))[damaged.corrupted & tiled.outliers]
    if "salt_pepper" in kinds:
        assert np.median(np.abs(tiled.sparse[damaged.corrupted & tiled.outliers] / added - 1)) < 0.05
    untouched = ~damaged.mask & ~tiled.outliers & (fix != "all")
    assert (
        np.array_equal(tiled.repaired[untouched], damaged.data[untouched]) and rmse(tiled.estimate, tiled.repaired) < 1
    )


def test_a_wide_hole_across_four_tiles_has_no_seam(small_tiles):
    y, x = np.mgrid[:200, :200]
    picture, mask = 100 + 40 * np.sin(x / 31 + y / 47), (abs(x - 100) < 35) & (abs(y - 100) < 35)
    small_tiles()
    filled = repair(picture, mask).repaired
    for lines in (filled, filled.T):
        steps = np.abs(np.diff(lines[70:130, 70:130], axis=0)).mean(1)
        assert steps[29] < 1.5 * np.delete(steps, 29).max()


def test_tiles_of_nodata_and_tiles_with_nothing_known_are_handled(small_tiles):
    cube, mask = CUBE.astype(np.float32), np.zeros(CUBE.shape[:2], bool)
    cube[:60, :60], mask[40:, 40:] = -1, True
    small_tiles()
    repaired = repair(Raster(cube, nodata=-1), mask, fix="defects").repaired
    assert (repaired[:60, :60] == -1).all() and repaired[60:].min() > 500
    with pytest.raises(RankfillError, match="Everything is masked"):
        repair(cube, np.ones_like(mask))


@pytest.mark.parametrize("suffix", [".hdr", ".npy", ".tif", ".mat"])
@pytest.mark.parametrize("tiled", [False, True])
def test_out_takes_the_result_and_a_stopped_run_leaves_no_file(small_tiles, tmp_path, suffix, tiled):
    if tiled:
        small_tiles()
    mask = np.arange(96)[None, :, None] == 30
    rankfill.write(tmp_path / "in.hdr", Raster(CUBE, wavelengths=np.arange(50) + 400.0))
    raster, before = rankfill.read(tmp_path / "in.hdr"), set(tmp_path.iterdir())
    stopped = repair(raster, mask, out=tmp_path / f"a{suffix}", on_step=lambda step: step.phase != "fit")
    assert stopped.stopped
    del stopped  # On Windows, the temporary file behind a Result has a name for as long as the Result lives.
    gc.collect()
    assert set(tmp_path.iterdir()) == before
    result, into = repair(raster, mask, out=tmp_path / f"a{suffix}"), np.empty_like(CUBE)
    assert repair(raster, mask, out=into).repaired is into
    written = rankfill.read(tmp_path / f"a{suffix}")
    assert np.array_equal(written.data, into) and np.array_equal(result.repaired, into) and (into != CUBE).any()
    assert suffix == ".npy" or np.array_equal(written.wavelengths, raster.wavelengths)


def test_an_unfit_out_is_refused():
    data = CUBE.copy()
    for out in (data, data[1:], data.astype(float), 7):
        with pytest.raises(RankfillError, match="out must"):
            repair(data, out=out)


def test_a_mapped_cube_streams_to_its_output_with_no_array_of_its_size(small_tiles, tmp_path, monkeypatch):
    small_tiles()
    monkeypatch.setattr(memory, "_STRIP", 100_000)
    shape = (960, 960, 50)
    rankfill.write(tmp_path / "in.hdr", np.tile(CUBE, (10, 10, 1)))
    tracemalloc.start()
    mask = np.broadcast_to(np.arange(960)[None, :, None] == 30, shape)
    repair(rankfill.read(tmp_path / "in.hdr"), mask, out=tmp_path / "out.hdr", threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < np.prod(shape) / 2


def test_an_error_in_on_step_ends_the_tiles(small_tiles, tmp_path):
    small_tiles()
    with pytest.raises(ZeroDivisionError):
        repair(CUBE, fix="all", out=tmp_path / "a.npy", on_step=lambda step: step.phase == "start" or 1 / 0)
    assert not list(tmp_path.iterdir())


def test_a_matrix_method_refuses_what_would_not_fit_in_memory():
    with pytest.raises(RankfillError, match="work in tiles"):
        repair(np.broadcast_to(np.uint8(1), (10_000, 9_000, 200)), method="homt", rank=3, fix="all")


@pytest.mark.parametrize("kinds", [{"salt_pepper": 0.02}, {"stripes": 0.2}])
def test_a_tile_that_learns_from_a_sample_is_as_good_as_the_whole(monkeypatch, kinds):
    clean = rankfill.read(FOLDER / "indian_pines.hdr").data[..., ::3]
    damaged = rankfill.damage.apply(clean, gaussian=0.01, **kinds).data
    whole = rankfill.metrics.psnr(clean, rankfill.repair(damaged, fix="all").repaired)
    monkeypatch.setattr(plan, "_TILED_FROM", 0)
    assert rankfill.metrics.psnr(clean, rankfill.repair(damaged, fix="all").repaired) > whole - 0.3
