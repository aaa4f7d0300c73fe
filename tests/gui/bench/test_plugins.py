"""A method of the user's own in the window, and a picture that another program made."""

from pathlib import Path

import numpy as np
import pytest
from support.data import smooth_picture
from support.systems import words_of

import rankfill
from rankfill.cli.main import main
from rankfill.engine.damage.kinds import Damage
from rankfill.engine.methods.registry import METHODS
from rankfill.model.projects import project
from rankfill.model.recipes import snippets

SOURCE = """import rankfill

def flat(data, mask, level=90, weight=0.5, name="Db4", limit=None, iterations=3):
    "A flat fill."
    for step in range(1, iterations + 1):
        yield data + mask * (level * step // iterations)

rankfill.register("flat", flat)
"""


@pytest.fixture
def loaded(photo, tmp_path):
    (tmp_path / "flat.py").write_text(SOURCE)
    photo.document.set_damage(Damage(missing=0.2))
    photo.command("plugin")
    photo.name_file(tmp_path / "flat.py")
    return photo


def fills(user, run):
    return np.unique(run.result.repaired[user.document.input.damaged.mask]).tolist()


def test_a_loaded_method_has_a_form_and_a_scored_curve(loaded):
    form = loaded.window.repair_panel.forms["flat"]
    assert form.values() == {"level": 90, "weight": 0.5, "name": "Db4", "limit": None, "iterations": 3}
    loaded.type(form.fields["level"], 120)
    run = loaded.run()
    assert fills(loaded, run) == [120]
    assert [np.isfinite(point.psnr) for point in run.curve] == [True] * 3


def test_a_reload_keeps_the_users_values_and_a_failure_shows_its_traceback(loaded, tmp_path):
    loaded.type(loaded.window.repair_panel.forms["flat"].fields["level"], 120)
    (tmp_path / "flat.py").write_text(SOURCE.replace("yield data +", "yield {}[level] +"))
    loaded.command("reload")
    loaded.run()
    assert loaded.message == "flat failed at line 6 of flat.py. KeyError: 120"
    assert "yield {}[level]" in loaded.window.banner.trace.toPlainText()


def test_a_project_opens_whole_without_its_plug_in_and_runs_again_with_it(loaded, tmp_path):
    loaded.type(loaded.window.repair_panel.forms["flat"].fields["level"], 120)
    loaded.run()
    project.saver(loaded.document, loaded.window.repair_panel.settings(), tmp_path / "work.rankfill")()
    del METHODS["flat"]
    loaded.window.session.methods_changed.emit()
    loaded.drop(tmp_path / "work.rankfill")
    loaded.settle()
    assert "flat" not in METHODS
    assert f"The plug-in flat, from the file {tmp_path / 'flat.py'}, is not loaded" in loaded.message
    assert fills(loaded, loaded.document.current) == [120]
    loaded.run()
    assert "A plug-in must be loaded first" in loaded.message
    loaded.drop(tmp_path / "flat.py")
    loaded.answer("Load")
    loaded.settle()
    loaded.run()
    assert [fills(loaded, run) for run in loaded.document.runs] == [[120], [120]]


def test_the_copied_command_loads_the_plug_in(loaded, tmp_path):
    run = loaded.run()
    words = words_of(snippets.command(loaded.document, loaded.document.recipe(run)))
    del METHODS["flat"]
    main(words[1:])
    assert np.array_equal(rankfill.read(Path(words[-1])).data, run.result.repaired)


def add_picture(user, path, data):
    rankfill.write(path, data)
    user.command("picture")
    user.name_file(path)


def test_another_programs_picture_is_scored_beside_the_run_and_kept_in_a_project(loaded, tmp_path):
    loaded.run()
    add_picture(loaded, tmp_path / "theirs.png", theirs := smooth_picture() ^ 1)
    assert [run.settings.method for run in loaded.document.compared] == ["flat", "file: theirs.png"]
    assert loaded.document.current.scores.psnr == pytest.approx(20 * np.log10(255))
    project.saver(loaded.document, loaded.window.repair_panel.settings(), tmp_path / "work.rankfill")()
    document, notes = project.load(tmp_path / "work.rankfill")
    assert np.array_equal(document.current.result.repaired, theirs)
    assert notes == []
    with pytest.raises(rankfill.RankfillError, match="another program"):
        document.recipe(document.current)


def test_a_picture_of_another_size_is_refused(photo, tmp_path):
    add_picture(photo, tmp_path / "theirs.png", smooth_picture((20, 30)))
    assert "theirs.png is 20 x 30" in photo.message
