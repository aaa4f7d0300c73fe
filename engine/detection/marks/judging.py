"""Which suspects to believe. No one threshold suits a clean picture and a filthy one, so the picture sets its own.

A slide's dust is all dark and a negative's all bright, so each sign is judged by how many sure marks it has here. All
figures are log odds, and were tuned on real scans and prints against clean photos: raising one spares more detail.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from rankfill.engine.detection.marks.candidates import Candidates
from rankfill.engine.detection.marks.kinds import KINDS, SHAPES, SIGNS

_SURE, _DOUBTFUL = 2.5, (-1.0, 1.0)
_CROWD = 0.25  # Sure marks that each doubtful one explains: texture yields a few, as the tail of a crowd.
_PIXELS_FOR_ONE = 70_000  # A picture is wholly dirty from twice the fewest sure marks, and one more for so many pixels.
_MARK_AREA = 60  # Pixels. A long crack counts as several marks.
_CRACKED, _CRACK_ODDS = 4, 1.3  # With so many of those, a print is cracked, and a crack needs this much less.
_NIGHT = 0.25  # Of white. A bright speck on a darker ground may be a star, and is no evidence of dirt.
_STAR_DOUBT = 8.0
_SUPPORT = 2.0  # A part of a blob is believed as the blob is, but at most this much more than its own surroundings.
_OUTLINE = -0.6  # Where a believed mark ends.
_RINGED = 2.0  # How plain a speck or a hair is that shows a pixel beyond its outline.
_FINEST_WIDTH = 3  # Pixels. A narrower mark in a reduced picture is better seen in a larger one.
_COARSE_DOUBT = 2.0  # For a size at which the picture's eyes and buttons have become specks.
_USUAL_SIDE = 700  # Pixels. Marks on a whole print or frame of this height are of the size that the network knows.


@dataclass(frozen=True)
class MarkCriteria:
    """What a suspect has to show, to be taken for a mark."""

    clean: float  # The log odds that a mark needs in a picture with no others,
    dirty: float  # and in one with many.
    fewest: float  # The sure marks that a clean picture may seem to have.
    size_doubt: float  # For each doubling of a speck's or a scratch's area, since a large false one does most harm.
    with_halo: bool  # Whether dust and scratches are taken with their halo, as cracks always are.
    bright_dust: bool = False  # Whether the picture is known to be a negative.
    widest: float = np.inf  # Pixels across a speck or a scratch. A crack may be twice that.


ASKED = MarkCriteria(2.5, -0.3, 1, 0.4, with_halo=True)  # The user says that there is damage, and will see the mask.
UNASKED = MarkCriteria(7.0, 0.1, 9, 1.0, with_halo=False)  # Nobody will look before it is repaired.


def strengths(levels: list[Candidates], criteria: MarkCriteria, side: int) -> list[np.ndarray]:
    """For each size's pixels, the log odds to spare: they are damage from zero. `side` is the picture's shorter one."""
    share = min(1, np.prod(levels[0].shape) * levels[0].scale ** 2 / side**2)  # A tile has only a part of the marks.
    criteria, evidence = replace(criteria, fewest=share * criteria.fewest), list(map(_evidence, levels))
    # The size that shows most marks is the scan's own. A small picture would show its own detail as marks.
    scores = [
        each.sum() * min(1, side / level.scale / _USUAL_SIDE) ** 2 for each, level in zip(evidence, levels, strict=True)
    ]
    native = levels[int(np.argmax(scores))].scale
    return [
        _strengths(level, each, criteria, level.scale // native) for level, each in zip(levels, evidence, strict=True)
    ]


def brightness(level: Candidates) -> np.ndarray:
    """The chance that each blob is bright."""
    return level.kinds.reshape(-1, len(SHAPES), len(SIGNS)).sum(1)[:, SIGNS.index("bright")]


def has_ring(level: Candidates) -> np.ndarray:
    """The pixels of plain specks and hairs. Blur or sharpening has spoilt the pixels beside those too."""
    return (level.nearby > _RINGED) & ~_is_crack(level)[level.blobs]


def _is_crack(level: Candidates) -> np.ndarray:
    return level.kinds.reshape(-1, len(SHAPES), len(SIGNS)).sum(2)[:, SHAPES.index("crack")] > 0.5


def _sizes(level: Candidates) -> np.ndarray:
    """In marks, and at least one."""
    return np.maximum(np.bincount(level.blobs, level.odds > _DOUBTFUL[1], len(level.peaks)) / _MARK_AREA, 1)


def _may_be_star(level: Candidates) -> np.ndarray:
    small = np.bincount(level.blobs, minlength=len(level.peaks)) < _MARK_AREA
    is_speck = level.kinds[:, KINDS.index(("dust", "bright"))] > 0.5
    return is_speck & (small | (level.widths >= _FINEST_WIDTH)) & (level.grounds < _NIGHT)


def _evidence(level: Candidates) -> np.ndarray:
    """For bright marks and for dark, how many sure ones there are that the doubtful ones do not explain."""
    counts = np.where(_is_crack(level), _sizes(level), 1)
    doubtful = (level.peaks > _DOUBTFUL[0]) & (level.peaks < _DOUBTFUL[1])
    votes = np.where(_may_be_star(level), 0, counts * special.expit(2 * (level.peaks - _SURE)) - _CROWD * doubtful)
    bright = brightness(level)
    return np.maximum([votes @ bright, votes @ (1 - bright)], 0)


def _strengths(level: Candidates, evidence: np.ndarray, criteria: MarkCriteria, coarseness: int) -> np.ndarray:
    """`coarseness` is how many times smaller this size is than the scan's own."""
    many = criteria.fewest + 1 + np.prod(level.shape) / _PIXELS_FOR_ONE
    bright_dirt, dark_dirt = np.clip((evidence - criteria.fewest) / many, 0, 1)
    bright_dirt = max(bright_dirt, float(criteria.bright_dust))
    bright, is_crack, sizes = brightness(level), _is_crack(level), _sizes(level)
    dirt = bright * bright_dirt + (1 - bright) * dark_dirt
    needed = criteria.clean + (criteria.dirty - criteria.clean) * dirt
    needed += _STAR_DOUBT * (1 - bright_dirt) * _may_be_star(level)
    needed += criteria.size_doubt * np.log2(sizes) * ~is_crack
    eased = _CRACK_ODDS * dirt * is_crack * min(1, sizes[is_crack & (level.peaks > _SURE)].sum() / _CRACKED)
    eased *= criteria.with_halo and coarseness <= 1
    # The width takes in the scanner's blur, which is about a pixel.
    needed[(level.widths - 1) * level.scale > criteria.widest * (1 + is_crack)] = np.inf
    if coarseness > 1:
        needed += np.where(level.widths < _FINEST_WIDTH, np.inf, _COARSE_DOUBT * np.log2(coarseness))
    believed = np.minimum(level.peaks[level.blobs], level.nearby + _SUPPORT) - (needed - eased)[level.blobs]
    inside = np.where(is_crack[level.blobs] | criteria.with_halo, np.maximum(level.odds, level.halo), level.odds)
    return np.minimum(believed, 2 * (inside - _OUTLINE + eased[level.blobs])).astype(np.float32)
