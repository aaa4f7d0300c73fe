"""Clean detail that looks like damage, and dust to go with it. None of it is drawn as the detector's training was."""

import numpy as np
from matplotlib import get_data_path
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage
from skimage import data, draw

WORDS = "It is, i.e., a page; it has dots: 1.5, 2.25 and 3. Is it in ink? Yes! I think it is a fair line of print."


def photo(name):
    found = getattr(data, name)()
    return found[0] if isinstance(found, tuple) else found


def page(size, font="DejaVuSerif", mode="L", seed=0):
    sheet, rng = Image.new(mode, (600, 400), "white"), np.random.default_rng(seed)
    face = ImageFont.truetype(f"{get_data_path()}/fonts/ttf/{font}.ttf", size)
    for top in range(10, 400 - size, size * 3 // 2):
        line = " ".join(rng.permutation(WORDS.split())[: rng.integers(8, 24)])
        ImageDraw.Draw(sheet).text((15, top), line, fill=0, font=face)
    return np.asarray(sheet.convert("L"))


def stars(blur, seed=0):
    rng, sky = np.random.default_rng(seed), np.zeros((400, 400))
    sky[tuple(rng.integers(400, size=(2, 400)))] = 0.3 * (rng.pareto(1.5, 400) + 0.1)
    sky = ndimage.gaussian_filter(sky, blur) * 2 * np.pi * blur**2
    return np.rint(255 * np.clip(sky + rng.normal(0.05, 0.01, sky.shape), 0, 1)).astype(np.uint8)


def dusted(picture, seed, spacing=2500):
    """Dark specks and hairs, hard and soft. Returns the picture and the plainly visible ones: 15% of white or more."""
    rng, x, visible = np.random.default_rng(seed), np.atleast_3d(picture / 255), []
    shape = x.shape[:2]
    for number in range(shape[0] * shape[1] // spacing):
        speck, middle = np.zeros(shape), rng.integers(8, np.subtract(shape, 8))
        if number % 4:
            radii = rng.uniform(0.8, 2.6) * rng.uniform(0.8, 1.25, 2)
            speck[draw.ellipse(*middle, *radii, shape, rng.uniform(0, 3))] = 1
        else:
            bend, end = middle + rng.integers(-7, 8, (2, 2)).cumsum(0)
            speck[draw.bezier_curve(*middle.tolist(), *bend.tolist(), *end.tolist(), 1, shape)] = 1
        cover = ndimage.gaussian_filter(speck, rng.choice([0, 0.4, 0.6, 0.9])) * rng.uniform(0.4, 1)
        if speck.any() and np.median((x.mean(2) * cover)[speck > 0]) >= 0.15:
            visible.append(np.nonzero(speck))
        x = x * (1 - cover[..., None])
    return np.rint(255 * x).astype(np.uint8).reshape(picture.shape), visible
