"""Fit both networks to simulated shots. Training is saved as it goes, and goes on from where it was."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from PIL import Image
from torch.nn import functional

from rankfill.engine.methods.patch.noise.inference import LEVELS, SQUARE
from rankfill.engine.training.muon import Muon
from rankfill.engine.training.noise.networks import Denoiser, Meter
from rankfill.engine.training.noise.shots import HARD_TO_READ, USUAL, Batch, Mix, Stock

_CROP = 80  # Pixels along the side of what the denoiser learns from.
_LEARNING_RATE, _WARM_UP = 1.8e-3, 150
_COOLING = 0.7  # The last share of the steps, over which the rate falls to nothing.
_MISREAD = 0.2, 0.1  # How far the level that the denoiser is told is off, in its logarithm: in both parts, and in each.
_MISJUDGED = 0.15  # The same for its coarseness.
_FALSE_LEVELS = 0.002, 0.015  # What it is told of a clean picture, so that it learns to spare one.
_GOOD_ENOUGH, _GOOD_ENOUGH_IF_CLEAN = 0.06, 0.4  # Squared errors, over the level's square, under which little is won.
_WHITE, _COARSENESS = 0.3, 0.5  # The weights of the meter's other answers.
_STOCK, _SAVE_EVERY = 800, 250  # Shots, and steps.


@dataclass(frozen=True)
class Course:
    """How one network is trained. Each step takes so many crops, and then replaces so many shots of the stock."""

    name: str
    network: Callable[[], torch.nn.Module]
    loss: Callable[[torch.nn.Module, Batch, np.random.Generator], torch.Tensor]
    mix: Mix
    crops: int
    side: int
    new_shots: int

    def steps_done(self, folder: Path) -> int:
        checkpoint = folder / f"{self.name}.pt"
        return torch.load(checkpoint)["step"] if checkpoint.exists() else 0

    def load(self, folder: Path) -> torch.nn.Module:
        network = self.network()
        if self.steps_done(folder):
            network.load_state_dict(torch.load(folder / f"{self.name}.pt")["network"])
        return network


def fit(course: Course, photos: list[Image.Image], steps: int, folder: Path, seed: int) -> Iterator[tuple[int, float]]:
    """Train up to this many steps in all. After each save, yield the step and the mean loss since the last."""
    if (done := course.steps_done(folder)) >= steps:
        return
    rng = np.random.default_rng([seed, done])
    torch.manual_seed(int(rng.integers(2**32)))
    torch.set_num_threads(1)
    torch.set_flush_denormal(True)  # Tiny gradients would slow the processor many times over.
    network = course.load(folder).to(memory_format=torch.channels_last)
    stock, optimiser, losses = Stock(photos, course.mix, min(_STOCK, steps), rng), Muon(network), []
    for step in range(done + 1, steps + 1):
        loss = course.loss(network, stock.batch(course.crops, course.side), rng)
        network.zero_grad()
        loss.backward()
        torch.nn.utils.clip_grad_norm_(network.parameters(), 1.0)
        optimiser.step(_LEARNING_RATE * min(step / _WARM_UP, 1, (1 - step / steps) / _COOLING + 0.005))
        for _ in range(course.new_shots):
            stock.renew()
        losses.append(loss.item())
        if step % _SAVE_EVERY == 0 or step == steps:
            torch.save({"network": network.state_dict(), "step": step}, staged := folder / f"{course.name}.part")
            staged.replace(staged.with_suffix(".pt"))
            yield step, float(np.mean(losses))
            losses.clear()


def _tensor(pictures: np.ndarray) -> torch.Tensor:
    return torch.from_numpy(pictures).permute(0, 3, 1, 2)


def _denoiser_loss(denoiser: Denoiser, batch: Batch, rng: np.random.Generator) -> torch.Tensor:
    """The logarithm of each crop's squared error, as in PSNR, so that faint noise counts as much as strong."""
    count, is_clean = len(batch.levels), batch.levels[:, 0] < LEVELS[0]
    has_colour = np.ptp(batch.noisy[:, ::8, ::8], axis=3).any((1, 2))
    false = np.exp(rng.uniform(np.log(_FALSE_LEVELS[0]), np.log(_FALSE_LEVELS[1]), (count, 1)))
    false = false * np.c_[np.ones(count), has_colour * rng.random(count)]
    misread = np.exp(rng.normal(0, _MISREAD[0], (count, 1)) + rng.normal(0, _MISREAD[1], (count, 2)))
    levels = np.where(is_clean[:, None], false, batch.levels * misread)
    coarseness = np.where(is_clean[:, None], rng.uniform(0, 1.5, (count, 2)), batch.coarseness)
    coarseness = (coarseness + rng.normal(0, _MISJUDGED, (count, 2))) * np.c_[np.ones(count), has_colour]
    told = torch.from_numpy(np.c_[levels, coarseness]).float()[..., None, None].expand(-1, -1, _CROP // 2, _CROP // 2)
    errors = ((denoiser(_tensor(batch.noisy), told) - _tensor(batch.noisy - batch.clean)) ** 2).mean((1, 2, 3))
    powers = torch.from_numpy(levels**2 @ (1 / 3, 2 / 3))
    return (errors / powers + torch.from_numpy(np.where(is_clean, _GOOD_ENOUGH_IF_CLEAN, _GOOD_ENOUGH))).log().mean()


def _meter_loss(meter: Meter, batch: Batch, rng: np.random.Generator) -> torch.Tensor:
    """Cross-entropy, with each true level shared between the two nearest of LEVELS."""
    beliefs, white_odds, coarseness = meter(_tensor(batch.noisy))
    places = np.interp(np.log(batch.levels + 1e-9), np.log(LEVELS), np.arange(len(LEVELS)))
    truth = torch.from_numpy((1 - np.abs(places[..., None] - np.arange(len(LEVELS)))).clip(0))
    whiteness = functional.binary_cross_entropy_with_logits(white_odds, torch.from_numpy(batch.is_white).float())
    guesses, doubts = coarseness.unbind(1)
    misses = functional.gaussian_nll_loss(
        guesses, torch.from_numpy(batch.coarseness).float(), doubts**2, reduction="none"
    )
    misses = misses * torch.from_numpy(batch.levels > LEVELS[0])
    return -(truth * beliefs).sum(2).mean() + _WHITE * whiteness + _COARSENESS * misses.mean()


DENOISER = Course("denoiser", Denoiser, _denoiser_loss, USUAL, crops=8, side=_CROP, new_shots=2)
METER = Course("noise_meter", Meter, _meter_loss, HARD_TO_READ, crops=16, side=SQUARE, new_shots=3)


def export(folder: Path) -> None:
    """Write both networks as ONNX."""
    denoiser, meter = DENOISER.load(folder), METER.load(folder)
    squares, sides = torch.zeros(1, 3, SQUARE, SQUARE), {2: "height", 3: "width"}
    torch.onnx.export(
        denoiser.eval(),
        (squares, torch.ones(1, 4, SQUARE // 2, SQUARE // 2)),
        folder / "denoiser.onnx",
        input_names=["picture", "levels"],
        output_names=["noise"],
        dynamic_axes={"picture": sides, "levels": {2: "half_height", 3: "half_width"}, "noise": sides},
        opset_version=17,
        dynamo=False,
    )
    torch.onnx.export(
        meter.eval(),
        (squares,),
        folder / "noise_meter.onnx",
        input_names=["squares"],
        output_names=["beliefs", "white_odds", "coarseness"],
        dynamic_axes={name: {0: "count"} for name in ("squares", "beliefs", "white_odds", "coarseness")},
        opset_version=17,
        dynamo=False,
    )
