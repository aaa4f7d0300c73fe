"""Standard errors for a method that keeps none itself. They cost a second repair, so they wait until wanted."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import ndimage

from rankfill.engine.arrays.bits import unpack
from rankfill.engine.arrays.changes import Piece
from rankfill.engine.arrays.statistics import sample_rows
from rankfill.engine.driver.plan import Plan
from rankfill.engine.driver.reporter import Reporter
from rankfill.engine.driver.scene import Scene
from rankfill.engine.driver.whole import WholeRun
from rankfill.engine.errors import RankfillError
from rankfill.engine.methods.error_model import ErrorModel
from rankfill.engine.result import Result
from rankfill.engine.threads import serial_blas
from rankfill.engine.validation.hiding import bands_near, hide_in
from rankfill.engine.validation.sampling import sample
from rankfill.engine.validation.trial import trial_of

_DOUBT = 200  # Hidden values that agree with the model, which are added to those of each band.
_WITHIN_A_BAND = np.pad(np.ones((3, 3, 1), bool), ((0, 0), (0, 0), (1, 1)))
Errors = Callable[[np.ndarray, np.ndarray], np.ndarray]  # From what is known and filled, to the fills' errors.


def with_uncertainty(result: Result, planned: Plan) -> Result:
    """The result, able to give the errors that its method did not keep."""
    return replace(result, changes=replace(result.changes, measure=TrialErrors(planned)))


class TrialErrors:
    """Gives the standard error at each hole of a piece of a result."""

    def __init__(self, planned: Plan) -> None:
        self._planned = planned
        self._errors: Errors | None = None

    def __reduce__(self) -> tuple[type, tuple[Plan]]:
        return TrialErrors, (self._planned,)

    def __call__(self, piece: Piece) -> np.ndarray:
        with serial_blas():
            self._errors = self._errors or _learn(self._planned)
        known = self._planned.input.scene(piece.box).known
        return self._errors(known, unpack(piece.holes, known.shape))


def _learn(planned: Plan) -> Errors:
    scene = sample(planned)[0]
    sizes = _band_sizes(scene)
    hidden = _hidden(scene)
    if not hidden.any() or not (scene.known & ~hidden).any():  # Nothing can be tested, so a fill may be anything.
        return lambda known, holes: sizes[0][np.nonzero(holes)[2]].astype(np.float32)
    trial = WholeRun(trial_of(planned, scene, hidden | scene.holes), Reporter(None), None, None).finish()
    errors = trial.changes.estimate()[hidden] - scene.data[hidden]
    signs, bands = _signs(scene.known & ~hidden, hidden, sizes), np.nonzero(hidden)[2]
    model, count = ErrorModel.of(signs, errors / sizes[0][bands]), scene.data.shape[2]
    ratios = np.abs(errors) / (model(signs) * sizes[0][bands])
    ratios = np.minimum(ratios, 4) / max(np.minimum(ratios, 4).mean(), 1e-30)
    factors = sizes[0] * (np.bincount(bands, ratios, count) + _DOUBT) / (np.bincount(bands, minlength=count) + _DOUBT)
    return lambda known, holes: (model(_signs(known, holes, sizes)) * factors[np.nonzero(holes)[2]]).astype(np.float32)


def _hidden(scene: Scene) -> np.ndarray:
    try:
        return np.any([stratum.hidden for stratum in hide_in(scene, 2)[0]], 0)
    except RankfillError:  # Where only whole bands are missing, others stand in for them.
        alive = np.asarray(scene.known.any((0, 1)))
        return scene.known & bands_near(~alive, alive)


def _band_sizes(scene: Scene) -> np.ndarray:
    """For each band, its deviation; and the share of that which the bands beside it do not explain."""
    count = scene.data.shape[2]
    rows = sample_rows(scene.data.size // count)
    known = scene.known.reshape(-1, count)[rows]
    values, alive = np.where(known, scene.data.reshape(-1, count)[rows], 0).astype(float), np.flatnonzero(known.any(0))
    if not len(alive):
        return np.ones((2, count))
    values, known = values[:, alive], known[:, alive]
    values = (values - values.sum(0) / known.sum(0)) * known
    spreads = np.sqrt(np.sum(values**2, 0) / known.sum(0)) + 1e-30
    pairs = known[:, 1:] & known[:, :-1]
    steps = np.sqrt((np.sum(np.diff(values / spreads) ** 2 * pairs, 0) + 1e-4) / (pairs.sum(0) + 1e-4))
    own = np.minimum(np.r_[steps, 2], np.r_[2, steps])
    return np.array([np.interp(np.arange(count), alive, each) for each in (spreads, own)])


def _signs(known: np.ndarray, holes: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    rows, columns, bands = np.nonzero(holes)
    in_pixel, in_band = known.mean(2)[rows, columns], known.mean((0, 1))[bands]
    across = np.where(in_band > 0, ndimage.distance_transform_cdt(~known, _WITHIN_A_BAND)[holes], 1)
    beside = ndimage.uniform_filter1d(known.view(np.uint8) * np.uint8(5), 5, 2, mode="constant")[holes]
    signs = across, np.where(in_pixel > 0, 1, across), in_pixel + 0.01, in_band + 0.01, beside + 1.0, sizes[1][bands]
    return np.log(np.array(signs, np.float32) + np.float32(1e-3))
