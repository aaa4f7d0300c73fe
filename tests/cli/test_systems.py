"""The desktop's entry, a shell's quoting, and the paths and open files that trouble Windows."""

import configparser
import json
import os
import plistlib
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from support.systems import LONG_PATH

import rankfill
from rankfill.cli.main import main
from rankfill.model.desktop import freedesktop, macos
from rankfill.model.quoting import command_line, for_windows

ICON = Image.new("RGBA", (256, 256))
HOLED = np.where(np.eye(24), np.nan, np.arange(24.0))
WORDS = [
    "a b.png",
    "R&D (1).tif",
    "a^b;c,d|e>f",
    "it's",
    "café",
    "50%",
    "-1.5",
    "@list",
    "C:\\my scans\\",
    'say "x"',
    "",
]


def test_the_systems_shell_hands_each_word_on_as_it_was(tmp_path):
    (tmp_path / "echo.py").write_text("import json, sys; print(json.dumps(sys.argv[1:]))")
    line = command_line([sys.executable, "echo.py", *WORDS])
    assert json.loads(subprocess.run(line, shell=True, cwd=tmp_path, input=b"", capture_output=True).stdout) == WORDS


def test_what_powershell_would_expand_is_escaped():
    assert for_windows("$(rm x)`n\u201d.png") == '"`$(rm x)``n`\u201d.png"'


@pytest.mark.parametrize("depth", [1, pytest.param(4, marks=LONG_PATH)])
def test_a_long_path_with_other_alphabets_is_repaired(tmp_path, depth):
    (folder := tmp_path.joinpath(*["Снимки 写真 " + "x" * 60] * depth)).mkdir(parents=True)
    for suffix in (".tif", ".hdr", ".npy", ".h5", ".nc", ".mat"):
        rankfill.write(folder / f"é{suffix}", HOLED)
        assert main(["repair", str(folder / f"é{suffix}"), "-o", str(folder / f"ü{suffix}"), "--method", "als"]) == 0
        assert np.isfinite(rankfill.read(folder / f"ü{suffix}").data).all()


def test_a_target_that_another_program_holds_open_is_replaced_or_named_and_never_spoilt(tmp_path, capsys):
    rankfill.write(tmp_path / "a.npy", HOLED)
    (target := tmp_path / "b.npy").write_bytes(b"before")
    with target.open("rb"):
        status = main(["repair", str(tmp_path / "a.npy"), "-o", str(target), "--method", "als", "--force"])
    assert (status, target.read_bytes() == b"before") == ((2, True) if os.name == "nt" else (0, False))
    assert os.name != "nt" or "another program" in capsys.readouterr().err
    assert sorted(os.listdir(tmp_path)) == ["a.npy", "b.npy"]  # noqa: PTH208


@pytest.mark.skipif(sys.platform != "linux", reason="It is the entry of Linux desktops")
def test_on_linux_the_entry_names_this_installation_and_goes_again():
    assert main(["desktop", "add"]) == 0
    (entry := configparser.RawConfigParser()).read(freedesktop._files()[0])
    assert entry["Desktop Entry"]["Exec"] == f'"{Path(sys.executable).with_name("rankfill-window")}" %f'
    assert "image/tiff;" in entry["Desktop Entry"]["MimeType"]
    assert main(["desktop", "remove"]) == 0
    assert not any(path.exists() for path in freedesktop._files())


@pytest.mark.skipif(os.name != "posix", reason="It is the entry of Linux desktops")
def test_a_launchers_path_is_escaped_as_the_specification_says():
    assert r'Exec="/a b/\\$x/100%%" %f' in freedesktop.add(Path("/a b/$x/100%"), ICON, []).read_text()


@pytest.mark.skipif(os.name != "posix", reason="The bundle starts a POSIX shell")
def test_the_bundle_for_macos_starts_the_launcher_and_offers_to_open_pictures(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    contents = macos.add(Path("/bin/echo"), ICON, [".tif"]) / "Contents"
    about = plistlib.loads((contents / "Info.plist").read_bytes())
    assert about["CFBundleDocumentTypes"][0]["CFBundleTypeExtensions"] == ["tif"]
    assert subprocess.check_output([contents / "MacOS" / about["CFBundleExecutable"], "a b"]) == b"a b\n"
    assert macos.remove()
    assert not contents.parent.exists()


@pytest.mark.skipif(os.name != "nt", reason="It is the entry of Windows")
def test_on_windows_open_with_lists_the_program_until_it_is_removed(tmp_path, monkeypatch):
    import winreg

    from rankfill.model.desktop import windows

    monkeypatch.setattr(windows, "CLASSES", r"Software\rankfill tests")
    monkeypatch.setattr(windows, "_files", lambda: (tmp_path / "rankfill.lnk", tmp_path / "rankfill.ico"))
    assert windows.add(Path(sys.executable), ICON, [".tif"]).exists()
    with winreg.OpenKey(winreg.HKEY_CURRENT_USER, rf"{windows.CLASSES}\.tif\OpenWithProgids") as key:
        assert winreg.EnumValue(key, 0)[0] == "rankfill.Document"
        assert windows.remove()
        assert winreg.QueryInfoKey(key)[1] == 0


def test_filling_a_photo_loads_no_library_that_only_other_jobs_need(tmp_path):
    rankfill.write(tmp_path / "a.npy", HOLED)
    script = (
        "import sys; from rankfill.cli.main import main; main(['repair', 'a.npy', '-o', 'b.npy']); print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, input="", text=True).split()
    others = "scipy.spatial scipy.fft skimage.transform onnxruntime rasterio h5py netCDF4 matplotlib huggingface_hub"
    others += " numba.np.arraymath"
    assert "numba" in loaded
    assert not set(loaded) & set(others.split())
