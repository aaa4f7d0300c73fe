"""What the stages of `subspace` share: its options, the fit that they change, and how that is read as an estimate."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from rankfill.engine.methods.base import ArrayProblem, At, Options, Placement, take, uncertainty_limit
from rankfill.engine.methods.findings import Finding
from rankfill.engine.methods.stages import Fill, RepairState
from rankfill.engine.methods.stripes.stage import Setting, StripeDecision, stripes_option, stripes_setting
from rankfill.engine.methods.subspace.bands import BandScales
from rankfill.engine.methods.subspace.elements.destriping import Destriper, StripedLines
from rankfill.engine.methods.subspace.fitting import SpectralFit
from rankfill.engine.methods.subspace.neighbours.trial import TriedFill
from rankfill.engine.methods.subspace.spatial import Components
from rankfill.engine.options import option

MOST_FEW_BANDS = 16  # With so few there is no subspace to speak of.
_LARGE_TILE = 8000  # Pixels. A tile of more learns from a sample of its rows, and is denoised with smaller groups.
_SCATTERED, _FEWEST_PAIRS = 0.1, 150  # A share of a pixel's bands, and the pixels that know any two bands.
_OUTLIER_SIGMA = {"holes": 4.0, "defects": 4.0, "all": 3.6}  # Lower keeps more spikes out of the fit, and more detail.


@dataclass(frozen=True)
class SubspaceOptions(Options):
    sensitivity: float = option(
        1.0, "Sensitivity", "Higher finds fainter spikes and stripes, and more false ones. 0 finds none.", 0, 4
    )
    destripe: bool = option(True, "Destripe", "False is the same as stripes off.")
    rank: int | None = None  # The driver fills it in, if the user gave one.
    stripes: str | float | None = stripes_option()
    spikes: bool = option(True, "Spikes", "Replace values that the other bands of their pixel contradict.")
    max_uncertainty: float | None = uncertainty_limit()

    @property
    def stripes_setting(self) -> Setting:
        return stripes_setting(self.stripes, self.sensitivity, self.destripe)

    @property
    def spike_sensitivity(self) -> float:
        return self.sensitivity if self.spikes else 0.0

    @property
    def finds_striped_lines(self) -> bool:
        return self.stripes_setting != "off" and self.sensitivity > 0


@dataclass(frozen=True, eq=False)
class CubePrior:
    """What was decided on the whole cube."""

    stripes: StripeDecision
    lines: list[StripedLines] | None  # Columns and then rows, in the bands of `stripes`, at the standard scale.

    def lines_in(self, placement: Placement, shape: tuple[int, ...], spreads: np.ndarray) -> list[StripedLines] | None:
        """Those of a tile of this shape, in its own bands' spreads."""
        if self.lines is None:
            return None
        _, in_tile, in_cube = np.intersect1d(placement.bands, self.stripes.bands, return_indices=True)
        found = []
        for whole, side in zip(self.lines, (1, 0), strict=True):
            marks, offsets = (np.zeros((shape[side], shape[2]), each.dtype) for each in whole)
            for own, source in zip((marks, offsets), whole, strict=True):
                own[placement.own[side], in_tile] = source[placement.box[side], in_cube]
            found.append(StripedLines(marks, offsets / spreads.astype(offsets.dtype)))
        return found


class CubeFill(Fill):
    def __init__(
        self, problem: ArrayProblem[CubePrior], options: SubspaceOptions, bands: BandScales | None = None
    ) -> None:
        super().__init__(problem)
        self.options, self.shape = options, problem.values.shape
        values, known = (each.reshape(-1, self.shape[2]) for each in (problem.values, problem.known))
        self.bands = bands or BandScales.of(values, known)
        self.has_many_bands = self.shape[2] > MOST_FEW_BANDS
        self.is_large_tile = problem.placement is not None and len(values) > _LARGE_TILE and self.has_many_bands
        outlier_sigma = _OUTLIER_SIGMA[problem.fix] / max(options.sensitivity, 1) if options.sensitivity else np.inf
        self.fit = SpectralFit(self.bands.convert(values, known), known, self.bands.finest, outlier_sigma, problem.pool)
        prior, placement = problem.prior, problem.placement
        decided = prior.lines_in(placement, self.shape, self.bands.spreads) if prior and placement else None
        self.stripes = Destriper(self.fit, self.shape, problem.pool, decided)
        self.spikes = np.zeros(values.shape, bool)
        self.shared = np.zeros(0, np.intp)  # The flat places of the peaks that are the sample's own.
        self.is_denoised = False  # Whether the fit's `x` stands for the sound values too.
        self.joint: TriedFill | None = None  # With few bands, it has yet to be weighed against `patch`.
        self.components: Components | None = None  # What is denoised.

    @cached_property
    def has_few_pairs(self) -> bool:
        """Whether so few pixels know any two bands that a covariance between them would only repeat the data."""
        counts, bands = np.count_nonzero(self.problem.known, axis=2), self.shape[2]
        pairs = (counts * (counts - 1.0)).sum() / max(bands * (bands - 1), 1)
        return bool(pairs < _FEWEST_PAIRS)

    @cached_property
    def is_scattered(self) -> bool:
        """Whether, besides, a pixel has too few bands for the sweeps to find anything in."""
        per_pixel = self.problem.count / np.count_nonzero(self.problem.known.any(2))
        return bool(per_pixel - 1 < _SCATTERED * (self.shape[2] - 1) and self.has_few_pairs)

    def estimate(self, at: At) -> np.ndarray:
        problem, bands = self.problem, slice(None) if at is None else at % self.shape[2]
        x, y, spikes = (take(each.reshape(self.shape), at) for each in (self.fit.x, self.fit.y, self.spikes))
        if self.is_denoised:
            return self.bands.restore(x, problem.values.dtype, bands)
        replaced = spikes | ~take(problem.known, at)
        restored = self.bands.restore(np.where(replaced, x, y), problem.values.dtype, bands)
        np.copyto(restored, take(problem.values, at), where=~replaced & ~self.stripes.marks(at))
        return restored

    def outliers(self, at: At) -> np.ndarray:
        return take(self.spikes.reshape(self.shape), at) | (self.stripes.marks(at) & take(self.problem.known, at))

    def destriped(self) -> np.ndarray:
        return self.stripes.marks(None) & self.problem.known & ~self.spikes.reshape(self.shape)

    def details(self) -> dict[str, Any]:
        units = self.bands.spreads * self.problem.scale
        return {
            "basis": np.linalg.qr(self._signal_axes() * (self.fit.model.noise * units)[:, None]).Q,
            "band_noise": self.fit.noise * units,
            "striped_columns": self.stripes.lines[0],
            "striped_rows": self.stripes.lines[1],
        }

    @property
    def cost(self) -> float:
        return self.fit.cost

    @property
    def rank(self) -> int:
        return self._signal_axes().shape[1]

    def noise_finding(self) -> Finding:
        level = float(np.median(self.fit.noise * self.bands.spreads)) * self.problem.scale
        done = "Removed noise, whose deviation is {level} in a typical band."
        return Finding("noise", done, "Found no noise.", level=level, off={"fix": "defects"})

    def _signal_axes(self) -> np.ndarray:
        if self.components is not None:
            return self.components.axes.T
        return self.fit.model.axes[:, : self.options.rank or self.fit.model.rank]


@dataclass(eq=False)
class CubeState(RepairState[CubePrior]):
    options: SubspaceOptions = field(kw_only=True)

    @property
    def cube(self) -> CubeFill:
        """From the first fit on."""
        assert isinstance(self.fill, CubeFill)
        return self.fill
