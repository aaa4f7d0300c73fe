"""Simulated shots, each with its clean scene, and a stock of them from which batches are cropped."""

from typing import NamedTuple

import numpy as np
from PIL import Image

from rankfill.engine.methods.patch.noise.model import opponent
from rankfill.engine.training.noise import cameras
from rankfill.engine.training.noise.scenes import between, scene
from rankfill.engine.training.noise.textures import texture

F = np.float32
_SIDE = 112
_CELL = 16  # Pixels. A level is the mean of such cells' deviations, so that a few edges do not set it.
_BLOTCH = 8  # Pixels. Coarseness is measured between neighbouring blocks of this side.


class Mix(NamedTuple):
    """The shares of the shots that have each kind of noise, that are grey, and that show nothing but texture."""

    kinds: dict[str, float]
    grey: float
    texture: float


USUAL = Mix({"camera": 0.46, "raw": 0.2, "grain": 0.11, "white": 0.07, "linear": 0.04, "clean": 0.12}, 0.14, 0.03)
# Telling noise from texture is hardest in grey, and takes many pictures with no noise at all.
HARD_TO_READ = Mix(
    {"camera": 0.23, "raw": 0.09, "grain": 0.11, "white": 0.16, "linear": 0.04, "clean": 0.37}, 0.35, 0.3
)


class Shot(NamedTuple):
    noisy: np.ndarray  # (H, W, 3), like the next.
    clean: np.ndarray
    is_white: bool


class Batch(NamedTuple):
    noisy: np.ndarray  # (N, H, W, 3), like the next.
    clean: np.ndarray
    levels: np.ndarray  # (N, 2): the noise's deviation in brightness, and in each colour difference.
    coarseness: np.ndarray  # (N, 2): the logarithm of how much blotchier than white noise it is, in those two.
    is_white: np.ndarray


def shoot(photos: list[Image.Image], mix: Mix, rng: np.random.Generator) -> Shot:
    kind = rng.choice(list(mix.kinds), p=list(mix.kinds.values()))
    is_grey, look = rng.random() < mix.grey, texture if rng.random() < mix.texture else scene
    if kind == "clean":
        zoom = 1.0 if rng.random() < 0.7 else between(rng, 0.5, 2)
        return _clean_shot(_exposed(look(photos, _SIDE, zoom, 0.25, rng), is_grey, rng), rng)
    is_resized = kind in ("camera", "raw", "grain") and rng.random() < 0.12
    side = 2 * round(_SIDE / 2 * between(rng, 0.6, 1.7)) if is_resized else _SIDE
    is_sharp = rng.random() < (0.7 if kind in ("white", "linear") else 0.2)
    zoom = between(rng, 0.6, 1.1) if is_sharp else between(rng, 1, 3.5)
    clean = look(photos, side, zoom * side / _SIDE, 0.12, rng)
    clean = _exposed(clean if is_sharp else cameras.softened(clean, rng), is_grey, rng)
    if kind == "linear":
        clean = clean ** F(2.2)
    noise = _noise(kind, clean, rng)
    if is_grey:  # From one channel, or from their mean.
        noise = (noise[..., 1:2] if rng.random() < 0.5 else noise.mean(2, keepdims=True)).repeat(3, 2)
    if rng.random() < 0.05:  # Holes and impulses have been filled from their neighbours.
        noise = np.where(rng.random((side, side, 1)) < rng.uniform(0, 0.3), cameras.blurred(noise, 1), noise)
    noisy = clean + noise
    if kind == "linear":
        pedestal = F(rng.uniform(-0.01, 0.03))
        return Shot(noisy + pedestal, clean + pedestal, False)
    if kind == "white" and rng.random() < 0.3:  # Floats, which are not clipped.
        return Shot(noisy, clean, True)
    if kind == "camera" and rng.random() < 0.6:
        noisy = cameras.compressed(noisy, int(rng.integers(88, 99)), rng)
    if is_resized:
        noisy, clean = (cameras.resized(each.clip(0, 1), _SIDE).clip(0, 1) for each in (noisy, clean))
    is_resaved = rng.random() < (0.45 if kind == "camera" else 0.2)
    noisy = cameras.compressed(noisy, int(rng.integers(65, 96)), rng) if is_resaved else cameras.rounded(noisy)
    return _stretched(Shot(noisy, clean, kind == "white" and not is_resaved), rng)


