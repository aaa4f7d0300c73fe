"""Run every kernel once, in every form that the engine uses, so that all of them are compiled and cached."""

from importlib import import_module

import numpy as np

from rankfill.engine import metrics
from rankfill.engine.kernels import cache
from rankfill.engine.methods.base import Problem
from rankfill.engine.methods.registry import METHODS
from rankfill.engine.options import changed


def warm_up() -> None:
    values = np.random.default_rng(0).random((12, 12))
    values[0, 0] = 100  # A spike, so that the clipped start runs too.
    for dtype in (np.float64, np.float32):
        problem = Problem(values.astype(dtype), np.ones(values.shape, bool))
        for method in (METHODS[name] for name in ("homt", "lp-reg", "lp-admm")):
            *_, last = method.run(problem, changed(method.options(), "max_iterations", 1))
            last.estimate(np.arange(2))
    known = np.ones((64, 80, 1), bool)
    known[8:56, 8:56] = False  # Wide enough for patches to be copied in.
    picture = np.random.default_rng(0).random(known.shape) * known
    list(METHODS["patch"].run(Problem(picture, known, fix="all"), METHODS["patch"].options()))
    cube = Problem(np.random.default_rng(0).random((8, 8, 12)), np.ones((8, 8, 12), bool), fix="all")
    list(METHODS["subspace"].run(cube, METHODS["subspace"].options()))
    metrics.ssim(values, values)
    cache.mark_complete()
    import_module("skimage.restoration.inpaint")  # Or biharmonic's first run would be timed with its import.


if __name__ == "__main__":
    warm_up()
