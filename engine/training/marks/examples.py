"""Training examples: a crop of a clean photo, aged, damaged and "scanned", with where the damage shows.

The chances and ranges here were set by eye, with drawn crops beside crops of real prints and scans.
"""

import io
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage

from rankfill.engine.damage import marks
from rankfill.engine.damage.marks import Rng, log_uniform
from rankfill.engine.detection.marks.kinds import KINDS
from rankfill.engine.training.marks.lookalikes import lookalike

F = np.float32
SIDE = 96
_LAYER_SIDE = 144
_LAYERS = 300  # Of each kind. Drawing is slow, so layers are kept, and used at other places and angles.
_LOOKALIKES = 240
_LOOKALIKE_SHARE = 0.21
_MEDIA = {"clean": 0.2, "print": 0.28, "negative": 0.27, "slide": 0.25}
_SEPIA = np.array([0, 0.45, 1], F)  # How much of each channel a brown or yellow tone takes away.


class Crop(NamedTuple):
    picture: Image.Image
    box: tuple[int, int, int, int]
    is_photo: bool


class Example(NamedTuple):
    picture: np.ndarray  # (SIDE, SIDE, 3) uint8.
    core: np.ndarray  # Where the damage stands clear of the grain.
    halo: np.ndarray  # Where it shows at all.
    kind: np.ndarray  # Each pixel's strongest mark, as its place in KINDS.


