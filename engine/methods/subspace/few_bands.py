"""With few bands there is no subspace to speak of, and `patch` does better on the destriped bands themselves."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rankfill.engine.methods.patch.method import patch_groups
from rankfill.engine.methods.patch.noise.white import estimate_noise
from rankfill.engine.methods.progress import Advance
from rankfill.engine.methods.subspace.fitting import SpectralFit
from rankfill.engine.methods.subspace.neighbours.trial import trust
from rankfill.engine.methods.subspace.state import CubeState

_ALIKE, _EVEN = 6, 2  # The most by which the bands' spreads, and their noise, may differ.
_CORNER = np.s_[:512, :512]  # Enough to measure a band's noise on.
_HELD_SHARE = 0.01  # Of the known values. Losing more would cost `patch` more than weighing it gains.
_QUIETEST = 0.05  # Of the noisiest band. No band is scaled up by more than its inverse.


def repair_as_photo(state: CubeState) -> Iterator[Advance]:
    cube, problem = state.cube, state.problem
    fit, bands, shape = cube.fit, cube.bands, cube.shape
    y, live = fit.y.reshape(shape), _varying(fit)
    # `patch` takes the channels to share a scale. Bands that plainly do not are each left in their own spread.
    alike = bands.spreads[live].max() < _ALIKE * bands.spreads[live].min()
    scales, centres = (bands.spreads, bands.centres) if alike else (np.ones(shape[2]), np.zeros(shape[2]))
    if problem.fix == "all":  # And one level of noise.
        inlier = ~fit.unobserved.reshape(shape)
        noise = scales * [estimate_noise([(y[_CORNER][..., [b]], inlier[_CORNER][..., [b]])]) for b in range(shape[2])]
        if noise[live].max() > _EVEN * noise[live].min():
            alike, scales = False, scales / np.maximum(noise / noise[live].max(), _QUIETEST)
    known, holes, joint = problem.known, problem.to_fill, cube.joint
    if joint is not None:  # `patch` does without some of the values that the joint fit was tried on.
        held = joint.held[: int(_HELD_SHARE * problem.count)]
        known, holes = known.copy(), holes.copy()
        known.reshape(-1)[held], holes.reshape(-1)[held] = False, True
        known |= problem.known & ~known.any((0, 1))
    values = (y * scales + centres).astype(problem.values.dtype) * known
    if alike:  # Salt is known by its exact value.
        untouched = fit.y == bands.convert(problem.values.reshape(fit.y.shape), fit.known)
        np.copyto(values, problem.values, where=untouched.reshape(shape) & known)
    values, known, holes = (each.compress(live, 2) for each in (values, known, holes))
    x, spikes, earlier_spikes = fit.x.copy(), np.zeros_like(cube.spikes), cube.spikes
    as_photo = replace(problem, values=values, known=known, holes=holes, prior=None, settled=None)
    for step in patch_groups(as_photo, state.options.spike_sensitivity):
        x[:, live] = ((step.estimate(None) - centres[live]) / scales[live]).reshape(len(x), -1)
        spikes[:, live] = step.outliers(None).reshape(len(x), -1) if step.outliers else False
        fit.x, cube.spikes, cube.is_denoised = x, spikes, problem.fix == "all"
        yield Advance(step.progress)
    if joint is not None:
        share = trust(joint.errors[: len(held)], (fit.y - x).reshape(-1)[held])
        x += (share * fit.seen[:, None]).astype(x.dtype) * (joint.spectra - x)
        spikes.reshape(-1)[held] = earlier_spikes.reshape(-1)[held]
    if problem.fix == "all":
        state.findings.append(cube.noise_finding())


def _varying(fit: SpectralFit) -> np.ndarray:
    """The bands that are not constant, or else all of them. A constant one would pass for a place with no noise."""
    live = np.any((fit.y != 0) & ~fit.unobserved, 0)
    return live if live.any() else ~live
