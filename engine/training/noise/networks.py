"""The meter, which reads a square's noise level, and the denoiser, which is told that level.

Both take (N, 3, H, W) pictures, with sides that are multiples of 16, and start from a Laplacian pyramid (Burt and
Adelson, 1983) in opponent colours.
"""

import numpy as np
import torch
from torch import nn
from torch.nn import functional

from rankfill.engine.methods.patch.noise.inference import LEVELS
from rankfill.engine.methods.patch.noise.model import opponent

_WIDTHS = (32, 48, 80)  # The denoiser's channels at a half, a quarter and an eighth of the size.
_LINEAR_UP_TO = 6.0  # Deviations. Stronger detail is compressed, so that an edge does not drown the noise beside it.
_BAND_GAINS = (1.0, 2.0, 3.0, 4.0)  # Noise is weaker in the pyramid's coarser bands.
_GUIDED = ((1, 4.0), (2, 2.0))  # Each guided filter's cell, in fours of pixels, and eps over the noise's power.
_USUAL_LOG_LEVEL = -4.0  # About 5 levels of 8 bits.
_FILTERS = ((16, 8), (8, 8), (4, 4))  # The meter's, on brightness and on colour, in each band.
_METER_WIDTH = 64
_NARROWEST = 0.08  # The least deviation of the meter's belief, in the level's logarithm: half a step of LEVELS.

_OPPONENT = torch.from_numpy(opponent(3))[..., None, None]
_BINOMIAL = torch.from_numpy(np.outer([1, 3, 3, 1], [1, 3, 3, 1]) / 64).float().repeat(3, 1, 1, 1)


def _doubled(x: torch.Tensor) -> torch.Tensor:
    return functional.interpolate(x, scale_factor=2.0, mode="bilinear")


def _halved(x: torch.Tensor) -> torch.Tensor:
    return functional.avg_pool2d(x, 2)


def _pyramid(x: torch.Tensor, count: int) -> list[torch.Tensor]:
    bands = []
    for _ in range(count):
        smaller = functional.conv2d(functional.pad(x, (1, 1, 1, 1), "replicate"), _BINOMIAL, stride=2, groups=3)
        bands.append(x - _doubled(smaller))
        x = smaller
    return bands


def _unexplained(x: torch.Tensor, unit: torch.Tensor) -> list[torch.Tensor]:
    """What the guided filter (He et al., 2010) removes, with brightness as its guide, in a narrow and a wide window.

    Colour mostly follows brightness, so this shows blotches even among detail. A small network is slow to learn that.
    """
    brightness, found = x[:, :1], []
    moments = _halved(torch.cat([x, x * brightness, unit**2], 1))
    for step, eps in _GUIDED:
        local = functional.avg_pool2d(functional.avg_pool2d(moments, step), 3, 1, 1, count_include_pad=False)
        means, products, power = local.split([3, 3, 1], 1)
        covariances = products - means * means[:, :1]
        slopes = covariances / (covariances[:, :1].clamp(min=0) + eps * power + 1e-6)
        lines = functional.avg_pool2d(torch.cat([slopes, means - slopes * means[:, :1]], 1), 3, 1, 1, False, False)
        slopes, offsets = functional.interpolate(lines, scale_factor=2.0 * step, mode="bilinear").split([3, 3], 1)
        found.append(x - slopes * brightness - offsets)
    return found


def _compressed(x: torch.Tensor) -> torch.Tensor:
    return x * torch.rsqrt(torch.sqrt(1 + (x / _LINEAR_UP_TO) ** 2))


def _joined(parts: list[torch.Tensor]) -> torch.Tensor:
    return torch.cat(parts, 1).contiguous(memory_format=torch.channels_last)  # The fastest layout on a CPU.


