"""Repair with sound values hidden, and score those at each iteration."""

import math
import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from rankfill.engine.arrays import memory, units
from rankfill.engine.arrays.bits import unpack
from rankfill.engine.arrays.boxes import cores
from rankfill.engine.driver.plan import Plan, plan
from rankfill.engine.driver.scene import Scene
from rankfill.engine.driver.settings import Settings
from rankfill.engine.errors import RankfillError, UnusedArgumentWarning
from rankfill.engine.formats.arrays import foreign, sparse
from rankfill.engine.methods.patch.survey import survey
from rankfill.engine.quality.hidden_scores import HiddenScores, Quality
from rankfill.engine.repair import carry_out
from rankfill.engine.result import Result, Step
from rankfill.engine.threads import Pool
from rankfill.engine.validation.hiding import NOTHING_MISSING, cannot_know, hide_in
from rankfill.engine.validation.limit import limited
from rankfill.engine.validation.sampling import sample
from rankfill.engine.validation.trial import trial_of

_TRIED = 0.75  # Of the holes, so that an estimate takes less time than its repair.
_COMMON = 0.004  # A smaller share of impulses is also found in clean texture.
_DATE_SPREAD = 4.0  # In dB: how much the error of a series' fills differs from date to date.
_LEAST_SPREAD = 0.5  # In dB.
_IMPULSES = "The data has impulses, so the largest errors were left out of the estimate, which is the rougher for it."
_NOT_SETTINGS = ("protect", "source", "on_step", "out")
_NOISY = "The hidden values have the data's own noise in them, which counts as error, so the truth may be better."


Watch = Callable[[Step, float, float], bool]  # It gets the PSNR and the SSIM too, and returns False to stop.


def estimate_quality(raster: Any, mask: Any = None, **settings: Any) -> Quality:
    """How well `repair`, with these settings, would fill the holes. It needs no reference.

    Raises:
        RankfillError: The input is refused, or the quality cannot be known. The message says why.
    """
    named = {name: settings.pop(name) for name in vars(Settings()) if name in settings and name != "options"}
    nodata, options = settings.pop("nodata", None), {k: v for k, v in settings.items() if k not in _NOT_SETTINGS}
    source = raster if isinstance(raster, np.ndarray) else foreign.raster_from(raster)
    given = Settings(**named, options=options)
    given = given.for_sparse_matrix() if sparse.is_sparse(raster) else given
    planned = plan(source, foreign.arranged(mask, raster), given, nodata)
    ignored = [f"An estimate does not use {name}." for name in _NOT_SETTINGS if settings.get(name) is not None]
    for note in (*ignored, *planned.unused()):
        warnings.warn(note, UnusedArgumentWarning, stacklevel=2)
    return estimate(planned)


def estimate(planned: Plan, watch: Watch | None = None) -> Quality:
    scene, share = sample(planned)
    if planned.method.on_dates:
        return _by_filling(planned, scene, watch)
    # Where the time follows the holes, a part of them is tried. Elsewhere a second copy of each is free.
    follows_holes = planned.method.time_follows_holes
    strata, notes = hide_in(scene, 1 if follows_holes else 2)
    tried = _middle_rows(np.any([each.hidden for each in strata], 0)) if follows_holes else np.True_
    strata = [each._replace(hidden=each.hidden & tried) for each in strata if (each.hidden & tried).any()]
    impulses = _impulse_share(scene, planned.pool)
    scorer = HiddenScores(scene, strata, share, _data_range(planned), impulses)

    def on_step(step: Step) -> bool:
        scored = step.sample and step.phase != "rank"
        return watch is None or watch(
            step, *(scorer.live(step.sample()) if scored and step.sample else (math.nan,) * 2)
        )

    to_fill = np.any([each.hidden | each.holes & tried if each.is_scattered else each.hidden for each in strata], 0)
    result = carry_out(trial_of(planned, scene, to_fill), on_step if watch else None, sample=scorer.index)
    if result.stopped:
        raise RankfillError("The estimate was stopped.")
    quality = scorer.final(result.repaired.reshape(scene.data.shape))
    return replace(quality, warnings=notes + (_IMPULSES,) * bool(impulses) + (_NOISY,) * (planned.input.fix == "all"))


def _middle_rows(hidden: np.ndarray) -> np.ndarray:
    counts = np.count_nonzero(hidden, axis=(1, 2))
    after = counts.cumsum() / counts.sum()
    return ((after > (1 - _TRIED) / 2) & (after - counts / counts.sum() < (1 + _TRIED) / 2))[:, None, None]


def _impulse_share(scene: Scene, pool: Pool) -> float:
    """An impulse among the hidden values would count as the fill's error."""
    bands = np.flatnonzero(scene.known[::4].any((0, 1)))
    bands = bands[:: len(bands) // 3 + 1] if len(bands) > 3 else bands
    if not len(bands):
        return 0.0
    data, known = scene.data[..., bands], scene.known[..., bands]
    values = np.zeros(data.shape, np.float32)
    units.to_standard(data, known, units.standard_scale(data, known), values)
    found = survey(values, np.ascontiguousarray(known), cores(known), 4, 1.0, pool).impulses
    return found.share if found and found.share > _COMMON else 0.0


def _by_filling(planned: Plan, scene: Scene, watch: Watch | None) -> Quality:
    if not scene.holes.any():
        raise cannot_know(NOTHING_MISSING)
    on_step = None if watch is None else lambda step: watch(step, math.nan, math.nan)
    result = carry_out(trial_of(planned, scene, scene.holes), on_step)
    if result.stopped:
        raise RankfillError("The estimate was stopped.")
    most = getattr(planned.options, "max_uncertainty", None)
    return of_series(planned, result if most is None else limited(result, most, None))


def of_series(planned: Plan, result: Result) -> Quality:
    """A series tests itself under its own clouds. This is the mean square of the standard errors that it found."""
    changes, times = result.changes, planned.input.raster.times
    squares, counts = 0.0, np.zeros(changes.data.shape[2])
    for piece in changes.pieces:
        squares += float(np.sum(np.square(changes.errors_of(piece), dtype=float)))
        counts += np.count_nonzero(unpack(piece.holes, changes.data[piece.box].shape), axis=(0, 1))
    if not counts.any():
        raise cannot_know("nothing was filled")
    rmse, data_range = math.sqrt(squares / counts.sum()), _data_range(planned)
    by_date = counts if times is None else counts.reshape(len(times), -1).sum(1)
    dates = by_date.sum() ** 2 / np.sum(by_date**2)  # As many as would count equally.
    psnr = 20 * math.log10(data_range / rmse) if rmse else math.inf
    return Quality(rmse, psnr, math.hypot(_DATE_SPREAD / math.sqrt(dates), _LEAST_SPREAD), math.nan, data_range)


def _data_range(planned: Plan) -> float:
    """Of the known values."""
    step = len(planned.input.data) // len(memory.sample_of(planned.input.data))
    scene = planned.input.scene((slice(None, None, step), slice(None)))
    low, high = units.value_range(scene.data, scene.known)
    return high - low or 1.0
