"""The decorator that makes a function a kernel."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numba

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
    finally:
        numba.config.CACHE_DIR = usual
    return compiled


def helper(function: Function) -> Function:
    """A function that only kernels call."""
    return numba.njit(fastmath=_FAST_MATH, **_INNER)(function)


def summing(function: Function) -> Function:
    """A helper whose sums may be reordered, so that they vectorise. Its loops must write to no array."""
    return numba.njit(fastmath=_FAST_MATH | {"reassoc"}, **_INNER)(function)
