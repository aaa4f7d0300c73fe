"""Seeded shapes of real damage, as (H, W) arrays. With one seed, a higher count keeps the earlier shapes."""

import numpy as np
from PIL import Image, ImageDraw, ImageFont

from rankfill.engine.damage import marks

_WORDS = ("low", "rank", "matrix", "completion", "robust", "outlier", "sparse", "repair", "spectrum", "pixel", "SAMPLE")


def text(height: int, width: int, lines: int, rng: np.random.Generator) -> np.ndarray:
    """Lines of words across the picture."""
    size = int(np.clip(min(height, width) // 18, 8, 400))
    font = ImageFont.load_default(size)
    page = Image.new("L", (width, height))
    draw = ImageDraw.Draw(page)
    slots = rng.permutation(max(1, int(height / (1.3 * size))))
    for slot in slots[:lines]:
        left = -rng.uniform(0, 2 * size)
        while left < width:
            word = f"{rng.choice(_WORDS)}  "
            draw.text((left, (slot + 0.5) * height / len(slots)), word, fill=255, font=font, anchor="lm")
            left += draw.textlength(word, font)
    return np.asarray(page) > 80


def blocks(height: int, width: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """Squares whose sides are 5 to 11% of the picture's shorter side."""
    holes = np.zeros((height, width), bool)
    for _ in range(count):
        side = max(1, round(min(height, width) * rng.uniform(0.05, 0.11)))
        top, left = rng.integers([height - side + 1, width - side + 1])
        holes[top : top + side, left : left + side] = True
    return holes


def scratches(height: int, width: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """Thin curves: quadratic Bezier arcs between random points."""
    page = Image.new("L", (width, height))
    draw = ImageDraw.Draw(page)
    t = np.linspace(0, 1, 64)[:, None]
    for _ in range(count):
        start, bend, end = rng.random((3, 2)) * (width, height)
        points = (1 - t) ** 2 * start + 2 * t * (1 - t) * bend + t**2 * end
        thickness = max(1, round(rng.uniform(0.6, 1.2) * min(height, width) ** 0.5 / 7))
        draw.line(points.ravel().tolist(), fill=255, width=thickness, joint="curve")
    return np.asarray(page) > 0


def cracks(height: int, width: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """Opacities, and not a mask."""
    layer = np.zeros((height, width), np.float32)
    for _ in range(count):
        marks.crack(layer, rng, _mark_size(height, width))
    return layer


def dust(height: int, width: int, count: int, rng: np.random.Generator) -> np.ndarray:
    """Opacities, and not a mask. One mark in ten is a hair."""
    layer = np.zeros((height, width), np.float32)
    for number in range(count):
        (marks.hair if number % 10 == 9 else marks.speck)(layer, rng, _mark_size(height, width))
    return layer


def _mark_size(height: int, width: int) -> float:
    """Marks are drawn for a picture about a thousand pixels high, and grow with a finer scan."""
    return max(1.0, min(height, width) / 1000)
