"""The `rankfill` command. Each command imports the engine only when it runs, so `--help` is instant."""

import argparse
import gc
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import platformdirs

import rankfill
from rankfill.cli import compare, damage, info, methods, repair, window
from rankfill.cli.arguments import CommandParser
from rankfill.cli.console import add_plugin, say, say_trace
from rankfill.cli.installing import desktop, model
from rankfill.engine.errors import (
    FileWarning,
    RankfillError,
    SlowRunWarning,
    UnusedArgumentWarning,
    trace_of,
    unknown_name,
)

_COLLECT_AFTER = 400_000  # New objects.
_COMMANDS = {
    "repair": repair,
    "damage": damage,
    "compare": compare,
    "info": info,
    "methods": methods,
    "model": model,
    "desktop": desktop,
}
_NAMING_METHODS = ("repair", "compare", "methods")


def _parser() -> argparse.ArgumentParser:
    parser = CommandParser(
        prog="rankfill",
        usage="rankfill [FILE]\n       rankfill COMMAND ...",
        description="Repair photos and hyperspectral cubes. With no command, open the window, on FILE if one is given.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"rankfill {rankfill.__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", prog="rankfill", required=True)
    for name, module in _COMMANDS.items():
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__, allow_abbrev=False)
        module.add_arguments(command)
        if name in _NAMING_METHODS:
            add_plugin(command)
        command.set_defaults(run=module.run)
    return parser


def _dispatch(words: list[str]) -> int:
    if not words:
        return window.run(None)
    if words[0] in _COMMANDS or words[0].startswith("-"):
        arguments = _parser().parse_args(words)
        if threading.current_thread() is threading.main_thread():  # So that a polite kill leaves no partial file.
            signal.signal(signal.SIGTERM, signal.default_int_handler)
            if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) == signal.SIG_DFL:  # Not under nohup.
                signal.signal(signal.SIGHUP, signal.default_int_handler)
        if files := getattr(arguments, "plugin", None):
            from rankfill.engine import plugins

            plugins.load_files(files)
        return arguments.run(arguments)
    if not Path(words[0]).suffix and not os.path.exists(words[0]):  # noqa: PTH110 - this never raises
        raise unknown_name("command or file", words[0], _COMMANDS)
    if len(words) > 1:
        raise RankfillError("The window opens one file. To repair several, use `rankfill repair`.")
    return window.run(Path(words[0]))


def _show_warning(message: Warning | str, *where: Any, **more: Any) -> None:
    say(f"note: {message}")


def launch() -> int:
    """`main` as a process of its own. Its libraries make a million objects, which no collection needs to walk."""
    gc.set_threshold(_COLLECT_AFTER)
    try:
        return main()
    finally:
        gc.freeze()


def main(words: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # matplotlib keeps a list of fonts, which belongs with the rest of our cache.
    os.environ.setdefault("MPLCONFIGDIR", str(platformdirs.user_cache_path("rankfill", appauthor=False) / "matplotlib"))
    warnings.filterwarnings("ignore", category=SlowRunWarning)  # The commands and the window say it themselves.
    warnings.filterwarnings("always", category=FileWarning)
    warnings.filterwarnings("always", category=UnusedArgumentWarning)
    warnings.showwarning = _show_warning
    try:
        return _dispatch(list(sys.argv[1:] if words is None else words))
    except RankfillError as error:
        say_trace(trace_of(error))
        say(f"rankfill: {error}")
        return 2
    except KeyboardInterrupt:
        say("rankfill: interrupted.")
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Or Python complains again as it exits.
        return 141
