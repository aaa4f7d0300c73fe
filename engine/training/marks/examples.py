"""Training examples: a crop of a clean photo, aged, damaged and "scanned", with where the damage shows.

The chances and ranges here were set by eye, with drawn crops beside crops of real prints and scans.
"""

import io
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from PIL import Image
from scipy import ndimage

from rankfill.engine.damage.marks import Rng, log_uniform
from rankfill.engine.detection.marks.kinds import KINDS
from rankfill.engine.training.marks.lookalikes import lookalike
from rankfill.engine.training.marks.wear import LONG, WEAR, blurred, draw

F = np.float32
SIDE = 96
_LAYERS = 150  # Of each shape. Drawing is slow, so layers are kept, and used at other places and angles.
_LOOKALIKES = 240
_LOOKALIKE_SHARE = 0.21
_MEDIA = {"clean": 0.2, "print": 0.36, "negative": 0.22, "slide": 0.22}
_SEPIA = np.array([0, 0.45, 1], F)  # How much of each channel a brown or yellow tone takes away.
_BREAKS = {"crack": 0.45, "tear": 0.17, "fold": 0.13, "crease": 0.17, "flaking": 0.08}  # Their shares, on a print.
_DIRT = {  # The chance of each on a print, a negative and a slide, and which of KINDS' shapes it is.
    "dust": (0.45, 0.85, 0.85, "dust"),
    "hair": (0.12, 0.4, 0.6, "dust"),
    "scratch": (0.2, 0.6, 0.25, "scratch"),
    "line": (0.25, 0.2, 0.15, "scratch"),
    "blot": (0.1, 0.08, 0.12, "dust"),
    "mould": (0.06, 0.04, 0.08, "dust"),
    "shadow": (0.0, 0.0, 0.12, "dust"),
}
_EXTENDED = 2.5  # A long line or a wide disc shows at this many times less contrast than a speck.


class DrawnMark(NamedTuple):
    shape: str  # One of KINDS' shapes.
    opacity: np.ndarray
    colour: np.ndarray
    relief: np.ndarray | None = None  # A share to add to the brightness.
    is_extended: bool = False


class Crop(NamedTuple):
    picture: Image.Image
    box: tuple[int, int, int, int]
    is_photo: bool


class Example(NamedTuple):
    picture: np.ndarray  # (H, W, 3) uint8.
    core: np.ndarray  # Where the damage stands clear of the grain.
    halo: np.ndarray  # Where it shows at all.
    kind: np.ndarray  # Each pixel's strongest mark, as its place in KINDS.


