"""The one way in: plan a repair, run it whole or in tiles, and put protected values back."""

import os
import warnings
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from rankfill.engine.arrays.changes import put_back
from rankfill.engine.arrays.masks import check_mask
from rankfill.engine.arrays.raster import Raster
from rankfill.engine.driver.plan import Plan, Shared, plan
from rankfill.engine.driver.reporter import OnStep, Reporter
from rankfill.engine.driver.scene import FillNodata, SampleIndex
from rankfill.engine.driver.settings import Settings
from rankfill.engine.driver.steering import Hints
from rankfill.engine.driver.surveying import survey
from rankfill.engine.driver.tiled import TiledRun
from rankfill.engine.driver.whole import WholeRun
from rankfill.engine.errors import RankfillError, SlowRunWarning, UnusedArgumentWarning, describe_shape
from rankfill.engine.formats import files
from rankfill.engine.formats.arrays import foreign, sparse
from rankfill.engine.result import Result
from rankfill.engine.threads import serial_blas
from rankfill.engine.validation.limit import limited
from rankfill.engine.validation.uncertainty import with_uncertainty


def repair(
    raster: Raster | np.ndarray,
    mask: np.ndarray | None = None,
    *,
    method: str = "auto",
    rank: int | None = None,
    fix: str | None = None,
    protect: np.ndarray | None = None,
    source: np.ndarray | None = None,
    nodata: float | None = None,
    fill_nodata: FillNodata = False,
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
            An xarray DataArray goes by the names of its dimensions, and an image opened by `spectral` by its header.
            In a SciPy sparse matrix the absent entries are missing, and "auto" is homt.
        mask: Nonzero where missing. Either (H, W), or with the data's axes, each full or 1.
        method: A name from `rankfill methods`, or "auto".
        rank: A number, or None to choose it by cross-validation.
        fix: What may change: "holes", "defects" (corruptions too) or "all" (noise too).
            None is "holes" if there is a mask or a NaN, else "defects".
        protect: Shaped like a mask: values that are put back after the repair, and so never change.
        source: Shaped like a mask: where the wide fills of a photo may take their texture from.
        nodata: The value that marks "outside the scene". It stays out of the fit, and stays as it is.
        fill_nodata: Fill the nodata values as if they were holes. "inside" leaves the collar around the scene.
        layout: How the array becomes matrices: "channels", "stacked", "pixels" or "patches".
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
    settings = Settings(method, rank, fix, layout, seed, threads, fill_nodata, options)
    if sparse.is_sparse(raster):
        settings = settings.for_sparse_matrix()
    mask, protect, source = (foreign.arranged(each, raster) for each in (mask, protect, source))
    given, spread_out = raster, None
    axes, raster = foreign.axes_of(raster), raster if isinstance(raster, np.ndarray) else foreign.raster_from(raster)
    if axes and isinstance(out, np.ndarray) and out.ndim == len(axes):
        if len(axes) == 4:  # Dates and bands may not lie in it as one axis.
            _check_out(out, tuple(np.take(foreign.sides_of(given), np.argsort(axes)).tolist()), np.asarray(raster.data))
            spread_out, out = out, None
        else:
            out = out.transpose(axes)
    planned = plan(raster, mask, settings, nodata, None if source is None else Hints(source))
    marks = None if protect is None else check_mask(protect, planned.input.raster.data.shape, "protect")
    if on_step is not None and not callable(on_step):
        raise RankfillError(f"on_step must be a function that takes a Step, not {on_step!r}.")
    for note in planned.unused(source is not None):
        warnings.warn(note, UnusedArgumentWarning, stacklevel=2)
    if planned.warning:
        warnings.warn(planned.warning, SlowRunWarning, stacklevel=2)
    with _output(out, planned.input.raster) as output:
        result = carry_out(
            planned, _showing_protected(_turned(on_step, given), planned.input.data, marks), output.array
        )
        output.like = None if result.stopped else output.like
        result = result if protect is None else result.protecting(protect, in_place=True)
    if spread_out is not None:
        spread_out[...] = foreign.as_given(result.repaired, given)
    return result.turned(np.argsort(axes).tolist(), foreign.sides_of(given)) if axes else result


def carry_out(
    planned: Plan, on_step: OnStep | None = None, out: np.ndarray | None = None, sample: SampleIndex | None = None
) -> Result:
    """Run a plan. Each Step can then give its repair at the `sample` cheaply."""
    try:
        with serial_blas():
            result = (TiledRun if planned.tiled else WholeRun)(planned, Reporter(on_step), out, sample).finish()
        if not planned.method.has_uncertainty:
            return result
        result = with_uncertainty(result, planned)
        most = getattr(planned.options, "max_uncertainty", None)
        return result if most is None or result.stopped else limited(result, most, planned.input.nodata)
    except MemoryError as error:
        raise RankfillError("There is not enough memory for this repair. Crop the data, or lower the rank.") from error


def survey_whole(planned: Plan, go_on: Callable[[], bool]) -> Shared:
    """What the plan of a part needs as `shared`, with its own `box`, to be repaired as the whole would be."""
    with serial_blas():
        return survey(planned, lambda progress: go_on(), is_for_preview=True)


def _turned(on_step: OnStep | None, given: Any) -> OnStep | None:
    """`on_step`, with each Step's arrays in the caller's order of axes."""
    if on_step is None or foreign.axes_of(given) is None:
        return on_step
    return lambda step: on_step(
        replace(
            step,
            estimate=lambda: foreign.as_given(step.estimate(), given),
            repaired=lambda: foreign.as_given(step.repaired(), given),
        )
    )


def _showing_protected(on_step: OnStep | None, data: np.ndarray, protect: np.ndarray | None) -> OnStep | None:
    """`on_step`, with the protected values put back in what each Step shows."""
    if on_step is None or protect is None:
        return on_step
    return lambda step: on_step(replace(step, repaired=lambda: put_back(data, step.repaired(), protect)))


def _output(out: Any, raster: Raster) -> AbstractContextManager[files.Output]:
    if isinstance(out, str | os.PathLike):
        return files.writing(out, raster)
    if out is not None:
        _check_out(out, raster.data.shape, raster.data)
    return nullcontext(files.Output(out))


def _check_out(out: Any, shape: tuple[int, ...], data: np.ndarray) -> None:
    if not isinstance(out, np.ndarray) or (out.shape, out.dtype.name) != (shape, data.dtype.name):
        raise RankfillError(
            f"out must be a file's name, or an array of {describe_shape(shape)} {data.dtype.name} values."
        )
    if not out.flags.writeable or np.may_share_memory(out, data):
        raise RankfillError("out must be writable, and apart from the data, which is never modified.")
