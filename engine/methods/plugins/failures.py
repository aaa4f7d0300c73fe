"""What goes wrong in a user's code, as an error with a traceback that starts in that code."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from rankfill.engine.errors import PluginError

_ENGINE = str(Path(__file__).parents[2])


@contextmanager
def users_code(what: str) -> Iterator[None]:
    """`what` starts the message, as in "mine failed". A call of sys.exit is a failure too, and ends nothing."""
    try:
        yield
    except (Exception, SystemExit) as error:
        report = traceback.TracebackException.from_exception(error)
        while report.stack and _is_ours(report.stack[0].filename):
            del report.stack[0]
        frames = [frame for frame in report.stack if frame.filename == report.stack[0].filename]
        place = f" at line {frames[-1].lineno} of {Path(frames[-1].filename).name}" if frames else ""
        cause = ": ".join(filter(None, (type(error).__name__, " ".join(str(error).split()))))
        raise PluginError(f"{what}{place}. {cause}", "".join(report.format()).rstrip()) from error


def _is_ours(filename: str) -> bool:
    """Whether a frame only leads to the user's code."""
    return filename.startswith(_ENGINE) or "importlib" in filename or Path(filename).stem.endswith("contextlib")
