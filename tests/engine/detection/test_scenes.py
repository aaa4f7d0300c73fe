"""The scene model: its file, its arithmetic, and what it does for the search."""

import shutil

import huggingface_hub
import numpy as np
import pytest
from scipy import special
from skimage import data
from support.systems import UNDER_WINE

import rankfill
from rankfill.cli.main import main
from rankfill.engine.detection.marks import search
from rankfill.engine.detection.scenes import transformer, view, weights
from rankfill.engine.detection.scenes.view import SceneView
from rankfill.engine.threads import Pool
from rankfill.model.document.samples import FOLDER

PRINT = rankfill.read(FOLDER / "portrait.png").data[:256, 60:316]
CRACKED = rankfill.damage.apply(PRINT, cracks=3, seed=2).data
PLAIN = np.abs(CRACKED - PRINT.astype(int)).max(2) > 50


def plain_transformer(picture, stored):
    """In float64, with the exact GELU, for a picture that needs no stretching of its positions."""

    def linear(x, name):
        return x @ stored[f"{name}.weight"].reshape(-1, x.shape[1]).T + stored[f"{name}.bias"]

    def norm(x, name):
        x = (x - x.mean(1, keepdims=True)) / np.sqrt(x.var(1, keepdims=True) + 1e-6)
        return x * stored[f"{name}.weight"] + stored[f"{name}.bias"] if name else x

    picture = (picture - [0.485, 0.456, 0.406]) / [0.229, 0.224, 0.225]
    cells = [picture[y : y + 14, x : x + 14].transpose(2, 0, 1).ravel() for y in (0, 14) for x in (0, 14)]
    x = linear(np.array(cells), "embeddings.patch_embeddings.projection")
    x, kept = np.vstack([stored["embeddings.cls_token"][0], x]) + stored["embeddings.position_embeddings"][0], []
    for at in (f"encoder.layer.{number}" for number in range(12)):
        names = (f"{at}.attention.attention.{name}" for name in ("query", "key", "value"))
        q, k, v = (linear(norm(x, f"{at}.norm1"), name).reshape(5, 6, 64) for name in names)
        mixed = np.einsum("hij,jhd->ihd", special.softmax(np.einsum("ihd,jhd->hij", q, k) / 8, 2), v)
        x = x + linear(mixed.reshape(5, 384), f"{at}.attention.output.dense") * stored[f"{at}.layer_scale1.lambda1"]
        hidden = linear(norm(x, f"{at}.norm2"), f"{at}.mlp.fc1")
        x = x + linear(hidden * special.ndtr(hidden), f"{at}.mlp.fc2") * stored[f"{at}.layer_scale2.lambda1"]
        kept.append(norm(x[1:], None))
    return np.hstack([kept[8], kept[11]]).reshape(2, 2, 768)


def test_the_transformer_matches_a_plain_one(scene_model):
    stored, picture = dict(weights.load()), PRINT[100:128, 100:128] / np.float32(255)
    stored["embeddings.position_embeddings"] = stored["embeddings.position_embeddings"][:, :5]
    assert transformer.describe(picture, stored, Pool(2)) == pytest.approx(plain_transformer(picture, stored), abs=0.05)


def test_features_are_interpolated_between_the_cells_centres():
    view = SceneView((20, 40), np.arange(4, dtype=np.float32).reshape(2, 2, 1))
    assert view.at(np.array([[5, 10], [5, 20], [15, 30], [0, 0], [10, 20]]))[:, 0].tolist() == [0, 0.5, 3, 0, 1.5]


def test_with_the_model_cracks_are_mended_unasked(scene_model):
    assert rankfill.repair(CRACKED).outliers.any(2)[PLAIN].mean() > 0.5


def test_an_unasked_search_sees_the_whole_scene_only_if_marks_are_confirmed(scene_model, monkeypatch):
    tiles, describe = [], view.describe
    monkeypatch.setattr(view, "_TILE", 5)
    monkeypatch.setattr(view, "describe", lambda *given: tiles.append(1) or describe(*given))
    rankfill.repair(CRACKED)
    widened, tiles[:] = len(tiles), []
    monkeypatch.setattr(search, "_SEVERAL", 1000)
    rankfill.repair(CRACKED)
    assert 0 < len(tiles) < widened


def test_without_the_model_cracks_are_left_and_the_account_says_why():
    result = rankfill.repair(CRACKED)
    assert result.outliers.any(2)[PLAIN].mean() < 0.1
    assert "rankfill model --download" in next(each.summary for each in result.account if each.stage == "marks")


def test_a_medical_phantom_keeps_its_skull(scene_model):
    phantom = np.rint(data.shepp_logan_phantom() * 255).astype(np.uint8)
    assert (rankfill.repair(phantom).repaired[phantom > 250] > 128).mean() > 0.99


def test_a_picture_with_nothing_suspect_does_not_wait_for_the_model(scene_model, monkeypatch):
    monkeypatch.setattr(search, "view_scene", lambda *given: pytest.fail("The scene model was run."))
    assert not rankfill.repair(np.add.outer(np.arange(64), np.arange(64)).astype(np.uint8)).outliers.any()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    def hub_with(source):
        monkeypatch.setattr(huggingface_hub, "hf_hub_download", lambda *name, local_dir, token: source(local_dir))
        monkeypatch.setenv(weights.FOLDER_VARIABLE, str(tmp_path / "models"))
        return tmp_path / "models"

    return hub_with


def test_the_command_downloads_to_the_chosen_folder_only_when_told(scene_model, folder):
    models = folder(lambda into: shutil.copy(scene_model, into))
    assert main(["model"]) == 1
    assert not models.exists()
    assert main(["model", "--download"]) == 0
    assert [path.name for path in models.iterdir()] == ["dinov2-small.safetensors"]


def test_a_download_with_the_wrong_checksum_is_not_kept(folder):
    models = folder(lambda into: shutil.copy(__file__, into))
    with pytest.raises(rankfill.RankfillError, match="wrong checksum"):
        weights.download()
    assert not list(models.iterdir())


def test_a_hub_that_cannot_be_reached_is_named(folder):
    def unreachable(into):
        raise ConnectionError("No route to host")

    folder(unreachable)
    with pytest.raises(rankfill.RankfillError, match=r"Could not download facebook/dinov2-small.*No route"):
        weights.download()


@pytest.mark.skipif(UNDER_WINE, reason="Wine 8 lacks bcryptprimitives.dll, which safetensors needs")
def test_a_damaged_file_is_refused_by_name(folder):
    folder(None).mkdir()
    weights.location().write_bytes(b"cut short")
    with pytest.raises(rankfill.RankfillError, match="is damaged"):
        rankfill.find_damage(CRACKED)
