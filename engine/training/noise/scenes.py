"""What the simulated cameras look at: crops of clean photos, type and drawings. Scenes are (H, W, 3), in 0..1."""

import string
from functools import cache
from pathlib import Path

import matplotlib
import numpy as np
from PIL import Image, ImageDraw, ImageFont

F = np.float32
_FONTS = ("DejaVuSans", "DejaVuSans-Bold", "DejaVuSansMono", "DejaVuSerif", "STIXGeneral", "STIXGeneralItalic")
_ALPHABETS = (string.ascii_lowercase + "    ", string.ascii_letters + "  ,.", string.digits + "..-   ")


def between(rng: np.random.Generator, low: float, high: float) -> float:
    """Drawn evenly in the logarithm."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def scene(
    photos: list[Image.Image], side: int, zoom: float, drawn_share: float, rng: np.random.Generator
) -> np.ndarray:
    """A `zoom` above 1 enlarges it, since a camera's full-size picture is softer than the photos are."""
    seen = max(16, round(side / zoom))
    crop = detailed_crop(photos, seen, int(rng.integers(1, 5)), rng)  # Most of a photo is flat, and teaches little.
    if rng.random() < drawn_share:
        ground = crop if rng.random() < 0.25 else Image.new("RGB", crop.size, _colour(rng))
        crop = _typed(ground, rng) if rng.random() < 0.6 else _drawn(ground, rng)
    # Channel by channel in floats, so that an enlarged scene has no rounding noise.
    planes = [np.asarray(each.convert("F").resize((side, side), Image.Resampling.BICUBIC)) for each in crop.split()]
    order = rng.permutation(3) if rng.random() < 0.3 else range(3)
    return np.dstack([planes[channel] for channel in order]).clip(0, 255) / F(255)


def detailed_crop(photos: list[Image.Image], side: int, tries: int, rng: np.random.Generator) -> Image.Image:
    return max((_crop(photos, side, rng) for _ in range(tries)), key=_detail)


def _crop(photos: list[Image.Image], side: int, rng: np.random.Generator) -> Image.Image:
    photo = photos[rng.integers(len(photos))]
    side = min(side, *photo.size)
    left, top = (int(rng.integers(length - side + 1)) for length in photo.size)
    return photo.crop((left, top, left + side, top + side))


def _detail(crop: Image.Image) -> float:
    return float(np.abs(np.diff(np.asarray(crop)[::4, ::2, 1].astype(F))).mean())


def _colour(rng: np.random.Generator) -> tuple[int, ...]:
    """Mostly paper or ink."""
    greys = (255, int(rng.integers(190, 256)), 0, int(rng.integers(60)))
    return (greys[rng.integers(4)],) * 3 if rng.random() < 0.6 else tuple(rng.integers(0, 256, 3).tolist())


@cache
def _font(name: str, size: int) -> ImageFont.FreeTypeFont:
    path = Path(matplotlib.get_data_path(), "fonts", "ttf", f"{name}.ttf")
    return ImageFont.truetype(path, size, layout_engine=ImageFont.Layout.BASIC)


def _typed(ground: Image.Image, rng: np.random.Generator) -> Image.Image:
    draw, size = ImageDraw.Draw(ground), round(between(rng, 8, 30))
    font, letters = _font(_FONTS[rng.integers(len(_FONTS))], size), list(_ALPHABETS[rng.integers(len(_ALPHABETS))])
    is_light = np.mean(np.asarray(ground)) > 128
    ink = _colour(rng) if rng.random() < 0.3 else (0, 0, 0) if is_light else (255, 255, 255)
    draw.fontmode = "1" if rng.random() < 0.15 else "L"  # Without and with anti-aliasing.
    is_ruled = rng.random() < 0.25
    for top in range(-int(rng.integers(size)), ground.height, round(size * rng.uniform(1.1, 2.2))):
        draw.text(
            (-int(rng.integers(size)), top), "".join(rng.choice(letters, 2 * ground.width // size + 2)), ink, font
        )
        if is_ruled:
            draw.line((0, top, ground.width, top), ink)
    return ground


def _drawn(ground: Image.Image, rng: np.random.Generator) -> Image.Image:
    """Lines, flat shapes and hatching. Most are drawn at twice the size, for smooth edges."""
    fine = 2 if rng.random() < 0.75 else 1
    side = fine * ground.width
    draw = ImageDraw.Draw(canvas := ground.resize((side, side)))
    for _ in range(round(between(rng, 3, 40))):
        corners = rng.uniform(-0.2, 1.2, 2) * side + rng.normal(0, between(rng, 0.03, 0.5) * side, (4, 2))
        points, kind, colour = corners.ravel().tolist(), rng.random(), _colour(rng)
        box, width = [*corners.min(0), *corners.max(0)], round(between(rng, 1, 5))
        if kind < 0.35:
            draw.line(points, colour, width)
        elif kind < 0.55:
            draw.polygon(points, colour)
        elif kind < 0.8:
            draw.ellipse(box, _colour(rng) if rng.random() < 0.5 else None, colour, width)
        elif kind < 0.9:
            draw.rectangle(box, colour)
        else:
            spacing = rng.normal(0, 3 * width, 2)
            for line in range(20):
                draw.line((corners[:2] + line * spacing).ravel().tolist(), colour, width)
    return canvas.reduce(fine)
