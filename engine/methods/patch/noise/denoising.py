"""The stages of `patch` that measure the noise and remove it, once holes and impulses are out of the way."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from rankfill.engine.methods.findings import Finding
from rankfill.engine.methods.groups.canvas import Canvas
from rankfill.engine.methods.patch.noise import removal
from rankfill.engine.methods.patch.noise.measuring import measure_noise
from rankfill.engine.methods.patch.noise.model import NoiseModel
from rankfill.engine.methods.patch.state import PhotoState
from rankfill.engine.methods.progress import Advance

_TEXTURED = (
    "Even the calmest parts of this picture look like texture, so little was taken for noise. "
    "If it is noise, give its level in the option noise."
)


def measure(state: PhotoState) -> Iterator[Advance]:
    photo, canvas, units = state.photo, state.photo.canvas, state.photo.survey.units
    model = photo.survey.noise_model
    if model is None and state.options.noise is not None:
        model = NoiseModel.white(canvas.noise, canvas.x.shape[2])
    elif model is None:
        model = measure_noise(_filled(canvas), ~canvas.unobserved, canvas.noise, -units.black / units.span)
        model = model if model.level > photo.survey.step else replace(model, level=0.0)
    photo.survey = replace(photo.survey, noise_model=model)
    level, off = model.level * units.span * state.problem.scale, {"fix": "defects"}
    given = "" if state.options.noise is None else ", as it was told"
    done = f"Removed noise with a deviation of {{level}}{given}." if level else "Found no noise."
    idle = "Measured noise with a deviation of {level}, and left it." if level else done
    state.findings.append(Finding("noise", done, idle, _TEXTURED if model.is_doubtful else "", level, off))
    if model.is_doubtful:
        state.warnings.append(_TEXTURED)
    yield from ()


def remove(state: PhotoState) -> Iterator[Advance]:
    canvas, model, options = state.photo.canvas, state.photo.survey.noise_model, state.options
    assert model is not None
    if canvas.x.shape[2] > 3 and model.level:  # The earlier rounds have done it.
        return
    noisy, strengths = _filled(canvas), (options.brightness_strength, options.colour_strength)
    guided = state.photo.is_denoised and not model.is_blotchy
    removes = model.level and any(strengths[: canvas.x.shape[2]])
    if not (guided and removes):
        canvas.x[:] = noisy
    if removes:
        plans = removal.schedule(model, guided)
        yield from removal.remove_noise(noisy, canvas.x, model.scaled(*strengths), plans, canvas.pool)


def removing_time(state: PhotoState) -> float:
    """Beside the filling, which grows with the share of the values that it has to replace."""
    photo = state.photo
    damaged = float(photo.canvas.unobserved[::4].mean()) + (photo.impulses.share if photo.impulses else 0)
    return 1 / (0.2 + min(3, 20 * damaged))


def _filled(canvas: Canvas) -> np.ndarray:
    return np.where(canvas.unobserved, canvas.x, canvas.observed)
