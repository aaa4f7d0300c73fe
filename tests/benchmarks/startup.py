"""The README's repair as a command: with no compiled kernels, and then the best of five more starts.

To measure another release too, name a folder that holds its `rankfill` package.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import common

SAMPLES = common.DOCS.parent / "sample_images"


def seconds(folder, package):
    environment = os.environ | {"NUMBA_CACHE_DIR": folder, "PYTHONPATH": package, "PYTHONDONTWRITEBYTECODE": ""}
    words = ["repair", SAMPLES / "brick_text.png", "--mask", SAMPLES / "brick_mask.png", "-o", Path(folder, "a.png")]
    start = time.perf_counter()
    subprocess.check_output([sys.executable, "-P", "-m", "rankfill", *words, "--force"], env=environment)
    return time.perf_counter() - start


if __name__ == "__main__":
    packages = ["", *sys.argv[1:]]
    with tempfile.TemporaryDirectory() as scratch:
        times = [[seconds(scratch, package) for package in packages] for _ in range(6)]
    rows = [
        (package or "this one", f"{each[0]:.1f} s", f"{min(each[1:]):.2f} s")
        for package, each in zip(packages, zip(*times, strict=True), strict=True)
    ]
    print(common.table(("release", "first start", "later"), rows))
