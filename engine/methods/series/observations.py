"""A series as the fill works on it: in the order of time, with only the pixels that some date shows."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

F = np.float32
_SAMPLE = 3000  # Pixels. The few weights that all pixels share are settled by so many.


@dataclass(frozen=True, eq=False)
class Observations:
    """Arrays are (channels, pixels). A channel is one band of one date, and each date's bands lie together."""

    values: np.ndarray  # In each band's standard deviations from its mean, and 0 where not known.
    known: np.ndarray
    days: np.ndarray  # Of each date, rising.
    year: float | None  # Its length in `days`, if those are calendar time.
    shown: np.ndarray  # (H, W): where the pixels lie.

    @property
    def bands(self) -> int:
        return len(self.values) // len(self.days)

    @property
    def has_seasons(self) -> bool:
        return self.year is not None and bool(np.ptp(self.days) > self.year)

    @cached_property
    def step(self) -> float:
        """The usual time from one date to the next."""
        steps = np.diff(self.days)
        return float(np.median(steps[steps > 0])) if steps.any() else 1.0

    @cached_property
    def places(self) -> np.ndarray:
        """Each pixel's flat position in the picture."""
        return np.flatnonzero(self.shown)

    @cached_property
    def sample(self) -> np.ndarray:
        count = len(self.places)
        return np.random.default_rng(0).permutation(count)[:_SAMPLE]

    def by_date(self, array: np.ndarray) -> np.ndarray:
        """As (dates, bands, pixels)."""
        return array.reshape(len(self.days), self.bands, -1)

    def as_pictures(self, array: np.ndarray) -> np.ndarray:
        """From (..., pixels) to (..., H, W), with zeros where no date shows anything."""
        if len(self.places) == self.shown.size:
            return array.reshape(*array.shape[:-1], *self.shown.shape)
        pictures = np.zeros((*array.shape[:-1], self.shown.size), array.dtype)
        pictures[..., self.places] = array
        return pictures.reshape(*array.shape[:-1], *self.shown.shape)

    def as_pixels(self, pictures: np.ndarray) -> np.ndarray:
        flat = pictures.reshape(*pictures.shape[:-2], -1)
        return flat if len(self.places) == self.shown.size else flat.take(self.places, -1)

    def without(self, hidden: np.ndarray) -> "Observations":
        return replace(self, values=self.values * ~hidden, known=self.known & ~hidden)