class Examples:
    def __init__(self, photos: list[Image.Image], rng: Rng, variety: float = 1.0) -> None:
        """`variety` scales the stocks of layers and lookalikes."""
        self._photos, self._rng = photos, rng
        count = max(1, round(variety * _LAYERS))
        self._layers = {shape: [self._draw(shape) for _ in range(count)] for shape in _SHAPES}
        self._lookalikes = [self._lookalike() for _ in range(max(1, round(variety * _LOOKALIKES)))]

    def renew(self) -> None:
        """Replace one layer, and now and then a lookalike, so that none is learnt by heart."""
        rng = self._rng
        shape = _SHAPES[rng.integers(len(_SHAPES))]
        self._layers[shape] = [*self._layers[shape][1:], self._draw(shape)]
        if rng.random() < 0.1:
            self._lookalikes = [*self._lookalikes[1:], self._lookalike()]

    def crop(self) -> Crop:
        rng = self._rng
        drawn = rng.random() < _LOOKALIKE_SHARE
        pictures = self._lookalikes if drawn else self._photos
        picture = pictures[rng.integers(len(pictures))]
        zoom = 1 if rng.random() < 0.2 else log_uniform(rng, 0.75, 1.6 if drawn else 5)
        side = int(min(SIDE * zoom, *picture.size))
        left, top = (int(rng.integers(length - side + 1)) for length in picture.size)
        return Crop(picture, (left, top, left + side, top + side), not drawn)

    def example(self, crop: Crop) -> Example:
        rng = self._rng
        medium = str(rng.choice(list(_MEDIA), p=list(_MEDIA.values())))
        clean = _aged(crop, rng, toned=rng.random() < {"print": 0.75, "clean": 0.35}.get(medium, 0.2))
        damaged = clean.copy()
        kind, strongest = np.zeros((SIDE, SIDE), np.uint8), np.zeros((SIDE, SIDE), F)
        for name, opacity, colour in self._marks(medium, clean):
            if name == "crack" and rng.random() < 0.55:
                damaged *= 1 + _relief(opacity, rng)
            change = opacity * (colour[:, None, None] - damaged)
            damaged += change
            brighter = change.sum(0)
            size = ndimage.maximum_filter(np.abs(brighter), 3)
            kind[size > strongest] = KINDS.index((name, "bright" if brighter.sum() > 0 else "dark"))
            np.maximum(strongest, size, out=strongest)
        return _scanned(clean, damaged, kind, rng)

    def _marks(self, medium: str, clean: np.ndarray) -> Iterator[tuple[str, np.ndarray, np.ndarray]]:
        """Each mark's kind, opacity and colour. Dirt is dark on a slide and bright on a negative."""
        rng = self._rng
        white = rng.uniform(min(max(0.7, float(clean.max())), 1), 1.05)
        paper = white * (1 - rng.choice([0, 0.2, 0.5]) * rng.random() * _SEPIA)
        dark = rng.uniform(0, 0.2) * (1 - rng.uniform(0, 0.6) * _SEPIA)
        if medium == "print":
            for _ in range(rng.choice(4, p=(0.15, 0.45, 0.25, 0.15))):
                faintness = 1 if rng.random() < 0.7 else rng.uniform(0.25, 0.7)
                colour = dark if rng.random() < 0.03 else paper * rng.uniform(0.88, 1)
                yield "crack", F(faintness) * self._layer("crack"), colour.astype(F)
        chances = {
            "clean": (0, 0, 0),
            "print": (0.5, 0.15, 0.2),
            "negative": (0.85, 0.4, 0.65),
            "slide": (0.85, 0.6, 0.25),
        }
        for shape, chance in zip(("dust", "hair", "scratch"), chances[medium], strict=True):
            if rng.random() < chance:
                bright = rng.random() < {"print": 0.75, "negative": 0.97, "slide": 0.03}[medium]
                colour = white * (1 - rng.uniform(0, 0.15, 3)) if bright else dark
                if shape == "scratch" and medium != "print" and rng.random() < 0.25:  # Through some of the dye layers.
                    colour = np.abs(colour - rng.uniform(0, 0.6, 3))
                strength = F(1 if rng.random() < 0.6 else rng.uniform(0.4, 1))
                yield "scratch" if shape == "scratch" else "dust", strength * self._layer(shape), colour.astype(F)

    def _layer(self, shape: str) -> np.ndarray:
        rng = self._rng
        layer = self._layers[shape][rng.integers(len(self._layers[shape]))]
        top, left = rng.integers(_LAYER_SIDE - SIDE + 1, size=2)
        part = layer[top : top + SIDE, left : left + SIDE][:: rng.choice([1, -1])]
        return np.rot90(part, int(rng.integers(4)))

    def _draw(self, shape: str) -> np.ndarray:
        rng, layer = self._rng, np.zeros((_LAYER_SIDE, _LAYER_SIDE), F)
        size = 1.0 if rng.random() < 0.85 else rng.uniform(1, 1.7)
        if shape == "crack":
            marks.crack(layer, rng, min(size, 1.2))
            for _ in range(rng.poisson(0.25)):
                marks.flake(layer, rng)
            mottle = ndimage.gaussian_filter(rng.standard_normal(layer.shape, F), rng.uniform(0.5, 1.5))
            layer *= 1 - rng.uniform(0, 0.2) * np.abs(mottle / mottle.std()).clip(0, 3)
        elif shape == "hair":
            for _ in range(rng.integers(1, 4)):
                marks.hair(layer, rng, size)
        elif shape == "scratch":
            heading = rng.normal(0, 0.015) if rng.random() < 0.7 else rng.uniform(0, np.pi)
            for _ in range(int(log_uniform(rng, 1.5, 35))):
                marks.scratch(layer, rng, heading if rng.random() < 0.9 else rng.uniform(0, np.pi), size**0.5)
        else:
            centre, clustered = rng.uniform(0, _LAYER_SIDE, 2), rng.uniform(-0.6, 0.6)
            for _ in range(int(log_uniform(rng, 3, 70 / size**2))):
                marks.speck(layer, rng, size, centre + rng.normal(0, 9, 2) if rng.random() < clustered else None)
            if rng.random() < 0.35:  # Dust on the scanner's glass is out of focus: soft and round.
                blur = log_uniform(rng, 0.7, 1.9)
                layer = np.minimum(_blurred(layer, blur) * F(rng.uniform(1, 2.5) * blur**1.5), F(rng.uniform(0.7, 1)))
        return layer

    def _lookalike(self) -> Image.Image:
        return lookalike(self._photos[self._rng.integers(len(self._photos))], self._rng)


_SHAPES = ("crack", "dust", "hair", "scratch")


