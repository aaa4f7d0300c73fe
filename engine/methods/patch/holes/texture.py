"""Give a wide hole the detail of its surroundings, by copying patches from coarse to fine.

It follows Newson, Almansa, Gousseau and Pérez, "Non-local patch-based image inpainting" (2017): patches are compared on
their texture as well as their colour. The start is the low-rank layout, not their onion peel.
"""

from collections.abc import Iterator

import numpy as np
from scipy import ndimage

from rankfill.engine.kernels.patches.exemplars import improve_sources, vote
from rankfill.engine.methods.groups.smooth import double, halve, spread_known
from rankfill.engine.methods.progress import Advance, staged

F = np.float32
_HALF = 4  # Of a patch's side.
_TEXTURE = 2.0  # The weight of texture against colour.
_AT_ONCE = 40_000  # Targets between two reports.
_COARSE_TURNS, _FINEST_TURNS = 4, 1  # Of search and vote. Full size costs most, and starts nearest its answer.
_FIRST_SEARCHES = 6  # At the coarsest level, before any vote can blur the layout.
_INHERITED_REACH = 16  # Pixels of random search around a source that a coarser level chose.
_CONFIDENCE_FALL, _DEEPEST = 1.3, 20  # Wexler et al.'s gamma for each pixel of depth, and the depth where it stops.
_HELD = 0.9  # The weight of what is settled against each vote.
_HELD_TEXTURE = 0.3  # The same for the strength of texture at the rim, since votes drift towards smooth patches.
_SEAM = 0.35  # Pixels: the width of the last vote. Wider hides seams, and blurs the texture.
_TYPICAL_PERCENTILE = 75  # Of the patch distances: the width of the vote's weights, as in the same paper.


def copy_texture(
    x: np.ndarray,
    hole: np.ndarray,
    settled: np.ndarray,
    unknown: np.ndarray,
    barred: np.ndarray,
    levels: int,
    rng: np.random.Generator,
) -> Iterator[Advance]:
    """Replace the hole of `x`, which holds its layout. Nothing is copied from what is `barred`.

    Patches have to agree with the layout where it is `settled`.
    """
    pyramid = [(_features(x, unknown, levels), hole, barred, settled)]
    for _ in range(levels):
        picture, inside, barred, settled = pyramid[-1]
        pyramid.append((halve(picture), halve(inside) > 0, halve(barred) > 0, halve(settled) >= 0.5))
    usable = [level for level in (_Level(*arrays, rng) for arrays in pyramid) if level.usable.any()]

    def refine(index: int) -> Iterator[Advance]:
        level = usable[index]
        level.start(usable[index + 1] if index + 1 < len(usable) else None)
        yield from staged(*((1, level.improve(turn)) for turn in range(_FINEST_TURNS if index == 0 else _COARSE_TURNS)))
        if index == 0:
            x[hole] = level.blended()[..., : x.shape[2]][hole]
            yield Advance(1.0)

    yield from staged(*((0.4**index, refine(index)) for index in reversed(range(len(usable)))))


def slow_part(change: np.ndarray, hole: np.ndarray, width: float) -> np.ndarray:
    """A change within the hole, blurred by about this many pixels."""
    change = change * hole[..., None]
    if width < 3:
        return ndimage.gaussian_filter(change, (width, width, 0))
    small = halve(change)
    return double(slow_part(small, np.ones(small.shape[:2], bool), width / 2), change.shape)


def _features(x: np.ndarray, unknown: np.ndarray, levels: int) -> np.ndarray:
    """The channels, and the local strength of each gradient, which a reduced picture would otherwise lose."""
    brightness, known = x.mean(2), (~ndimage.maximum_filter(unknown, 3)).astype(F)[..., None]
    slopes = np.dstack([np.abs(np.diff(brightness, axis=a, append=brightness.take([-1], a))) for a in (0, 1)])
    size = (2**levels + 1, 2**levels + 1, 1)
    strength = ndimage.uniform_filter(slopes * known, size) / np.maximum(ndimage.uniform_filter(known, size), 1e-3)
    return np.dstack([x, F(_TEXTURE * x.shape[2] ** 0.5) * spread_known(strength, known)])


