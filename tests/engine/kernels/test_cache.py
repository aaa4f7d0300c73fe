import subprocess
import sys

USE_EVERYTHING = """
import numba.core.event, numpy as np, rankfill
from rankfill.engine.arrays import units
from rankfill.engine.methods.registry import METHODS

early = lambda step: step.iteration < 25
data = np.random.default_rng(0).integers(0, 255, (24, 30, 6))
data[2, 2] = 10_000
mask = np.random.default_rng(1).random(data.shape) < 0.2
with numba.core.event.install_recorder("numba:compile") as compiled:
    for units._MOST_IN_FLOAT64 in (10**9, 0):
        for array in (data.astype(">u2"), np.asfortranarray(data, np.float32), data / 7):
            for method in METHODS:
                for layout in ("channels", "stacked", "pixels"):
                    result = rankfill.repair(array, mask, method=method, layout=layout, on_step=early)
            rankfill.metrics.ssim(array, result.repaired)
print([event.data["dispatcher"].py_func.__name__ for _, event in compiled.buffer])
"""


def test_after_the_first_start_no_method_or_dtype_compiles_anything():
    assert subprocess.check_output([sys.executable, "-P", "-c", USE_EVERYTHING], text=True).strip() == "[]"
