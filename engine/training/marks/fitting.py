"""Fit the network to drawn examples. Training is saved as it goes, and goes on from where it was."""

import math
from collections import deque
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional

from rankfill.engine.training.marks.examples import Crop, Example, Examples
from rankfill.engine.training.marks.network import Network
from rankfill.engine.training.muon import Muon

_BATCH, _HARD_IN_BATCH = 14, 3
_HARD_KEPT = 1500  # The crops with most false alarms, which are shown again.
_LEARNING_RATE, _WARM_UP = 1.6e-3, 200
_TUNING_RATE = 7e-4  # For a network that has been trained before.
_COOLING = 0.7  # The last share of the steps, over which the rate falls to nothing.
_SETTLED = 0.95  # From this share of the steps, batch normalisation uses the fixed statistics that users will get.
_THIN_GAIN = (
    2.0  # A pixel of a thin mark counts this much more. By area alone, wide cracks would be all that is learnt.
)
_FALSE_ALARM_COST = 2.0  # A false alarm away from any mark spoils the picture; a miss only leaves it as it was.
_DICE, _HALO, _KIND = 0.04, 0.4, 0.15  # The weights of the loss's other terms.
_SAVE_EVERY = 250


def steps_done(checkpoint: Path) -> int:
    return torch.load(checkpoint)["step"] if checkpoint.exists() else 0


def fit(
    examples: Examples, steps: int, checkpoint: Path, start: Path | None, rng: np.random.Generator
) -> Iterator[tuple[int, float]]:
    """Train up to this many steps in all. After each save, yield the step and the mean loss since the last."""
    torch.manual_seed(int(rng.integers(2**32)))
    torch.set_flush_denormal(True)  # Tiny gradients would slow the processor many times over.
    network = Network().to(memory_format=torch.channels_last)
    optimiser, done = Muon(network), 0
    if checkpoint.exists():
        saved = torch.load(checkpoint)
        network.load_state_dict(saved["network"])
        done = saved["step"]
    elif start:
        pictures = np.stack([examples.example(examples.crop()).picture for _ in range(8 * _BATCH)])
        network.start_from(start, torch.from_numpy(pictures).permute(0, 3, 1, 2) / 255)
    hard, losses = deque[Crop](maxlen=_HARD_KEPT), []
    for step in range(done + 1, steps + 1):
        rate = (_TUNING_RATE if start else _LEARNING_RATE) * min(
            step / _WARM_UP, 1, (1 - step / steps) / _COOLING + 0.005
        )
        network.train(step < _SETTLED * steps)
        again = [hard[rng.integers(len(hard))] for _ in range(_HARD_IN_BATCH if len(hard) > 50 else 0)]
        fresh = [examples.crop() for _ in range(_BATCH - len(again))]
        loss, false_alarms = _loss(network, [examples.example(crop) for crop in fresh + again])
        hard.append(fresh[int(false_alarms[: len(fresh)].argmax())])
        network.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 0.5)
        optimiser.step(rate)
        examples.renew()
        losses.append(loss.item())
        if step % _SAVE_EVERY == 0 or step == steps:
            state = {"network": network.state_dict(), "step": step}
            torch.save(state, staged := checkpoint.with_suffix(".part"))
            staged.replace(checkpoint)
            yield step, math.fsum(losses) / len(losses)
            losses.clear()


def _loss(network: Network, batch: list[Example]) -> tuple[torch.Tensor, torch.Tensor]:
    """Cross-entropy with a little of Dice's overlap; and each example's false alarms."""
    pictures, core, halo, kind = (torch.from_numpy(np.stack(each)) for each in zip(*batch, strict=True))
    scores = network(pictures.permute(0, 3, 1, 2) / 255)[0]
    core_odds, halo_odds = scores[:, :2].contiguous().unbind(1)
    truth, chance = core.float(), core_odds.sigmoid()
    far = 1 - functional.max_pool2d(halo.float(), 3, 1, 1)
    thinness = (1 - 2 * functional.avg_pool2d(truth, 7, 1, 3)).clamp(min=0)
    weights = 1 + (_FALSE_ALARM_COST - 1) * far + _THIN_GAIN * thinness * truth
    loss = functional.binary_cross_entropy_with_logits(core_odds, truth, weights)
    loss += _HALO * functional.binary_cross_entropy_with_logits(halo_odds, halo.float(), weights)
    # Example by example, so that a few specks count as much as a wide crack.
    overlap = (2 * (chance * truth).sum((1, 2)) + 20) / ((chance + truth).sum((1, 2)) + 20)
    loss += _DICE * (1 - overlap).mean()
    kinds = scores.permute(0, 2, 3, 1)[core][:, 2:]
    loss += _KIND * functional.cross_entropy(kinds, kind[core].long(), reduction="sum") / core.numel()
    return loss, (chance.detach() ** 2 * far).sum((1, 2))


def export(checkpoint: Path, target: Path) -> None:
    """Write the network as ONNX."""
    network = Network()
    network.load_state_dict(torch.load(checkpoint)["network"])
    sides = {2: "height", 3: "width"}
    names = {
        "input_names": ["picture"],
        "output_names": ["scores", "near", "far"],
        "dynamic_axes": {"picture": sides, "scores": sides, "near": {2: "h4", 3: "w4"}, "far": {2: "h16", 3: "w16"}},
    }
    torch.onnx.export(network.eval(), (torch.zeros(1, 3, 64, 64),), target, opset_version=17, dynamo=False, **names)
