"""Removing noise with no settings, beside OpenCV's non-local means.

DIR holds these folders. In the first three, each NAME_real picture has its truth in NAME_mean. Rows are left out for
want of a folder.

  camera-noise/      the fifteen crops of Nam et al. (2016), from csjunxu/MCWNNM-ICCV2017
  phone-noise/       crops of SIDD, from yilmazdoga/deep-residual-autoencoder-for-real-image-denoising
  compressed-noise/  JPEG crops from csjunxu/PolyU-Real-World-Noisy-Images-Dataset
  clean-photos/      pictures of CID22 that were not trained on, from imazen/codec-corpus

Times are the processor's, with one thread for both programs.
"""

import argparse
import io
import time
from pathlib import Path

import common
import cv2
import numpy as np
from PIL import Image
from skimage import data

import rankfill
from rankfill.metrics import psnr


def timed(function, *arguments, **options):
    start = time.process_time()
    return function(*arguments, **options), time.process_time() - start


def row(name, pairs):
    figures = []
    for noisy, clean in pairs:
        ours, seconds = timed(rankfill.repair, noisy, fix="all", threads=1)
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


def shots(folder, source):
    paths = sorted(folder.glob(f"{source}-noise/*_real.*")) if folder else []
    return [[rankfill.read(each).data for each in (path, str(path).replace("_real", "_mean"))] for path in paths]


def resaved(picture):
    Image.fromarray(picture).save(file := io.BytesIO(), "JPEG", quality=85)
    return np.array(Image.open(file))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--data", type=Path, metavar="DIR")
    folder = parser.parse_args().data
    cv2.setNumThreads(1)
    sets = {
        "cameras at high ISO": (camera := shots(folder, "camera")),
        "every other one of those, saved as a JPEG": [(resaved(noisy), clean) for noisy, clean in camera[::2]],
        "cameras' JPEGs": shots(folder, "compressed"),
        "phones": shots(folder, "phone"),
        "drawn camera noise, 3%": drawn([data.astronaut(), data.coffee(), data.chelsea()], camera_noise=0.03),
        "white noise of 25 levels, grey": drawn([data.camera(), data.brick(), data.coins()], gaussian=25 / 255),
    }
    if not all(sets.values()):
        print("Rows were left out for want of --data. See --help.\n")
    rankfill.repair(data.coffee()[:99], fix="all")
    heads = ("noise", "before", "`patch`", "non-local means", "least gain", "for a megapixel", "over the peer's time")
    print(common.table(heads, [row(name, pairs) for name, pairs in sets.items() if pairs]), end="\n\n")
    clean = [rankfill.read(path).data for path in (folder.glob("clean-photos/*") if folder else [])]
    if kept := [min(psnr(each, rankfill.repair(each, fix="all").repaired), 99) for each in clean]:
        print(
            f"{len(kept)} clean pictures keep {np.median(kept):.1f} dB at the median, and {min(kept):.1f} dB at least"
        )
    print(common.machine())
