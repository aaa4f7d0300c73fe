"""Keep a picture as bright as it was. Noise adds to light, so behind a gamma curve it darkens the values."""

import numpy as np

from rankfill.engine.kernels.smoothing import box_mean, halved
from rankfill.engine.methods.patch.noise.measuring import Exposure
from rankfill.engine.threads import Pool

F = np.float32
_SIDE = 33  # Of the square whose light is kept, in pairs of pixels. Wider than any blotch of noise.
_GAMMA, _TOE = 2.2, 0.05  # Light is about (value + toe) ** gamma, as in sRGB.


def lost_tone(noisy: np.ndarray, x: np.ndarray, exposure: Exposure, pool: Pool) -> np.ndarray:
    """What to add to the estimate `x` so that it has the noisy picture's mean light, at half their size.

    Where black has cut off the noise below the estimate, as much is cut off above it (Powell, 1986).
    """
    bend, lost = F((_GAMMA - 1) / 2), np.empty(x.shape, F)

    def work(rows: slice) -> None:
        excess, above_black = noisy[rows] - x[rows], np.maximum(x[rows] - F(exposure.black), 0)
        curving = bend / (above_black + F(_TOE * exposure.span))  # The gamma curve, to the second order.
        lost[rows] = np.minimum(excess + curving * excess**2, above_black - curving * above_black**2)

    pool.rows(work, x.shape)
    return box_mean(halved(lost), _SIDE)
