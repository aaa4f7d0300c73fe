"""Run the trained network."""

from typing import NamedTuple

import numpy as np

from rankfill.engine.networks import session

NEAR, FAR = 4, 16  # The network halves a picture four times.


class NetworkOutput(NamedTuple):
    scores: np.ndarray  # For each pixel: the log odds of a mark's core, those of its halo, and a score for each kind.
    near: np.ndarray  # The network's features, for each square of NEAR pixels
    far: np.ndarray  # and of FAR pixels.


def run_network(picture: np.ndarray) -> NetworkOutput:
    """On a (3, H, W) picture in 0..1."""
    _, height, width = picture.shape
    padded = np.pad(picture, ((0, 0), (0, -height % FAR), (0, -width % FAR)), mode="edge")
    scores, near, far = session("detector.onnx").run(None, {"picture": padded[None]})
    return NetworkOutput(scores[0, :, :height, :width], near[0], far[0])
