"""Improve the denoiser's result where groups of patches know better, from a reduced picture up to the full one.

The network sees too little to tell wide blotches from the scene, and cannot use a pattern that repeats. The rounds were
chosen for their gain against their time, on drawn noise and on real shots.
"""

from collections.abc import Iterator

import numpy as np

from rankfill.engine.kernels.smoothing import add_doubled, halved
from rankfill.engine.methods.patch.noise.removal import Noise, WienerRound, patch_size, remove_noise
from rankfill.engine.methods.progress import Advance, staged
from rankfill.engine.threads import Pool

_SMALLEST = 24  # Pixels along a reduced picture's shorter side.
_BLOTCHES_SHARE = 0.75  # Of the estimate at a quarter of the size. The rest is the network's, whose errors are others.
# The guide is good, so references can lie far apart. A grey patch costs less, and the network knows less of it.
_GREY_DETAIL = WienerRound(7, 7, 70, 16, 1.6, guide_weight=4, least_detail=0.2)
_COLOUR_DETAIL = WienerRound(5, 9, 56, 14, 1.6, guide_weight=4, least_detail=2)


def refine(noisy: np.ndarray, x: np.ndarray, noise: Noise, pool: Pool) -> Iterator[Advance]:
    """`x` starts as the network's result, and is changed in place."""
    if noise.halvings < 2:
        detail = _GREY_DETAIL if x.shape[2] == 1 else _COLOUR_DETAIL
        yield from staged((1, _at_half_size(noisy, x, noise, pool)), (1, remove_noise(noisy, x, noise, [detail], pool)))
    else:  # The groups start afresh, or they would only confirm the blotches that the network kept.
        size = patch_size(x.shape[2])
        blotches = [WienerRound(size - 1, size + 1, 46, 12, 2.5), WienerRound(size, size + 2, 70, 16, 1.3)]
        yield from remove_noise(noisy, estimate := noisy.copy(), noise, blotches, pool)
        x += _BLOTCHES_SHARE * (estimate - x)


def _at_half_size(noisy: np.ndarray, x: np.ndarray, noise: Noise, pool: Pool) -> Iterator[Advance]:
    if min(x.shape[:2]) >= 2 * _SMALLEST:
        before, noise = halved(x), Noise(noise.spectrum, noise.gains[::2, ::2], noise.halvings + 1)
        yield from refine(halved(noisy), after := before.copy(), noise, pool)
        add_doubled(after - before, x)
