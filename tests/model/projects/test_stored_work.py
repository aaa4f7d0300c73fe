"""Projects and recipes."""

import json
import shutil
import zipfile
from pathlib import Path

import numpy as np
import pytest
from support.data import smooth_picture
from support.systems import words_of

import rankfill
from rankfill import RankfillError
from rankfill.cli.main import main
from rankfill.engine.damage.kinds import Damage
from rankfill.engine.driver.settings import Settings
from rankfill.model.document.accepting import Accepting
from rankfill.model.document.document import Document
from rankfill.model.document.following import follow
from rankfill.model.document.healing import Healing
from rankfill.model.passes import change, rules
from rankfill.model.passes.passes import Accepted, Pass
from rankfill.model.projects import project
from rankfill.model.projects.roll import Roll
from rankfill.model.projects.sources import SourceError
from rankfill.model.recipes import snippets
from rankfill.model.recipes.recipe import write_recipe
from rankfill.model.runs.execution import execute
from rankfill.model.runs.replaying import Replayer

SETTINGS = Settings("lp-reg", fix="defects", seed=3, options={"p": None, "max_iterations": 20})


def worked_on(path):
    """An accepted pass, a healed stroke, both masks, test damage, and two runs."""
    document = Document.open(path)
    rule = rules.Threshold(150.0)
    document.mask.apply(rule, rule.select(document.raster, None), document.input.version)
    document.mask.apply(rules.Grow(1))
    document.add_run(first := execute(document.request(Settings("biharmonic", fix="holes"))))
    document.mask.clear()
    document.accept(Accepted(document.pass_of(first), change.between(document.raster.data, first.result.repaired)))
    document.mask.apply(rules.Lasso(((3, 3), (9, 4), (5, 11))))
    document.accept(Healing.of(document, rules.Stroke(((5, 5), (30, 30)), 3), Settings()).run(lambda: True))
    document.protect.apply(rules.Rectangle(((0, 0), (5, 40))))
    document.set_damage(Damage(salt_pepper=0.05, seed=2))
    document.add_run(execute(document.request(SETTINGS)))
    return document


@pytest.fixture
def document(tmp_path):
    rankfill.write(tmp_path / "it's a $photo.png", smooth_picture())
    return worked_on(tmp_path / "it's a $photo.png")


def test_a_recipe_a_command_and_python_all_give_the_runs_values(document, tmp_path, capsys):
    recipe, expected = document.recipe(document.current), document.current.result.repaired
    write_recipe(tmp_path / "a.toml", recipe)
    assert (tmp_path / "a.toml").stat().st_size < 2000
    assert np.array_equal(rankfill.replay(document.raster, tmp_path / "a.toml", threads=1).data, expected)
    output = tmp_path / "it's a $photo_repaired.png"
    assert main(words_of(snippets.command(document, recipe))[1:]) == 0
    assert np.array_equal(rankfill.read(output).data, expected)
    output.unlink()
    exec(snippets.python(document, recipe), {})
    assert np.array_equal(rankfill.read(output).data, expected)


def find(document, rule):
    document.mask.apply(rule, rule.select(document.input.raster, lambda: True), document.input.version)


def test_a_rule_that_finds_nothing_here_still_reaches_other_pictures(tmp_path):
    document = Document(rankfill.Raster(smooth_picture()), "clean.png")
    for rule in (given := (rules.Threshold(250.0), rules.Grow(1))):
        find(document, rule) if isinstance(rule, rules.Threshold) else document.mask.apply(rule)
    assert not document.mask.share and document.recipe_for_others(Settings())[0].mask == given
    write_recipe(tmp_path / "a.toml", document.recipe(execute(document.request(Settings(fix="holes")))))
    spotted = smooth_picture()
    spotted[20:23, 30:33] = 255
    assert rankfill.replay(spotted, tmp_path / "a.toml").data.max() < 250
    document.mask.clear()
    assert not document.mask.rules
    document.history.undo()
    assert document.mask.rules == given


