"""Scores on the hidden values, weighted to stand for the holes, and how far they may be off."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from rankfill.engine.arrays.masks import grown
from rankfill.engine.driver.scene import Scene
from rankfill.engine.kernels.similarity import WINDOW, ssim_of_windows
from rankfill.engine.methods.groups.smooth import spread_known
from rankfill.engine.validation.hiding import Stratum

_LIVE_VALUES, _WINDOWS = 8000, 200  # Hidden values that are scored at each iteration, and SSIM's windows.
_GROUP = 24  # Pixels along the side of a square whose errors go together.
_LEAST_SPREAD = 0.3  # In dB: how far even a large sample was off, since it hides other values than the holes did.
_FOLLOWS = 0.8  # The power of the roughness that the error follows.
_TRIMMED, _IMPULSE_SPREAD = 1.05, 2.0  # Errors left out, over the impulses' share; and the dB that this may be off.
_DB = 10 / math.log(10)


@dataclass(frozen=True)
class Quality:
    """An estimate. docs/library.md describes each name."""

    rmse: float
    psnr: float
    spread: float
    ssim: float
    data_range: float
    warnings: tuple[str, ...] = ()

    def describe(self) -> str:
        psnr = "exact" if self.psnr == math.inf else f"{self.psnr:.1f} ± {self.spread:.1f} dB"
        ssim = "" if math.isnan(self.ssim) else f", SSIM {self.ssim:.4f}"
        return f"Estimated PSNR in the holes {psnr}{ssim} (data range {self.data_range:g})"


class HiddenScores:
    def __init__(self, scene: Scene, strata: list[Stratum], share: float, data_range: float, impulses: float) -> None:
        """`share` is that of the holes in all the data, and `impulses` that of those in the known values."""
        self._impulses = impulses
        self._scene, self._range, self._hidden = scene, data_range, np.any([each.hidden for each in strata], 0)
        places = [np.flatnonzero(each.hidden) for each in strata]
        counts = np.array([np.count_nonzero(each.holes) for each in strata])
        weights = (
            counts / counts.sum() * [self._harder(each) / len(at) for each, at in zip(strata, places, strict=True)]
        )
        self._weights = np.repeat(weights, [len(each) for each in places])
        self._places = np.unravel_index(np.concatenate(places), scene.data.shape)
        rng = np.random.default_rng(0)
        self._live = rng.permutation(len(self._weights))[:_LIVE_VALUES]
        touched = grown(self._hidden, half := WINDOW // 2)[half:-half, half:-half]
        # SSIM falls short of 1 in proportion to the values that were filled.
        self._ssim_weight = touched.mean() * share / self._hidden.mean() if touched.size else math.nan
        windows = _windows(touched, rng)
        rows, columns, bands = (np.r_[at[self._live], w.ravel()] for at, w in zip(self._places, windows, strict=True))
        self.index = rows, columns, bands
        self._truth, self._known = scene.data[self.index] / data_range, scene.known[self.index]

    def live(self, values: np.ndarray) -> tuple[float, float]:
        """PSNR and SSIM, from the repair at `index`."""
        values, count = values / self._range, len(self._live)
        error = (
            float(self._trimmed((values[:count] - self._truth[:count]) ** 2) @ self._weights[self._live])
            * len(self._weights)
            / count
        )
        psnr = -_DB * math.log(error) if error > 0 else math.inf
        if len(values) == count:
            return psnr, math.nan
        truth, filled, known = (each[count:].reshape(-1, WINDOW**2) for each in (self._truth, values, self._known))
        level = np.where(known, truth, 0).sum(1, keepdims=True) / known.sum(1, keepdims=True)
        truth = np.where((filled - truth) ** 2 > self._cut, filled, truth)
        similarity = ssim_of_windows(*(np.where(known, each, level).astype(np.float64) for each in (truth, filled)))
        return psnr, max(0.0, 1 - float(np.mean(1 - similarity) * self._ssim_weight))

    def final(self, repaired: np.ndarray) -> Quality:
        squares = ((repaired[self._places].astype(np.float64) - self._scene.data[self._places]) / self._range) ** 2
        squares = self._trimmed(squares)
        error, ssim = float(squares @ self._weights), self.live(repaired[self.index])[1]
        if not error:
            return Quality(0.0, math.inf, 0.0, ssim, self._range)
        spread = self._spread((squares / error - 1 / self._weights.sum()) * self._weights)
        return Quality(self._range * error**0.5, -_DB * math.log(error), spread, ssim, self._range)

    def _trimmed(self, squares: np.ndarray) -> np.ndarray:
        """With the largest, which are the impulses', replaced by the mean of the others."""
        self._cut = float(np.quantile(squares, 1 - min(_TRIMMED * self._impulses, 0.9))) if self._impulses else math.inf
        return np.where(squares <= self._cut, squares, squares[squares <= self._cut].mean())

    def _harder(self, stratum: Stratum) -> float:
        """How much larger the squared error should be in the holes than in their stand-ins.

        Hiding scattered values leaves less to fill from. Shapes may have been moved to smoother or rougher places.
        """
        scene = self._scene
        rows = stratum.hidden.any((1, 2))
        left = 1 - stratum.is_scattered * np.count_nonzero(stratum.hidden) / np.count_nonzero(scene.known[rows])
        every = slice(None, None, max(1, scene.data.shape[2] // 8))
        known = (scene.known & ~self._hidden)[..., every]
        x = np.where(known, scene.data[..., every] / np.float32(self._range), 0)
        pairs = known[2:, 2:] & known[:-2, :-2], known[2:, :-2] & known[:-2, 2:]
        steps = ((x[2:, 2:] - x[:-2, :-2]) ** 2 * pairs[0] + (x[2:, :-2] - x[:-2, 2:]) ** 2 * pairs[1]).sum(2)
        if not steps.any() or self._impulses:
            return left
        counts = pairs[0].sum(2) + pairs[1].sum(2)
        rough = spread_known((steps / np.maximum(counts, 1))[..., None], (counts > 0).astype(np.float32)[..., None])
        weights = (each[1:-1, 1:-1].sum(2) for each in (stratum.holes, stratum.hidden))
        there, here = (np.vdot(rough[..., 0], each) / max(each.sum(), 1) for each in weights)
        return left * float(there / here) ** _FOLLOWS if there > 0 and here > 0 else left

    def _spread(self, deviations: np.ndarray) -> float:
        """From how the error varies between places, shapes and bands. The holes' own luck counts as well."""
        rows, columns, bands = self._places
        shapes = ndimage.label(self._hidden.sum(2) > self._hidden.shape[2] / 2)[0][rows, columns]
        groups = [rows // _GROUP * self._hidden.shape[1] + columns // _GROUP, shapes]
        groups += [bands] if self._hidden.shape[2] > 4 else []
        variance = max(float(np.sum(np.bincount(each, deviations) ** 2)) for each in groups)
        variance *= 1 + len(deviations) / np.count_nonzero(self._scene.holes)
        return math.hypot(_DB * math.sqrt(variance), _LEAST_SPREAD, _IMPULSE_SPREAD * bool(self._impulses))


def _windows(touched: np.ndarray, rng: np.random.Generator) -> list[np.ndarray]:
    """The rows, columns and bands of some of SSIM's windows, from the corners of those that hold a hidden value."""
    if not touched.any():
        return [np.zeros(0, int)] * 3
    rows, columns, bands = np.unravel_index(rng.choice(np.flatnonzero(touched), (_WINDOWS, 1)), touched.shape)
    down, across = np.indices((WINDOW, WINDOW)).reshape(2, -1)
    return list(np.broadcast_arrays(rows + down, columns + across, bands))
