"""The stages of `patch` that measure the noise and remove it, once holes and impulses are out of the way."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from rankfill.engine.kernels.smoothing import add_doubled
from rankfill.engine.methods.findings import Finding
from rankfill.engine.methods.groups.canvas import Canvas
from rankfill.engine.methods.patch.holes.grain import add_grain
from rankfill.engine.methods.patch.noise import removal
from rankfill.engine.methods.patch.noise.inference import find_noise
from rankfill.engine.methods.patch.noise.measuring import Exposure, NoiseReading, read_noise
from rankfill.engine.methods.patch.noise.model import NoiseSpectrum, opponent
from rankfill.engine.methods.patch.noise.refining import refine
from rankfill.engine.methods.patch.noise.tone import lost_tone
from rankfill.engine.methods.patch.state import PhotoState
from rankfill.engine.methods.progress import Advance, scaled

F = np.float32
_PHOTO_CHANNELS = 1, 3  # What the networks know. Other data is taken to have white noise.
_NETWORK_TIME = 0.65  # Its share of the removal's.
_GRAIN_SIZE = 2.5  # Pixels. Noise in brightness that is finer than this blur is grain, and the rest is mottle.
_UNEVEN = 1.4  # Times the calmest blocks' level. White noise that is stronger overall grows with brightness.
# These two were chosen on real shots.
_UNDERSTATED = 1.1  # The meter reads the calm places best, and cameras smooth those most.
_COLOUR_CAUTION = 2.0  # On the noise in colour, for Wiener's filter. A scene has little fine colour to lose.
_TEXTURED = (
    "This picture's finest detail may be texture or noise, so little of it was removed. "
    "If it is noise, give its level in the option noise."
)


def measure(state: PhotoState) -> Iterator[Advance]:
    photo = state.photo
    reading = photo.survey.noise_reading or _read(state)
    photo.survey = replace(photo.survey, noise_reading=reading)
    level, off = reading.level * photo.survey.units.span * state.problem.scale, {"fix": "defects"}
    given = "" if state.options.noise is None else ", as it was told"
    done = f"Removed noise with a deviation of {{level}}{given}." if level else "Found no noise."
    idle = "Measured noise with a deviation of {level}, and left it." if level else done
    state.findings.append(Finding("noise", done, idle, _TEXTURED if reading.is_doubtful else "", level, off))
    if reading.is_doubtful:
        state.warnings.append(_TEXTURED)
    yield from ()


def _read(state: PhotoState) -> NoiseReading:
    canvas, survey = state.photo.canvas, state.photo.survey
    exposure = Exposure.of(-survey.units.black / survey.units.span, survey.step)
    if state.options.noise is not None:
        return NoiseReading(canvas.noise, True, exposure)
    even = NoiseReading(canvas.noise if canvas.noise > survey.step else 0.0, True, exposure)
    if canvas.x.shape[2] not in _PHOTO_CHANNELS:
        return even
    reading = read_noise(_filled(canvas), ~canvas.unobserved, exposure, survey.step, canvas.pool)
    is_even = reading.is_white and reading.level <= _UNEVEN * canvas.noise
    return even if is_even else replace(reading, is_white=not reading.level)


def remove(state: PhotoState) -> Iterator[Advance]:
    canvas, reading, options = state.photo.canvas, state.photo.survey.noise_reading, state.options
    assert reading is not None
    channels, strengths = canvas.x.shape[2], (options.brightness_strength, options.colour_strength)
    if channels > 3 and reading.level:  # The earlier rounds have done it.
        return
    noisy = _filled(canvas)
    if not reading.level or not any(strengths[:channels]):
        canvas.x[:] = noisy
        return
    if reading.is_white:
        is_guided = state.photo.is_denoised  # By the rounds that filled the holes.
        canvas.x[:] = noisy - _weakened(noisy - canvas.x, strengths) if is_guided else noisy
        noise = removal.Noise(
            NoiseSpectrum.white(channels).scaled(*strengths), np.full(noisy.shape[:2], reading.level, F)
        )
        plans = removal.after_filling(channels) if is_guided else removal.unguided(channels)
        yield from removal.remove_noise(noisy, canvas.x, noise, plans, canvas.pool)
    else:
        yield from _remove_by_network_and_groups(noisy, canvas, reading, strengths)
    if options.keep_grain:
        _keep_grain(noisy, canvas, options.keep_grain, state.problem.seed)


def _remove_by_network_and_groups(
    noisy: np.ndarray, canvas: Canvas, reading: NoiseReading, strengths: tuple[float, float]
) -> Iterator[Advance]:
    """The network's result guides the patch groups, and what it removed gives them the noise's spectrum."""
    exposure, levels = reading.exposure, reading.levels(noisy)
    strengths = reading.share * strengths[0], reading.share * strengths[1]
    told = levels * (_UNDERSTATED * np.maximum(strengths, 1) / exposure.span).astype(F)
    finding = find_noise(exposure.show(noisy), told, reading.coarseness, canvas.pool)
    removed = F(exposure.span) * (yield from scaled(finding, 0, _NETWORK_TIME))
    np.subtract(noisy, _weakened(removed, strengths), out=canvas.x)
    gains = np.sqrt((levels[..., 0] ** 2 + 2 * levels[..., 1] ** 2) / 3)
    spectrum = NoiseSpectrum.of_removed(noisy, removed, gains).scaled(strengths[0], strengths[1] * _COLOUR_CAUTION)
    for advance in refine(noisy, canvas.x, removal.Noise(spectrum, gains), canvas.pool):
        yield advance.within(_NETWORK_TIME, 1)
    lost = F(1 - reading.linearity) * lost_tone(noisy, canvas.x, exposure, canvas.pool)
    add_doubled(_weakened(lost, strengths), canvas.x)


def _weakened(removed: np.ndarray, strengths: tuple[float, float]) -> np.ndarray:
    """A guide keeps the noise that a strength under 1 spares. From a clean one, groups would learn to remove it all."""
    if min(strengths) >= 1:
        return removed
    mixing = opponent(removed.shape[2])
    shares = np.where(np.arange(len(mixing)), strengths[1], strengths[0]).clip(max=1).astype(F)
    return removed @ (mixing.T * shares @ mixing)


def _keep_grain(noisy: np.ndarray, canvas: Canvas, share: float, seed: int) -> None:
    """Give back some of the fine noise in brightness. Fills had none, so they get that of their surroundings."""
    grainy = replace(canvas, x=noisy)
    add_grain(grainy, canvas.unobserved, seed)
    removed = (grainy.x - canvas.x).mean(2)
    canvas.x += F(share) * (removed - ndimage.gaussian_filter(removed, _GRAIN_SIZE))[..., None]


def removing_time(state: PhotoState) -> float:
    """Beside the filling, which grows with the share of the values that it has to replace."""
    photo = state.photo
    damaged = float(photo.canvas.unobserved[::4].mean()) + (photo.impulses.share if photo.impulses else 0)
    return 1 / (0.2 + min(3, 20 * damaged))


def _filled(canvas: Canvas) -> np.ndarray:
    filled = canvas.observed.copy()
    np.copyto(filled, canvas.x, where=canvas.unobserved)  # Several times as fast as `where`, if few are.
    return filled
