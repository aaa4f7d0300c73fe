"""The judge: a small network that gives each part of a suspect the log odds that it is damage.

It weighs the part's own measures, the rest of its blob, how many marks of its sign the picture has, and what the scene
model sees there. A second judge does without the scene model. engine/training/marks/judge.py fits both on drawn damage,
and their thresholds too.
"""

from dataclasses import dataclass
from functools import cache
from importlib import resources

import numpy as np
from scipy import special

from rankfill.engine.detection.marks.candidates import Candidates
from rankfill.engine.detection.marks.kinds import SHAPES, SIGNS
from rankfill.engine.detection.scenes.view import SceneView

WEIGHTS = "judges.npz"
_THIN, _COVERED = 3, 0.2  # Pixels across; and the least share of such a mark that the finer outline must cover.
_USUAL_PIXELS = 250_000  # In the pictures that the judges learnt from.
_TALLIED_FROM = (-1.0, 1.0, 3.0)  # Log odds. The picture's suspects are counted above each of these.


@dataclass(frozen=True, eq=False)
class Judge:
    centres: np.ndarray  # Of the measures.
    spreads: np.ndarray
    first: np.ndarray  # Each layer's matrix has its bias as its last row.
    second: np.ndarray
    last: np.ndarray
    asked: float  # The log odds that a mark needs when the user will see the mask,
    unasked: float  # and when nobody will.
    likeness: float  # From this likeness to a mark that the user has corrected, a part is moved,
    margin: float  # and this many log odds past the threshold if it is just the same.
    scene: np.ndarray | None = None  # From the scene model's features to the few that the first layer takes,
    gist: np.ndarray | None = None  # and to those by which parts are compared. Its last row is their mean.

    def odds(self, level: Candidates, measured: np.ndarray, view: SceneView | None = None) -> np.ndarray:
        x = (measured - self.centres) / self.spreads
        if view is not None:
            seen = view.at(level.parts.centres * level.scale, self.scene)
            x = np.c_[x, seen, np.full(len(x), np.log2(view.reduction / level.scale))]
        own = np.maximum(_layer(x, self.first), 0)
        return _layer(np.maximum(_layer(np.c_[own, level.over_blobs(own)], self.second), 0), self.last)[:, 0]


def _layer(x: np.ndarray, weights: np.ndarray) -> np.ndarray:
    return x.astype(np.float32) @ weights[:-1] + weights[-1]


@cache
def judge(with_scene: bool) -> Judge:
    prefix = "scene." if with_scene else "plain."
    with (resources.files("rankfill.resources") / WEIGHTS).open("rb") as file, np.load(file) as stored:
        return Judge(**{name.removeprefix(prefix): stored[name][()] for name in stored if name.startswith(prefix)})


def hand_down(coarse: Candidates, coarse_odds: np.ndarray, fine: Candidates, fine_odds: np.ndarray) -> None:
    """A thin mark that shows at two sizes keeps the finer outline, and the better odds. This changes both in place."""
    if not len(coarse.places):
        return
    ratio, (rows, columns) = coarse.scale // fine.scale, np.divmod(fine.places, fine.shape[1])
    wanted = rows // ratio * coarse.shape[1] + columns // ratio
    at = np.minimum(np.searchsorted(coarse.places, wanted), len(coarse.places) - 1)
    above, is_under = coarse.owners[at], coarse.places[at] == wanted
    covered = np.bincount(above[is_under], minlength=len(coarse_odds)) / ratio**2
    is_thin = (coarse.parts.widths <= _THIN) & (covered > _COVERED * coarse.parts.areas)
    raised = np.maximum(coarse_odds[above] - fine_odds[fine.owners], 0) * (is_under & is_thin[above])
    fine_odds += np.bincount(fine.owners, raised, len(fine_odds)) / np.maximum(fine.parts.areas, 1)
    coarse_odds[is_thin] = -np.inf


def measures(levels: list[Candidates]) -> list[np.ndarray]:
    """For each size of the picture, a row for each part. The network's near features come first."""
    tallies = [_tally(level) for level in levels]
    finer = [np.zeros_like(tallies[0]), *np.maximum.accumulate(tallies)[:-1]] if levels else []
    return [_measures(*each) for each in zip(levels, tallies, finer, strict=True)]


def signs(level: Candidates) -> np.ndarray:
    """For each part, the chance of each of SIGNS."""
    return level.parts.kinds.reshape(-1, len(SHAPES), len(SIGNS)).sum(1)


def _tally(level: Candidates) -> np.ndarray:
    """For each sign, the logarithm of the suspects in a megapixel. A slide's dust is dark, and a negative's bright."""
    above = special.expit(2 * np.subtract.outer(level.parts.peaks, _TALLIED_FROM))
    pixels = int(np.prod(level.shape))
    # A picture's few large features are no denser for its being reduced.
    return np.log1p(signs(level).T @ above * 1e6 / max(pixels, min(2 * pixels * level.scale**2, _USUAL_PIXELS)) / 10)


def _measures(level: Candidates, tally: np.ndarray, finer: np.ndarray) -> np.ndarray:
    parts, sign = level.parts, signs(level)
    to_edge = np.minimum(parts.centres, level.shape - parts.centres).min(1, initial=16)
    columns = [
        parts.looks,
        parts.surroundings,
        parts.kinds,
        np.clip(np.c_[parts.peaks, parts.means], -4, 10),
        np.log1p(np.c_[parts.areas, parts.widths, np.minimum(level.blob_areas, 3000), to_edge]),
        np.c_[parts.grounds, parts.contrasts, np.abs(parts.contrasts), np.full(len(sign), level.scale > 1)],
        sign @ tally,
        sign[:, ::-1] @ tally,
        sign @ finer,
    ]
    return np.hstack(columns, dtype=np.float32)
