"""With very few values known, no covariance between bands can be learnt. Such a cube is filled from its neighbours."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import ndimage

from rankfill.engine.methods.base import At, Problem, take
from rankfill.engine.methods.findings import Finding
from rankfill.engine.methods.progress import Advance
from rankfill.engine.methods.stages import Fill
from rankfill.engine.methods.subspace.bands import BandScales, F
from rankfill.engine.methods.subspace.state import CubeState

_KNOWN, _PAIRS = 0.1, 150  # Below this share of a pixel's bands, and this many pixels that know any two bands.
# From coarse to fine: the blur across pixels, that along the bands as a share of them, and the prior's weight.
_SCALES = (8, 0.3, 3), (2, 0.1, 3), (0.7, 0.05, 2), (0, 0.03, 1.5)
_TAME = 5  # Spreads.
_TOO_FEW = (
    "Too few values are known to learn the spectra from, so the fill is a smooth one, and nothing else was repaired."
)


class _SmoothFill(Fill):
    def estimate(self, at: At) -> np.ndarray:
        return take(self.problem.values, at)

    @property
    def rank(self) -> int:
        return 1


def _is_scattered(problem: Problem) -> bool:
    counts, bands = np.count_nonzero(problem.known, axis=2), problem.known.shape[2]
    pairs = (counts * (counts - 1.0)).sum() / max(bands * (bands - 1), 1)
    return bool(bands > 1 and counts[counts > 0].mean() - 1 < _KNOWN * (bands - 1) and pairs < _PAIRS)


def fill_if_scattered(state: CubeState) -> Iterator[Advance]:
    """By normalised convolution (Knutsson and Westin, 1993), each scale on what the last has left."""
    if not _is_scattered(problem := state.problem):
        return
    state.is_finished = True
    state.warnings.append(_TOO_FEW)
    state.findings.append(Finding("holes", _TOO_FEW))
    shape, known = problem.values.shape, problem.known
    flat = (problem.values.reshape(-1, shape[2]), known.reshape(-1, shape[2]))
    bands = BandScales.of(*flat)
    y, x = np.clip(bands.convert(*flat).reshape(shape), -_TAME, _TAME), np.zeros(shape, F)
    for across, share, prior in _SCALES:
        widths = across, across, share * shape[2]
        sums, counts = (
            ndimage.gaussian_filter(each, widths, truncate=2.5) for each in ((y - x) * known, known.astype(F))
        )
        x += sums / (counts + prior / np.prod(np.maximum(np.sqrt(2 * np.pi) * np.array(widths), 1)))
        filled = np.where(known, problem.values, bands.restore(x, problem.values.dtype, slice(None)))
        state.fill = _SmoothFill(replace(problem, values=filled))
        yield Advance(0.0)
