"""Fit the two judges of suspects, and their thresholds, on whole pictures with drawn damage."""

import itertools
from collections.abc import Iterable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from scipy import ndimage
from torch import nn
from torch.nn import functional

from rankfill.engine.detection.marks import lessons
from rankfill.engine.detection.marks.candidates import Candidates, find_candidates
from rankfill.engine.detection.marks.judging import Judge, measures
from rankfill.engine.detection.marks.search import scales_for
from rankfill.engine.detection.scenes.transformer import FEATURES
from rankfill.engine.detection.scenes.view import SceneView
from rankfill.engine.threads import Pool
from rankfill.engine.training.marks.scenes import DrawnScene, finished, showing

_SEEN, _HIDDEN = 32, 64  # Features that are taken from the scene model's, and units in each layer.
_STEPS, _BATCH, _MOST_PARTS = 2500, 12, 80  # A batch has so many pictures, and about so many parts of each.
_SCENE_ALONE = 0.4  # The share of blobs whose own measures are hidden.
_SPECK = 20  # Pixels. A false find costs as much as a miss at this area, and more in proportion to its own.
_ASKED_HARM, _UNASKED_HARM = 4e-4, 5e-5  # The mean share of an undamaged picture that may be masked.
_WITHOUT_SCENE = 4  # That judge may mask so many times more when asked, or it would miss plain marks.


class Case(NamedTuple):
    """The suspects at one size of one picture."""

    level: Candidates
    measured: np.ndarray
    view: SceneView
    truth: np.ndarray  # For each part: from 0 for a false or a much too wide one, to 1.
    is_clean: bool  # Whether the picture has no damage at all.


def cases_of(scene: DrawnScene) -> list[Case]:
    size = scene.damage.shape
    levels = finished(find_candidates(showing(scene.picture), size, scales_for(size), Pool()))
    near, cases = ndimage.maximum_filter(scene.damage, 3), []
    for level, measured in zip(levels, measures(levels), strict=True):
        close = _pixels_in(near, level) / np.maximum(level.parts.areas, 1)
        truth = np.clip((close - 0.4) / 0.45, 0, 1).astype(np.float32)
        cases.append(Case(level, measured, scene.view, truth, not near.any()))
    return cases


def _pixels_in(region: np.ndarray, level: Candidates) -> np.ndarray:
    (height, width), scale = level.shape, level.scale
    shares = region[: height * scale, : width * scale].reshape(height, scale, width, scale).mean((1, 3))
    return np.bincount(level.owners, shares.take(level.places), len(level.blobs))


class _TrainedJudge(nn.Module):
    """As `Judge.odds`, with dropout."""

    def __init__(self, measured: int, with_scene: bool) -> None:
        super().__init__()
        self.scene = nn.Linear(FEATURES, _SEEN, bias=False) if with_scene else None
        self.first = nn.Linear(measured + (_SEEN + 1) * with_scene, _HIDDEN)
        self.second, self.last = nn.Linear(2 * _HIDDEN, _HIDDEN), nn.Linear(_HIDDEN, 1)

    def forward(self, x: torch.Tensor, seen: torch.Tensor, areas: torch.Tensor, blobs: torch.Tensor) -> torch.Tensor:
        x = functional.dropout(x, 0.1)
        if self.scene is not None:
            # Real marks differ from drawn ones in their details, so the scene often has to speak for itself.
            x = x * (torch.rand(len(x)) > _SCENE_ALONE)[blobs, None]
            x = torch.cat([x, self.scene(functional.dropout(seen[:, :-1], 0.3)), seen[:, -1:]], 1)
        own, weights = self.first(x).relu(), areas[:, None] + 1
        sums = torch.zeros(len(x), _HIDDEN + 1).index_add(0, blobs, torch.cat([own * weights, weights], 1))[blobs]
        return self.last(self.second(torch.cat([own, sums[:, :-1] / sums[:, -1:]], 1)).relu())[:, 0]


