"""Biharmonic inpainting, by scikit-image: the smooth fill that a low-rank method has to beat."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from rankfill.engine.errors import RankfillError
from rankfill.engine.methods.base import Iterate, Options, Problem, take

MOST_HOLES = 1_000_000  # In one channel. The sparse solve needs gigabytes and minutes beyond this.


def biharmonic(problem: Problem, options: Options) -> Iterator[Iterate]:
    """Fill each channel's holes so that the Laplacian of the Laplacian is zero there."""
    from skimage.restoration import inpaint_biharmonic  # Half a second to load, and only needed here.

    holes = ~problem.known
    most = int(np.count_nonzero(holes, axis=(0, 1)).max())
    if most > MOST_HOLES:
        raise RankfillError(
            f"biharmonic fills at most {MOST_HOLES:,} values in a channel, not {most:,}. Choose another method."
        )
    means = problem.values.sum((0, 1)) / np.count_nonzero(problem.known, axis=(0, 1))
    filled = np.where(holes, means, problem.values)
    yield Iterate(partial(take, filled), 0.0, 0.0, "start")

    alike: dict[bytes, list[int]] = {}  # Channels with the same holes share one factorisation.
    for channel in range(holes.shape[2]):
        alike.setdefault(np.packbits(holes[..., channel]).tobytes(), []).append(channel)
    for done, channels in enumerate(alike.values(), 1):
        mask = holes[..., channels[0]].copy()
        if mask.any():
            filled[..., channels] = inpaint_biharmonic(filled[..., channels].copy(), mask, channel_axis=-1)
        yield Iterate(partial(take, filled), 0.0, done / len(alike))
