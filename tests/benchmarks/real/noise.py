"""Removing noise with no settings, beside OpenCV's non-local means.

DIR holds camera-noise/NAME_real.png and NAME_mean.png, the fifteen crops of Nam et al. (2016), and clean-photos/, from
CID22 in imazen/codec-corpus. Without them those rows are left out.
"""

import argparse
import time
from pathlib import Path

import common
import cv2
import numpy as np
from skimage import data

import rankfill
from rankfill.metrics import psnr


def timed(function, *arguments, **options):
    start = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - start


def row(name, pairs):
    figures = []
    for noisy, clean in pairs:
        ours, seconds = timed(rankfill.repair, noisy, fix="all")
        peer = (
            (cv2.fastNlMeansDenoisingColored, noisy, None, 5, 10)
            if noisy.ndim == 3
            else (cv2.fastNlMeansDenoising, noisy, None, 25)
        )
        theirs, their_seconds = timed(*peer)
        figures.append(
            [
                *(psnr(clean, each) for each in (noisy, ours.repaired, theirs)),
                seconds,
                their_seconds,
                clean.shape[0] * clean.shape[1] / 1e6,
            ]
        )
    before, ours, theirs, seconds, their_seconds, megapixels = np.transpose(figures)
    scores = (f"{each.mean():.2f} dB" for each in (before, ours, theirs))
    return (
        name,
        *scores,
        f"{min(ours - before):+.1f} dB",
        f"{sum(seconds) / sum(megapixels):.1f} s",
        f"{sum(seconds) / sum(their_seconds):.1f} x",
    )


def drawn(pictures, **kind):
    return [(rankfill.damage.apply(each, **kind).data, each) for each in pictures]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, metavar="DIR")
    folder = parser.parse_args().data
    sets = {
        "drawn camera noise, 3%": drawn([data.astronaut(), data.coffee(), data.chelsea()], camera_noise=0.03),
        "white noise of 25 levels, grey": drawn([data.camera(), data.brick(), data.coins()], gaussian=25 / 255),
    }
    if shots := sorted(folder.glob("camera-noise/*_real.png")) if folder else []:
        sets["real shots at high ISO"] = [
            [rankfill.read(str(path).replace("_real", kind)).data for kind in ("_real", "_mean")] for path in shots
        ]
    else:
        print("Rows were left out for want of --data. See --help.\n")
    rankfill.repair(data.coffee()[:99], fix="all")
    heads = ("noise", "before", "`patch`", "non-local means", "least gain", "for a megapixel", "over the peer's time")
    print(common.table(heads, [row(*each) for each in sets.items()]), end="\n\n")
    clean = [rankfill.read(path).data for path in (folder.glob("clean-photos/*") if folder else [])]
    if kept := [min(psnr(each, rankfill.repair(each, fix="all").repaired), 99) for each in clean]:
        print(
            f"{len(kept)} clean pictures keep {np.median(kept):.1f} dB at the median, and {min(kept):.1f} dB at least"
        )
    print(common.machine())
