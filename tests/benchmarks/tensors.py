"""`tnn`, `tctv` and the default method on the sample pictures and on Indian Pines, with scattered values missing."""

import time

import common
import numpy as np

import rankfill
from rankfill.model.document.samples import FOLDER


def scenes():
    """Each in 0..1, with the share of it that is known."""
    cube = rankfill.read(FOLDER / "indian_pines.hdr").data[..., ::5].astype(float)
    yield "Indian Pines, every fifth band", (cube - cube.min((0, 1))) / np.ptp(cube, (0, 1)), 0.1
    yield "Astronaut, half size", rankfill.read(FOLDER / "astronaut.png").data[::2, ::2] / 255, 0.3
    yield "Camera", rankfill.read(FOLDER / "camera.png").data / 255, 0.5


def row(name, truth, known):
    mask, cells = np.random.default_rng(0).random(truth.shape) >= known, [name, f"{known:.0%}"]
    for method in ("tnn", "tctv", "auto"):
        start = time.process_time()
        result = rankfill.repair(truth * ~mask, mask, method=method, threads=1)
        seconds, errors = time.process_time() - start, np.mean((result.repaired - truth) ** 2, (0, 1))
        steps = f"`{result.method}`" if method == "auto" else f"{len(result.history)} iterations"
        cells.append(f"{-10 * np.log10(errors).mean():.1f} dB, {steps}, {seconds:.1f} s")
    return cells


if __name__ == "__main__":
    print(common.machine())
    print(common.table(("scene", "known", "`tnn`", "`tctv`", "default"), [row(*scene) for scene in scenes()]))
