"""The damage detector: real scans mended, clean pictures left alone, drawn dust found, and its speed.

DIR holds film/NAME_damaged.jpg and NAME_restored.jpg, published on GitHub in daniela997/FilmDamageSimulator, and
clean-photos/, from CID22 in imazen/codec-corpus. Without them those rows are left out.
"""

import argparse
import time
from pathlib import Path

import common
import numpy as np
from scipy import ndimage
from skimage import data
from support.lookalikes import dusted, page, photo, stars

import rankfill

PHOTOS = ("camera", "coffee", "rocket", "coins", "moon", "brick", "astronaut", "chelsea", "clock", "gravel")
MARK = 20  # Levels by which a scan differs from its restoration.


def mended(picture):
    return rankfill.repair(picture, fix="defects").repaired


def changed(picture):
    return 100 * np.atleast_3d(mended(picture) != picture).any(2).mean()


def scan_row(path):
    damaged, restored = (rankfill.read(each).data for each in (path, str(path).replace("_damaged", "_restored")))
    ours, asked = mended(damaged), rankfill.repair(damaged, rankfill.find_damage(damaged)).repaired
    before, after = (np.abs(each.mean(2) - restored.mean(2)) for each in (damaged, ours))
    marks, count = ndimage.label(ndimage.binary_dilation(before > MARK), np.ones((3, 3)))
    left, whole = (ndimage.sum_labels(each**2, marks, range(1, count + 1)) for each in (after, before))
    harmed = (after > MARK) & ~ndimage.binary_dilation(before > MARK / 2, iterations=2)
    gain = rankfill.metrics.psnr(restored, ours) - rankfill.metrics.psnr(restored, damaged)
    return (
        path.stem.split("_")[0],
        f"{gain:+.1f} dB",
        f"{np.mean(left < whole / 2):.0%} of {count}",
        f"{harmed.mean():.3%}",
        f"{rankfill.metrics.psnr(restored, asked) - rankfill.metrics.psnr(restored, damaged):+.1f} dB",
    )


def drawn_rows():
    for name in PHOTOS:
        damaged, visible = dusted(photo(name), 0)
        flagged = np.atleast_3d(rankfill.repair(damaged, fix="defects").outliers).all(2)
        yield (
            name,
            f"{changed(photo(name)):.3f}%",
            f"{np.mean([flagged[speck].mean() >= 0.5 for speck in visible]):.0%}",
        )
    others = {"a scanned page": data.page(), "handwriting": data.text(), "Hubble deep field": data.hubble_deep_field()}
    others |= {f"type of {size} pixels": page(size) for size in (11, 16, 28)} | {"1-bit type": page(11, mode="1")}
    for name, picture in (others | {f"stars, blur {blur}": stars(blur) for blur in (0.5, 0.8)}).items():
        yield name, f"{changed(picture):.3f}%", ""


def seconds_for_a_megapixel(copies):
    picture, start = np.tile(data.coffee(), (copies, copies, 1)), time.perf_counter()
    rankfill.find_damage(picture)
    megapixels = picture[..., 0].size / 1e6
    return f"{megapixels:.0f} megapixels: {(time.perf_counter() - start) / megapixels:.2f} s for each"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, metavar="DIR")
    folder = parser.parse_args().data
    if scans := sorted(folder.glob("film/*_damaged.jpg")) if folder else []:
        print(
            common.table(("scan", "gain", "marks mended", "pixels harmed", "with Find damage"), map(scan_row, scans)),
            end="\n\n",
        )
    if shares := [changed(rankfill.read(path).data) for path in (folder.glob("clean-photos/*") if folder else [])]:
        print(f"{len(shares)} clean pictures: {np.mean(shares):.3f}% changed on average, {max(shares):.3f}% at most\n")
        masked = [rankfill.find_damage(rankfill.read(path)).mean() for path in folder.glob("clean-photos/*")]
        print(f"Find damage masks {np.mean(masked):.3%} of them on average, {max(masked):.3%} at most\n")
    if not (scans and shares):
        print("Rows were left out for want of --data. See --help.\n")
    print(common.table(("picture", "changed when clean", "visible specks found"), drawn_rows()), end="\n\n")
    print(*map(seconds_for_a_megapixel, (2, 10)), common.machine(), sep="\n")
