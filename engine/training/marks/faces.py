"""Drawn faces. A catchlight looks like dust, a collar or teeth like a crack, and a whisker like a hair."""

import numpy as np
from PIL import Image, ImageDraw, ImageFilter

from rankfill.engine.damage.marks import Rng, log_uniform

_FINE = 3  # Drawn this many times larger, and reduced, to antialias it.
_SKIN = np.array([1, 0.82, 0.7])
_ALONG = np.linspace(-1, 1, 24)


class _Face:
    """Places are x + iy, in units of the distance between the eyes, from the point between them."""

    def __init__(self, canvas: Image.Image, centre: complex, unit: complex, rng: Rng) -> None:
        self._draw, self._centre, self._unit, self._rng = ImageDraw.Draw(canvas, "RGBA"), centre, unit, rng
        self._skin = rng.uniform(70, 235) * _SKIN

    def _points(self, places: np.ndarray) -> list[float]:
        return (self._centre + self._unit * places).view(float).tolist()

    def _fill(self, outline: np.ndarray, colour: np.ndarray | float, opacity: float = 1) -> None:
        self._draw.polygon(self._points(outline), _ink(colour, opacity))

    def _stroke(self, path: np.ndarray, width: float, colour: np.ndarray | float, opacity: float = 1) -> None:
        self._draw.line(self._points(path), _ink(colour, opacity), max(1, round(width * abs(self._unit))), "curve")

    def shade(self) -> None:
        """The head and the shadows on it, to be blurred."""
        rng = self._rng
        self._fill(_oval(3.2j, 2.2, 1.5), rng.uniform(5, 90))
        self._fill(_oval(1.7j, 0.65, 0.7), 0.75 * self._skin)
        self._fill(_oval(-0.3j, 1.25, 1.4), rng.uniform(10, 120) * _SKIN)
        self._fill(_oval(0.3j, 1.05, 1.45), self._skin)
        for place in (-0.5, 0.5, rng.normal(0, 0.1) + 0.65j):
            self._fill(_oval(place, 0.33, 0.18), 0, rng.uniform(0.05, 0.55))

    def features(self) -> None:
        rng = self._rng
        dark, white = rng.uniform(5, 70) * _SKIN, min(255, self._skin[0] * rng.uniform(0.75, 1.35))
        opening, gaze, glint = rng.uniform(0.04, 0.11), rng.normal(0, 0.04), complex(*rng.normal(0, 0.025, 2))
        for side in (-0.5, 0.5):
            self._fill(_lens(side, 0.22, opening, 0.7 * opening), white)
            self._fill(_oval(side + gaze - 0.01j, 0.095, 0.9 * opening), dark * rng.uniform(1, 1.8))
            self._fill(_oval(side + gaze - 0.01j, 0.045, 0.045), dark / 2)
            self._fill(_oval(side + gaze + glint - 0.02j, *rng.uniform(0.012, 0.033, 2)), 255, rng.uniform(0.5, 1))
            self._stroke(_arch(side, 0.23, opening), rng.uniform(0.02, 0.05), dark)
            self._stroke(_arch(side - 0.04j, 0.22, opening + 0.02), 0.015, dark, rng.uniform(0, 0.6))
            self._stroke(_arch(side + 0.03j, 0.19, -opening), 0.025, white, rng.uniform(0, 0.7))
            self._fill(_lens(side - 0.25j, 0.3, rng.uniform(0.06, 0.12), -0.03), dark, rng.uniform(0.3, 0.95))
            self._fill(_oval(0.25 * side + 0.68j, 0.06, 0.03), dark, rng.uniform(0.3, 0.9))
        self._mouth(dark)
        self._collar()
        if rng.random() < 0.2:  # Spectacles.
            rim = rng.choice([20, 230])
            for side in (-0.5, 0.5):
                self._stroke(_oval(side, 0.38, 0.3), 0.03, rim)
        if rng.random() < 0.25:
            self._whiskers()

    def _mouth(self, dark: np.ndarray) -> None:
        rng = self._rng
        width, gap = rng.uniform(0.33, 0.5), rng.choice([0, rng.uniform(0.03, 0.14)])
        self._fill(_lens(1.05j, width, 0.08, 0.1 + gap), self._skin * (0.8, 0.55, 0.6), rng.uniform(0.4, 1))
        self._stroke(_arch(1.05j, width, -gap), 0.03, dark)
        if gap:
            self._fill(_lens(1.05j, 0.8 * width, 0.01, 0.8 * gap), rng.uniform(170, 255))
        self._stroke(_arch((1.12 + gap) * 1j, 0.12, -0.01), 0.025, 255, rng.uniform(0, 0.6))

    def _collar(self) -> None:
        rng = self._rng
        white, depth, thickness = rng.uniform(150, 255), rng.uniform(0.2, 0.8), log_uniform(rng, 0.04, 0.3)
        edge = 1.85j + 0.7 * _ALONG + 1j * depth * (1 - np.abs(_ALONG) ** rng.uniform(1, 2))
        self._fill(np.r_[edge, edge[::-1] + 1j * thickness * (1.2 - _ALONG**2)], white)
        radius = rng.uniform(0.05, 0.13)
        for place in (3j, 3.55j, 4.1j):
            self._fill(_oval(place, radius, radius), white * rng.uniform(0.5, 1))
            self._fill(_oval(place - 0.3j * radius, radius / 3, radius / 3), 255)

    def _whiskers(self) -> None:
        rng, run = self._rng, (_ALONG + 1) / 2
        colour, droop = rng.choice([240, 240, 30]), rng.uniform(0, 0.4)
        for side in (-1, 1):
            for slope in rng.uniform(-0.4, 0.5, 9):
                path = side * (0.3 + rng.uniform(0.8, 2) * run) + 1j * (0.85 + slope * (0.2 + run) + droop * run**2)
                self._stroke(path[:12], 0.018, colour, 0.8)
                self._stroke(path[11:], 0.01, colour, 0.6)


def faces(ground: Image.Image, rng: Rng) -> Image.Image:
    """Heads and shoulders of one size, side by side as in a group portrait."""
    side, unit = _FINE * ground.width, _FINE * log_uniform(rng, 12, 80)
    canvas = ground.resize((side, side))
    people = [
        _Face(canvas, complex(x, y), unit * np.exp(1j * rng.normal(0, 0.12)), rng)
        for y in np.arange(unit, side, 5 * unit)
        for x in np.arange(unit, side + unit, 2.6 * unit)
    ]
    for each in people:
        each.shade()
    canvas.paste(canvas.filter(ImageFilter.GaussianBlur(unit * rng.uniform(0.03, 0.09))))
    for each in people:
        each.features()
    return canvas.filter(ImageFilter.GaussianBlur(log_uniform(rng, 0.5, 3))).reduce(_FINE)


def _ink(colour: np.ndarray | float, opacity: float) -> tuple[int, ...]:
    return (*np.clip(np.broadcast_to(colour, 3), 0, 255).astype(int).tolist(), int(255 * opacity))


def _oval(centre: complex, across: float, down: float) -> np.ndarray:
    return centre + across * np.cos(np.pi * _ALONG) + 1j * down * np.sin(np.pi * _ALONG)


def _arch(centre: complex, half_width: float, rise: float) -> np.ndarray:
    return centre + half_width * _ALONG - 1j * rise * (1 - _ALONG**2)


def _lens(centre: complex, half_width: float, above: float, below: float) -> np.ndarray:
    return np.r_[_arch(centre, half_width, above), _arch(centre, half_width, -below)[::-1]]
