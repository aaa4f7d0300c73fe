"""Open the window, or say why it cannot open."""

import os
import sys
from pathlib import Path

from rankfill.engine.errors import RankfillError

_NO_WINDOW = "`rankfill repair` works without one: see `rankfill repair --help`."


def run(path: Path | None) -> int:
    if path is not None and not os.path.exists(path):  # noqa: PTH110 - this never raises
        raise RankfillError(f"There is no file {path}.")
    has_own_screen = sys.platform in ("win32", "darwin")
    if not has_own_screen and not any(map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"))):
        raise RankfillError(f"There is no display to open the window on. {_NO_WINDOW}")
    try:
        from rankfill.gui.application import launch
    except ImportError as error:
        raise RankfillError(f"The window needs a library that is missing ({error}). {_NO_WINDOW}") from error
    return launch(path, _NO_WINDOW)


def launch() -> int:
    """`rankfill-window [FILE]`, which opens no console on Windows. There it has no standard streams either."""
    from rankfill.cli.main import main

    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, Path(os.devnull).open("w"))  # noqa: SIM115 - it lasts as long as the process
    return main([str(Path(each).absolute()) for each in sys.argv[1:]])
