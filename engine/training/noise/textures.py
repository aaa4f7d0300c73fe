"""Scenes that are fine texture all over, which is what is most easily taken for noise."""

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from rankfill.engine.training.noise.scenes import between, detailed_crop

F = np.float32
_TRIES = 12  # Crops, of which the most detailed is taken.
_MOST_LEAVES = 900


def texture(
    photos: list[Image.Image], side: int, zoom: float, drawn_share: float, rng: np.random.Generator
) -> np.ndarray:
    """It takes what `scene` takes. Textures are drawn twice as often, since the photos hold few."""
    if rng.random() > 2 * drawn_share:
        picture = detailed_crop(photos, round(side / zoom * between(rng, 1, 2)), _TRIES, rng)
        return np.asarray(picture.resize((side, side), Image.Resampling.LANCZOS), F) / 255
    relief = _dead_leaves(side, zoom, rng) if rng.random() < 0.65 else _rough_surface(side, zoom, rng)
    relief = ndimage.gaussian_filter(relief, rng.uniform(0, 0.9))
    relief = (relief - relief.mean()) / (relief.std() + F(1e-6))
    colour = (rng.uniform(0.25, 0.7) + rng.normal(0, 0.07, 3)).astype(F)
    tint = (1 + rng.normal(0, 0.15, 3)).astype(F)
    return (colour + F(between(rng, 0.03, 0.22)) * relief[..., None] * tint).clip(0, 1)


def _dead_leaves(side: int, zoom: float, rng: np.random.Generator) -> np.ndarray:
    """Shapes that hide one another (Matheron's model), round as pebbles or long as straw, with shadows between."""
    width, stretch = 2 * zoom * between(rng, 1, 10), between(rng, 1, 10)  # It is drawn at twice the size.
    count = int(np.clip(6 * side**2 / (width**2 * stretch), 20, _MOST_LEAVES))
    angles = rng.uniform(0, np.pi) + rng.normal(0, between(rng, 0.2, 5), (count, 1))
    around = np.linspace(0, 2 * np.pi, 7)[:-1] + rng.normal(0, 0.25, (count, 6))
    outlines = (stretch * np.cos(around) + 1j * np.sin(around)) * np.exp(1j * angles + rng.normal(0, 0.4, (count, 1)))
    outlines = width / 2 * outlines + 2 * side * (rng.random((count, 1)) + 1j * rng.random((count, 1)))
    draw = ImageDraw.Draw(canvas := Image.new("L", (2 * side, 2 * side), int(rng.integers(160))))
    shadow = int(rng.integers(80)) if rng.random() < 0.6 else None
    shades = rng.normal(150, between(rng, 15, 60), count).clip(0, 255).astype(int).tolist()
    for outline, shade in zip(outlines.view(float).tolist(), shades, strict=True):
        draw.polygon(outline, shade, shadow)
    return np.asarray(canvas.reduce(2), F)


def _rough_surface(side: int, zoom: float, rng: np.random.Generator) -> np.ndarray:
    """A random field with creases or pits, as in stone, bark or cloth. It may be lit from one side."""
    sizes = zoom * between(rng, 0.8, 4) * np.exp(rng.normal(0, 0.3, 2))
    field, wider = (ndimage.gaussian_filter(rng.standard_normal((side, side), F), k * sizes) for k in (1, 3))
    field = field / field.std() + F(rng.uniform(0, 1.5)) * wider / wider.std()
    heights = (np.abs(field), np.maximum(field, 0), np.exp(field / 2), np.tanh(3 * field))[rng.integers(4)]
    return F(rng.choice([-1, 1])) * heights + F(rng.uniform(0, 2)) * np.gradient(heights, axis=0)
