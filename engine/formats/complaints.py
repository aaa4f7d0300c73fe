"""Collect what the decoders log or warn of while a file is read, so that it can be told with the file's name.

Python's warnings and loggers belong to the process, and several threads may read at once. So the first reader installs
the hooks, the last removes them, and each complaint goes to the reader on whose thread it was made.
"""

import logging
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

_DECODERS = ("rasterio", "PIL", "tifffile", "imagecodecs", "pi_heif", "h5py", "netCDF4", "scipy")
_WARNING_MODULES = "|".join((*_DECODERS, r"rankfill\.engine\.formats\.\w+\."))  # A warning may name the caller.
_ABOUT_THE_PROGRAM = (DeprecationWarning, PendingDeprecationWarning, FutureWarning, ImportWarning, ResourceWarning)
# A picture need not be a map, and `check_size` is our own limit on its size.
_NO_FAULT = ("NotGeoreferencedWarning", "DecompressionBombWarning")
_NOT_USED = "parsing GDAL_NODATA tag"  # tifffile fails on sound values, such as -1.#QNAN. We read the tag ourselves.
_GDAL_ERROR = "GDAL signalled an error"  # rasterio logs these at the level INFO, whether or not it then raises.
_GDAL_ERROR_LOGGERS = ("rasterio._err", "rasterio._env")
_MOST_NOTES, _MOST_LETTERS = 3, 200  # A damaged file can draw a complaint for each of its blocks.

_lock, _hooks = threading.Lock(), ExitStack()
_readers: dict[int, list[str]] = {}  # The complaints so far, by the thread's identifier.


class _DecoderLog(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno < logging.WARNING and not str(record.msg).startswith(_GDAL_ERROR):
            return
        if (own := _readers.get(threading.get_ident())) is not None:
            own.append(record.getMessage())
        elif threading.current_thread().name.startswith("ThreadPoolExecutor"):  # As tifffile's are. Whose is unknown.
            for each in list(_readers.values()):
                each.append(record.getMessage())


def _install() -> None:
    _hooks.enter_context(warnings.catch_warnings())
    warnings.filterwarnings("always", category=UserWarning, module=_WARNING_MODULES)
    show_elsewhere = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        own = _readers.get(threading.get_ident())
        if own is None or issubclass(category, _ABOUT_THE_PROGRAM):
            show_elsewhere(message, category, *where, **more)
        elif category.__name__ not in _NO_FAULT:
            own.append(str(message))

    warnings.showwarning = show
    handler = _DecoderLog()
    for logger in map(logging.getLogger, _DECODERS):
        logger.addHandler(handler)
        _hooks.callback(logger.removeHandler, handler)
    for logger in map(logging.getLogger, _GDAL_ERROR_LOGGERS):
        _hooks.callback(logger.setLevel, logger.level)
        logger.setLevel(min(logging.INFO, logger.getEffectiveLevel()))


@contextmanager
def collected() -> Iterator[list[str]]:
    """A list that gets the complaints made inside the block. A thread must not nest two of these."""
    heard: list[str] = []
    with _lock:
        if not _readers:
            _install()
        _readers[threading.get_ident()] = heard
    try:
        yield heard
    finally:
        with _lock:
            del _readers[threading.get_ident()]
            if not _readers:
                _hooks.close()


def as_notes(name: str, heard: list[str]) -> list[str]:
    """What to tell the user of a file that opened in spite of these."""
    without_addresses = (re.sub(r"<tifffile\.[^>]*> ?", "", each) for each in heard if _NOT_USED not in each)
    texts = list(dict.fromkeys(" ".join(each.split())[:_MOST_LETTERS].rstrip(".") for each in without_addresses))
    notes = [f"{name} opened, but its decoder reported: {text}. Check the picture." for text in texts[:_MOST_NOTES]]
    if len(texts) > _MOST_NOTES:
        notes.append(f"The decoder of {name} reported {len(texts) - _MOST_NOTES:,} more.")
    return notes
