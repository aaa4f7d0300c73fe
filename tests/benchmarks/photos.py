"""`patch` beside scikit-image and OpenCV, on photos with seeded damage. It also draws the figures in docs/patch.md.

Needs the `bench` extra.
"""

import time

import common
import cv2
import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage
from skimage import data, restoration

import rankfill
from rankfill.engine.driver.plan import plan
from rankfill.engine.driver.settings import Settings
from rankfill.engine.driver.steering import Hints
from rankfill.engine.repair import carry_out

NOISE = {"gaussian": 0.02, "missing": 0.2}
DAMAGE = {
    "half missing": {"missing": 0.5},
    "text": {"text": 8},
    "scratches": {"scratches": 10},
    "blocks": {"blocks": 6},
    "salt, noise, holes": NOISE | {"salt_pepper": 0.1},
    "impulses, noise, holes": NOISE | {"impulses": 0.1},
}


def photos():
    crops = [(data.camera(), 230, 200), (data.brick(), 256, 256), (data.gravel(), 0, 0), (data.chelsea(), 20, 100)]
    crops += [(data.astronaut(), 250, 100), (data.coffee(), 140, 280)]
    return [picture[top : top + 256, left : left + 256] for picture, top, left in crops]


def biharmonic(picture, mask):
    planes = np.atleast_3d(picture / 255)
    masks = np.broadcast_to(np.atleast_3d(mask), planes.shape)
    filled = [
        restoration.inpaint_biharmonic(planes[..., c].copy(), masks[..., c].copy()) for c in range(planes.shape[2])
    ]
    return 255 * np.dstack(filled).reshape(picture.shape)


def telea(picture, mask):
    return cv2.inpaint(picture, mask.astype(np.uint8), 3, cv2.INPAINT_TELEA)


def fsr(picture, mask):
    source = np.ascontiguousarray(picture[..., ::-1] if picture.ndim == 3 else picture)
    filled = source.copy()
    cv2.xphoto.inpaint(source, (~mask).astype(np.uint8), filled, cv2.xphoto.INPAINT_FSR_FAST)
    filled = filled[..., ::-1] if picture.ndim == 3 else filled
    return np.where(np.atleast_3d(mask), np.atleast_3d(filled), np.atleast_3d(picture)).reshape(picture.shape)


def shift_map(picture, mask):
    lab = cv2.cvtColor(colour(picture), cv2.COLOR_RGB2Lab)
    filled = lab.copy()
    cv2.xphoto.inpaint(lab, (~mask).astype(np.uint8), filled, cv2.xphoto.INPAINT_SHIFTMAP)
    return cv2.cvtColor(filled, cv2.COLOR_Lab2RGB)


def denoise(picture, mask, impulses):
    """Non-local means, told the true noise, after a biharmonic fill."""
    filled = np.atleast_3d(biharmonic(picture, np.atleast_3d(mask) | np.atleast_3d(impulses)) / 255)
    return 255 * restoration.denoise_nl_means(filled, 5, 6, 0.016, sigma=0.02, channel_axis=-1).reshape(picture.shape)


def extremes_then_means(picture, mask):
    return denoise(picture, mask, (picture == 0) | (picture == 255))


def median_then_means(picture, mask):
    return denoise(
        picture, mask, np.abs(picture - ndimage.median_filter(biharmonic(picture, mask), 5, axes=(0, 1))) > 38
    )


def colour(picture):
    return np.broadcast_to(np.atleast_3d(np.clip(picture, 0, 255)), (*picture.shape[:2], 3)).round().astype(np.uint8)


def scored(truth, function, *arguments, **keywords):
    start = time.perf_counter()
    picture = function(*arguments, **keywords)
    seconds, picture = time.perf_counter() - start, getattr(picture, "repaired", picture)
    return rankfill.metrics.psnr(truth, np.clip(picture, 0, 255)), seconds, picture


def save(name, titles, columns):
    sheet = Image.fromarray(
        np.hstack([np.vstack([np.pad(colour(p), ((2, 2), (2, 2), (0, 0))) for p in c]) for c in columns])
    )
    for row, title in enumerate(titles):
        corner = (8, 6 + row * sheet.height // len(titles))
        ImageDraw.Draw(sheet).text(corner, title, "white", font_size=15, stroke_width=2, stroke_fill="black")
    sheet.save(common.IMAGES / name, quality=92)


def compare():
    rows, shown = [], []
    for number, (name, kinds) in enumerate(DAMAGE.items()):
        noisy, figures = "gaussian" in kinds, []
        for index, truth in enumerate(photos()):
            damaged = rankfill.damage.apply(truth, seed=index, **kinds)
            given = damaged.data, np.atleast_3d(damaged.mask).any(2)
            ours = scored(truth, rankfill.repair, *given, fix="all" if noisy else "holes")
            peers = (extremes_then_means, median_then_means) if noisy else (telea, biharmonic, fsr)
            theirs = [scored(truth, peer, *given) for peer in peers]
            best = max(theirs, key=lambda each: each[0])
            figures.append((ours[0], ours[0] - best[0], ours[1], max(each[1] for each in theirs)))
            if (number, index) in ((0, 0), (1, 4), (3, 1), (5, 5)):
                shown.append((damaged.data, best[2], ours[2]))
        psnr, lead, seconds, slowest = np.transpose(figures)
        times = f"{seconds.mean():.2f} s", f"{seconds.sum() / slowest.sum():.2f} x"
        rows.append((name, f"{psnr.mean():.1f} dB", f"{lead.mean():+.1f} dB", f"{lead.min():+.1f} dB", *times))
    print(common.table(("damage", "PSNR", "mean lead", "least lead", "time", "over the slowest peer's"), rows))
    save("patch.jpg", ("damaged", "the best peer", "rankfill"), shown)


def wide_holes():
    columns = []
    for picture, (top, left, height, width) in (
        (data.brick()[:300, :300], (90, 90, 120, 120)),
        (data.coffee()[100:400, 300:600], (130, 110, 90, 110)),
        (data.astronaut()[:300, 212:], (100, 120, 60, 110)),
        (data.chelsea()[:300, 100:400], (75, 35, 80, 80)),
    ):
        mask = np.zeros(picture.shape[:2], bool)
        mask[top : top + height, left : left + width] = True
        damaged = picture.copy()
        damaged[mask] = 0
        columns.append((damaged, shift_map(damaged, mask), rankfill.repair(damaged, mask).repaired))
    save("wide.jpg", ("damaged", "OpenCV's shift-map", "rankfill"), columns)


def guided():
    """A saucer's rim curves through the hole, so no straight edge finds it."""
    picture, mask = data.coffee()[100:400, 300:600], np.zeros((300, 300), bool)
    mask[130:220, 110:220] = True
    damaged = picture * ~mask[..., None]
    rim = np.array([[112.0, 176], [135, 179], [160, 177], [182, 169], [203, 156], [220, 141], [234, 124]])
    steered = carry_out(plan(damaged, mask, Settings(), hints=Hints(guides=(rim,)))).repaired
    drawn = Image.fromarray(damaged)
    ImageDraw.Draw(drawn).line(rim[:, ::-1].ravel().tolist(), "cyan", 2)
    columns = [(np.asarray(drawn),), (rankfill.repair(damaged, mask).repaired,), (steered,)]
    save("guided.jpg", ("a guide line; without it; with it",), columns)


if __name__ == "__main__":
    print(common.machine())
    wide_holes()  # It comes first, so that compiling is not timed.
    guided()
    rankfill.repair(photos()[0], fix="all")
    compare()
