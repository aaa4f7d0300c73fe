"""Bring a picture of any depth and exposure to the range that the network was trained on."""

from dataclasses import dataclass

import numpy as np

_ENDS = 0.0003, 0.5, 0.9997  # Quantiles: highlights count, and a few hot pixels do not.
_DARK_MEDIAN = 0.15  # Of white. Deep data that is darker than this is taken to be linear, as scanners' raw files are.
_OFFSET = 0.9  # Of white. If even the darkest value is brighter, as in temperatures, zero is not black.
_MOST_FADED = 0.35  # Of white. A faded picture's black is restored from up to this.
_DISPLAY_GAMMA = 2.2


@dataclass(frozen=True)
class Tone:
    black: float
    white: float
    is_linear: bool

    @classmethod
    def of(cls, sample: np.ndarray) -> "Tone":
        """From some of the picture's sound values."""
        low, middle, high = np.quantile(sample.astype(np.float64), _ENDS).tolist()
        black = min(low, 0.0) if low <= _OFFSET * high else low - (high - low)
        white = high if high > black else black + 1
        if middle - black < _DARK_MEDIAN * (white - black) and len(np.unique(sample)) > 256:
            return cls(black, white, is_linear=True)
        return cls(min(low, black + _MOST_FADED * (white - black)), white, is_linear=False)

    def show(self, part: np.ndarray) -> np.ndarray:
        """(H, W, C) values as (3, H, W) float32 from 0 to 1. Anything but three channels is shown grey."""
        with np.errstate(over="ignore", invalid="ignore"):
            x = np.subtract(part.transpose(2, 0, 1), self.black, dtype=np.float64 if part.itemsize > 4 else np.float32)
            x = np.clip(x / (self.white - self.black), 0, 1).astype(np.float32)
        x = x if len(x) == 3 else np.repeat(x.mean(0, keepdims=True), 3, 0)
        return x ** np.float32(1 / _DISPLAY_GAMMA) if self.is_linear else x