@pytest.mark.parametrize("detour", ["accept and undo", "damage on and off", "damage redrawn and off"])
def test_a_threshold_stays_a_threshold_when_the_input_comes_back(detour):
    document, rule = Document(rankfill.Raster(smooth_picture()), "a.png"), rules.Threshold(150.0)
    find(document, rule)
    if detour == "accept and undo":
        assert Accepting(document, execute(document.request(Settings()))).prepare().finish()
        document.history.undo()
    else:
        document.set_damage(Damage(salt_pepper=0.1))
        assert document.recipe_for_others(Settings())[0].mask == (rule,)
        document.set_damage(Damage(seed=int("redrawn" in detour)))
    assert document.mask.share and document.recipe(execute(document.request(Settings())))[0].mask == (rule,)


def test_the_library_a_flag_and_a_recipe_protect_alike(tmp_path, capsys):
    damaged, protect = rankfill.damage.apply(smooth_picture(), salt_pepper=0.05, blocks=6), np.indices((48, 64))[1] < 30
    for name, values in (("a", damaged.data), ("mask", damaged.mask), ("keep", protect)):
        np.save(tmp_path / f"{name}.npy", values)
    expected = rankfill.repair(damaged.data, damaged.mask, fix="defects").repaired
    expected[protect] = damaged.data[protect]
    assert np.array_equal(
        rankfill.repair(damaged.data, damaged.mask, fix="defects", protect=protect).repaired, expected
    )
    words = "repair {0}/a.npy --mask {0}/mask.npy --protect {0}/keep.npy --fix defects -o {0}/b.npy"
    assert main([word.format(tmp_path) for word in words.split()]) == 0
    assert np.array_equal(np.load(tmp_path / "b.npy"), expected)
    stored = Pass(Settings(fix="defects"), mask=(rules.Pixels.of(damaged.mask),), protect=(rules.Pixels.of(protect),))
    write_recipe(tmp_path / "a.toml", (stored,))
    assert np.array_equal(rankfill.replay(damaged.data, tmp_path / "a.toml").data, expected)


def test_a_run_with_no_mask_needs_no_recipe(tmp_path, capsys):
    rankfill.write(tmp_path / "a.png", rankfill.damage.apply(smooth_picture(), salt_pepper=0.05).data)
    document = Document.open(tmp_path / "a.png")
    run = execute(document.request(SETTINGS))
    command = snippets.command(document, document.recipe(run))
    assert "--recipe" not in command and main(words_of(command)[1:]) == 0
    assert np.array_equal(rankfill.read(tmp_path / "a_repaired.png").data, run.result.repaired)
    exec(snippets.python(document, document.recipe(run)), names := {})
    assert np.array_equal(names["repaired"].data, run.result.repaired)


def test_a_project_comes_back_whole_after_its_folder_has_moved(document, tmp_path, tmp_path_factory):
    project.saver(document, SETTINGS, tmp_path / "a.rankfill")()
    moved = Path(shutil.move(tmp_path, tmp_path_factory.mktemp("elsewhere")))
    back, notes = project.load(moved / "a.rankfill")
    assert not notes and not back.unsaved and back.settings == SETTINGS and not back.is_outdated(back.current)
    assert back.recipe(back.current) == document.recipe(document.current)
    assert np.array_equal(back.input.raster.data, document.input.raster.data)
    for name in ("mask", "protect"):
        assert np.array_equal(getattr(back, name).snapshot(), getattr(document, name).snapshot())
    for old, new in zip(document.runs, back.runs, strict=True):
        result = back.result_of(new)() if new is back.current else new.result
        assert str((old.scores, old.detection, old.curve)) == str((new.scores, new.detection, new.curve))
        assert np.array_equal(old.result.repaired, result.repaired) and np.array_equal(old.result.sparse, result.sparse)
    assert back.current.result.details["rank_curve"] == document.current.result.details["rank_curve"]
    while back.history.can_undo:
        back.history.undo()
    assert np.array_equal(back.input.raster.data, smooth_picture())


