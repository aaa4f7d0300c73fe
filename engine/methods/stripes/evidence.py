"""Whether lines are striped. A stripe holds from one end of its line to the other, and a fence or a road does not."""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from rankfill.engine.arrays.statistics import quantiles
from rankfill.engine.methods.stripes.lines import SHORTEST, Pairs
from rankfill.engine.methods.stripes.steps import own_part

_PARTS = 8
_MIDDLE = 2 * NormalDist().inv_cdf(0.95)  # Deviations that hold nine tenths of a Gaussian.
_CLIP = 2.5  # Times the mean step, so that a few edges cannot make all lines seem striped.
_MARGIN = 3  # Lines at the picture's edge, where a frame is just like a stripe.
_STEADY, _CLEAR = 0.4, 6.0  # One stripe's parts agree within this share of it, and it is so many times the usual step.
_DRAWN = 0.5  # The share of exactly equal neighbours along the lines from which a picture is a drawing.

# Chosen so that drawn and real stripes pass, and 90 photos and 12 scenes with none do not. Raising one finds fewer.
_AGREED, _AGREED_IN_COLOUR, _LEAST = 0.6, 0.8, 0.75  # The part that agrees least has to reach that share of them.
_BY_CHANCE = 3.0  # Over the root of the number of lines.
_REBOUND = -0.15
_DRIFTING, _BROAD, _DENSE = 0.05, 0.1, 2.1
_FAINTEST = 0.04
_HIDING = 0.25  # Of the contrast. Gains of 10% change it by less.


class Evidence(NamedTuple):
    """For each band."""

    agreement: np.ndarray  # The mean correlation of a part's steps with those of the parts that are not beside it.
    least_agreement: np.ndarray  # That of the part that agrees least.
    near_agreement: np.ndarray  # The median between parts with one between them. Drifting stripes keep only this.
    rebound: np.ndarray  # The correlation of each step with the next. White stripes give -0.5, and edges 0 or more.
    height: np.ndarray  # Of the steps that the parts agree on, in the band's spread.
    density: np.ndarray  # The median size of the lines' steps, over that of the parts' disagreement.
    evenness: np.ndarray  # The median step over the root mean square. It is 0.67 if all lines are striped alike.
    single: np.ndarray  # How many lines stand out alone, and steadily.
    lines: int  # Which all that is taken over.

    def overwhelming(self, is_colour: bool) -> np.ndarray:
        """A camera's demosaicing and JPEG's blocks leave colour photos faint patterns, so those have to show more."""
        needed = (_AGREED_IN_COLOUR if is_colour else _AGREED) + max(0, _BY_CHANCE / self.lines**0.5 - _AGREED / 2)
        sharp = (self.agreement > needed) & (self.least_agreement > _LEAST * needed) & (self.rebound < _REBOUND)
        drifting = (self.near_agreement > needed + _DRIFTING) & (self.rebound < 2 * _REBOUND)
        broad = (self.agreement > needed + _BROAD) & (self.density > _DENSE)
        return (sharp | drifting | broad) & (self.height > _FAINTEST)

    def promising(self) -> np.ndarray:
        """Along a rough grid: whether the exact one is worth finding."""
        return (self.agreement > _AGREED / 2) & (self.rebound < -_REBOUND) & (self.height > _FAINTEST / 2)

    def suggestive(self) -> np.ndarray:
        agrees = self.agreement > _LEAST * _AGREED + 0.5 / self.lines**0.5
        return agrees & ((self.rebound < 0) | (self.density > _DENSE / 2)) & (self.height > _FAINTEST)


