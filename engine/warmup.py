"""Run every kernel once, in every form that the engine uses, so that all of them are compiled and cached."""

import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import lru_cache, partial
from importlib import import_module

import numpy as np

from rankfill.engine import metrics
from rankfill.engine.kernels import cache
from rankfill.engine.kernels.matrices.residuals import pulled
from rankfill.engine.kernels.patches import gaussians
from rankfill.engine.kernels.patches.consensus import minimise
from rankfill.engine.kernels.patches.matching import GroupMembers
from rankfill.engine.kernels.patches.neighbours import share_offsets
from rankfill.engine.methods.base import ArrayProblem, Problem
from rankfill.engine.methods.patch.noise.model import NoiseSpectrum
from rankfill.engine.methods.patch.noise.refining import refine
from rankfill.engine.methods.patch.noise.removal import Noise
from rankfill.engine.methods.registry import METHODS
from rankfill.engine.options import changed
from rankfill.engine.threads import Pool, available_threads

F = np.float32


def _gaussians() -> None:
    """The slowest kernel to compile, on no groups, so that it need not wait for those that come before it in a run."""
    line, table, places = np.zeros(gaussians.SLACK, F), np.zeros((0, 1), F), np.zeros(1, np.int64)
    picture = gaussians.FlatImage(line, line, np.zeros(1, np.int32), 1, 1)
    terms = gaussians.Quadratics(places, places, np.zeros(0, np.uint32), line, line)
    square = np.zeros((gaussians.SLACK,) * 2, F)
    groups, prior = (
        GroupMembers(table.astype(np.int32), table, table, line),
        gaussians.CovariancePrior(1, 1, square, square, 0.0, 0.0, 0.0),
    )
    posteriors = gaussians.GroupPosteriors(table, table, line, line, line)
    gaussians.condition(picture, np.zeros((0, 2), np.int64), groups, prior, terms, posteriors, 0, 0)
    minimise(terms, 0, 1, 0)


def _matrices(dtype: type) -> None:
    values = np.random.default_rng(0).random((12, 12))
    problem = Problem(values.astype(dtype), np.ones(values.shape, bool))
    for method in (METHODS[name] for name in ("homt", "lp-reg", "lp-admm")):
        *_, last = method.run(problem, changed(method.options(), "max_iterations", 1))
        last.estimate(np.arange(2))
    pulled(problem.values, problem.values[:2], problem.values[:2], 1.0, np.empty_like(problem.values), Pool(1))
    metrics.ssim(values, values)


def _photos() -> None:
    known = np.ones((64, 80, 1), bool)
    known[8:56, 8:56] = False  # Wide enough for patches to be copied in.
    picture = np.random.default_rng(0).random(known.shape) * known
    list(METHODS["patch"].run(ArrayProblem(picture, known, fix="all"), METHODS["patch"].options()))
    noise = Noise(NoiseSpectrum.white(1), np.full(known.shape[:2], 0.1, F))  # Whatever the meter made of that picture.
    list(refine(picture.astype(F), picture.astype(F), noise, Pool(1)))
    share_offsets(np.zeros((1, 3), F), np.zeros((1, 3), F))  # A grey picture does not need it.


def _cubes() -> None:
    cube: ArrayProblem = ArrayProblem(np.random.default_rng(0).random((8, 8, 12)), np.ones((8, 8, 12), bool), fix="all")
    list(METHODS["subspace"].run(cube, METHODS["subspace"].options()))


STAGES: dict[str, Callable[[], None]] = {
    "photos": _photos,
    "gaussians": _gaussians,
    "single": partial(_matrices, np.float32),
    "double": partial(_matrices, np.float64),
    "cubes": _cubes,
}


class CompilingHelpers:
    """Other processes that share these stages between them. numba compiles on one core, and holds the GIL."""

    def __init__(self, stages: Sequence[str], most: int) -> None:
        self._processes, count, quiet = list[subprocess.Popen](), min(most, len(stages)), subprocess.DEVNULL
        for first in range(count):
            with suppress(OSError):
                command = [sys.executable, "-P", "-m", "rankfill.engine.warmup", *stages[first::count]]
                self._processes.append(subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet))

    def wait(self) -> None:
        for process in self._processes:
            process.wait()

    def stop(self) -> None:
        for process in self._processes:
            process.terminate()
        self.wait()


@lru_cache(1)
def warm_up() -> None:
    """Once in a process: kernels that are loaded stay so."""
    helpers = CompilingHelpers([] if cache.is_complete() else list(STAGES)[1:], available_threads() - 1)
    try:
        for stage in (_photos, *list(STAGES.values())[:0:-1]):  # From the end that the helpers reach last.
            stage()
    finally:
        helpers.stop()
    cache.mark_complete()
    import_module("skimage.restoration.inpaint")  # Or biharmonic's first run would be timed with its import.


if __name__ == "__main__":
    for name in sys.argv[1:] or STAGES:
        STAGES[name]()
