"""Muon (Jordan et al., 2024): momentum whose step is made orthogonal. torch's own takes no convolutions."""

import torch

_MOMENTUM, _WEIGHT_DECAY = 0.95, 0.05
_NEWTON_SCHULZ, _ROUNDS = (3.4445, -4.7750, 2.0315), 5  # Its authors' quintic, which takes singular values near 1.
_LIKE_ADAM = 0.2  # The root mean square of Adam's usual step, so that one rate serves both (Liu et al., 2025).


class Muon:
    """The hidden convolutions by Muon; biases, scales and the last layer by Adam."""

    def __init__(self, network: torch.nn.Module) -> None:
        *hidden, last = (each for each in network.parameters() if each.ndim == 4)
        self._momenta = {weights: torch.zeros_like(weights) for weights in hidden}
        self._adam = torch.optim.Adam([last, *(each for each in network.parameters() if each.ndim < 4)])

    def step(self, rate: float) -> None:
        self._adam.param_groups[0]["lr"] = rate
        self._adam.step()
        with torch.no_grad():
            for weights, momentum in self._momenta.items():
                assert weights.grad is not None
                momentum.lerp_(weights.grad, 1 - _MOMENTUM)
                direction = _orthogonal(weights.grad.lerp(momentum, _MOMENTUM).flatten(1))
                weights.mul_(1 - rate * _WEIGHT_DECAY)
                weights.sub_(direction.reshape(weights.shape), alpha=rate * _LIKE_ADAM * max(direction.shape) ** 0.5)


def _orthogonal(matrix: torch.Tensor) -> torch.Tensor:
    x, (a, b, c) = matrix / (matrix.norm() + 1e-12), _NEWTON_SCHULZ
    for _ in range(_ROUNDS):
        gram = x @ x.T
        x = a * x + (b * gram + c * gram @ gram) @ x
    return x