def test_a_moved_or_changed_source_is_asked_about(document, tmp_path):
    project.saver(document, SETTINGS, path := tmp_path / "a.rankfill")()
    moved = (tmp_path / document.name).rename(tmp_path / "other.png")
    with pytest.raises(SourceError, match="no longer in"):
        project.load(path)
    assert project.load(path, moved)[0].unsaved
    rankfill.write(tmp_path / document.name, smooth_picture(seed=1))
    with pytest.raises(SourceError, match="has changed") as asked:
        project.load(path)
    assert project.load(path, asked.value.found, as_it_is=True)[0].mask.share == document.mask.share


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda index: index.update(version=99), "newer"),
        (lambda index: index.pop("mask"), "damaged"),
        (lambda index: index["passes"][0]["change"][0].update(values={"npy": 999}), "damaged"),
        (lambda index: index["mask"].update(shape=[10**9, 10**9, 1]), "does not fit"),
    ],
)
def test_a_spoilt_project_is_refused(document, tmp_path, spoil, words):
    project.saver(document, SETTINGS, tmp_path / "a.rankfill")()
    with zipfile.ZipFile(tmp_path / "a.rankfill") as source, zipfile.ZipFile(tmp_path / "b.rankfill", "w") as copy:
        spoil(index := json.loads(source.read("project.json")))
        for name in source.namelist():
            copy.writestr(name, json.dumps(index) if name == "project.json" else source.read(name))
    with pytest.raises(RankfillError, match=words):
        project.load(tmp_path / "b.rankfill")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("version = 99", "newer"),
        ("version = 1", "pass"),
        ("version = 1\n[[pass]]\nmethd = 'als'", "methd"),
        ("version = 1\n[[pass]]\nmethod = 'alss'", "Did you mean 'als'"),
        ("version = 1\n[[pass]]\noptions = {out = 'x.png'}", "no option 'out'"),
        ("version = 1\n[[pass]]\nmask = [{rule = 'stroke', points = [], width = 3}]", "points"),
        ("version = 1\n[[pass]]\nmask = [{rule = 'threshold', source = 9}]", "has only 3"),
        ("version = 1\n[[pass]]\nmask = [{rule = 'pixels', shape = [48, 64, 1], bits = 'AAAA'}]", "damaged"),
        ("version = 1\n[[pass]]\nregion = [900, 900, 990, 990]", "outside"),
        ("version = ", "a.toml"),
    ],
)
def test_a_wrong_recipe_is_refused_with_its_cause(tmp_path, text, words):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(RankfillError, match=words):
        rankfill.replay(smooth_picture(), tmp_path / "a.toml")


def test_a_document_that_follows_a_recipe_has_the_values_that_replaying_it_gives(document, tmp_path):
    write_recipe(tmp_path / "a.toml", recipe := document.recipe(document.current))
    follow(fresh := Document.open(tmp_path / document.name), recipe, Replayer(live=True))
    assert np.array_equal(fresh.outcome()().data, rankfill.replay(document.raster, tmp_path / "a.toml").data)


def test_a_roll_adds_a_mask_file_to_the_recipes_mask_as_the_command_does(tmp_path):
    rankfill.write(scan := tmp_path / "a.png", smooth_picture())
    rankfill.write(mask := tmp_path / "mask.png", np.uint8(255) * np.eye(48, 64, dtype=np.uint8))
    write_recipe(tmp_path / "a.toml", recipe := (Pass(mask=(rules.Rectangle(((30, 5), (36, 9))),)),))
    main(
        ["repair", str(scan), "--recipe", str(tmp_path / "a.toml"), "--mask", str(mask), "-o", str(tmp_path / "b.png")]
    )
    roll = Roll.of([scan])
    applied = roll.apply(0, roll.frames[0], recipe, mask, Replayer(live=True))
    assert np.array_equal(applied.outcome()().data, rankfill.read(tmp_path / "b.png").data)
