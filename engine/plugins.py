"""Adding the user's own methods: by a call, from a file, or from the installed packages."""

import hashlib
import inspect
import linecache
import sys
import threading
from collections.abc import Callable, Iterable
from contextlib import suppress
from contextvars import ContextVar
from dataclasses import replace
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from rankfill.engine.driver.plan import Plan
from rankfill.engine.errors import RankfillError
from rankfill.engine.methods import registry
from rankfill.engine.methods.base import Method, PluginSource
from rankfill.engine.methods.plugins import adapter, installed
from rankfill.engine.methods.plugins.failures import users_code
from rankfill.engine.methods.registry import BUILT_IN, METHODS

_LOCK = threading.RLock()  # A cluster's worker may have several threads.
_LOADING: ContextVar[PluginSource | None] = ContextVar("loading", default=None)
_LOADED: dict[Path, tuple[str, list[Method]]] = {}  # Each file's checksum, and what it registered.


def register(name: str, function: Callable[..., Any]) -> None:
    """Add a method of your own, which `repair` and the others then take by its name.

    Args:
        name: Letters, digits, "-", "_", "+" and ".". Registering a name again replaces your earlier method.
        function: It is called as `function(data, mask, **options)`, and returns an array like `data`, or yields one
            for each iteration. `data` is a float64 copy in the data's own units and shape, with 0 in the holes.
            `mask` has that shape too, and is True in the holes. The keyword parameters are the method's options.

    Raises:
        RankfillError: The name is that of a built-in method, or the function cannot be called in that way.
    """
    registry.add_plugin(name, function, _LOADING.get() or _source_of(function))


def load_file(path: Path) -> list[Method]:
    """Run a Python file, and return the methods that it registered. If it fails, the methods stay as they were."""
    path, code = path.resolve(), _read(path)
    checksum = hashlib.sha256(code).hexdigest()
    with _LOCK:
        before = dict(METHODS)
        token = _LOADING.set(PluginSource(file=path, checksum=checksum))
        try:
            _execute(path, code)
            if not (added := [method for name, method in METHODS.items() if before.get(name) is not method]):
                raise RankfillError(
                    f'{path.name} registers no method. End it with rankfill.register("name", function), outside any '
                    '`if __name__ == "__main__"`.'
                )
        except BaseException:
            for name in METHODS.keys() - before.keys():
                del METHODS[name]
            METHODS.update(before)
            raise
        finally:
            _LOADING.reset(token)
        for method in _LOADED.get(path, ("", []))[1]:  # Those that an earlier version of the file had.
            if METHODS.get(method.name) is method:
                del METHODS[method.name]
        _LOADED[path] = checksum, added
        return added


def load_files(paths: Iterable[Path]) -> None:
    """The plug-ins of one job. A file is not run again if it is as it was, and its methods are still there."""
    owners: dict[str, Path] = {}
    with _LOCK:
        for path in paths:
            checksum, methods = _LOADED.get(path.resolve(), ("", []))
            if checksum != hashlib.sha256(_read(path)).hexdigest() or not all(map(_is_current, methods)):
                methods = load_file(path)
            for method in methods:
                if (owner := owners.setdefault(method.name, path)).resolve() != path.resolve():
                    raise RankfillError(f"{owner} and {path} both register {method.name}. Rename one of the methods.")


def loaded_files() -> list[Path]:
    """What another process must give to `load_files` to have the same methods."""
    return [path for path, (_, methods) in list(_LOADED.items()) if all(map(_is_current, methods))]


def load_installed() -> list[RankfillError]:
    """Add the method of every installed package. One that fails is left out, and its error is returned."""
    errors = []
    for name, entry in installed.offered().items():
        if name in BUILT_IN or name not in METHODS:
            try:
                registry.add_installed(entry)
            except RankfillError as error:
                errors.append(error)
    return errors


def is_available(name: str) -> bool:
    """Whether a method of this name is here, or is installed. It imports nothing."""
    return name in METHODS or name in installed.offered()


def checksums(names: Iterable[str]) -> list[str]:
    """Of the code of those methods that are plug-ins, so that a job can tell the results of an earlier version."""
    return [source.checksum for name in names if (source := registry.described(name).plugin)]


def answered(planned: Plan, name: str, answer: np.ndarray) -> Plan:
    """The plan, with an unlisted method that only gives this array. So another program's repair becomes a Result."""
    method = adapter.as_method(name, lambda data, mask: answer.reshape(data.shape), PluginSource())
    settings = replace(planned.settings, method=name)
    return replace(planned, settings=settings, method=method, options=method.options(), layout=None, tiled=False)


def _is_current(method: Method) -> bool:
    return METHODS.get(method.name) is method


def _read(path: Path) -> bytes:
    if path.suffix.lower() != ".py":
        raise RankfillError(f"A plug-in is a Python file, whose name ends in .py, and {path} is not.")
    try:
        return path.read_bytes()
    except OSError as error:
        raise RankfillError(f"Cannot read the plug-in {path}: {error.strerror}.") from error


def _execute(path: Path, code: bytes) -> None:
    """As a module, under a name that hides no other. It can import the files that lie beside it."""
    module = ModuleType(f"rankfill_plugin_{hashlib.sha256(bytes(path)).hexdigest()[:12]}")
    module.__file__ = str(path)
    sys.modules[module.__name__] = module
    if str(path.parent) not in sys.path:
        sys.path.append(str(path.parent))
    linecache.cache.pop(str(path), None)  # Or a traceback would quote the lines of an earlier version.
    with users_code(f"Loading {path.name} failed"):
        exec(compile(code, str(path), "exec", dont_inherit=True), vars(module))


def _source_of(function: Callable[..., Any]) -> PluginSource:
    """For a function that a script or a notebook registers."""
    with suppress(TypeError, OSError):
        return PluginSource(checksum=hashlib.sha256(inspect.getsource(function).encode()).hexdigest())
    return PluginSource()
