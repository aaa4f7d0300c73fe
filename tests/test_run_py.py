import importlib.util
from pathlib import Path

import pytest


@pytest.fixture
def launcher(tmp_path, monkeypatch):
    """run.py in an empty checkout, with the commands that it would run collected in `.commands`."""
    spec = importlib.util.spec_from_file_location("launcher", Path(__file__).parents[1] / "run.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    module.ROOT, module.PYTHON, module.STAMP, module.commands = tmp_path, tmp_path / "python", tmp_path / "stamp", []
    module.PYTHON.touch()
    (tmp_path / "pyproject.toml").write_text("one")
    module.succeeds = lambda command, quiet=False: not module.commands.append(" ".join(map(str, command)))
    monkeypatch.setattr(module.shutil, "which", lambda name: name)
    return module


def test_it_installs_only_when_the_project_or_the_need_has_changed(launcher):
    def installs(for_tests):
        launcher.commands.clear()
        launcher.install(for_tests)
        return any("pip install" in command for command in launcher.commands)

    assert [installs(for_tests) for for_tests in (False, False, True, True, False)] == [True, False, True, False, False]
    (launcher.ROOT / "pyproject.toml").write_text("two")
    assert installs(False)


def test_missing_qt_libraries_are_installed_by_root_and_named_to_anyone_else(launcher, monkeypatch):
    launcher.loads = lambda library: library != "libxcb-cursor.so.0"
    assert "libxcb-cursor0" in launcher.missing_for_qt(True) and "libxcb-cursor0" not in launcher.missing_for_qt(False)
    monkeypatch.setattr(launcher.os, "geteuid", lambda: 1000, raising=False)
    with pytest.raises(launcher.SetupError, match="sudo apt-get install -y libxcb-cursor0"):
        launcher.install_debian(["libxcb-cursor0"], "Qt")
    assert not launcher.commands
    monkeypatch.setattr(launcher.os, "geteuid", lambda: 0, raising=False)
    launcher.install_debian(["libxcb-cursor0"], "Qt")
    assert "apt-get install" in launcher.commands[-1] and launcher.commands[-1].endswith("libxcb-cursor0")
