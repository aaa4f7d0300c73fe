"""What a user's corrections teach: suspects that resemble a corrected one are moved the same way."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rankfill.engine.detection.marks.candidates import Candidates
from rankfill.engine.detection.marks.judging import Judge
from rankfill.engine.detection.scenes.view import SceneView

EDITION = 1  # Of the networks. Portraits that others drew cannot be compared, so retraining raises this.
_LOOKS, GIST = 48, 32  # A portrait's numbers from the detector, and from the scene model.
PORTRAIT = _LOOKS + GIST
_STEPS = 127  # Portraits are kept as signed bytes.


class Taught(NamedTuple):
    shift: float  # The log odds to add to a suspect that is just the same: above zero for a mark that was missed.
    portrait: bytes


def portraits(level: Candidates, judge: Judge, view: SceneView | None) -> np.ndarray:
    """For each part, a unit vector for how it looks, and one for where in the scene it lies, or zeros for that."""
    looks = (level.parts.looks - judge.centres[:_LOOKS]) / judge.spreads[:_LOOKS]
    gist = np.zeros((len(looks), GIST), np.float32)
    if view is not None and judge.gist is not None:
        gist = view.at(level.parts.centres * level.scale, judge.gist[:-1])
        gist -= judge.gist[-1] * gist.any(1, keepdims=True)
    return np.rint(_STEPS * np.c_[_unit(looks), _unit(gist)]).astype(np.int8)


def _unit(vectors: np.ndarray) -> np.ndarray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-9)


def likeness(parts: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Of each portrait to each of the others: the mean cosine of the vectors that both have."""
    with_scene = np.outer(parts[:, _LOOKS:].any(1), others[:, _LOOKS:].any(1))
    return parts.astype(np.float32) @ others.T.astype(np.float32) / _STEPS**2 / (1 + with_scene)


def pull(alike: np.ndarray, least: float) -> np.ndarray:
    """From 0 at the least likeness that counts, to 1 for the same."""
    return np.clip((alike - least) / (1 - least), 0, 1)


def shift_for(spare: float, is_damage: bool, judge: Judge) -> float:
    """Enough to carry a suspect with these log odds to spare over the threshold, and by the judge's margin."""
    sign = 1 if is_damage else -1
    return round(sign * float(max(-sign * spare, 0) + judge.margin), 2)


def shifts(parts: np.ndarray, lessons: Sequence[Taught], judge: Judge) -> np.ndarray:
    """The log odds to add for each portrait. The strongest pull of either kind counts."""
    if not lessons:
        return np.zeros(len(parts), np.float32)
    taught = np.array([np.frombuffer(each.portrait, np.int8) for each in lessons])
    pulls = pull(likeness(parts, taught), judge.likeness) * np.array([each.shift for each in lessons], np.float32)
    return pulls.max(1, initial=0) + pulls.min(1, initial=0)
