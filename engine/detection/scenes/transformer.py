"""DINOv2-small (Oquab et al., 2024) in NumPy: a vision transformer of 12 layers, 6 heads and 384 features."""

from functools import partial

import numpy as np
from scipy import ndimage

from rankfill.engine.detection.scenes.weights import Weights
from rankfill.engine.threads import Pool

CELL = 14  # Pixels along each side of a token.
_KEPT_LAYERS = (9, 12)
_WIDTH, _HEADS = 384, 6
FEATURES = _WIDTH * len(_KEPT_LAYERS)
# ImageNet's colours, which the model was trained to expect.
_MEAN, _DEVIATION = np.array([0.485, 0.456, 0.406], np.float32), np.array([0.229, 0.224, 0.225], np.float32)


def describe(picture: np.ndarray, weights: Weights, pool: Pool) -> np.ndarray:
    """From (H, W, 3) in 0..1, with sides that are multiples of CELL, to FEATURES numbers for each cell."""
    rows, columns = len(picture) // CELL, picture.shape[1] // CELL
    cells = ((picture - _MEAN) / _DEVIATION).reshape(rows, CELL, columns, CELL, 3).transpose(0, 2, 4, 1, 3)
    x = _linear(cells.reshape(rows * columns, -1), weights, "embeddings.patch_embeddings.projection")
    x = np.vstack([weights["embeddings.cls_token"][0], x]) + _positions(weights, rows, columns)
    kept, halves = [], np.array_split(x, 2)  # Two threads can share them, and the sums are the same on one.
    for number in range(max(_KEPT_LAYERS)):
        layer = f"encoder.layer.{number}"
        queries, keys, values = zip(*pool.map(partial(_project, weights, layer), halves), strict=True)
        attend = partial(_attend_and_feed, weights, layer, np.vstack(keys), np.vstack(values))
        pool.map(attend, list(zip(halves, queries, strict=True)))
        if number + 1 in _KEPT_LAYERS:
            kept.append(_standardised(x[1:]))
    return np.hstack(kept).reshape(rows, columns, FEATURES)


def _positions(weights: Weights, rows: int, columns: int) -> np.ndarray:
    """Those of the class token, and of the square grid that the model learnt, stretched to this one."""
    stored = weights["embeddings.position_embeddings"][0]
    side = round((len(stored) - 1) ** 0.5)
    down, across = (
        ndimage.zoom(np.eye(side, dtype=np.float32), (count / side, 1), mode="nearest", grid_mode=True)
        for count in (rows, columns)
    )
    grid = across @ np.tensordot(down, stored[1:].reshape(side, side, -1), 1)
    return np.vstack([stored[:1], grid.reshape(rows * columns, -1)])


def _linear(x: np.ndarray, weights: Weights, name: str) -> np.ndarray:
    y = x @ weights[f"{name}.weight"].reshape(-1, x.shape[1]).T
    y += weights[f"{name}.bias"]
    return y


def _standardised(x: np.ndarray) -> np.ndarray:
    centred = x - x.mean(1, keepdims=True)
    centred /= np.sqrt(np.einsum("ij,ij->i", centred, centred) / _WIDTH + 1e-6)[:, None]
    return centred


def _norm(x: np.ndarray, weights: Weights, name: str) -> np.ndarray:
    return _standardised(x) * weights[f"{name}.weight"] + weights[f"{name}.bias"]


def _project(weights: Weights, layer: str, x: np.ndarray) -> list[np.ndarray]:
    normed = _norm(x, weights, f"{layer}.norm1")
    return [_linear(normed, weights, f"{layer}.attention.attention.{each}") for each in ("query", "key", "value")]


def _attend_and_feed(
    weights: Weights, layer: str, keys: np.ndarray, values: np.ndarray, tokens: tuple[np.ndarray, np.ndarray]
) -> None:
    """The rest of a layer, in place, for some tokens and their queries."""
    x, queries = tokens
    attended = _linear(_attention(queries, keys, values), weights, f"{layer}.attention.output.dense")
    x += attended * weights[f"{layer}.layer_scale1.lambda1"]
    hidden = _gelu(_linear(_norm(x, weights, f"{layer}.norm2"), weights, f"{layer}.mlp.fc1"))
    x += _linear(hidden, weights, f"{layer}.mlp.fc2") * weights[f"{layer}.layer_scale2.lambda1"]


def _attention(queries: np.ndarray, keys: np.ndarray, values: np.ndarray) -> np.ndarray:
    size, mixed = _WIDTH // _HEADS, np.empty_like(queries)
    queries *= size**-0.5
    for head in (slice(first, first + size) for first in range(0, _WIDTH, size)):
        scores = queries[:, head] @ keys[:, head].T
        scores -= scores.max(1, keepdims=True)
        np.exp(np.maximum(scores, -40, out=scores), out=scores)  # Lower still would be denormal, and slow.
        mixed[:, head] = scores @ values[:, head] / scores.sum(1, keepdims=True)
    return mixed


def _gelu(x: np.ndarray) -> np.ndarray:
    """In place, by Hendrycks and Gimpel's approximation: x (1 + tanh(sqrt(2 / pi) (x + 0.044715 x^3))) / 2."""
    for part in np.array_split(x, len(x) // 64 + 1):  # Runs that stay in the cache.
        gate = np.square(part)
        gate *= 0.044715 * 0.7978846
        gate += 0.7978846
        gate *= part
        np.tanh(gate, out=gate)
        gate += 1
        gate *= 0.5
        part *= gate
    return x