class _Level:
    """One size of the picture, padded so that every pixel is the centre of a patch."""

    def __init__(
        self, picture: np.ndarray, hole: np.ndarray, barred: np.ndarray, settled: np.ndarray, rng: np.random.Generator
    ) -> None:
        pad, side = _HALF + 1, 2 * _HALF + 1
        self._inner, self._rng = (slice(pad, -pad), slice(pad, -pad)), rng
        self._picture = np.pad(picture, ((pad, pad), (pad, pad), (0, 0)), mode="edge")
        self._hole = np.pad(hole, pad, mode="edge")
        self._layout, self._held = self._picture[self._hole], _HELD * np.pad(settled, pad)[self._hole, None]
        self._held = np.maximum(self._held, [0] * (picture.shape[2] - 2) + [_HELD_TEXTURE] * 2).astype(F)
        self.usable = ~ndimage.maximum_filter(np.pad(barred, pad, constant_values=True), side)
        self._targets = np.argwhere(np.pad(ndimage.maximum_filter(hole, side), pad)).copy()
        self.sources = np.full((*self._hole.shape, 2), -1, np.intp)
        self._distances = np.zeros(len(self._targets), F)
        # Patches near the edge know more, and count for more (Wexler et al.).
        depths = ndimage.distance_transform_edt(self._hole)[tuple(self._targets.T)]
        self._confidence = _CONFIDENCE_FALL ** -np.minimum(depths, _DEEPEST)

    def start(self, coarser: "_Level | None") -> None:
        """From random sources, or from a coarser level's."""
        targets, pad = self._targets, _HALF + 1
        choices = np.argwhere(self.usable)
        sources = choices[self._rng.integers(len(choices), size=len(targets))]
        if coarser is not None:
            parents = (targets - pad) // 2 + pad
            inherited = targets + 2 * (coarser.sources[tuple(parents.T)] - parents)
            inherited = np.clip(inherited, 0, np.subtract(self.usable.shape, 1))
            sources = np.where(self.usable[tuple(inherited.T)][:, None], inherited, sources)
        self.sources[tuple(targets.T)] = sources
        self._reach = max(self.usable.shape) if coarser is None else _INHERITED_REACH
        if coarser is None:
            for turn in range(_FIRST_SEARCHES):
                list(self._search(turn))
        else:
            self._update()

    def _update(self) -> None:
        self._picture[self._hole] = (1 - self._held) * self._vote(np.inf)[self._hole] + self._held * self._layout

    def improve(self, turn: int) -> Iterator[Advance]:
        yield from self._search(turn)
        self._update()

    def blended(self) -> np.ndarray:
        """The copied patches, averaged only where they meet, and shifted smoothly to match the hole's edge."""
        copied = self._vote(_SEAM)
        edge = (ndimage.maximum_filter(self._hole, 5) & ~self._hole).astype(F)[..., None]
        gap = ndimage.gaussian_filter((self._picture - copied) * edge, (2, 2, 0))
        gap /= np.maximum(ndimage.gaussian_filter(edge, (2, 2, 0)), 1e-3)
        return (copied + spread_known(gap, edge))[self._inner]

    def _search(self, turn: int) -> Iterator[Advance]:
        order = np.arange(len(self._targets))[:: -1 if turn % 2 else 1]
        reaches = self._reach * 0.5 ** np.arange(int(np.log2(self._reach)) + 1)
        for first in range(0, len(order), _AT_ONCE):
            part = order[first : first + _AT_ONCE]
            jumps = np.rint(self._rng.uniform(-1, 1, (len(part), len(reaches), 2)) * reaches[:, None]).astype(np.intp)
            distances = np.empty(len(part), F)
            improve_sources(self._picture, self.usable, _HALF, self._targets[part], jumps, self.sources, distances)
            self._distances[part] = distances
            if first + _AT_ONCE < len(order):
                yield Advance((first + _AT_ONCE) / len(order))

    def _vote(self, width: float) -> np.ndarray:
        """The weighted mean of the source patches, each under a Gaussian window of this width."""
        scale = np.percentile(self._distances, _TYPICAL_PERCENTILE) + 1e-12
        weights = (self._confidence * (np.exp(-self._distances / (2 * scale)) + 1e-4)).astype(F)
        line = np.exp(-0.5 * (np.arange(-_HALF, _HALF + 1) / width) ** 2)
        sums = np.zeros((*self._hole.shape, self._picture.shape[2] + 1), F)
        vote(self._picture, np.outer(line, line).astype(F), self._targets, self.sources, weights, sums)
        return sums[..., :-1] / np.maximum(sums[..., -1:], 1e-30)
