"""Run the trained network, by ONNX Runtime. It loads when first needed."""

import os
from functools import cache
from importlib import resources
from typing import Any

import numpy as np

_MULTIPLE = 16  # The network halves a picture four times.


@cache
def _session() -> Any:
    # As it loads, ONNX Runtime writes a lasting device ID and starts to upload usage events. Its Privacy.md says that
    # only this variable, set before the import, stops that. The call is for a program that has loaded it already.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1  # Tiles are shared among our own threads, so results do not depend on those.
    options.enable_mem_pattern = False  # Or it would keep memory for each size of tile.
    weights = (resources.files("rankfill.resources") / "detector.onnx").read_bytes()
    return onnxruntime.InferenceSession(weights, options, providers=["CPUExecutionProvider"])


def scores(picture: np.ndarray) -> np.ndarray:
    """For a (3, H, W) picture in 0..1: the log odds of a mark's core, those of its halo, and a score for each kind."""
    _, height, width = picture.shape
    padded = np.pad(picture, ((0, 0), (0, -height % _MULTIPLE), (0, -width % _MULTIPLE)), mode="edge")
    return _session().run(None, {"picture": padded[None]})[0][0, :, :height, :width]
