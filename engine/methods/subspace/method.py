"""The stages of `subspace`, in order, and its options."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from rankfill.engine.methods.base import At, Iterate, Options, Phase, Problem, take
from rankfill.engine.methods.dates.gaps import with_gaps_filled
from rankfill.engine.methods.details import Basis, Detail, Levels, MarkedLines
from rankfill.engine.methods.progress import Advance, staged
from rankfill.engine.methods.stripes.stage import STRIPE_DETAILS, destriped, stripes_option
from rankfill.engine.methods.subspace import broad_stripes, few_bands, leftovers, spatial
from rankfill.engine.methods.subspace.bands import BandScales
from rankfill.engine.methods.subspace.destriping import Destriper
from rankfill.engine.methods.subspace.fitting import SpectralFit
from rankfill.engine.methods.subspace.scattered import fill_scattered, is_scattered
from rankfill.engine.methods.subspace.stripes import SHORTEST, StripeThreshold
from rankfill.engine.methods.subspace.targets import spare_targets
from rankfill.engine.options import option

SUBSPACE_DETAILS: dict[str, Detail] = {
    "basis": Basis("bands"),
    "band_noise": Levels("bands"),
    "striped_rows": MarkedLines(side=0),
    "striped_columns": MarkedLines(side=1),
    **STRIPE_DETAILS,
}
_SWEEPS = 5  # Of expectation and maximisation.
_DESTRIPING = (1, 2, 4)  # The sweeps that look for stripes.
_SPARE = 2  # With next to no stripes, this sweep is left out where it gains least or costs most.
_HURRIED, _SAMPLED = 8000, 5  # A tile of more pixels than this learns from one row in so many.
_GROSS_STUCK = 4.0  # Spreads. Stuck values that far out spoil the first predictions, which are then made again.
_PLAIN, _FAINT = (
    StripeThreshold(1.5, 0.04, 6.0),
    StripeThreshold(0.4, 0.0, 3.5),
)  # For stripes as defects, and as noise.
_OUTLIER_SIGMA = {"holes": 4.0, "defects": 4.0, "all": 3.6}  # Lower keeps more spikes out of the fit, and more detail.
_MOSTLY_MISSING, _FEW_STRIPES = 0.3, 0.002  # Shares of the values and of the lines.


@dataclass(frozen=True)
class SubspaceOptions(Options):
    sensitivity: float = option(
        1.0, "Sensitivity", "Higher finds fainter spikes and stripes, and more false ones. 0 finds none.", 0, 4
    )
    destripe: bool = option(True, "Destripe", "False is the same as stripes off.")
    rank: int | None = None  # The driver fills it in, if the user gave one.
    stripes: str | float | None = stripes_option()


def subspace(problem: Problem, options: SubspaceOptions) -> Iterator[Iterate]:
    """Repair a cube from the relations between its bands, and then from its neighbouring pixels."""
    options = replace(options, destripe=options.destripe and options.stripes != "off")
    off = not options.destripe or (options.stripes is None and not options.sensitivity)
    rest = partial(with_gaps_filled, method=partial(_iterates, options=options))
    return destriped(problem, "off" if off else options.stripes, lambda each, _: rest(each))


def _iterates(problem: Problem, options: SubspaceOptions) -> Iterator[Iterate]:
    if is_scattered(problem):
        yield from fill_scattered(problem)
        return
    job = _CubeRepair(problem, options)
    yield job.iterate(0.0, "start")
    for advance in job.stages():
        yield job.iterate(advance.progress, "fit")


class _CubeRepair:
    def __init__(self, problem: Problem, options: SubspaceOptions, bands: BandScales | None = None) -> None:
        self._problem, self._options, self._shape = problem, options, problem.values.shape
        values, known = (each.reshape(-1, self._shape[2]) for each in (problem.values, problem.known))
        self._bands = bands or BandScales.of(values, known)
        self._is_tile = problem.side is not None and len(values) > _HURRIED and self._shape[2] > few_bands.MOST_BANDS
        outlier_sigma = _OUTLIER_SIGMA[problem.fix] / max(options.sensitivity, 1) if options.sensitivity else np.inf
        self._fit = SpectralFit(
            self._bands.convert(values, known), known, self._bands.finest, outlier_sigma, problem.pool
        )
        self._stripes = Destriper(self._fit, self._shape, problem.pool)
        self._spikes = np.zeros(values.shape, bool)
        self._denoised = False  # Whether the fit's `x` stands for the sound values too.
        self._axes: np.ndarray | None = None

    def iterate(self, progress: float, phase: Phase) -> Iterate:
        findings = (self._outliers, self._details, self._destriped)
        return Iterate(self._estimate, self._fit.cost, progress, phase, *findings, self._signal_axes().shape[1])

    def stages(self) -> Iterator[Advance]:
        if self._shape[2] <= few_bands.MOST_BANDS:  # Each with its time, in sweeps, for the progress bar.
            last = 30, self._hand_over()
        elif self._problem.fix == "all":
            last = 3, self._denoise()
        else:
            last = 1, self._fill()
        yield from staged((_SWEEPS, self._fit_hurriedly() if self._is_tile else self._sweeps(range(_SWEEPS))), last)

    def _sweeps(self, numbers: Iterable[int]) -> Iterator[Advance]:
        return staged(*((1, self._sweep(number, number in _DESTRIPING)) for number in numbers))

    def _fit_hurriedly(self) -> Iterator[Advance]:
        """A large cube's tile learns from some of its rows, and then needs two sweeps. Stripes need all five."""
        problem, rows = self._problem, slice(None, None, max(1, min(_SAMPLED, self._shape[0] // (2 * SHORTEST))))
        values, known = (np.ascontiguousarray(each[rows]) for each in (problem.values, problem.known))
        if not known.any((0, 1)).all() or known.mean() < 1 - _MOSTLY_MISSING:
            yield from self._sweeps(range(_SWEEPS))
            return
        sample = _CubeRepair(replace(problem, values=values, known=known, side=None), self._options, self._bands)
        yield from (step.within(0, 0.3) for step in sample._sweeps((0, 1, 3)))
        if sample._stripes.share > _FEW_STRIPES:
            yield from (step.within(0.3, 1) for step in self._sweeps(range(_SWEEPS)))
            return
        self._fit.start_from(sample._fit)
        yield from (step.within(0.3, 0.7) for step in self._sweep(_SWEEPS - 2, True))
        yield from (step.within(0.7, 1) for step in self._sweep(_SWEEPS - 1, self._stripes.share > 0))

    def _sweep(self, number: int, with_stripes: bool) -> Iterator[Advance]:
        fit, options = self._fit, self._options
        if (
            number == _SPARE
            and (self._problem.fix == "holes" or fit.unobserved.mean() > _MOSTLY_MISSING)
            and self._stripes.share < _FEW_STRIPES
        ):
            return
        yield from fit.predict()
        destripes = options.destripe and options.sensitivity > 0
        if destripes and with_stripes:
            threshold = _FAINT if self._problem.fix == "all" else _PLAIN
            self._stripes.update(StripeThreshold(*(height / options.sensitivity for height in threshold)))
        fit.judge()
        if options.sensitivity and number == 0:
            fit.note_stuck_values()
            if (np.abs(fit.x[fit.stuck]) > _GROSS_STUCK).any():
                yield from fit.predict()
                fit.judge()
            if destripes and self._problem.fix != "holes" and self._shape[2] >= broad_stripes.FEWEST_BANDS:
                self._stripes.begin(options.sensitivity)
        elif options.sensitivity:
            self._spikes = fit.spikes(options.sensitivity)
            if number == _SWEEPS - 1 and self._shape[2] > few_bands.MOST_BANDS:
                spare_targets(fit, self._bands, self._spikes)
        if number < _SWEEPS - 1:
            if self._problem.fix == "all" and number and self._shape[2] > few_bands.MOST_BANDS:
                fit.measure_gains()
            fit.learn(self._stripes.suspected() if destripes and number < 2 else None)
        yield Advance(1.0)

    def _fill(self) -> Iterator[Advance]:
        yield from spatial.fill_pixels(self._fit, np.any(self._problem.to_fill, 2), self._problem.pool)
        yield Advance(1.0)

    def _denoise(self) -> Iterator[Advance]:
        problem, self._axes = self._problem, spatial.signal_axes(self._fit, self._shape, self._options.rank)
        for advance in spatial.denoise(
            self._fit, (problem.to_fill | problem.known).any(2), self._axes, problem.pool, self._is_tile
        ):
            self._denoised |= advance.change is not None
            yield advance
        leftovers.put_back(self._fit, self._spikes, self._shape)
        yield Advance(1.0)

    def _hand_over(self) -> Iterator[Advance]:
        for progress, x, spikes in few_bands.repair(self._fit, self._bands, self._problem, self._options.sensitivity):
            self._fit.x, self._spikes, self._denoised = x, spikes, self._problem.fix == "all"
            yield Advance(progress)

    def _estimate(self, at: At) -> np.ndarray:
        problem, bands = self._problem, slice(None) if at is None else at % self._shape[2]
        x, y, spikes = (take(each.reshape(self._shape), at) for each in (self._fit.x, self._fit.y, self._spikes))
        if self._denoised:
            return self._bands.restore(x, problem.values.dtype, bands)
        replaced = spikes | ~take(problem.known, at)
        restored = self._bands.restore(np.where(replaced, x, y), problem.values.dtype, bands)
        np.copyto(restored, take(problem.values, at), where=~replaced & ~self._stripes.marks(at))
        return restored

    def _outliers(self, at: At) -> np.ndarray:
        return take(self._spikes.reshape(self._shape), at) | (self._stripes.marks(at) & take(self._problem.known, at))

    def _destriped(self) -> np.ndarray:
        return self._stripes.marks(None) & self._problem.known & ~self._spikes.reshape(self._shape)

    def _signal_axes(self) -> np.ndarray:
        model = self._fit.model
        return model.axes[:, : self._options.rank or model.rank] if self._axes is None else self._axes.T

    def _details(self) -> dict[str, Any]:
        model, units, axes = self._fit.model, self._bands.spreads * self._problem.scale, self._signal_axes()
        return {
            "basis": np.linalg.qr(axes * (model.noise * units)[:, None]).Q,
            "band_noise": self._fit.noise * units,
            "striped_columns": self._stripes.lines[0],
            "striped_rows": self._stripes.lines[1],
        }
