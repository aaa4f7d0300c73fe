"""Dust found on photos, and values changed in clean pictures. `--fit` prints new weights for the dust's regression.

python tests/benchmarks/dust.py [--fit]
"""

import sys

import numpy as np
from matplotlib import get_data_path
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage, optimize, special
from skimage import data, draw

import rankfill
from rankfill.engine.methods.patch import dust

FITTED = ("camera", "coffee", "rocket", "coins", "moon", "brick", "immunohistochemistry", "text")
HELD_OUT = ("astronaut", "chelsea", "clock", "stereo_motorcycle", "gravel")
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


def blobs_of(picture):
    x = np.atleast_3d(picture).astype(np.float32)
    low, high = np.quantile(ndimage.median_filter(x, (3, 3, 1)), [0.001, 0.999])
    return dust.find_blobs((x - low) / (high - low), np.ones(x.shape[:2], bool), 6, -low / (high - low), 1)


def fit():
    clean = [photo(name) for name in FITTED] + [page(size, "DejaVuSans") for size in (12, 18, 24, 32)]
    clean += [stars(1.2, seed=1), stars(0.7, seed=2), data.hubble_deep_field()[:300, :500]]
    false = [blob for picture in clean for blob in blobs_of(picture)]
    true = []
    for picture in clean[: len(FITTED) - 1]:
        for seed in (1, 2, 3):
            damaged, visible = dusted(picture, seed, 1500 * seed)
            marks = np.zeros(picture.shape[:2], bool)
            marks[tuple(np.hstack(visible))] = True
            true += [blob for blob in blobs_of(damaged) if marks[blob.rows, blob.columns].mean() > 0.15]
    signed = np.array([blob.measures for blob in true] + [-blob.measures for blob in false])
    weights = np.r_[np.ones(len(true)), np.full(len(false), 2.0)]
    found = optimize.minimize(
        lambda w: 0.3 * w[1:] @ w[1:] - weights @ special.log_expit(signed @ w), np.zeros(signed.shape[1])
    )
    print(f"{len(true)} specks and {len(false)} other blobs:", found.x.round(2).tolist())


def changed(picture):
    return f"{100 * np.mean(rankfill.repair(picture, fix='defects').repaired != picture):.3f}%"


def main():
    print("| picture | changed when clean | visible specks found |\n| --- | --- | --- |")
    for name in FITTED[:-1] + HELD_OUT:
        damaged, visible = dusted(photo(name), 0)
        flagged = np.atleast_3d(rankfill.repair(damaged, fix="defects").outliers).all(2)
        found = np.mean([flagged[speck].mean() >= 0.5 for speck in visible])
        print(
            f"| {name}{' (held out)' * (name in HELD_OUT)} | {changed(photo(name))} | {100 * found:.0f}% |", flush=True
        )
    others = {"a scanned page": data.page(), "handwriting": data.text(), "Hubble deep field": data.hubble_deep_field()}
    others |= {f"type of {size} pixels": page(size) for size in (11, 16, 28)} | {"1-bit type": page(11, mode="1")}
    for name, picture in (others | {f"stars, blur {blur}": stars(blur) for blur in (0.5, 0.8)}).items():
        print(f"| {name} | {changed(picture)} | |", flush=True)


if __name__ == "__main__":
    fit() if "--fit" in sys.argv else main()