def weigh(pairs: Pairs, apart: bool = True) -> Evidence | None:
    """None if there is too little to tell by, or the picture is a drawing. `apart` judges what each band has alone."""
    long = pairs.counts >= max(SHORTEST, pairs.counts.max(initial=0) / 2)
    if np.count_nonzero(long) < SHORTEST:
        return None
    left, right, used = (each[: len(each) // _PARTS * _PARTS] for each in pairs[:3])
    if not long.all():
        left, right, used = left[:, long], right[:, long], used[:, long]
    if np.count_nonzero((left[1:] == left[:-1]) & used[1:]) > _DRAWN * np.count_nonzero(used):
        return None
    parts = (_PARTS, -1, *left.shape[1:])
    differences = own_part(right - left, used, apart)
    steps = quantiles(differences.reshape(parts), used.reshape(parts), [0.5], 1)[0]

    level = steps - steps.mean(1, keepdims=True)  # A slope across the whole picture is no stripe.
    level = np.clip(level / (np.abs(level).mean(1, keepdims=True) + 1e-20), -_CLIP, _CLIP)
    far = np.abs(np.arange(_PARTS)[:, None] - np.arange(_PARTS)) > 1
    others = np.tensordot(far.astype(level.dtype), level, 1)
    agreement = (level * others).sum(1) / np.sqrt((level**2).sum(1) * (others**2).sum(1) + 1e-20)
    energy = (level**2).sum(1)
    near = np.median((level[2:] * level[:-2]).sum(1) / np.sqrt(energy[2:] * energy[:-2] + 1e-20), 0)
    common = np.median(steps, 0)
    rebound = (common[1:] * common[:-1]).sum(0) / ((common**2).sum(0) + 1e-20)
    density = np.median(np.abs(common), 0) / (np.median(np.abs(steps - steps.mean(0)), (0, 1)) + 1e-20)

    low, high = quantiles(
        left[::4, ::4].reshape(-1, used.shape[2]), used[::4, ::4].reshape(-1, used.shape[2]), [0.05, 0.95]
    )
    halves = [
        quantiles(right[half] - left[half], used[half], [0.5])[0] for half in np.s_[: len(left) // 2, len(left) // 2 :]
    ]
    height = np.sqrt(np.maximum((halves[0] * halves[1]).mean(0), 0)) / ((high - low) / _MIDDLE + 1e-20)
    sizes = np.abs(halves[0] + halves[1])
    evenness = np.median(sizes, 0) / np.sqrt((sizes**2).mean(0) + 1e-30)
    return Evidence(
        agreement.mean(0), agreement.min(0), near, rebound, height, density, evenness, _single(steps), steps.shape[1]
    )


def _single(steps: np.ndarray) -> np.ndarray:
    """A line steps out and back again, which an edge does not."""
    out = np.where(steps[:, 1:] * steps[:, :-1] < 0, (steps[:, :-1] - steps[:, 1:]) / 2, 0)[:, _MARGIN:-_MARGIN]
    height, balance = np.median(out, 0), np.abs(np.median(steps[:, 1:] + steps[:, :-1], 0))[_MARGIN:-_MARGIN]
    steady = (np.abs(out - height) < _STEADY * np.abs(height)).sum(0) >= _PARTS - 1
    usual = np.maximum(np.median(np.abs(np.median(steps, 0)), 0), 0.02)
    single = steady & (balance < _STEADY * np.abs(height)) & (np.abs(height) > _CLEAR * usual)
    return single[0] + (single[1:] & ~single[:-1]).sum(0)


def hides_scene(pairs: Pairs) -> bool:
    """Whether the contrast along the lines changes where they step. A stripe lets the scene through, unlike a bar."""
    counts = np.maximum(np.count_nonzero(pairs.used, axis=0), 1)
    left, right = (each - (each * pairs.used).sum(0) / counts for each in pairs[:2])
    left, right = ((np.abs(each) * pairs.used).sum(0) / counts for each in (left, right))
    steps = (((pairs.right - pairs.left) * pairs.used).sum(0) / counts) ** 2
    return bool((steps * np.abs(right - left)).sum() > _HIDING * (steps * np.maximum(left, right)).sum())