class Examples:
    def __init__(self, photos: list[Image.Image], rng: Rng, variety: float = 1.0) -> None:
        """`variety` scales the stocks of layers and lookalikes."""
        self._photos, self._rng = photos, rng
        count = max(1, round(variety * _LAYERS))
        self._layers = {shape: [draw(shape, rng) for _ in range(count)] for shape in WEAR}
        self._lookalikes = [self._lookalike() for _ in range(max(1, round(variety * _LOOKALIKES)))]

    def renew(self) -> None:
        """Replace one layer, and now and then a lookalike, so that none is learnt by heart."""
        rng = self._rng
        shape = WEAR[rng.integers(len(WEAR))]
        self._layers[shape] = [*self._layers[shape][1:], draw(shape, rng)]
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

    def example(self, crop: Crop, side: int = SIDE, is_clean: bool = False) -> Example:
        rng = self._rng
        medium = "clean" if is_clean else str(rng.choice(list(_MEDIA), p=list(_MEDIA.values())))
        clean = _aged(crop, side, rng, toned=rng.random() < {"print": 0.75, "clean": 0.35}.get(medium, 0.2))
        damaged, gain = clean.copy(), np.ones((side, side), F)
        kind, strongest = np.zeros((side, side), np.uint8), np.zeros((side, side), F)
        for mark in () if medium == "clean" else self._marks(medium, clean):
            change = np.zeros_like(clean) if mark.relief is None else damaged * mark.relief
            change += mark.opacity * (mark.colour.astype(F)[:, None, None] - damaged - change)
            damaged += change
            brighter = change.sum(0)
            size = ndimage.maximum_filter(np.abs(brighter), 3)
            on_top = size > strongest
            kind[on_top] = KINDS.index((mark.shape, "bright" if brighter.sum() > 0 else "dark"))
            gain[on_top] = _EXTENDED if mark.is_extended else 1
            np.maximum(strongest, size, out=strongest)
        return _scanned(clean, damaged, kind, gain, rng)

    def _marks(self, medium: str, clean: np.ndarray) -> Iterator[DrawnMark]:
        """Dirt is dark on a slide and bright on a negative."""
        rng, side = self._rng, clean.shape[1]
        white = rng.uniform(min(max(0.7, float(clean.max())), 1), 1.05)
        paper = white * (1 - rng.choice([0, 0.2, 0.5]) * rng.random() * _SEPIA)
        dark = rng.uniform(0, 0.2) * (1 - rng.uniform(0, 0.6) * _SEPIA)
        for _ in range(rng.choice(4, p=(0.15, 0.45, 0.25, 0.15)) if medium == "print" else 0):
            shape = str(rng.choice(list(_BREAKS), p=list(_BREAKS.values())))
            layer, faintness = self._layer(shape, side), 1 if rng.random() < 0.65 else rng.uniform(0.25, 0.7)
            colour = dark if rng.random() < (0.45 if shape == "crease" else 0.04) else paper * rng.uniform(0.8, 1)
            if shape == "crease":  # It may be no more than a ridge of light and shadow.
                relief = _relief(layer, rng.uniform(0.08, 0.45), rng)
                yield DrawnMark("crack", F(rng.choice([0, 0.3, 0.8]) * rng.random()) * layer, colour, relief, True)
            else:
                lips = _relief(layer, rng.uniform(0.03, 0.25), rng) if rng.random() < 0.55 else None
                yield DrawnMark("crack", F(faintness) * layer, colour, lips)
        for shape, (*chances, name) in _DIRT.items():
            if rng.random() >= chances[("print", "negative", "slide").index(medium)]:
                continue
            is_bright = shape != "shadow" and rng.random() < {"print": 0.7, "negative": 0.97, "slide": 0.03}[medium]
            colour = white * (1 - rng.uniform(0, 0.15, 3)) if is_bright else dark
            if shape in ("scratch", "blot", "mould") and rng.random() < 0.25:  # In some of the dye layers only.
                colour = np.abs(colour - rng.uniform(0, 0.6, 3) * (_SEPIA[::-1] if medium == "print" else 1))
            strength = 1 if rng.random() < 0.6 else rng.uniform(0.4, 1)
            if is_faint := shape in ("line", "shadow"):
                strength = log_uniform(rng, 0.05, 0.5 if shape == "line" else 0.25)
            yield DrawnMark(name, F(strength) * self._layer(shape, side), colour, None, is_faint)

    def _layer(self, shape: str, side: int) -> np.ndarray:
        """A part of a layer in stock; or for a whole picture, several of them strewn over it."""
        rng, stock = self._rng, self._layers[shape]
        if side > (size := len(stock[0])) and shape in LONG:
            return draw(shape, rng, side)
        if side <= size:
            top, left = rng.integers(size - side + 1, size=2)
            part = stock[rng.integers(len(stock))][top : top + side, left : left + side][:: rng.choice([1, -1])]
            return np.rot90(part, int(rng.integers(4)))
        layer, turns = np.zeros((side + size, side + size), F), int(rng.integers(2))
        fading = np.minimum(np.minimum(*np.ogrid[:size, :size]) / 6, 1).astype(F)
        fading = np.minimum(fading, fading[::-1, ::-1])  # So that no mark ends in a straight cut.
        for _ in range(
            int(log_uniform(rng, 1.5, (side / size) ** 2 * (1 if shape in ("dust", "scratch") else 0.4) + 2))
        ):
            top, left = rng.integers(side, size=2)
            part = layer[top : top + size, left : left + size]
            np.maximum(part, np.rot90(stock[rng.integers(len(stock))], turns) * fading, out=part)
        return layer[size // 2 : size // 2 + side, size // 2 : size // 2 + side]

    def _lookalike(self) -> Image.Image:
        return lookalike(self._photos[self._rng.integers(len(self._photos))], self._rng)


def _aged(crop: Crop, side: int, rng: Rng, toned: bool) -> np.ndarray:
    """(3, side, side) from 0 to 1."""
    resampling = (Image.Resampling.LANCZOS, Image.Resampling.BICUBIC, Image.Resampling.BOX)[rng.integers(3)]
    pixels = np.asarray(crop.picture.resize((side, side), resampling, crop.box))
    pixels = np.rot90(pixels[:, :: rng.choice([1, -1])], int(rng.choice([0, 0, 0, 1, 2, 3])))
    curve = np.linspace(0, 1, 256, dtype=F) ** F(rng.lognormal(-0.2, 0.3))
    if rng.random() < 0.08 and crop.is_photo:  # Inverted, twigs and seams are bright lines that are not damage.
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
    return blurred(x, log_uniform(rng, 0.4, 1.8)) if rng.random() < 0.4 else x


def _relief(opacity: np.ndarray, height: float, rng: Rng) -> np.ndarray:
    """A crack's raised lips, lit from one side: a share to add to the brightness."""
    down, across = np.gradient(blurred(opacity, rng.uniform(0.6, 1.5)))
    light = rng.uniform(0, 2 * np.pi)
    slope = F(np.cos(light)) * across + F(np.sin(light)) * down
    return slope * F(height / (np.abs(slope).max() + 1e-6))


def _scanned(clean: np.ndarray, damaged: np.ndarray, kind: np.ndarray, gain: np.ndarray, rng: Rng) -> Example:
    """Through a scanner's blur, with grain, sharpening and compression."""
    blur = log_uniform(rng, 0.25, 0.8) if rng.random() < 0.95 else rng.uniform(0.8, 1.3)
    grain_size, colourful = log_uniform(rng, 0.25, 1.1), rng.choice([0, 1]) * rng.uniform(0, 0.9)
    level = log_uniform(rng, 0.003, 0.035) if rng.random() < 0.7 else 0.0
    damage = blurred(damaged - clean, blur)
    x = (blurred(clean, blur) if rng.random() < 0.85 else clean) + damage
    if level:
        grain = blurred(rng.standard_normal(clean.shape, F), grain_size)
        grain = grain[0] + F(colourful) * np.stack([grain[1], -(grain[1] + grain[2]) / 2, grain[2]])
        x += grain * F(level / grain.std()) * (1 + F(rng.uniform(-1, 1)) * (x[1] - F(0.5)))
    if rng.random() < 0.45:
        amount, radius = F(rng.uniform(0.2, 1.6)), rng.uniform(0.6, 1.6)
        x, damage = (each + amount * (each - blurred(each, radius)) for each in (x, damage))
        level *= 1 + float(amount) / 2
    picture = Image.fromarray((x.clip(0, 1) * 255 + 0.5).astype(np.uint8).transpose(1, 2, 0))
    if rng.random() < 0.45:
        picture.save(
            file := io.BytesIO(), "JPEG", quality=int(rng.integers(60, 99)), subsampling=int(rng.choice([0, 2]))
        )
        picture = Image.open(file)

    shown = np.sqrt((damage * damage).mean(0))
    peak = ndimage.maximum_filter(shown, 5)
    visible = gain * peak > max(0.045, 2.2 * level)
    core = visible & (shown > np.maximum(max(0.03, 1.3 * level) / gain, 0.17 * peak))
    return Example(np.asarray(picture), core, core | (visible & (shown > max(0.015, 0.7 * level))), kind)