def _aged(crop: Crop, rng: Rng, toned: bool) -> np.ndarray:
    """(3, SIDE, SIDE) from 0 to 1."""
    resampling = (Image.Resampling.LANCZOS, Image.Resampling.BICUBIC, Image.Resampling.BOX)[rng.integers(3)]
    pixels = np.asarray(crop.picture.resize((SIDE, SIDE), resampling, crop.box))
    pixels = np.rot90(pixels[:, :: rng.choice([1, -1])], int(rng.choice([0, 0, 0, 1, 2, 3])))
    curve = np.linspace(0, 1, 256, dtype=F) ** F(rng.lognormal(-0.2, 0.3))
    if rng.random() < 0.04 and crop.is_photo:  # Inverted, twigs and seams are bright lines that are not damage.
        curve = curve[::-1]
    x = curve[np.ascontiguousarray(pixels.transpose(2, 0, 1))]
    if toned:
        grey = np.tensordot(rng.dirichlet((3, 4, 2)).astype(F), x, 1)
        tone = rng.choice([0, 0.3, 0.3, 0.9]) * rng.random() * _SEPIA ** F(rng.uniform(1, 2.5))
        x = grey * (1 - tone.astype(F)[:, None, None] * (1 - F(rng.random()) * grey))
    elif rng.random() < 0.5:  # A colour cast.
        x = x[rng.permutation(3) if rng.random() < 0.3 else slice(None)] * rng.uniform(0.75, 1, (3, 1, 1)).astype(F)
    if rng.random() < 0.35:  # Brighter, since the photos have few skies and light walls.
        x = np.minimum(x * F(min(rng.uniform(0.85, 1.1) / (np.quantile(x[:, ::4, ::4], 0.99) + 1e-3), 2.5)), 1)
    if toned or rng.random() < 0.3:  # Faded.
        black = F(rng.uniform(0, 0.45) ** 2)
        x = black + x * F(rng.uniform(0.7, 1) - black)
    return _blurred(x, log_uniform(rng, 0.4, 1.8)) if rng.random() < 0.4 else x


def _relief(opacity: np.ndarray, rng: Rng) -> np.ndarray:
    """A crack's raised lips, lit from one side: a share to add to the brightness."""
    down, across = np.gradient(_blurred(opacity, rng.uniform(0.6, 1.5)))
    light = rng.uniform(0, 2 * np.pi)
    slope = F(np.cos(light)) * across + F(np.sin(light)) * down
    return slope * F(rng.uniform(0.03, 0.25) / (np.abs(slope).max() + 1e-6))


def _scanned(clean: np.ndarray, damaged: np.ndarray, kind: np.ndarray, rng: Rng) -> Example:
    """Through a scanner's blur, with grain, sharpening and compression."""
    blur = log_uniform(rng, 0.25, 0.8) if rng.random() < 0.95 else rng.uniform(0.8, 1.3)
    grain_size, colourful = log_uniform(rng, 0.25, 1.1), rng.choice([0, 1]) * rng.uniform(0, 0.9)
    level = log_uniform(rng, 0.003, 0.035) if rng.random() < 0.7 else 0.0
    damage = _blurred(damaged - clean, blur)
    x = (_blurred(clean, blur) if rng.random() < 0.85 else clean) + damage
    if level:
        grain = _blurred(rng.standard_normal((3, SIDE, SIDE), F), grain_size)
        grain = grain[0] + F(colourful) * np.stack([grain[1], -(grain[1] + grain[2]) / 2, grain[2]])
        x += grain * F(level / grain.std()) * (1 + F(rng.uniform(-1, 1)) * (x[1] - F(0.5)))
    if rng.random() < 0.45:
        amount, radius = F(rng.uniform(0.2, 1.6)), rng.uniform(0.6, 1.6)
        x, damage = (each + amount * (each - _blurred(each, radius)) for each in (x, damage))
        level *= 1 + float(amount) / 2
    picture = Image.fromarray((x.clip(0, 1) * 255 + 0.5).astype(np.uint8).transpose(1, 2, 0))
    if rng.random() < 0.45:
        picture.save(
            file := io.BytesIO(), "JPEG", quality=int(rng.integers(60, 99)), subsampling=int(rng.choice([0, 2]))
        )
        picture = Image.open(file)

    shown = np.sqrt((damage * damage).mean(0))
    peak = ndimage.maximum_filter(shown, 5)
    visible = peak > max(0.045, 2.2 * level)
    core = visible & (shown > np.maximum(max(0.03, 1.3 * level), 0.17 * peak))
    return Example(np.asarray(picture), core, core | (visible & (shown > max(0.015, 0.7 * level))), kind)


def _blurred(x: np.ndarray, sigma: float) -> np.ndarray:
    return ndimage.gaussian_filter(x, sigma, truncate=2.5, axes=(-2, -1))
