"""With few bands there is no subspace to speak of, and `patch` does better on the destriped bands themselves."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rankfill.engine.methods.base import Problem
from rankfill.engine.methods.patch.method import PatchOptions, patch
from rankfill.engine.methods.subspace.bands import Bands, F
from rankfill.engine.methods.subspace.fitting import SpectralFit

MOST_BANDS = 16
_ALIKE = 6


def repair(
    fit: SpectralFit, bands: Bands, problem: Problem, sensitivity: float
) -> Iterator[tuple[float, np.ndarray, np.ndarray]]:
    """Yield the progress, the estimate and the spikes, shaped like the fit's arrays."""
    # `patch` takes the channels to share a scale. Bands that plainly do not are each left in their own spread.
    alike = bands.spreads.max() < _ALIKE * bands.spreads.min()
    scales, centres = (bands.spreads, bands.centres) if alike else (np.ones(len(bands.spreads)), 0)
    values = (fit.y * scales + centres).reshape(problem.values.shape).astype(problem.values.dtype) * problem.known
    if alike:  # Salt is known by its exact value.
        untouched = fit.y == bands.convert(problem.values.reshape(fit.y.shape), fit.known)
        np.copyto(values, problem.values, where=untouched.reshape(values.shape))
    for step in patch(replace(problem, values=values), PatchOptions(sensitivity=sensitivity, dust_size=0)):
        x = ((step.estimate() - centres) / scales).astype(F).reshape(fit.y.shape)
        yield step.progress, x, step.outliers().reshape(x.shape) if step.outliers else np.zeros(x.shape, bool)
