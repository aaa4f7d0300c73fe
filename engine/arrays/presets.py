"""Values of holes that are settled before a method runs. It gets them as known."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from rankfill.engine.arrays.boxes import Box, spans


class Preset(NamedTuple):
    box: Box
    pixels: np.ndarray  # Within the box.
    values: np.ndarray  # Of all the box, in the data's units.


def within(presets: Iterable[Preset], box: Box, shape: tuple[int, ...]) -> tuple[Preset, ...]:
    """Their parts that lie in a box of data of this shape, placed from its corner."""
    found = []
    for preset in presets:
        pairs = list(zip(spans(preset.box, shape), spans(box, shape), strict=True))
        ends = [(max(own.start, other.start), min(own.stop, other.stop)) for own, other in pairs]
        if all(first < stop for first, stop in ends):
            (rows, down), (columns, across) = (
                [slice(first - each.start, stop - each.start) for each in pair]
                for pair, (first, stop) in zip(pairs, ends, strict=True)
            )
            found.append(Preset((down, across), preset.pixels[rows, columns], preset.values[rows, columns]))
    return tuple(found)
