"""The detector's network: a small U-Net (Ronneberger, Fischer and Brox, 2015), which sees about 150 pixels across."""

from itertools import pairwise
from pathlib import Path

import onnx
import torch
from onnx import numpy_helper
from torch import nn
from torch.nn import functional

from rankfill.engine.detection.marks.kinds import KINDS

_WIDTHS = (16, 32, 48, 64, 80)  # Channels, from full size to a sixteenth of it.
_DETAIL_GAIN = 6.0  # Brings fine detail to about the size of the brightness.
_FIRST_LOG_ODDS = -4.0  # Damage is rare.


def _layer(inputs: int, outputs: int, stride: int = 1) -> nn.Sequential:
    convolution = nn.Conv2d(inputs, outputs, 3, stride, 1, bias=False)
    return nn.Sequential(convolution, nn.BatchNorm2d(outputs), nn.ReLU(inplace=True))


class Network(nn.Module):
    """It takes (N, 3, H, W) in 0..1, with sides that are multiples of 16.

    For each pixel it gives the log odds of a mark's core, those of its halo, and a score for each of KINDS. It also
    gives its features at a quarter and at a sixteenth of the size, which describe a suspect to the judge.
    """

    def __init__(self) -> None:
        super().__init__()
        deeper = [nn.Sequential(_layer(a, b, stride=2), _layer(b, b)) for a, b in pairwise(_WIDTHS)]
        self.down = nn.ModuleList([_layer(6, _WIDTHS[0]), *deeper])
        self.narrow = nn.ModuleList(nn.Conv2d(b, a, 1) for a, b in pairwise(_WIDTHS))
        self.up = nn.ModuleList(_layer(width, width) for width in _WIDTHS[:-1])
        self.last = nn.Conv2d(_WIDTHS[0], 2 + len(KINDS), 1)
        with torch.no_grad():
            self.last.bias[:2] = _FIRST_LOG_ODDS

    def forward(self, picture: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor, torch.Tensor]:
        detail = picture - functional.avg_pool2d(picture, 5, 1, 2, count_include_pad=False)
        # Softly limited, so that a strong edge does not drown a faint mark beside it.
        x, skips = torch.cat([2 * picture - 1, 2 * functional.softsign(_DETAIL_GAIN * detail)], 1), []
        for down in self.down:
            skips.append(x := down(x))
        for level in reversed(range(len(self.up))):
            x = self.up[level](skips[level] + functional.interpolate(self.narrow[level](x), scale_factor=2.0))
            skips[level] = x
        return self.last(x), skips[2], skips[4]

    def start_from(self, exported: Path, pictures: torch.Tensor) -> None:
        """Take an exported network's weights. These pictures unfold the batch normalisations that it lacks."""
        graph = onnx.load(exported).graph
        stored = {each.name: torch.tensor(numpy_helper.to_array(each)) for each in graph.initializer}
        folded = (node.input[1:] for node in graph.node if node.op_type == "Conv")  # In the order in which they run.
        biases = []

        def load(convolution: nn.Module, inputs: object) -> None:
            weights, bias = (stored[name] for name in next(folded))
            convolution.load_state_dict({"weight": weights, "bias": bias}, strict=False)
            biases.append(bias)

        def unfold(norm: nn.BatchNorm2d, inputs: tuple[torch.Tensor]) -> None:
            variance, mean = torch.var_mean(inputs[0], (0, 2, 3))
            state = {"weight": (variance + norm.eps).sqrt(), "bias": mean + biases[-1]}
            norm.load_state_dict({**state, "running_mean": mean, "running_var": variance}, strict=False)

        steps = {nn.Conv2d: load, nn.BatchNorm2d: unfold}
        hooks = [each.register_forward_pre_hook(steps[type(each)]) for each in self.modules() if type(each) in steps]
        with torch.no_grad():
            self.eval()(pictures)
        for hook in hooks:
            hook.remove()
