"""Wide holes across straight structure, with the truth at hand: `python -m real.holes PHOTO...`.

Each photo gets four holes of 50 to 150 pixels, where its edges are strongest and most nearly parallel.
"""

import sys
import time

import numpy as np
from scipy import ndimage

import rankfill


def holes(photo):
    down, across = np.gradient(ndimage.gaussian_filter(photo.mean(2), 1))
    for side in (150, 110, 80, 50):
        yy, xy, xx = (ndimage.uniform_filter(each, side + 40) for each in (down**2, down * across, across**2))
        margin, mask = side // 2 + 40, np.zeros(photo.shape[:2], bool)
        inner = np.hypot(xx - yy, 2 * xy)[margin:-margin, margin:-margin]
        top, left = np.add(np.unravel_index(inner.argmax(), inner.shape), 40)
        mask[top : top + side, left : left + side] = True
        down, across = down * ~mask, across * ~mask
        yield mask


def detail(photo, mask):
    grey = photo.mean(2)
    return np.abs(grey - ndimage.gaussian_filter(grey, 1.5))[ndimage.binary_erosion(mask, iterations=4)].mean()


def measure(photo, mask):
    start = time.perf_counter()
    filled = rankfill.repair(photo * ~mask[..., None], mask).repaired
    seconds, error = time.perf_counter() - start, np.mean((filled[mask] - photo[mask].astype(float)) ** 2)
    return filled, (10 * np.log10(255**2 / error), detail(filled, mask) / detail(photo, mask), seconds)


if __name__ == "__main__":
    cases = [(photo, mask) for photo in (rankfill.read(path).data for path in sys.argv[1:]) for mask in holes(photo)]
    measure(*cases[0])
    psnr, details, seconds = np.mean([measure(*case)[1] for case in cases], 0)
    print(f"{len(cases)} holes: {psnr:.2f} dB in the hole, {details:.2f} of the true detail, {seconds:.2f} s each")
