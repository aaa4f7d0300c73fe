"""The Stain tool against a fill, on drawn stains: `python -m real.stains PHOTO...`.

Each photo is reduced to 400 pixels a side, gets one stain, and is masked 2 to 22 pixels too wide.
"""

import sys
import time

import common  # noqa: F401 (it makes support importable)
import numpy as np
from PIL import Image
from support.prints import roughly, share_removed

import rankfill
from rankfill.engine.retouch.stains import lifted

if __name__ == "__main__":
    rows = []
    for seed, name in enumerate(sys.argv[1:]):
        clean = np.asarray(Image.open(name).convert("RGB").resize((400, 400)))
        damaged = rankfill.damage.apply(clean, stains=1, seed=seed)
        mask, start = roughly(damaged.corrupted.any(2), seed), time.process_time()
        results = [lifted(damaged.data, mask, 255)]
        seconds = time.process_time() - start
        results.append(rankfill.repair(damaged.data, mask).repaired)
        rows.append([*(share_removed(clean, damaged.data, each) for each in results), seconds])
        print(f"{name}: lifted {rows[-1][0]:.0%}, filled {rows[-1][1]:.0%}")
    tool, fill, seconds = np.transpose(rows)
    print(f"Median {np.median(tool):.0%}, least {tool.min():.0%}; a fill's median {np.median(fill):.0%}.")
    print(f"Of {len(tool)}, {(tool > 0.75).sum()} lose three quarters and {(tool > fill).sum()} beat the fill.")
    print(f"Median time {np.median(seconds):.2f} s.")
