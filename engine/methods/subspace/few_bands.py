"""With few bands there is no subspace to speak of, and `patch` does better on the destriped bands themselves."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rankfill.engine.methods.base import Problem
from rankfill.engine.methods.patch.method import PatchOptions, patch
from rankfill.engine.methods.patch.noise import estimate_noise
from rankfill.engine.methods.subspace.fitting import SpectralFit

MOST_BANDS = 10


def repair(fit: SpectralFit, problem: Problem, sensitivity: float) -> Iterator[tuple[float, np.ndarray, np.ndarray]]:
    """Yield the progress, the estimate and the spikes, shaped like the fit's arrays."""
    y, known = fit.y.reshape(problem.values.shape), problem.known
    scales = np.ones(y.shape[2], np.float32)
    if problem.fix == "all":  # `patch` takes the noise to be the same in every channel.
        sound = ~fit.free.reshape(y.shape)
        noises = np.array([estimate_noise([(y[:512, :512, [b]], sound[:512, :512, [b]])]) for b in range(y.shape[2])])
        scales = np.clip((noises + 1e-3) / np.median(noises + 1e-3), 0.25, 4).astype(np.float32)
    options = PatchOptions(sensitivity=sensitivity, dust_size=0)
    for step in patch(replace(problem, values=y / scales * known), options):
        spikes = step.outliers() if step.outliers else np.zeros(y.shape, bool)
        yield step.progress, (step.estimate() * scales).reshape(fit.y.shape), spikes.reshape(fit.y.shape)
