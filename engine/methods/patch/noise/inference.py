"""Run the two trained networks. Pictures have one or three channels, from about 0 for black to 1 for white."""

import math
from collections.abc import Generator
from itertools import pairwise, product
from typing import NamedTuple

import numpy as np

from rankfill.engine.arrays.boxes import Tile, with_margin
from rankfill.engine.methods.progress import Advance
from rankfill.engine.networks import session
from rankfill.engine.threads import Pool

F = np.float32
SQUARE = 64  # Pixels along the side of what the meter reads.
LEVELS = 2 ** np.arange(-12, -0.9, 0.25)  # The deviations that the meter chooses among. The first stands for none.
_SQUARES_AT_ONCE = 16
_CORE, _MARGIN = (288, 576), 16  # Of the parts that the denoiser takes: two threads share even a small picture.
_MULTIPLE = 16  # It halves a picture four times.
_RANGE = -1.0, 4.0  # A value far beyond black or white would swamp the networks' sums around it.


class MeterAnswers(NamedTuple):
    """For each square."""

    beliefs: np.ndarray  # (2, LEVELS): the probabilities of the noise's deviation, in brightness and in colour.
    white_odds: np.ndarray  # The log odds that it is white.
    coarseness: np.ndarray  # In those two: the logarithm of how much blotchier than white noise it is,
    doubts: np.ndarray  # and the deviations of those guesses.


def read_squares(squares: np.ndarray, pool: Pool) -> MeterAnswers:
    """Of (N, SQUARE, SQUARE, C)."""
    meter, batches = session("noise_meter.onnx"), np.array_split(squares, math.ceil(len(squares) / _SQUARES_AT_ONCE))
    answers = pool.map(lambda batch: meter.run(None, {"squares": _planes(batch)}), batches)
    beliefs, white_odds, coarseness = (np.concatenate(each) for each in zip(*answers, strict=True))
    return MeterAnswers(np.exp(beliefs), white_odds, coarseness[:, 0], coarseness[:, 1])


def find_noise(
    picture: np.ndarray, levels: np.ndarray, coarseness: tuple[float, float], pool: Pool
) -> Generator[Advance, None, np.ndarray]:
    """The noise in an (H, W, C) picture. `levels` is (H, W, 2): its deviation in brightness and in colour."""
    denoiser, noise = session("denoiser.onnx"), np.empty(picture.shape, F)

    def work(tile: Tile) -> None:
        padding = [(0, -side % _MULTIPLE) for side in picture[tile.window].shape[:2]] + [(0, 0)]
        part, told = (np.pad(each[tile.window], padding, "symmetric")[None] for each in (picture, levels))
        planes = np.empty((1, 4, *told[0, ::2, ::2, 0].shape), F)
        planes[0, :2], planes[0, 2], planes[0, 3] = told[0, ::2, ::2].transpose(2, 0, 1), *coarseness
        inputs = {"picture": _planes(part), "levels": planes}
        found = denoiser.run(None, inputs)[0][0][:, *tile.inner]
        noise[tile.core] = found.transpose(1, 2, 0) if picture.shape[2] == 3 else found.mean(0)[..., None]

    edges = (
        np.linspace(0, n, -(-n // most) + 1).astype(int).tolist() for n, most in zip(picture.shape, _CORE, strict=False)
    )
    cores = [(slice(*rows), slice(*columns)) for rows, columns in product(*map(pairwise, edges))]
    parts = with_margin(cores, _MARGIN, picture.shape)
    for start in range(0, len(parts), batch := 2 * pool.threads):
        pool.map(work, parts[start : start + batch])
        yield Advance(min(1, (start + batch) / len(parts)))
    return noise


def _planes(pictures: np.ndarray) -> np.ndarray:
    """As (N, 3, H, W). The networks know a grey picture as three equal channels."""
    planes = np.empty((len(pictures), 3, *pictures.shape[1:3]), F)
    planes[:] = pictures.transpose(0, 3, 1, 2)
    return planes.clip(*_RANGE, out=planes)
