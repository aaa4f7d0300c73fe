import os
import subprocess
import sys

from rankfill.engine.kernels import cache

USE_EVERYTHING = """
import sys, numba, numpy as np, rankfill
from rankfill.engine.arrays import units
from rankfill.engine.methods.registry import METHODS
from rankfill.engine.warmup import warm_up

warm_up()
modules = [vars(module) for name, module in sys.modules.items() if name.startswith("rankfill.engine.kernels")]
kernels = {each for names in modules for each in names.values() if isinstance(each, numba.core.dispatcher.Dispatcher)}
kernels = [each for each in kernels if each.targetoptions.get("nogil")]
warmed = {each: len(each.signatures) for each in kernels}

early = lambda step: step.iteration < 25
data = np.random.default_rng(0).integers(0, 255, (24, 30, 6))
data[2, 2] = 10_000
mask = np.random.default_rng(1).random(data.shape) < 0.2
for units._MOST_IN_FLOAT64 in (10**9, 0):
    for array in (data.astype(">u2"), np.asfortranarray(data, np.float32), data / 7):
        for method in METHODS:
            for layout in ("channels", "stacked", "pixels") if METHODS[method].on_matrices else [None]:
                result = rankfill.repair(array, mask, method=method, layout=layout, on_step=early)
        rankfill.metrics.ssim(array, result.repaired)
print(len(kernels) > 20, [each.__name__ for each in kernels if not 0 < warmed[each] == len(each.signatures)])
"""


def test_the_first_start_compiles_every_kernel_in_every_form_that_a_method_or_dtype_needs():
    assert subprocess.check_output([sys.executable, "-P", "-c", USE_EVERYTHING], text=True).strip() == "True []"


ONE_KERNEL = """
import numpy as np
from rankfill.engine.kernels.patches.consensus import count_in_patches as count
print(count(np.ones((4, 4, 1), bool), np.zeros((1, 2), np.int64), 2, 3)[0], count.stats.cache_misses.total())
"""


def test_a_damaged_cache_is_rebuilt_and_old_ones_are_pruned(tmp_path):
    def run():
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
        return subprocess.check_output([sys.executable, "-P", "-c", ONE_KERNEL], text=True, env=environment).split()

    old, recent = (tmp_path / f"kernels-{digit * 16}" for digit in "01")
    old.mkdir(), recent.mkdir()
    os.utime(old, (0, 0))
    assert run() == ["6", "1"] and recent.exists() and not old.exists()
    (code,) = tmp_path.rglob("*.nbc")
    code.write_bytes(code.read_bytes().replace(b"ELF", b"elf"))
    assert [run(), run()] == [["6", "1"], ["6", "0"]]


def test_only_a_damaged_kernel_makes_the_next_start_a_first_one(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "folder", lambda: tmp_path)
    cache.mark_complete()
    cache.drop_if_damaged("new.kernel")
    assert cache.is_complete()
    (tmp_path / "new.kernel.crc").write_text("[1]")
    cache.drop_if_damaged("new.kernel")
    assert not cache.is_complete()
