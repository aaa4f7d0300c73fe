"""Drawn damage that the picture shows through or glows around, and the rough masks that a hand would give it."""

import io

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

STAMP = (255, 170, 40)


def roughly(marked, seed=0):
    """A mask that goes 2 to 22 pixels beyond the mark, unevenly."""
    rng = np.random.default_rng(seed)
    wobble = ndimage.gaussian_filter(rng.standard_normal(marked.shape), 20)
    return ndimage.distance_transform_edt(~marked) <= rng.uniform(5, 14) * (1 + 0.6 * np.tanh(wobble / wobble.std()))


def share_removed(clean, damaged, repaired):
    """Of the squared error."""
    clean = clean.astype(float)
    return 1 - ((repaired - clean) ** 2).sum() / ((damaged - clean) ** 2).sum()


def stamped(photo, corner, size=26, glow=2.5, quality=85):
    """The photo with a glowing date, as a JPEG gives it back, and how much the digits cover each pixel."""
    page = Image.new("L", photo.shape[1::-1])
    ImageDraw.Draw(page).text(corner, "'98 7 14", 255, font_size=size, stroke_width=size // 26)
    ink = np.asarray(page) / 255
    cover = np.maximum(ink, np.minimum(1.2 * ndimage.gaussian_filter(ink, glow), 0.8))[..., None]
    saved = io.BytesIO()
    Image.fromarray(np.rint(photo + cover * (np.array(STAMP) - photo)).astype(np.uint8)).save(
        saved, "JPEG", quality=quality
    )
    return np.asarray(Image.open(saved)), ink
