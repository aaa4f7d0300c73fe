"""Keep the stripes found so far, along columns and along rows, taken off a fit's values."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from rankfill.engine.arrays.statistics import quantiles
from rankfill.engine.methods.base import At
from rankfill.engine.methods.subspace.bands import F
from rankfill.engine.methods.subspace.elements.broad_stripes import broad_offsets
from rankfill.engine.methods.subspace.elements.stripes import SHORTEST, Stripes, StripeThreshold, find_stripes
from rankfill.engine.methods.subspace.fitting import SpectralFit
from rankfill.engine.threads import Pool

_WILD = 12.0  # Spreads. A spike that the first sweep missed must not move a line's mean.
_NOTICED = 0.15  # A line with this much more set aside than is usual has had its stripe taken for spikes.


class StripedLines(NamedTuple):
    """Of one direction, as (lines, bands)."""

    marks: np.ndarray
    broad_offsets: np.ndarray  # Where a line is off in many bands at once. Mostly zero.


class Destriper:
    def __init__(
        self, fit: SpectralFit, shape: tuple[int, ...], pool: Pool, decided: list[StripedLines] | None
    ) -> None:
        """A tile is told which columns and which rows were `decided` to be striped, and only measures those."""
        self._fit, self._shape, self._pool, self.decided = fit, shape, pool, decided
        self.broad_offsets = [np.zeros(shape[1:], F), np.zeros(shape[::2], F)]
        self.lines = [np.zeros(shape[1:], bool), np.zeros(shape[::2], bool)]  # (W, C) for columns, (H, C) for rows.
        self._found: list[Stripes | None] = [None, None]

    @property
    def share(self) -> float:
        marked = [each.marks for each in self.decided] if self.decided else self.lines
        return float(max(lines.mean() for lines in marked))

    def marks(self, at: At) -> np.ndarray:
        if at is None:
            return self.lines[0][None] | self.lines[1][:, None]
        rows, columns, bands = np.unravel_index(at, self._shape)
        return self.lines[0][columns, bands] | self.lines[1][rows, bands]

    def begin(self, sensitivity: float) -> None:
        """Take off the stripes that a line has in many bands. `update` refines them."""
        fit = self._fit
        if self.decided and not any(each.broad_offsets.any() for each in self.decided):
            return
        tame = np.clip(fit.x, -_WILD, _WILD)

        def look(axis: int) -> tuple[np.ndarray, np.ndarray]:
            x, y, known, unobserved = (
                a.reshape(self._shape).swapaxes(0, axis) for a in (tame, fit.y, fit.known, fit.unobserved)
            )
            counts, taken = np.count_nonzero(known, axis=0), np.zeros(x.shape[1:], F)  # What `x` already lacks.
            shares = np.count_nonzero(known & unobserved, axis=0) / len(x)
            at = shares > np.median(shares, 0) + _NOTICED
            taken[at] = quantiles(y[:, at] - x[:, at], known[:, at] & unobserved[:, at], [0.5])[0] * shares[at]
            if self.decided:
                return self.decided[axis].broad_offsets, taken
            return broad_offsets(x, x.mean(0) + taken, counts >= SHORTEST, sensitivity), taken

        for axis, (offsets, taken) in enumerate(self._pool.map(look, (0, 1))):
            (lines, bands), self.broad_offsets[axis] = np.nonzero(offsets), offsets
            errors = np.repeat(offsets[lines, bands, None], self._shape[axis], 1)
            found = self._found[axis] = Stripes(lines, bands, errors, np.abs(errors[:, 0]) / fit.noise[bands])
            self.lines[axis][lines, bands] = True
            fit.unlearn(self._places(axis, found), errors, taken[lines, bands, None])
            # The next sweep predicts them from the line's other bands alone, which shows their gain and drift.
            few = self.lines[axis].mean(1)[lines] < 0.5
            fit.unobserved.reshape(-1)[self._places(axis, found)[few]] = True

    def update(self, threshold: StripeThreshold) -> None:
        """Estimate every stripe afresh from the fit's latest residuals."""
        fit = self._fit
        if self.decided and not self.share and not any(lines.any() for lines in self.lines):
            return

        def look(axis: int) -> Stripes:
            residuals, observed = fit.residuals, fit.y
            if (old := self._found[axis]) is not None and len(old.lines):
                residuals, observed = residuals.copy(), observed.copy()
                for array in (residuals, observed):
                    array.reshape(-1)[self._places(axis, old)] += old.errors
            gaps, values, known = (
                each.reshape(self._shape).swapaxes(0, axis) for each in (residuals, observed, fit.known)
            )
            earlier = self.decided[axis].marks if self.decided else self.lines[axis]
            return find_stripes(gaps, values, known, fit.noise, threshold, earlier, bool(self.decided))

        for axis, new in enumerate(self._pool.map(look, (0, 1))):
            if (old := self._found[axis]) is not None:
                fit.shift(self._places(axis, old), -old.errors)
            fit.shift(self._places(axis, new), new.errors)
            self._found[axis], self.lines[axis] = new, np.zeros_like(self.lines[axis])
            self.lines[axis][new.lines, new.bands] = True

    def suspected(self) -> Callable[[np.ndarray], np.ndarray]:
        """For any pixels, their lines' mean residuals. Left in, a pattern of stripes would be learnt as a material."""
        fixed, (height, width, bands) = ~self._fit.unobserved, self._shape
        residuals = (self._fit.residuals * fixed).reshape(self._shape)
        down, across = (np.full(side, (side >= SHORTEST) / side, F) for side in (height, width))
        columns, rows = (down @ residuals.reshape(height, -1)).reshape(width, bands), across @ residuals
        return lambda pixels: (columns[pixels % width] + rows[pixels // width]) * fixed[pixels]

    def _places(self, axis: int, stripes: Stripes) -> np.ndarray:
        _, width, bands = self._shape
        along, across = (width * bands, bands) if axis == 0 else (bands, width * bands)
        return (stripes.lines * across + stripes.bands)[:, None] + along * np.arange(self._shape[axis])
