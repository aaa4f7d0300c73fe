"""The one way in: check the input, scale it, run a method, and compose the result."""

import numbers
import os
import warnings
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from rankfill.engine import tiling, units
from rankfill.engine.errors import RankfillError, SlowRunWarning, describe_shape
from rankfill.engine.fit import Fit, Shared
from rankfill.engine.forecast import forecast
from rankfill.engine.formats import files
from rankfill.engine.kernels.pool import Pool, serial_blas
from rankfill.engine.layout import choose_layout, matrix_shape
from rankfill.engine.methods.base import Method, Options, RankOptions
from rankfill.engine.methods.registry import find_method
from rankfill.engine.options import build, changed, whole_number
from rankfill.engine.raster import Raster
from rankfill.engine.reporter import OnStep, Reporter
from rankfill.engine.result import Result
from rankfill.engine.scene import Job, check_job
from rankfill.engine.whole import WholeRun

MOST_RANK = 512  # The half-step's time and scratch memory grow with the square of the rank.


def repair(
    raster: Raster | np.ndarray,
    mask: np.ndarray | None = None,
    *,
    method: str = "auto",
    rank: int | None = None,
    fix: str | None = None,
    protect: np.ndarray | None = None,
    nodata: float | None = None,
    fill_nodata: bool = False,
    layout: str | None = None,
    seed: int = 0,
    threads: int | None = None,
    on_step: OnStep | None = None,
    out: str | os.PathLike[str] | np.ndarray | None = None,
    **options: Any,
) -> Result:
    """Fill the missing values of a picture, a cube or a matrix, and find the corrupted ones.

    Args:
        raster: A Raster, or an (H, W) or (H, W, C) array of any real dtype. NaN and infinity are missing.
        mask: Nonzero where missing. Either (H, W), or with the data's axes, each full or 1.
        method: A name from `rankfill methods`, or "auto".
        rank: A number, or None to choose it by cross-validation.
        fix: What may change: "holes", "defects" (corruptions too) or "all" (noise too).
            None is "holes" if there is a mask or a NaN, else "defects".
        protect: Shaped like a mask: values that never change.
        nodata: The value that marks "outside the scene". It stays out of the fit, and stays as it is.
        fill_nodata: Fill the nodata values as if they were holes.
        layout: How the array becomes matrices: "channels", "stacked" or "pixels".
        seed: The same seed gives the same result, on any number of threads.
        threads: None uses every core.
        on_step: Called with a Step after each iteration. Return False to stop and keep the result so far.
        out: A file, or an array like the data, that takes the result. A stopped run writes no file.
        **options: The method's own options.

    Raises:
        RankfillError: The input is refused. The message says why.

    Example:
        >>> data = np.outer([1.0, 2, 3, 4], [1.0, 2, 3, 4])
        >>> data[3, 3] = np.nan
        >>> float(repair(data, method="als", rank=1).repaired[3, 3].round(6))
        16.0
    """
    try:
        job = check_job(raster, mask, protect, fix, nodata, fill_nodata)
        shape, channels = job.raster.data.shape, job.data.shape[2]
        chosen = find_method(method, channels, rank is not None, layout, options)
        _check_channels(chosen, channels)
        settings = build(chosen.options, options, f"{chosen.name} option")
        layout = choose_layout(layout, channels)
        if rank is not None:
            settings = _with_rank(settings, rank, chosen, layout, shape)
        if on_step is not None and not callable(on_step):
            raise RankfillError(f"on_step must be a function that takes a Step, not {on_step!r}.")
        seed = whole_number("seed", seed, 0)
        pool = Pool() if threads is None else Pool(whole_number("threads", threads, 1))
        if warning := forecast(chosen, shape, layout, rank):
            warnings.warn(warning, SlowRunWarning, stacklevel=2)

        with serial_blas(), _output(out, job) as output:
            if chosen.tiled and tiling.is_large(shape):
                into = np.empty(shape, job.data.dtype) if output.array is None else output.array
                result = tiling.repair_tiles(job, chosen, settings, seed, pool, into, Reporter(on_step))
            else:
                scene = job.whole()
                shared = Shared(
                    units.standard_scale(scene.data, scene.known), units.working_dtype(scene.data), seed, pool
                )
                fit = Fit.of(scene, chosen, layout if chosen.on_matrices else None, shared)
                choose_rank = isinstance(settings, RankOptions) and rank is None
                result = WholeRun(fit, Reporter(on_step)).finish(settings, choose_rank)
                if output.array is not None:
                    into, repaired = output.array, result.repaired
                    pool.rows(lambda rows: np.copyto(into[rows], repaired[rows]), shape)
                    result = replace(result, repaired=into)
            output.keep = not result.stopped
        return result
    except MemoryError as error:
        raise RankfillError("There is not enough memory for this repair. Crop the data, or lower the rank.") from error


def _output(out: Any, job: Job) -> AbstractContextManager[files.Output]:
    data = job.raster.data
    if isinstance(out, str | os.PathLike):
        return files.writing(out, job.raster)
    if out is not None:
        if not isinstance(out, np.ndarray) or (out.shape, out.dtype.name) != (data.shape, data.dtype.name):
            raise RankfillError(
                f"out must be a file's name, or an array of {describe_shape(data.shape)} {data.dtype.name} values."
            )
        if not out.flags.writeable or np.may_share_memory(out, data):
            raise RankfillError("out must be writable, and apart from the data, which is never modified.")
    return nullcontext(files.Output(out))


def _check_channels(method: Method, channels: int) -> None:
    if not method.suits(channels):
        fewest, most = method.channels
        limit = f"at least {fewest}" if channels < fewest else f"at most {most}"
        raise RankfillError(f"{method.name} takes {limit} channels, and this data has {channels}. Choose auto.")


def _with_rank(settings: Options, rank: Any, method: Method, layout: str, shape: tuple[int, ...]) -> Options:
    if not method.has_rank:
        raise RankfillError(f"{method.name} has no rank. Leave the rank out, or choose a low-rank method such as homt.")
    matrix = matrix_shape(layout, shape)
    highest = min(*matrix, MOST_RANK)
    if isinstance(rank, bool) or not isinstance(rank, numbers.Integral) or not 1 <= int(rank) <= highest:
        raise RankfillError(
            f"The rank must be a whole number from 1 to {highest} for this {describe_shape(matrix)} matrix, "
            f"not {rank!r}. Leave it out to have it chosen."
        )
    return changed(settings, "rank", int(rank))
