import numpy as np
import pytest
from support.data import smooth_picture

import rankfill
from rankfill import metrics
from rankfill.engine.damage.kinds import Damage
from rankfill.engine.driver import plan, tiled
from rankfill.engine.driver.settings import Settings
from rankfill.model.document import document as documents
from rankfill.model.document.samples import FOLDER, SAMPLES
from rankfill.model.presentation import display
from rankfill.model.runs.execution import execute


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
    run = execute(document.request(Settings(method="homt", fix="defects")), live=True)
    damaged = rankfill.damage.apply(smooth_picture(), salt_pepper=0.1, blocks=2, seed=4)
    expected = rankfill.repair(damaged.data, damaged.mask, method="homt", fix="defects")
    assert np.array_equal(run.result.repaired, expected.repaired) and run.settings.rank == expected.rank
    assert run.scores.psnr == run.curve[-1].psnr == rankfill.metrics.psnr(smooth_picture(), expected.repaired)
    assert (run.detection.precision, run.detection.recall) == rankfill.metrics.precision_recall(
        damaged.corrupted, expected.outliers
    )


def exact_curve(document, settings):
    damaged, curve = document.input.damaged, []

    def score(step):
        curve.append([measure(document.raster, step.repaired()) for measure in (metrics.psnr, metrics.ssim)])

    rankfill.repair(damaged.data, damaged.mask, on_step=score, **settings.arguments())
    return np.array(curve)


def test_every_iteration_on_a_small_picture_is_scored_exactly(document):
    document.set_damage(Damage(salt_pepper=0.1))
    settings = Settings("homt", 3, "defects", options={"max_iterations": 9})
    curve = execute(document.request(settings), live=True).curve
    assert np.allclose([point[3:] for point in curve], exact_curve(document, settings))


@pytest.mark.parametrize(
    ("name", "damage", "settings"),
    [
        ("camera.png", Damage(salt_pepper=0.1), Settings("homt", 20, "defects", options={"max_iterations": 6})),
        ("coffee.png", Damage(scratches=3), Settings("patch", fix="holes")),
        ("indian_pines.hdr", Damage(salt_pepper=0.1, dead_columns=2), Settings("subspace", fix="defects")),
    ],
)
def test_sampled_scores_follow_the_exact_ones_and_end_on_them(name, damage, settings):
    document, live = documents.Document.open(FOLDER / name), []
    document.set_damage(damage)
    run = execute(document.request(settings), lambda update: live.append(update.curve[-1][3:]) or True, live=True)
    exact, final = exact_curve(document, settings), np.array([point[3:] for point in run.curve])
    assert (np.abs(np.array(live) - exact) < (2.0, 0.1)).all() and (np.abs(final - exact) < (1.5, 0.1)).all()
    assert np.array_equal(final[-1], exact[-1])


def test_a_run_in_tiles_is_scored_as_it_goes(document, monkeypatch):
    monkeypatch.setattr(plan, "_TILED_FROM", 0)
    monkeypatch.setattr(tiled, "_SIDE", 32)
    document.set_damage(Damage(scratches=2))
    run = execute(document.request(Settings()), live=True)
    assert run.result.details["tiles"] > 1 and run.curve[0].psnr < 30 < run.curve[-1].psnr


def test_old_runs_keep_their_scores_when_memory_is_short(document, monkeypatch):
    monkeypatch.setattr(documents, "_MOST_RESULT_BYTES", 1)
    document.score_opened(True)
    for _ in range(2):
        document.add_run(execute(document.request(Settings(rank=2))))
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
    assert not opened.unsaved
    if opened.display.is_series:
        assert opened.suggested_fix == "holes"
    else:
        assert (opened.mask.share > 0 or not opened.input.damage.is_none) and opened.reference is not None


def test_the_samples_fit_in_six_megabytes_and_are_all_credited():
    shipped = [path for path in FOLDER.iterdir() if path.suffix in (".png", ".tif", ".img", ".hdr", ".nc")]
    credits = (FOLDER / "CREDITS.md").read_text("utf-8")
    assert sum(path.stat().st_size for path in shipped) < 6e6 and all(path.name in credits for path in shipped)
