"""What a search found: every suspect with its odds, from which a mask follows at once for any sensitivity."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from rankfill.engine.arrays.boxes import Box, spans
from rankfill.engine.detection.marks import judging
from rankfill.engine.detection.marks.candidates import Candidates
from rankfill.engine.detection.marks.kinds import KINDS, SIGNS
from rankfill.engine.detection.marks.lessons import Taught, shift_for, shifts

Sign = Literal["bright", "dark"]
MOST_SENSITIVITY = 4
_ODDS_PER_DOUBLING = 1.5  # Of the sensitivity.
_SMALL_SPECK = 40  # Pixels, with the halo: about 7 across. Little is lost if such a speck was sound.
_PLAIN = 0.5  # Log odds to spare. A doubtful mark gets no ring, so that a false find stays small.
_TAUGHT_AT_ONCE = 3  # Parts under one correction.


class JudgedLevel(NamedTuple):
    suspects: Candidates
    odds: np.ndarray  # For each part.
    portraits: np.ndarray


class Unasked(NamedTuple):
    """What a repair may take out when nobody sees the mask."""

    sensitivity: float
    widest: float  # In pixels, for a speck or a scratch. A crack may be twice that.
    bright_dust: bool

    def spare(self, suspects: Candidates, odds: np.ndarray, judge: judging.Judge) -> np.ndarray:
        """Each part's log odds beyond those that it needs."""
        parts = suspects.parts
        is_crack = parts.kinds[:, [shape == "crack" for shape, _ in KINDS]].sum(1) > 0.5
        # The user who says that the picture is a negative has vouched for its bright specks.
        is_vouched = self.bright_dust * (parts.kinds[:, KINDS.index(("dust", "bright"))] > 0.5)
        spare = odds - needed(np.where(is_vouched, judge.asked, judge.unasked), self.sensitivity)
        # The width takes in the scanner's blur, which is about a pixel. No blob loses only its rim.
        is_wide = (parts.widths - 1) * suspects.scale > self.widest * (1 + is_crack)
        return np.where(suspects.over_blobs(is_wide[:, None] * 1.0)[:, 0] > 0.25, -np.inf, spare)


@dataclass(frozen=True, eq=False)
class Marks:
    shape: tuple[int, int]
    levels: list[JudgedLevel]
    with_scene: bool = False  # Whether the scene model had a say.
    lacks_model: bool = False  # Whether that is because it is not installed.

    def mask(self, sensitivity: float = 1.0, sign: Sign | None = None, lessons: Sequence[Taught] = ()) -> np.ndarray:
        """(H, W), for a user who will look at it. A higher sensitivity only ever adds to it."""
        mask = np.zeros(self.shape, bool)
        for level in self.levels:
            suspects, spare = level.suspects, self._spare(level, sensitivity, lessons)
            if sign is not None:
                spare[suspects.over_blobs(judging.signs(suspects)).argmax(1) != SIGNS.index(sign)] = -np.inf
            _paint(mask, suspects, spare)
        return mask

    def sure(self, unasked: Unasked) -> np.ndarray:
        """(H, W), to repair unseen."""
        judge, mask = judging.judge(self.with_scene), np.zeros(self.shape, bool)
        for suspects, odds, _ in self.levels:
            spare = unasked.spare(suspects, odds, judge)
            if not self.with_scene:
                spare[suspects.blob_areas > _SMALL_SPECK] = -np.inf
            _paint(mask, suspects, spare)
        return mask

    def _spare(self, level: JudgedLevel, sensitivity: float, lessons: Sequence[Taught]) -> np.ndarray:
        """Each part's log odds beyond those that it needs for the mask."""
        judge = judging.judge(self.with_scene)
        return level.odds + shifts(level.portraits, lessons, judge) - needed(judge.asked, sensitivity)

    def lessons_from(
        self, box: Box, pixels: np.ndarray, is_damage: bool, sensitivity: float, lessons: Sequence[Taught]
    ) -> list[Taught]:
        """From the suspects that lie mostly in these pixels of a box: the largest that were judged wrongly."""
        (rows, columns), found = spans(box, self.shape), list[tuple[float, Taught]]()
        judge = judging.judge(self.with_scene)
        for level in self.levels:
            suspects, odds, portraits = level
            down, across = (each * suspects.scale for each in np.divmod(suspects.places, suspects.shape[1]))
            is_under = (down >= rows.start) & (down < rows.stop) & (across >= columns.start) & (across < columns.stop)
            is_under[is_under] = pixels[down[is_under] - rows.start, across[is_under] - columns.start]
            under = np.bincount(suspects.owners[is_under], minlength=len(odds))
            spare = self._spare(level, sensitivity, lessons)
            for part in np.flatnonzero((2 * under > suspects.parts.areas) & np.isfinite(spare)):
                lesson = Taught(shift_for(spare[part], is_damage, judge), portraits[part].tobytes())
                found.append((under[part] * (0.1 if (spare[part] > 0) == is_damage else 1), lesson))
        return [lesson for _, lesson in sorted(found, reverse=True)[:_TAUGHT_AT_ONCE]]


def needed(usual: float | np.ndarray, sensitivity: float) -> float | np.ndarray:
    """The log odds that a mark needs."""
    return usual - _ODDS_PER_DOUBLING * (math.log2(sensitivity) if sensitivity else -math.inf)


def _paint(mask: np.ndarray, suspects: Candidates, spare: np.ndarray) -> None:
    """The parts that have log odds to spare. By blur or sharpening, a plain mark has spoilt its neighbours too."""
    (height, width), scale, spare = suspects.shape, suspects.scale, spare[suspects.owners]
    rows, columns = np.divmod(suspects.places[spare > 0], width)
    mask[: height * scale, : width * scale].reshape(height, scale, width, scale)[rows, :, columns] = True
    if scale == 1:
        rows, columns = np.divmod(suspects.places[spare > _PLAIN], width)
        for step in (-1, 1):
            mask[np.clip(rows + step, 0, height - 1), columns] = True
            mask[rows, np.clip(columns + step, 0, width - 1)] = True
