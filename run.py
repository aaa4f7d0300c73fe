#!/usr/bin/env python3
"""Set up rankfill in .venv and run it. This file uses the standard library only.

python3 run.py              open the window
python3 run.py ARGS...      any rankfill command, such as: repair --help
python3 run.py test [ARGS]  run the tests; ARGS go to pytest
"""

from __future__ import annotations

import ctypes
import hashlib
import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
PYTHON = VENV / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
STAMP = VENV / "rankfill-installed.txt"
WITHOUT_WINDOW = {"repair", "damage", "compare", "info", "methods", "model", "desktop", "-h", "--help", "--version"}

# The system libraries that Qt loads on Linux, and the Debian packages that hold them.
QT_LIBRARIES = {
    "libEGL.so.1": "libegl1",
    "libGL.so.1": "libgl1",
    "libglib-2.0.so.0": "libglib2.0-0",
    "libdbus-1.so.3": "libdbus-1-3",
    "libfontconfig.so.1": "libfontconfig1",
    "libxkbcommon.so.0": "libxkbcommon0",
}
X11_LIBRARIES = {
    "libX11-xcb.so.1": "libx11-xcb1",
    "libxkbcommon-x11.so.0": "libxkbcommon-x11-0",
    "libxcb-cursor.so.0": "libxcb-cursor0",
    "libxcb-icccm.so.4": "libxcb-icccm4",
    "libxcb-image.so.0": "libxcb-image0",
    "libxcb-keysyms.so.1": "libxcb-keysyms1",
    "libxcb-randr.so.0": "libxcb-randr0",
    "libxcb-render.so.0": "libxcb-render0",
    "libxcb-render-util.so.0": "libxcb-render-util0",
    "libxcb-shape.so.0": "libxcb-shape0",
    "libxcb-shm.so.0": "libxcb-shm0",
    "libxcb-sync.so.1": "libxcb-sync1",
    "libxcb-util.so.1": "libxcb-util1",
    "libxcb-xfixes.so.0": "libxcb-xfixes0",
    "libxcb-xkb.so.1": "libxcb-xkb1",
}


class SetupError(Exception):
    pass


def say(text: str) -> None:
    print(f"run.py: {text}", file=sys.stderr, flush=True)


def succeeds(command: list[str | Path], quiet: bool = False) -> bool:
    """Run a set-up step. Its output is shown only if it fails, and never on standard output, which is rankfill's."""
    try:
        step = subprocess.run(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    except OSError:
        return False
    if step.returncode and not quiet:
        sys.stderr.buffer.write(step.stdout)
        sys.stderr.flush()
    return step.returncode == 0


def install_debian(packages: list[str], purpose: str) -> None:
    """Install as root on Debian. Anywhere else, say what is needed."""
    names = " ".join(packages)
    if not shutil.which("apt-get"):
        raise SetupError(f"{purpose} needs what Debian calls {names}. Install those with your package manager.")
    if os.geteuid() != 0:
        raise SetupError(
            f"{purpose} needs system packages. Run: sudo apt-get update && sudo apt-get install -y {names}"
        )
    say(f"installing {names}")
    succeeds(["apt-get", "update", "-qq"])
    command = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "install", "-y", "-qq", "--no-install-recommends"]
    if not succeeds([*command, *packages]):
        raise SetupError(f"apt-get could not install {names}. Its messages are above.")


def loads(library: str) -> bool:
    try:
        ctypes.CDLL(library)
    except OSError:
        return False
    return True


def missing_for_qt(on_screen: bool) -> list[str]:
    wanted = {**QT_LIBRARIES, **X11_LIBRARIES} if on_screen else QT_LIBRARIES
    missing = [package for library, package in wanted.items() if not loads(library)]
    if shutil.which("apt-get") and not any(Path("/usr/share/fonts").rglob("*.[ot]t[fc]")):
        missing.append("fonts-dejavu-core")
    return missing


def make_venv() -> None:
    say(f"making {VENV}")
    command: list[str | Path] = [sys.executable, "-m", "venv", "--clear", VENV]
    if succeeds(command, quiet=True):
        return
    if shutil.which("apt-get") and not succeeds([sys.executable, "-c", "import ensurepip"], quiet=True):
        install_debian([f"python3.{sys.version_info[1]}-venv"], "Python's venv module")
    if not succeeds(command):
        raise SetupError(f"could not make {VENV}. Is this folder writable?")


def install(for_tests: bool) -> None:
    """Install the project unless this pyproject.toml, in this folder, is installed already."""
    digest = hashlib.sha256(os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    stamps = [f"{digest} test", digest]
    installed = STAMP.read_text() if STAMP.exists() and PYTHON.exists() else None
    if installed in stamps[: 1 if for_tests else 2]:
        return
    if not succeeds([PYTHON, "-m", "pip", "--version"], quiet=True):
        make_venv()
    say("installing rankfill and what it needs; the first time takes a few minutes")
    # An older wheel is better than a newer release that would have to be compiled.
    pip: list[str | Path] = [PYTHON, "-m", "pip", "install", "--quiet", "--prefer-binary", "--editable"]
    if not succeeds([*pip, f"{ROOT}[test]" if for_tests else ROOT]):
        raise SetupError("pip could not install the project. Its messages are above.")
    say("fetching the scene model that Find damage uses (88 MB), unless it is here already")
    if not succeeds([PYTHON, "-P", "-m", "rankfill", "model", "--download"]):
        say("going on without it. To try again, run: python3 run.py model --download")
    STAMP.write_text(stamps[0 if for_tests else 1])


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 - this file is the one place that an older Python reaches
        raise SetupError(f"rankfill needs Python 3.11 or later, and this is {sys.version.split()[0]}.")
    testing = arguments[:1] == ["test"]
    window = not testing and not WITHOUT_WINDOW.intersection(arguments[:1])
    has_display = any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")))
    if sys.platform == "linux" and (testing or (window and has_display)):
        if missing := missing_for_qt(on_screen=window and bool(os.environ.get("DISPLAY"))):
            install_debian(missing, "Qt")
    install(testing)
    command = [str(PYTHON), "-P", "-m", *(["pytest", *arguments[1:]] if testing else ["rankfill", *arguments])]
    if testing:
        os.chdir(ROOT)
    if os.name == "posix":
        os.execv(PYTHON, command)  # So that signals and the exit status are the program's own.
    return subprocess.call(command)


if __name__ == "__main__":
    try:
        sys.exit(main(sys.argv[1:]))
    except SetupError as error:
        say(str(error))
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
