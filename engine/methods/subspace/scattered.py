"""With very few values known, no covariance between bands can be learnt. Such a cube is filled from its neighbours."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from scipy import ndimage

from rankfill.engine.methods.base import Iterate, Problem, take
from rankfill.engine.methods.subspace.bands import BandScales, F

_KNOWN, _PAIRS = 0.1, 150  # Below this share of a pixel's bands, and this many pixels that know any two bands.
# From coarse to fine: the blur across pixels, that along the bands as a share of them, and the prior's weight.
_SCALES = (8, 0.3, 3), (2, 0.1, 3), (0.7, 0.05, 2), (0, 0.03, 1.5)
_TAME = 5  # Spreads.
_TOO_FEW = (
    "Too few values are known to learn the spectra from, so the fill is a smooth one, and nothing else was repaired."
)


def is_scattered(problem: Problem) -> bool:
    counts, bands = np.count_nonzero(problem.known, axis=2), problem.known.shape[2]
    pairs = (counts * (counts - 1.0)).sum() / max(bands * (bands - 1), 1)
    return bool(bands > 1 and counts[counts > 0].mean() - 1 < _KNOWN * (bands - 1) and pairs < _PAIRS)


def fill_scattered(problem: Problem) -> Iterator[Iterate]:
    """By normalised convolution (Knutsson and Westin, 1993), each scale on what the last has left."""
    shape, known = problem.values.shape, problem.known
    flat = (problem.values.reshape(-1, shape[2]), known.reshape(-1, shape[2]))
    bands = BandScales.of(*flat)
    y, x = np.clip(bands.convert(*flat).reshape(shape), -_TAME, _TAME), np.zeros(shape, F)
    for number, (across, share, prior) in enumerate(_SCALES, 1):
        widths = across, across, share * shape[2]
        sums, counts = (
            ndimage.gaussian_filter(each, widths, truncate=2.5) for each in ((y - x) * known, known.astype(F))
        )
        x += sums / (counts + prior / np.prod(np.maximum(np.sqrt(2 * np.pi) * np.array(widths), 1)))
        filled = np.where(known, problem.values, bands.restore(x, problem.values.dtype, slice(None)))
        yield Iterate(partial(take, filled), 0.0, number / len(_SCALES), rank=1, warnings=(_TOO_FEW,))
