"""More sound detail that looks like damage: checked cloth, trails of stars, plots, and flat drawings with thin rims."""

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from rankfill.engine.damage.marks import Rng, log_uniform

_FINE = 2  # Lines are drawn this many times larger, and reduced, to antialias them.


def cloth(ground: Image.Image, rng: Rng) -> Image.Image:
    """Checks, pinstripes or dots, over folds, on a part of the photo."""
    side = ground.width

    def swell(count: int) -> np.ndarray:
        knots = Image.fromarray(rng.standard_normal((count, count), np.float32))
        return np.asarray(knots.resize(ground.size, Image.Resampling.BICUBIC))

    turn, pitch, (rows, columns) = rng.uniform(0, np.pi), log_uniform(rng, 10, 60), np.indices((side, side))
    bars = []
    for angle in (turn, turn + np.pi / 2):
        along = np.cos(angle) * rows + np.sin(angle) * columns + rng.uniform(2, 14) * swell(int(rng.integers(4, 12)))
        lines = [(rng.uniform(0, pitch), log_uniform(rng, 0.5, pitch / 8)) for _ in range(rng.integers(1, 4))]
        bars.append(
            np.max([(half - np.abs((along - at) % pitch - pitch / 2) + 0.5).clip(0, 1) for at, half in lines], 0)
        )
    threads = (bars[0] * 0.5 + bars[1] * 0.5, bars[0], bars[0] * bars[1])[rng.choice(3, p=(0.6, 0.2, 0.2))]
    dark, light = rng.uniform(0, 70, 3), rng.uniform(150, 255) - rng.uniform(0, 40, 3)
    base, thread = (dark, light) if rng.random() < 0.7 else (light, dark)
    woven = (base + threads[..., None] * (thread - base)) * (0.8 + 0.2 * swell(14)).clip(0.2, 1)[..., None]
    worn = Image.fromarray((255 * (8 * swell(3) + 4).clip(0, 1)).astype(np.uint8))
    return Image.composite(Image.fromarray(woven.astype(np.uint8)), ground, worn)


def trails(ground: Image.Image, rng: Rng) -> Image.Image:
    """Stars in a long exposure: arcs of one angle about one pole."""
    side = _FINE * ground.width
    sky = ground.resize((3, 3)).resize((side, side), Image.Resampling.BICUBIC).point(lambda value: value // 5)
    draw, pole, sweep = ImageDraw.Draw(sky), rng.normal(side / 2, side, 2), log_uniform(rng, 0.02, 0.5)
    for star in rng.uniform(-side / 4, 1.25 * side, (int(log_uniform(rng, 40, 700)), 2)):
        arc = complex(*pole) + complex(*(star - pole)) * np.exp(1j * np.linspace(0, sweep, 20))
        light = 60 + 195 * rng.random() ** 2
        colour = tuple((light * rng.uniform(0.8, 1, 3)).astype(int).tolist())
        draw.line(np.c_[arc.real, arc.imag].ravel().tolist(), colour, 2 + int(light > 200))
    return sky.reduce(_FINE)


def plot(ground: Image.Image, rng: Rng) -> Image.Image:
    """A scatter plot, on flat white or black."""
    side, paper = _FINE * ground.width, 255 if rng.random() < 0.8 else 0
    sheet = Image.new("RGB", (side, side), (paper,) * 3)
    draw, edge = ImageDraw.Draw(sheet), int(rng.integers(30, 90))
    draw.rectangle((edge, edge, side - edge, side - edge), outline=(255 - paper,) * 3, width=2)
    for place in np.linspace(edge, side - edge, rng.integers(4, 12)).tolist():
        draw.line((place, side - edge, place, side - edge + 10), (255 - paper,) * 3, 2)
        draw.text((place - 10, side - edge + 12), str(rng.integers(100)), (255 - paper,) * 3, font_size=18)
    for _ in range(rng.integers(1, 4)):
        ink = tuple(rng.integers(0, 220, 3).tolist()) if rng.random() < 0.6 else (255 - paper,) * 3
        spread, radius = rng.normal(0, side / 7, (2, 2)), log_uniform(rng, 1.2, 7)
        for point in (rng.standard_normal((int(log_uniform(rng, 15, 600)), 2)) @ spread + side / 2).tolist():
            draw.circle(point, radius, ink)
    return sheet.reduce(_FINE)


def section(ground: Image.Image, rng: Rng) -> Image.Image:
    """Flat shapes with thin rims, as in a diagram or a medical slice."""
    side, back = _FINE * ground.width, int(rng.choice([0, 0, 255, int(rng.integers(256))]))
    sheet = Image.new("L", (side, side), back)
    for reach in np.sort(np.exp(rng.uniform(np.log(4), np.log(0.48 * side), rng.integers(4, 25))))[::-1]:
        reach = 0.45 * side if sheet.getextrema() == (back, back) else reach
        turns = np.linspace(0, 2 * np.pi, 90)
        outline = np.cos(turns) + 1j * rng.uniform(0.4, 1) * np.sin(turns)
        outline *= (
            reach * np.exp(1j * rng.uniform(0, 7)) * (1 + rng.choice([0, 0.08]) * np.sin(rng.integers(2, 7) * turns))
        )
        outline += complex(*(side / 2 + rng.uniform(-1, 1, 2) * (0.47 * side - reach) * 0.7))
        points, draw = np.c_[outline.real, outline.imag].ravel().tolist(), ImageDraw.Draw(sheet)
        draw.polygon(points, int(rng.integers(20, 200)))
        if rng.random() < 0.5:
            draw.line(points, int(rng.choice([0, 255, 255])), int(log_uniform(rng, 2, 24)), "curve")
    flat = sheet.reduce(_FINE) if rng.random() < 0.6 else sheet.resize(ground.size, Image.Resampling.NEAREST)
    return Image.fromarray(ndimage.gaussian_filter(np.asarray(flat), rng.choice([0, 0, 1]))).convert("RGB")
