"""macOS: a small application bundle in the user's Applications, which starts the installed program."""

import plistlib
import shlex
import shutil
from pathlib import Path

from PIL import Image


def _bundle() -> Path:
    return Path.home() / "Applications/rankfill.app"


def add(launcher: Path, icon: Image.Image, suffixes: list[str]) -> Path:
    contents = _bundle() / "Contents"
    for name in ("MacOS", "Resources"):
        (contents / name).mkdir(parents=True, exist_ok=True)
    script = contents / "MacOS/rankfill"
    script.write_text(f'#!/bin/sh\nexec {shlex.quote(str(launcher))} "$@"\n', "utf-8")
    script.chmod(0o755)
    icon.save(contents / "Resources/rankfill.icns")
    opens = {
        "CFBundleTypeExtensions": [suffix[1:] for suffix in suffixes],
        "CFBundleTypeRole": "Editor",
        "LSHandlerRank": "Alternate",  # Offered, and never the default.
    }
    about = {
        "CFBundleName": "rankfill",
        "CFBundleIdentifier": "local.rankfill",
        "CFBundlePackageType": "APPL",
        "CFBundleExecutable": "rankfill",
        "CFBundleIconFile": "rankfill.icns",
        "CFBundleDocumentTypes": [opens],
    }
    (contents / "Info.plist").write_bytes(plistlib.dumps(about))
    return _bundle()


def remove() -> bool:
    if was_there := _bundle().exists():
        shutil.rmtree(_bundle())
    return was_there
