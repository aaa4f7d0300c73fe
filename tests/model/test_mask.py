import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rankfill import RankfillError, Raster
from rankfill.model.mask import MaskLayer
from rankfill.model.threshold import Threshold, histogram

SHAPE = (20, 30, 3)
EDITS = {
    "paint": lambda layer, rng: layer.paint(rng.uniform(-9, 40, 2), rng.uniform(-9, 40, 2), rng.integers(1, 9)),
    "erase": lambda layer, rng: layer.paint(rng.uniform(0, 30, 2), rng.uniform(0, 30, 2), 7, erase=True),
    "box": lambda layer, rng: layer.fill_box(rng.uniform(-9, 40, 2), rng.uniform(-9, 40, 2)),
    "bands": lambda layer, rng: layer.add(rng.random(SHAPE) < 0.1),
    "load": lambda layer, rng: layer.replace(rng.random(SHAPE[:2]) < 0.1),
    "invert": lambda layer, rng: layer.invert(),
    "grow": lambda layer, rng: layer.grow(1),
    "clear": lambda layer, rng: layer.clear(),
}


def full(layer):
    return np.broadcast_to(layer.values, SHAPE).copy()


@given(st.lists(st.sampled_from(list(EDITS)), max_size=12), st.integers(0, 99))
def test_undo_and_redo_pass_through_every_state(names, seed):
    layer, rng = MaskLayer(SHAPE), np.random.default_rng(seed)
    states = [full(layer)]
    for name in names:
        EDITS[name](layer, rng)
        assert layer.share == full(layer).mean()
        if not np.array_equal(full(layer), states[-1]):
            states.append(full(layer))
    for move, expected in ((layer.undo, states[-2::-1] if len(states) > 1 else []), (layer.redo, states[1:])):
        for state in expected:
            move()
            assert np.array_equal(full(layer), state) and layer.share == state.mean()
    assert not layer.can_redo


@pytest.mark.parametrize("width", [1, 2, 5, 8])
def test_a_stroke_is_as_wide_as_the_brush(width):
    layer = MaskLayer(SHAPE)
    layer.paint((5.3, 10.4), (25.8, 10.4), width)
    assert layer.values[:, 15].sum() == width and layer.values[10, 5:26].all()


def test_a_mask_of_the_wrong_size_leaves_the_old_one():
    layer = MaskLayer(SHAPE, np.eye(20, 30))
    with pytest.raises(RankfillError):
        layer.replace(np.ones((30, 20)))
    assert np.array_equal(layer.snapshot(), np.eye(20, 30))


def test_a_mask_is_unsaved_only_when_it_differs_from_what_a_file_holds():
    layer = MaskLayer(SHAPE, np.eye(20, 30))
    assert not layer.unsaved
    layer.grow(1)
    assert layer.unsaved
    layer.undo()
    assert not layer.unsaved


def test_a_threshold_takes_one_band_each_band_or_their_mean_and_never_nodata():
    raster = Raster(np.array([[[10, 200], [200, 220], [0, 0]]], np.uint8), nodata=0)
    assert Threshold(None, 10, 0).select(raster).tolist() == [[True, False, False]]
    assert Threshold(200, None, "each").select(raster).tolist() == [[[False, True], [True, True], [False, False]]]
    assert Threshold(0, 110, "mean").select(raster).tolist() == [[True, False, False]]
    assert histogram(raster, "each")[0].sum() == 4