def _fit(cases: list[Case], with_scene: bool, steps: int) -> Judge:
    rng, everything = np.random.default_rng(0), np.vstack([each.measured for each in cases])
    centres, spreads = everything.mean(0), everything.std(0) + 0.02
    torch.manual_seed(0)
    network = _TrainedJudge(len(centres), with_scene)
    optimiser = torch.optim.AdamW(network.parameters(), weight_decay=0.2)
    chances = np.sqrt([len(each.truth) for each in cases])
    for step in range(steps):
        rows = []
        for number, pick in enumerate(rng.choice(len(cases), _BATCH, p=chances / chances.sum())):
            level, measured, view, truth, _ = cases[pick]
            at = np.argsort(rng.permutation(len(truth))[level.blobs] + rng.random(len(truth)))[:_MOST_PARTS]
            seen = np.full((len(at), 1), np.log2(view.reduction / level.scale), np.float32)
            seen = np.c_[view.at(level.parts.centres[at] * level.scale), seen] if with_scene else seen
            blobs = level.blobs[at] * _BATCH + number
            rows.append(((measured[at] - centres) / spreads, seen, level.parts.areas[at], blobs, truth[at]))
        x, seen, areas, blobs, truth = (torch.from_numpy(np.concatenate(each)) for each in zip(*rows, strict=True))
        odds = network(x, seen, areas, blobs.unique(return_inverse=True)[1])
        optimiser.param_groups[0]["lr"] = 2e-3 * min(1 - step / steps, (step + 1) / 50)
        optimiser.zero_grad()
        misses, alarms = truth * functional.softplus(-odds), (1 - truth) * functional.softplus(odds)
        (areas.sqrt() @ (misses + alarms * areas / _SPECK) / areas.sqrt().sum()).backward()
        optimiser.step()
    layers = (network.first, network.second, network.last)
    first, second, last = (torch.cat([each.weight.T, each.bias[None]]).detach().numpy() for each in layers)
    judge = Judge(centres, spreads, first, second, last, 0, 0, 0, 0)
    if network.scene is None:
        return judge
    seen = np.vstack([each.view.at(each.level.parts.centres[::8] * each.level.scale) for each in cases])
    axes = np.linalg.eigh(np.cov(seen.T)).eigenvectors[:, -lessons.GIST :].astype(np.float32)
    return replace(judge, scene=network.scene.weight.T.detach().numpy(), gist=np.vstack([axes, seen.mean(0) @ axes]))


def _calibrated(judge: Judge, cases: list[Case], pictures: int) -> Judge:
    """`pictures` counts the undamaged ones."""
    views = [each.view if judge.scene is not None else None for each in cases]
    odds = [judge.odds(each.level, each.measured, view) for each, view in zip(cases, views, strict=True)]
    clean = [(case.level, own) for case, own in zip(cases, odds, strict=True) if case.is_clean]
    order = np.argsort(-(every := np.concatenate([own for _, own in clean])))
    harm = np.concatenate([level.parts.areas / np.prod(level.shape) for level, _ in clean])[order].cumsum() / pictures
    allowed = _ASKED_HARM * (_WITHOUT_SCENE if judge.scene is None else 1), _UNASKED_HARM
    asked, unasked = (float(every[order][harm[:-1].searchsorted(most)]) for most in allowed)

    # A simulated user corrects the largest mistake of either kind. The lesson should mend most of the other ones.
    gains = dict.fromkeys(itertools.product(np.arange(0.2, 0.9, 0.1).tolist(), (1.0, 2.0, 3.0, 4.0, 6.0)), 0.0)
    for case, own, view in zip(cases, odds, views, strict=True):
        portraits, worth = lessons.portraits(case.level, judge, view), np.sqrt(case.level.parts.areas)
        worth *= np.where(case.truth > 0.5, 1, -2)  # A false find harms the picture, and a miss only leaves it.
        for sign in (1, -1):
            if (mistakes := sign * worth * ((own > asked) == (sign < 0))).max() > 0:
                alike = lessons.likeness(portraits, portraits[mistakes.argmax(), None])[:, 0]
                alike[mistakes.argmax()] = 0
                for least, margin in gains:
                    shift = sign * (abs(own[mistakes.argmax()] - asked) + margin)
                    gains[least, margin] += worth @ (own + shift * lessons.pull(alike, least) > asked)
    likeness, margin = max(gains, key=gains.__getitem__)
    return replace(judge, asked=asked, unasked=unasked, likeness=likeness, margin=margin)


def fit_judges(scenes: Iterable[DrawnScene], target: Path, steps: int = _STEPS) -> None:
    taught, held_out, pictures = list[Case](), list[Case](), 0
    for scene in scenes:
        (held_out if scene.is_held_out else taught).extend(each for each in cases_of(scene) if len(each.truth))
        pictures += scene.is_held_out and not scene.damage.any()
    stored: dict[str, Any] = {}
    for name in ("plain", "scene"):
        judge = _calibrated(_fit(taught, name == "scene", steps), held_out, pictures)
        stored |= {f"{name}.{field}": np.float32(value) for field, value in asdict(judge).items() if value is not None}
    np.savez_compressed(target, **stored)
