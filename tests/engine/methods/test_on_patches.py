import numpy as np
import pytest
from skimage import data

import rankfill
from rankfill.engine.driver import plan, tiled
from rankfill.engine.methods.on_patches.grouping import similar_groups
from rankfill.engine.methods.registry import METHODS
from rankfill.metrics import precision_recall, psnr

GREY, COLOUR = data.camera()[90:186, 200:296], data.astronaut()[60:140, 180:260]
DAMAGE = {"missing": 0.2, "salt_pepper": 0.1, "gaussian": 0.02}


def on_patches(damaged, **settings):
    return rankfill.repair(damaged.data, damaged.mask, **{"layout": "patches", "fix": "all", **settings})


@pytest.mark.parametrize("photo", [GREY, COLOUR], ids=["grey", "colour"])
@pytest.mark.parametrize("method", ["homt", "hoat", "lp-reg", "lp-admm"])
def test_patches_beat_the_whole_picture(method, photo):
    damaged = rankfill.damage.apply(photo, **DAMAGE)
    whole = rankfill.repair(damaged.data, damaged.mask, method=method, rank=8, fix="all")
    assert psnr(photo, on_patches(damaged, method=method, rank=16).repaired) > psnr(photo, whole.repaired) + 5


def test_edges_are_not_taken_for_corruptions():
    damaged = rankfill.damage.apply(GREY, **DAMAGE)
    precision, recall = precision_recall(damaged.corrupted & ~damaged.mask, on_patches(damaged, rank=16).outliers)
    assert precision > 0.95
    assert recall > 0.8


@pytest.mark.parametrize("method", [name for name, method in METHODS.items() if method.on_matrices])
def test_every_matrix_method_fills_holes_and_leaves_the_rest(method):
    photo = GREY[:32, :32]
    damaged = rankfill.damage.apply(photo, missing=0.2)
    repaired = on_patches(damaged, method=method, rank=6 if METHODS[method].has_rank else None, fix="holes").repaired
    assert (repaired == photo)[~damaged.mask].all()
    assert psnr(photo, repaired, where=damaged.mask) > 18


def test_every_patch_is_in_exactly_one_group():
    groups = similar_groups(COLOUR / np.float32(255), (5, 5), 2)
    starts = [*range(0, 76, 2), 75]
    assert sorted(np.concatenate(groups)) == [80 * top + left for top in starts for left in starts]


def test_the_rank_is_chosen_and_said():
    result = on_patches(rankfill.damage.apply(GREY[:48, :48], **DAMAGE))
    assert result.rank in result.details["rank_curve"]
    assert f"rank {result.rank} to groups of similar patches" in result.account[-1].summary


def test_threads_make_no_difference():
    damaged = rankfill.damage.apply(GREY, **DAMAGE)
    assert np.array_equal(*(on_patches(damaged, rank=8, threads=count).estimate for count in (1, 3)))


def test_a_run_that_is_stopped_at_once_has_filled_the_holes():
    damaged = rankfill.damage.apply(GREY, missing=0.2)
    assert psnr(GREY, on_patches(damaged, rank=8, on_step=lambda step: False).repaired, where=damaged.mask) > 20


def test_a_run_that_would_never_end_can_be_stopped():
    damaged, endless = rankfill.damage.apply(GREY, **DAMAGE), {"tolerance": 0, "max_iterations": 100_000}
    assert on_patches(damaged, rank=8, on_step=lambda step: step.iteration < 3, **endless).stopped


def test_tiles_share_one_rank_and_match_the_whole(monkeypatch):
    photo = data.camera()[90:170, 160:320]
    damaged = rankfill.damage.apply(photo, **DAMAGE)
    monkeypatch.setattr(plan, "_TILED_FROM", 0)
    monkeypatch.setattr(tiled, "_SIDE", 80)
    in_tiles = on_patches(damaged)
    monkeypatch.undo()
    assert in_tiles.details["tiles"] == 2
    assert psnr(photo, in_tiles.repaired) > psnr(photo, on_patches(damaged, rank=in_tiles.rank).repaired) - 0.7


@pytest.mark.parametrize("shape", [(1, 40), (3, 3), (2, 30, 3), (20, 20, 4)])
def test_a_flat_picture_of_any_small_shape_stays_flat(shape):
    flat = np.full(shape, 7.0)
    flat.reshape(-1)[4] = np.nan
    assert rankfill.repair(flat, layout="patches").repaired == pytest.approx(np.full(shape, 7.0), abs=1e-3)


def test_a_cube_and_too_high_a_rank_are_refused():
    with pytest.raises(rankfill.RankfillError, match="Choose the layout pixels"):
        rankfill.repair(np.ones((9, 9, 9)), layout="patches")
    with pytest.raises(rankfill.RankfillError, match="from 1 to 49 for patches"):
        rankfill.repair(GREY, layout="patches", rank=50)
