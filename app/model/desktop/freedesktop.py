"""Linux: a file of the Desktop Entry Specification."""

import mimetypes
import re
import shutil
import subprocess
from pathlib import Path

import platformdirs
from PIL import Image

_PROJECT = "application/x-rankfill"
_PROJECT_TYPE = f"""<?xml version="1.0" encoding="UTF-8"?>
<mime-info xmlns="http://www.freedesktop.org/standards/shared-mime-info">
  <mime-type type="{_PROJECT}"><comment>rankfill project</comment><glob pattern="*.rankfill"/></mime-type>
</mime-info>
"""


def _files() -> tuple[Path, Path, Path]:
    share = platformdirs.user_data_path("rankfill").parent
    icon = share / "icons/hicolor/256x256/apps/rankfill.png"
    return share / "applications/rankfill.desktop", icon, share / "mime/packages/rankfill.xml"


def add(launcher: Path, icon: Image.Image, suffixes: list[str]) -> Path:
    entry, icon_file, project_type = _files()
    for path in _files():
        path.parent.mkdir(parents=True, exist_ok=True)
    types = {_PROJECT, *filter(None, (mimetypes.guess_type(f"a{suffix}")[0] for suffix in suffixes))}
    # The argument is quoted, and then the whole value is escaped again.
    quoted = re.sub(r'["`$\\]', r"\\\g<0>", str(launcher)).replace("\\", "\\\\").replace("%", "%%").replace("\n", r"\n")
    fields = {
        "Type": "Application",
        "Name": "rankfill",
        "Comment": "Repair photos and hyperspectral cubes",
        "Exec": f'"{quoted}" %f',
        "Icon": "rankfill",
        "Categories": "Graphics;Photography;",
        "MimeType": "".join(f"{name};" for name in sorted(types - {"application/octet-stream"})),
    }
    icon.save(icon_file)
    project_type.write_text(_PROJECT_TYPE, "utf-8")
    text = "".join(f"{name}={value}\n" for name, value in fields.items())
    entry.write_text(f"[Desktop Entry]\n{text}", "utf-8", "surrogateescape")
    _refresh()
    return entry


def remove() -> bool:
    present = [path for path in _files() if path.exists()]
    for path in present:
        path.unlink()
    _refresh()
    return bool(present)


def _refresh() -> None:
    """The caches that "Open with" reads, on desktops that have them."""
    entry, _, project_type = _files()
    for tool, folder in (("update-mime-database", project_type.parents[1]), ("update-desktop-database", entry.parent)):
        if shutil.which(tool) and folder.is_dir():
            subprocess.run([tool, folder], capture_output=True, check=False)
