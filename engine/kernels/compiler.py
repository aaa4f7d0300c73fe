"""The decorator that makes a function a kernel."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numba

from rankfill.engine.kernels import cache

Function = TypeVar("Function", bound=Callable)
Single = Any  # A float32 or an index that is typed on purpose, so that a helper is compiled only once.

# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}


def kernel(function: Function) -> Function:
    """Compile on first use, serial and free of the GIL, and keep the machine code in the user's cache."""
    compiled = numba.njit(nogil=True, fastmath=_FAST_MATH, error_model="numpy")(function)
    # numba reads its cache folder here and never again, so other packages' kernels keep their own.
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache.folder())
    try:
        with suppress(RuntimeError):  # No folder can be written: compile at each start.
            compiled.enable_caching()
    finally:
        numba.config.CACHE_DIR = usual
    return compiled


def helper(function: Function) -> Function:
    """A function that only kernels call."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(fastmath=_FAST_MATH, error_model="numpy", **options)(function)
