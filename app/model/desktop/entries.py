"""Add or remove the entry of whichever desktop this is."""

import shutil
import sys
import sysconfig
from importlib import resources
from pathlib import Path

from PIL import Image

from rankfill.engine.errors import RankfillError
from rankfill.engine.formats.files import FORMATS

if sys.platform == "win32":
    from rankfill.model.desktop import windows as desktop
elif sys.platform == "darwin":
    from rankfill.model.desktop import macos as desktop
else:
    from rankfill.model.desktop import freedesktop as desktop


def add() -> Path:
    """Give the place of the entry."""
    suffixes = sorted({".rankfill", *(suffix for kind in FORMATS for suffix in kind.suffixes)})
    with (resources.files("rankfill.resources.icons") / "rankfill.png").open("rb") as file:
        icon = Image.open(file).convert("RGBA")
    try:
        return desktop.add(_launcher(), icon, suffixes)
    except OSError as error:
        raise RankfillError(f"Cannot add rankfill to the desktop: {error}.") from error


def remove() -> bool:
    """Whether there was one."""
    try:
        return desktop.remove()
    except OSError as error:
        raise RankfillError(f"Cannot remove rankfill from the desktop: {error}.") from error


def _launcher() -> Path:
    """That of this installation, wherever the desktop's PATH leads."""
    folders = sysconfig.get_path("scripts"), sysconfig.get_path("scripts", sysconfig.get_preferred_scheme("user"))
    if found := next(filter(None, (shutil.which("rankfill-window", path=folder) for folder in folders)), None):
        return Path(found).absolute()
    raise RankfillError("This Python has no rankfill-window command. Install rankfill with pip, pipx or uv first.")