class Residual(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.first, self.second = (nn.Conv2d(width, width, 3, padding=1) for _ in range(2))
        self.second.weight.data *= 0.3

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        return x + self.second(functional.relu(self.first(x), inplace=True))


class Denoiser(nn.Module):
    """A U-Net that starts at half size and is told the noise's level, as FFDNet is (Zhang et al., 2018).

    `levels` is (N, 4, H / 2, W / 2): the deviation in brightness and in colour, and the coarseness of each. It gives
    the noise, as a share of each of a few fixed filters' outputs plus a free term. The shares let a short training
    learn to smooth what is flat.
    """

    def __init__(self) -> None:
        super().__init__()
        half, quarter, eighth = _WIDTHS
        self.enter, self.enter_widest = nn.Conv2d(32, half, 3, padding=1), nn.Conv2d(3, eighth, 1)
        self.blocks = nn.ModuleList(Residual(width) for width in (half, quarter, eighth, eighth, quarter, half))
        self.down = nn.ModuleList([nn.Conv2d(half, quarter, 2, 2), nn.Conv2d(quarter, eighth, 2, 2)])
        self.up = nn.ModuleList([nn.Conv2d(eighth, 4 * quarter, 1), nn.Conv2d(quarter, 4 * half, 1)])
        self.leave = nn.Conv2d(half, 24, 3, padding=1)
        self.leave.weight.data *= 0.05

    def forward(self, picture: torch.Tensor, levels: torch.Tensor) -> torch.Tensor:
        levels, coarseness = levels.split([2, 2], 1)
        unit = torch.sqrt((levels[:, :1] ** 2 + 2 * levels[:, 1:] ** 2) / 3)
        opposed = functional.conv2d(picture, _OPPONENT)
        bands = _pyramid(opposed, 4)
        blotches = [_compressed(each / unit) for each in _unexplained(_halved(opposed), unit)]
        fine = _compressed(functional.pixel_unshuffle(bands[0], 2) / unit)
        middle, wide, widest = (
            _compressed(_BAND_GAINS[depth] * bands[depth] / functional.avg_pool2d(unit, 2 ** (depth - 1)))
            for depth in (1, 2, 3)
        )
        colours = _halved(picture)
        near_black = 2 / (1 + colours.clamp(min=0) / unit)  # There, clipping has made the noise lopsided.
        told = [levels[:, 1:] / unit - 0.7, (unit.log() - _USUAL_LOG_LEVEL) / 2, 2 * colours.mean(1, keepdim=True) - 1]

        inputs = _joined([fine, middle, _doubled(wide), *blotches, near_black, *told, 2 * coarseness - 2])
        half = self.blocks[0](self.enter(inputs))  # ONNX Runtime has a much faster convolution for 32 channels.
        quarter = self.blocks[1](self.down[0](half))
        x = self.blocks[3](self.blocks[2](self.down[1](quarter) + self.enter_widest(widest)))
        x = self.blocks[4](quarter + functional.pixel_shuffle(self.up[0](x), 2))
        x = self.blocks[5](half + functional.pixel_shuffle(self.up[1](x), 2))
        free, *shares = self.leave(x).contiguous().split([12, 3, 3, 3, 3], 1)

        slow = shares[1] * middle / _BAND_GAINS[1] + shares[2] * blotches[0] + shares[3] * blotches[1]
        quick = free + torch.cat([share for share in shares[0].split(1, 1) for _ in range(4)], 1) * fine
        noise = functional.pixel_shuffle(quick * unit, 2) + _doubled(slow * unit)
        return functional.conv2d(noise, _OPPONENT.transpose(0, 1))


class Meter(nn.Module):
    """It looks at the logarithms of learnt filters' energies in cells of 4 x 4 pixels, and attends to the telling ones.

    It gives (N, 2, LEVELS) log probabilities, for brightness and for colour. A square full of texture thus says only
    that the noise is under some level, and a calm square says which it is. It also gives the log odds that the noise
    is white, and (N, 2, 2) guesses at its coarseness in brightness and in colour, with their deviations.
    """

    def __init__(self) -> None:
        super().__init__()
        self.filters = nn.ModuleList(
            nn.Conv2d(inputs, outputs, 4 if depth == 0 else 3, 2 if depth == 0 else 1, 1, bias=False)
            for depth, counts in enumerate(_FILTERS)
            for inputs, outputs in zip((1, 2), counts, strict=True)
        )
        width = _METER_WIDTH
        self.shapes = nn.Sequential(nn.Conv2d(2, 16, 6, 2, 2), nn.ReLU(), nn.Conv2d(16, 24, 4, 2, 1), nn.ReLU())
        self.enter = nn.Conv2d(int(np.sum(_FILTERS)) + 24 + 3, width, 2, 2)
        self.block, self.attention = Residual(width), nn.Conv2d(width, width, 1)
        self.hidden = nn.Sequential(nn.Conv2d(2 * width, 2 * width, 1), nn.ReLU(), nn.Conv2d(2 * width, 2 * width, 1))
        self.leave = nn.Conv2d(2 * width, 19, 1)

    def forward(self, squares: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        bands = _pyramid(functional.conv2d(squares, _OPPONENT), 3)
        parts = [part for band in bands for part in band.split([1, 2], 1)]
        energies = [
            functional.avg_pool2d(filters(part) ** 2, 2) if index < 4 else filters(part) ** 2
            for index, (filters, part) in enumerate(zip(self.filters, parts, strict=True))
        ]
        logarithms = (torch.cat(energies, 1) + 1e-8).log() / 4 + 2.7
        # Energies lose the sign and the shape of detail, by which texture differs from noise of the same spectrum.
        detail = torch.cat([parts[0], _doubled(parts[2])], 1)
        contrast = functional.interpolate(functional.avg_pool2d(detail**2, 16) + 1e-7, scale_factor=16.0)
        shapes = self.shapes(_joined([detail * contrast.rsqrt()]))
        x = self.block(self.enter(_joined([logarithms, shapes, 2 * functional.avg_pool2d(squares, 4) - 1])))
        attended = (x.flatten(2) * self.attention(x).flatten(2).softmax(2)).sum(2)
        x = torch.cat([attended, x.mean((2, 3))], 1)[..., None, None]
        white_odds, answers, guesses, doubts = self.leave(x + self.hidden(x)).flatten(1).split([1, 14, 2, 2], 1)

        # Each belief is a mixture of no noise and two Gaussians in the level's logarithm.
        weights, means, spreads = answers.reshape(-1, 2, 7, 1).split([3, 2, 2], 2)
        weights, grid = weights.log_softmax(2), torch.from_numpy(np.log(LEVELS[1:])).float()
        distances = (grid - means - _USUAL_LOG_LEVEL) / (_NARROWEST + functional.softplus(spreads))
        some = (weights[:, :, 1:] + (-(distances**2) / 2).log_softmax(3)).logsumexp(2)
        coarseness = torch.stack([guesses + 1, _NARROWEST + functional.softplus(doubts)], 1)
        return torch.cat([weights[:, :, 0], some], 2), white_odds[:, 0], coarseness
