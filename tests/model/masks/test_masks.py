import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage
from support.data import smooth_picture

from rankfill import RankfillError, Raster
from rankfill.engine.arrays import masks
from rankfill.model.document.document import Document
from rankfill.model.history import History
from rankfill.model.masks.layer import MaskLayer
from rankfill.model.passes import rules
from rankfill.model.passes.threshold import histogram
from rankfill.model.presentation.pyramid import Pyramid

SHAPE = (20, 30, 3)
RASTER = Raster(smooth_picture(SHAPE))


def points(rng, count):
    return tuple(map(tuple, rng.uniform(-9, 40, (count, 2)).tolist()))


def scope(rng):
    return {"bands": [None, (1, 1), (0, 1)][rng.integers(3)], "erase": bool(rng.random() < 0.2)}


EDITS = {
    "paint": lambda rng: rules.Stroke(points(rng, 3), int(rng.integers(1, 9)), **scope(rng)),
    "box": lambda rng: rules.Rectangle(points(rng, 2), **scope(rng)),
    "lasso": lambda rng: rules.Lasso(points(rng, 4), **scope(rng)),
    "column": lambda rng: rules.Columns(*sorted(rng.integers(35, size=2).tolist()), **scope(rng)),
    "row": lambda rng: rules.Rows(*[int(rng.integers(20))] * 2, **scope(rng)),
    "band": lambda rng: rules.WholeBands(bands=(2, 2)),
    "values": lambda rng: rules.Pixels.of(rng.random(SHAPE) < 0.1),
    "threshold": lambda rng: rules.Threshold(rng.uniform(100, 200), source="each", **scope(rng)),
    "invert": lambda rng: rules.Invert(),
    "grow": lambda rng: rules.Grow(int(rng.choice([-1, 2]))),
    "specks": lambda rng: rules.Despeckle(30),
    "load": None,
    "clear": None,
}


def full(layer):
    return np.broadcast_to(layer.values, SHAPE).copy()


def selected(rule, raster=RASTER):
    return np.broadcast_to(
        MaskLayer.from_rules([rule], raster, lambda: True, []).values, np.atleast_3d(raster.data).shape
    )


@given(st.lists(st.sampled_from(list(EDITS)), max_size=12), st.integers(0, 99))
def test_undo_and_redo_pass_through_every_state_and_the_rules_replay_each(names, seed):
    layer, rng = MaskLayer(SHAPE, history := History()), np.random.default_rng(seed)
    states = [full(layer)]
    for name in names:
        position = history.position
        if name in ("load", "clear"):
            layer.replace(rng.random(SHAPE[:2]) < 0.1) if name == "load" else layer.clear()
        else:
            rule = EDITS[name](rng)
            layer.apply(rule, rule.select(RASTER, None) if name == "threshold" else None, 7)
        if history.position is not position:
            states.append(full(layer))
        assert np.array_equal(full(layer), states[-1])
    for move, expected in ((history.undo, states[-2::-1] if len(states) > 1 else []), (history.redo, states[1:])):
        for state in expected:
            move()
            assert np.array_equal(full(layer), state) and layer.share == state.mean()
            assert np.array_equal(full(MaskLayer.from_rules(layer.exact_rules(7), RASTER, None, [])), state)
    assert not history.can_redo


def test_a_rule_that_read_another_input_is_stored_as_its_pixels():
    layer, rule = MaskLayer(SHAPE), rules.Threshold(150)
    layer.apply(rule, rule.select(RASTER, None), 7)
    assert layer.exact_rules(7) == (rule,) and np.array_equal(
        selected(*layer.exact_rules(8), Raster(RASTER.data * 0)), full(layer)
    )


def test_a_mask_of_columns_in_a_huge_cube_stays_one_row():
    layer = MaskLayer((50_000, 2000, 400), History())
    for rule in (rules.Columns(5, 6), rules.Columns(9, 9, bands=(3, 8)), rules.WholeBands(bands=(7, 7)), rules.Grow(1)):
        layer.apply(rule)
    assert layer.snapshot().shape == (1, 2000, 400)


@pytest.mark.parametrize("width", [1, 2, 5, 8])
def test_a_stroke_is_as_wide_as_the_brush(width):
    marks = selected(rules.Stroke(((5.3, 10.4), (25.8, 10.4)), width))[..., 0]
    assert marks[:, 15].sum() == width and marks[10, 5:26].all()


def test_a_lasso_fills_what_it_encloses():
    marks = selected(rules.Lasso(((2, 2), (12, 2), (2, 12))))[..., 0]
    assert np.array_equal(marks[2:13, 2:13], np.add.outer(np.arange(11), np.arange(11)) <= 10) and marks.sum() == 66


@pytest.mark.parametrize("pixels", [-5, -1, 1, 2, 6, 40])
def test_growing_and_shrinking_are_scipys(pixels):
    mask = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=SHAPE), (3, 3, 0)) > 0.1 * np.sign(pixels)
    twin = ndimage.maximum_filter if pixels > 0 else ndimage.minimum_filter
    assert np.array_equal(masks.grown(mask, pixels), twin(mask, (2 * abs(pixels) + 1,) * 2 + (1,)))


def test_only_specks_below_the_size_are_dropped():
    mask = np.zeros((9, 9, 1), bool)
    mask[0, :3] = mask[4:6, 4:6] = True
    assert (
        np.argwhere(masks.without_specks(mask, 4, mask.shape)).min() == 0
        and masks.without_specks(mask, 4, mask.shape).sum() == 4
    )


def test_a_mask_of_the_wrong_size_leaves_the_old_one():
    layer = MaskLayer(SHAPE)
    layer.replace(np.eye(20, 30))
    with pytest.raises(RankfillError):
        layer.replace(np.ones((30, 20)))
    assert np.array_equal(layer.snapshot(), np.eye(20, 30))


def test_work_is_unsaved_only_when_it_differs_from_what_a_file_holds():
    document = Document(RASTER, "a", np.eye(20, 30))
    assert not document.unsaved
    document.mask.apply(rules.Grow(1))
    assert document.unsaved
    document.history.undo()
    assert not document.unsaved


def test_a_threshold_takes_one_band_each_band_or_their_mean_and_never_nodata():
    raster = Raster(np.array([[[10, 200], [200, 220], [0, 0]]], np.uint8), nodata=0)
    assert selected(rules.Threshold(None, 10, 0), raster)[..., 1].tolist() == [[True, False, False]]
    assert selected(rules.Threshold(200, None, "each"), raster).tolist() == [
        [[False, True], [True, True], [False, False]]
    ]
    assert selected(rules.Threshold(0, 110), raster)[..., 1].tolist() == [[True, False, False]]
    assert histogram(raster, "each")[0].sum() == 4


def test_a_pyramid_that_is_updated_equals_one_made_afresh():
    rng = np.random.default_rng(0)
    for base in (rng.random((1501, 777)) < 0.01, rng.integers(0, 256, (1501, 777, 4), np.uint8)):
        pyramid, box = Pyramid(base), (slice(1333, 1501), slice(7, 20))
        pyramid.update(box, ~base[box])
        assert len(pyramid.levels) == 3 and all(map(np.array_equal, pyramid.levels, Pyramid(base.copy()).levels))
