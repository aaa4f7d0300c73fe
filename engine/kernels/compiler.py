"""The decorator that makes a function a kernel."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar, TypeVar

import numba
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.runtime import rtsys

from rankfill.engine.kernels import cache

Function = TypeVar("Function", bound=Callable)
Single = Any  # A float32 or an index that is typed on purpose, so that a helper is compiled only once.

# Sums keep their order. A loop that writes is compiled twice, with vectors and without, and the arrays' addresses
# choose between the two, so a reordered sum in it would round differently from one run to the next.
_FAST_MATH = {"contract", "nsz"}
_INNER = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "error_model": "numpy"}


def kernel(function: Function) -> Function:
    """Compile on first use, serial and free of the GIL, and keep the machine code in the user's cache."""
    compiled = numba.njit(nogil=True, fastmath=_FAST_MATH, error_model="numpy")(function)
    # numba reads its cache folder here and never again, so other packages' kernels keep their own.
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache.folder())
    try:
        with suppress(RuntimeError):  # No folder can be written: compile at each start.
            compiled.enable_caching()
            stored = compiled._cache  # noqa: SLF001
            stored.load_overload = partial(_load, stored)
    finally:
        numba.config.CACHE_DIR = usual
    compiled.compile = partial(_load_or_compile, compiled, compiled.compile)
    return compiled


def _load(stored: Any, signature: Any, context: Any) -> Any:
    """numba's own first spends 0.3 s on importing its compiler, though machine code needs only its runtime."""
    rtsys.initialize(context)
    with stored._guard_against_spurious_io_errors():  # noqa: SLF001
        return stored._load_overload(signature, context)  # noqa: SLF001


class Compiling:
    """What this process has spent on it, and who wants to hear the module of each kernel before it is compiled."""

    seconds = 0.0
    listeners: ClassVar[list[Callable[[str], object]]] = []


def _load_or_compile(dispatcher: Any, compile_: Callable, signature: Any) -> Any:
    function, start = dispatcher.py_func, time.perf_counter()
    name, before = f"{function.__module__.rpartition('.')[2]}.{function.__name__}", Compiling.seconds
    with global_compiler_lock, cache.turn_at(name):
        cache.drop_if_damaged(name)
        misses = dispatcher.stats.cache_misses.total()
        with event.install_listener("numba:compile", _Announcer(function.__module__)):
            entry = compile_(signature)
        if dispatcher.stats.cache_misses.total() > misses:
            cache.seal(name)
        Compiling.seconds = before + time.perf_counter() - start
    return entry


class _Announcer(event.Listener):
    def __init__(self, module: str) -> None:
        self._module: str | None = module

    def on_start(self, _: Any) -> None:
        if module := self._module:  # Its helpers follow, unannounced.
            self._module = None
            cache.prune()
            for listener in Compiling.listeners:
                listener(module)

    def on_end(self, _: Any) -> None:
        pass


def helper(function: Function) -> Function:
    """A function that only kernels call."""
    return numba.njit(fastmath=_FAST_MATH, **_INNER)(function)


def summing(function: Function) -> Function:
    """A helper whose sums may be reordered, so that they vectorise. Its loops must write to no array."""
    return numba.njit(fastmath=_FAST_MATH | {"reassoc"}, **_INNER)(function)
