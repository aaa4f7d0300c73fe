"""Run the trained network."""

import numpy as np

from rankfill.engine.networks import session

_MULTIPLE = 16  # The network halves a picture four times.


def scores(picture: np.ndarray) -> np.ndarray:
    """For a (3, H, W) picture in 0..1: the log odds of a mark's core, those of its halo, and a score for each kind."""
    _, height, width = picture.shape
    padded = np.pad(picture, ((0, 0), (0, -height % _MULTIPLE), (0, -width % _MULTIPLE)), mode="edge")
    return session("detector.onnx").run(None, {"picture": padded[None]})[0][0, :, :height, :width]
