import math

import numpy as np
import pytest
from support.data import smooth_picture

import rankfill
from rankfill.engine.damage import Damage
from rankfill.model import display, runs
from rankfill.model import document as documents
from rankfill.model.samples import FOLDER, SAMPLES
from rankfill.model.settings import Settings


@pytest.fixture
def document():
    return documents.Document(rankfill.Raster(smooth_picture()), "picture.png")


def test_test_damage_is_a_layer_that_makes_the_opened_data_the_reference(document):
    assert document.reference is None
    document.set_damage(Damage(salt_pepper=0.1))
    assert document.reference is document.raster and np.array_equal(document.raster.data, smooth_picture())
    assert document.suggested_fix == "defects"
    document.set_damage(Damage())
    assert document.reference is None and document.input.raster is document.raster


def test_a_run_gives_the_librarys_values_and_scores_what_is_exported(document):
    document.set_damage(Damage(salt_pepper=0.1, blocks=2, seed=4))
    run = runs.execute(document.request(Settings(method="homt", fix="defects")), live=True)
    damaged = rankfill.damage.apply(smooth_picture(), salt_pepper=0.1, blocks=2, seed=4)
    expected = rankfill.repair(damaged.data, damaged.mask, method="homt", fix="defects")
    assert np.array_equal(run.result.repaired, expected.repaired) and run.settings.rank == expected.rank
    assert run.scores.psnr == run.curve[-1].psnr == rankfill.metrics.psnr(smooth_picture(), expected.repaired)
    assert (run.detection.precision, run.detection.recall) == rankfill.metrics.precision_recall(
        damaged.corrupted, expected.outliers
    )


def test_scores_filled_in_afterwards_are_those_of_the_live_run(document, monkeypatch):
    document.set_damage(Damage(salt_pepper=0.1))
    request = document.request(Settings(method="homt", rank=3, options={"max_iterations": 9}))
    monkeypatch.setattr(runs, "_WATCHING_SHARE", 0)
    later = runs.execute(request, live=True)
    assert all(math.isnan(point.psnr) for point in later.curve[:-1])
    runs.complete_curve(later)
    monkeypatch.setattr(runs, "_WATCHING_SHARE", math.inf)
    assert [point[3:] for point in later.curve] == [point[3:] for point in runs.execute(request, live=True).curve]


def test_old_runs_keep_their_scores_when_memory_is_short(document, monkeypatch):
    monkeypatch.setattr(documents, "_MOST_RESULT_BYTES", 1)
    document.score_opened(True)
    for _ in range(2):
        document.add_run(runs.execute(document.request(Settings(rank=2))))
    assert [run.result is None for run in document.runs] == [True, False] and document.runs[0].scores


def test_the_stretch_leaves_nodata_out():
    cube = smooth_picture((20, 20, 6)).astype(np.int16)
    bordered = np.pad(cube, ((0, 9), (0, 0), (0, 0)), constant_values=-9999)
    shown = display.Display(rankfill.Raster(bordered, nodata=-9999)).picture(bordered, (1,))
    assert (
        np.array_equal(shown[:20], display.Display(rankfill.Raster(cube)).picture(cube, (1,))) and not shown[20:].any()
    )


def test_the_signed_map_is_orange_above_and_blue_below():
    picture, _ = display.signed_map(display.strongest(np.array([[[9.0, -1], [2, -9], [0, 0]]])))
    assert picture[0].tolist() == [list(display.BRIGHTER), list(display.DARKER), list(display.UNCHANGED)]


@pytest.mark.parametrize("sample", SAMPLES, ids=lambda sample: sample.title)
def test_each_sample_opens_ready_to_run(sample):
    opened = sample.open()
    assert opened.mask.share > 0 and not opened.unsaved and opened.reference is not None


def test_the_samples_fit_in_six_megabytes_and_are_all_credited():
    shipped = [path for path in FOLDER.iterdir() if path.suffix in (".png", ".tif", ".img", ".hdr")]
    credits = (FOLDER / "CREDITS.md").read_text("utf-8")
    assert sum(path.stat().st_size for path in shipped) < 6e6 and all(path.name in credits for path in shipped)
