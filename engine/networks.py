"""Load the trained networks in resources/, by ONNX Runtime. It is imported when the first is needed."""

import os
from functools import cache
from importlib import resources
from typing import Any


@cache
def session(name: str) -> Any:
    """The network in this file. Any number of threads may run it at once."""
    # As it loads, ONNX Runtime writes a lasting device ID and starts to upload usage events. Its Privacy.md says that
    # only this variable, set before the import, stops that. The call is for a program that has loaded it already.
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime

    onnxruntime.disable_telemetry_events()
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1  # Tiles are shared among our own threads, so results do not depend on those.
    options.enable_mem_pattern = False  # Or it would keep memory for each size of tile.
    weights = (resources.files("rankfill.resources") / name).read_bytes()
    return onnxruntime.InferenceSession(weights, options, providers=["CPUExecutionProvider"])
