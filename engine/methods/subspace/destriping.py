"""Keep the stripes found so far, along columns and along rows, taken off a fit's values."""

import numpy as np

from rankfill.engine.kernels.pool import Pool
from rankfill.engine.methods.subspace.bands import F
from rankfill.engine.methods.subspace.fitting import SpectralFit
from rankfill.engine.methods.subspace.stripes import Bar, Stripes, find_stripes


class Destriper:
    def __init__(self, fit: SpectralFit, shape: tuple[int, ...], pool: Pool) -> None:
        self._fit, self._shape, self._pool = fit, shape, pool
        self.lines = [np.zeros(shape[1:], bool), np.zeros(shape[::2], bool)]  # (W, C) for columns, (H, C) for rows.
        self._found: list[Stripes | None] = [None, None]

    @property
    def share(self) -> float:
        return float(max(lines.mean() for lines in self.lines))

    def marks(self) -> np.ndarray:
        return self.lines[0][None] | self.lines[1][:, None]

    def update(self, bar: Bar) -> None:
        """Estimate every stripe afresh from the fit's latest residuals."""
        fit = self._fit

        def look(axis: int) -> Stripes:
            residuals, observed = fit.residuals, fit.y
            if (old := self._found[axis]) is not None and len(old.lines):
                residuals, observed = residuals.copy(), observed.copy()
                for array in (residuals, observed):
                    array.reshape(-1)[self._places(axis, old)] += old.errors
            gaps, values, known = (
                each.reshape(self._shape).swapaxes(0, axis) for each in (residuals, observed, fit.known)
            )
            return find_stripes(gaps, values, known, fit.noise, bar, self.lines[axis])

        for axis, new in enumerate(self._pool.map(look, (0, 1))):
            if (old := self._found[axis]) is not None:
                fit.shift(self._places(axis, old), -old.errors)
            fit.shift(self._places(axis, new), new.errors)
            self._found[axis], self.lines[axis] = new, np.zeros_like(self.lines[axis])
            self.lines[axis][new.lines, new.bands] = True

    def suspected(self) -> np.ndarray:
        """Each line's mean residual. Left in, a pattern of stripes would be learnt as if it were a material."""
        fixed = ~self._fit.free.reshape(self._shape)
        residuals = self._fit.residuals.reshape(self._shape) * fixed
        means = [residuals.sum(axis, keepdims=True) / F(self._shape[axis]) for axis in (0, 1)]
        long_enough = (mean * (side >= 16) for mean, side in zip(means, self._shape, strict=False))
        return (sum(long_enough) * fixed).reshape(self._fit.y.shape)

    def _places(self, axis: int, stripes: Stripes) -> np.ndarray:
        _, width, bands = self._shape
        along, across = (width * bands, bands) if axis == 0 else (bands, width * bands)
        return (stripes.lines * across + stripes.bands)[:, None] + along * np.arange(self._shape[axis])
