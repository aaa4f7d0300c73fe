"""The stages of `subspace`, in order, and its options."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from rankfill.engine.methods.base import Iterate, Options, Phase, Problem
from rankfill.engine.methods.patch.filling import Advance, staged
from rankfill.engine.methods.subspace import broad_stripes, few_bands, spatial
from rankfill.engine.methods.subspace.bands import Bands
from rankfill.engine.methods.subspace.destriping import Destriper
from rankfill.engine.methods.subspace.fitting import SpectralFit
from rankfill.engine.methods.subspace.stripes import Bar
from rankfill.engine.methods.subspace.targets import spare_targets
from rankfill.engine.options import option

_SWEEPS = 5
_DESTRIPING = (1, 2, 4)  # The sweeps that look for stripes.
_SPARE = 2  # With next to no stripes, this sweep is left out where it gains least or costs most.
_UPSETTING = 4.0  # Spreads. Stuck values that far out spoil the first predictions, which are then made again.
_PLAIN, _FAINT = Bar(1.5, 0.04, 6.0), Bar(0.4, 0.0, 3.5)  # For stripes as defects, and as noise.


@dataclass(frozen=True)
class SubspaceOptions(Options):
    sensitivity: float = option(
        1.0, "Sensitivity", "Higher finds fainter spikes and stripes, and more false ones. 0 finds none.", 0, 4
    )
    destripe: bool = option(True, "Stripes", "Find and correct stripes along columns and rows.")
    rank: int | None = None  # The driver fills it in, if the user gave one.


def subspace(problem: Problem, options: SubspaceOptions) -> Iterator[Iterate]:
    """Repair a cube from the relations between its bands, and then from its neighbouring pixels."""
    job = _Job(problem, options)
    yield job.iterate(0.0, "start")
    for advance in job.stages():
        yield job.iterate(advance.progress, "fit")


class _Job:
    def __init__(self, problem: Problem, options: SubspaceOptions) -> None:
        self._problem, self._options, self._shape = problem, options, problem.values.shape
        values, known = (each.reshape(-1, self._shape[2]) for each in (problem.values, problem.known))
        self._bands = Bands.of(values, known)
        doubt = (3.2 if problem.fix == "all" else 4.0) / max(options.sensitivity, 1) if options.sensitivity else np.inf
        self._fit = SpectralFit(self._bands.convert(values, known), known, self._bands.finest, doubt, problem.pool)
        self._stripes = Destriper(self._fit, self._shape, problem.pool)
        self._spikes = np.zeros(values.shape, bool)
        self._denoised = False  # Whether the fit's `x` stands for the sound values too.
        self._axes: np.ndarray | None = None

    def iterate(self, progress: float, phase: Phase) -> Iterate:
        return Iterate(self._estimate, self._fit.cost, progress, phase, self._outliers, self._details, self._destriped)

    def stages(self) -> Iterator[Advance]:
        few = self._shape[2] <= few_bands.MOST_BANDS
        last = (
            (30, self._hand_over())
            if few
            else (3, self._denoise())
            if self._problem.fix == "all"
            else (1, self._fill())
        )
        yield from staged(*((1, self._sweep(number)) for number in range(_SWEEPS)), last)

    def _sweep(self, number: int) -> Iterator[Advance]:
        fit, options = self._fit, self._options
        if number == _SPARE and (self._problem.fix == "holes" or fit.free.mean() > 0.3) and self._stripes.share < 0.002:
            return
        yield from fit.predict()
        destripes = options.destripe and options.sensitivity > 0
        if destripes and number in _DESTRIPING:
            bar = _FAINT if self._problem.fix == "all" else _PLAIN
            self._stripes.update(Bar(*(height / options.sensitivity for height in bar)))
        fit.judge()
        if options.sensitivity and number == 0:
            fit.note_stuck_values()
            if (np.abs(fit.x[fit.stuck]) > _UPSETTING).any():
                yield from fit.predict()
                fit.judge()
            if destripes and self._problem.fix != "holes" and self._shape[2] >= broad_stripes.FEWEST_BANDS:
                self._stripes.begin(options.sensitivity)
        elif options.sensitivity:
            self._spikes = fit.spikes(options.sensitivity)
            if number == _SWEEPS - 1 and self._shape[2] > few_bands.MOST_BANDS:
                spare_targets(fit, self._bands, self._spikes)
        if number < _SWEEPS - 1:
            fit.learn(self._stripes.suspected() if destripes and number < 2 else None)
        yield Advance(1.0)

    def _fill(self) -> Iterator[Advance]:
        yield from spatial.fill_pixels(self._fit, np.any(self._problem.to_fill, 2), self._problem.pool)
        yield Advance(1.0)

    def _denoise(self) -> Iterator[Advance]:
        problem, self._axes = self._problem, spatial.signal_axes(self._fit, self._shape, self._options.rank)
        for advance in spatial.denoise(self._fit, (problem.to_fill | problem.known).any(2), self._axes, problem.pool):
            self._denoised |= advance.change is not None
            yield advance

    def _hand_over(self) -> Iterator[Advance]:
        for progress, x, spikes in few_bands.repair(self._fit, self._bands, self._problem, self._options.sensitivity):
            self._fit.x, self._spikes, self._denoised = x, spikes, self._problem.fix == "all"
            yield Advance(progress)

    def _estimate(self) -> np.ndarray:
        fit, values = self._fit, self._problem.values
        if self._denoised:
            return self._bands.restore(fit.x, values.dtype).reshape(self._shape)
        replaced = self._spikes | ~self._problem.known.reshape(fit.x.shape)
        restored = self._bands.restore(np.where(replaced, fit.x, fit.y), values.dtype).reshape(self._shape)
        np.copyto(restored, values, where=~replaced.reshape(self._shape) & ~self._stripes.marks())
        return restored

    def _outliers(self) -> np.ndarray:
        return self._spikes.reshape(self._shape) | (self._stripes.marks() & self._problem.known)

    def _destriped(self) -> np.ndarray:
        return self._stripes.marks() & self._problem.known & ~self._spikes.reshape(self._shape)

    def _details(self) -> dict[str, Any]:
        model, units = self._fit.model, self._bands.spreads * self._problem.scale
        axes = model.axes[:, : self._options.rank or model.rank] if self._axes is None else self._axes.T
        return {
            "rank": axes.shape[1],
            "basis": np.linalg.qr(axes * (model.noise * units)[:, None]).Q,
            "band_noise": self._fit.noise * units,
            "striped_columns": self._stripes.lines[0],
            "striped_rows": self._stripes.lines[1],
        }