def _noise(kind: str, clean: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    if kind == "camera":
        return cameras.processed(cameras.sensor_noise(clean, 2e-2, rng, keeps_tone=rng.random() < 0.85), clean, rng)
    if kind == "raw":  # Developed with no noise reduction, as from a phone's small sensor.
        return cameras.sensor_noise(clean, 2.5e-2, rng)
    return {"grain": cameras.film_grain, "white": cameras.white_noise, "linear": cameras.photon_noise}[kind](clean, rng)


def _clean_shot(clean: np.ndarray, rng: np.random.Generator) -> Shot:
    clean = cameras.compressed(clean, int(rng.integers(85, 99)), rng) if rng.random() < 0.2 else cameras.rounded(clean)
    if rng.random() < 0.06:  # Linear data.
        clean = clean ** F(2.2)
    return _stretched(Shot(clean, clean, False), rng)


def _exposed(clean: np.ndarray, is_grey: bool, rng: np.random.Generator) -> np.ndarray:
    if is_grey:
        clean = clean.mean(2, keepdims=True).repeat(3, 2)
    if rng.random() < 0.4:
        return clean
    return (clean * F(rng.uniform(0.25, 1.15)) + F(rng.uniform(0, 0.08))).clip(0, 1)


def _stretched(shot: Shot, rng: np.random.Generator) -> Shot:
    """The program takes a picture's own brightest parts for white, however dark they are."""
    if rng.random() < 0.6:
        return shot
    gain = F(between(rng, 1, 1 / np.clip(shot.clean.max(), 0.25, 0.99)))
    return Shot(shot.noisy * gain, shot.clean * gain, shot.is_white)


class Stock:
    """A shot costs about as much to simulate as to learn from, so each is cropped several times."""

    def __init__(self, photos: list[Image.Image], mix: Mix, size: int, rng: np.random.Generator) -> None:
        self._photos, self._mix, self._rng = photos, mix, rng
        self._shots = [shoot(photos, mix, rng) for _ in range(size)]

    def renew(self) -> None:
        self._shots = [*self._shots[1:], shoot(self._photos, self._mix, self._rng)]

    def batch(self, count: int, side: int) -> Batch:
        rng, pairs = self._rng, []
        shots = [self._shots[index] for index in rng.integers(len(self._shots), size=count)]
        for shot in shots:
            top, left = rng.integers(_SIDE - side + 1, size=2)
            pair = np.stack([each[top : top + side, left : left + side] for each in (shot.noisy, shot.clean)])
            pairs.append(np.rot90(pair[:, :: rng.choice([-1, 1])], int(rng.integers(4)), (1, 2)))
        noisy, clean = np.ascontiguousarray(np.stack(pairs, 1), F)
        levels, is_white = _levels(noisy - clean), np.array([shot.is_white for shot in shots])
        return Batch(noisy, clean, levels, np.log((_blotch_levels(noisy - clean) + 1e-5) / (levels + 1e-5)), is_white)


def _levels(noise: np.ndarray) -> np.ndarray:
    count, cells = len(noise), noise.shape[1] // _CELL
    squares = (opponent(3) @ noise.reshape(-1, 3).T) ** 2
    powers = squares.reshape(3, count, cells, _CELL, -1).mean(3).reshape(3, count, cells, cells, _CELL).mean(4)
    return np.sqrt(np.stack([powers[0], powers[1:].mean(0)], 1)).mean((2, 3))


def _blotch_levels(noise: np.ndarray) -> np.ndarray:
    """The levels of the white noise that would make neighbouring blocks' means differ as much."""
    count, blocks = len(noise), noise.shape[1] // _BLOTCH
    means = noise.reshape(count, blocks, _BLOTCH, -1).mean(2).reshape(count, blocks, blocks, _BLOTCH, 3).mean(3)
    steps = [np.abs(np.diff(means @ opponent(3).T, axis=axis)).mean((1, 2)) for axis in (1, 2)]
    deviations = np.mean(steps, 0) * _BLOTCH * np.sqrt(np.pi) / 2  # From the mean size of a Gaussian difference.
    return np.c_[deviations[:, 0], np.sqrt((deviations[:, 1:] ** 2).mean(1))]
