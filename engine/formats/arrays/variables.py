"""Files of named arrays, MATLAB's and .npz: which array is the picture, and what goes with it."""

import math
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np

from rankfill.engine.arrays.band_lists import in_nanometres
from rankfill.engine.arrays.metadata import (
    ArrayMetadata,
    Metadata,
)
from rankfill.engine.arrays.raster import Raster, channels
from rankfill.engine.errors import AmbiguousFileError, RankfillError, describe_shape, unknown_name
from rankfill.engine.formats.base import FEATURES, check_size

KEEPS = frozenset({"wavelengths", "nodata", "bad_bands", "variables"})
_WAVELENGTHS, _NODATA, _BAD = _OURS = "wavelengths_nm", "nodata", "bad_bands"
_USUAL_WAVELENGTHS = re.compile("wavelengths?|wavelens?|wvl?|wl|lambda", re.IGNORECASE)

Shapes = dict[str, tuple[int, ...]]


def raster_of(
    path: Path, shapes: Shapes, load: Callable[[str], np.ndarray], wanted: str | None, names: list[str]
) -> Raster:
    """`shapes` has the numeric arrays, and `names` all the variables."""
    name = _choose(path, {name: shape for name, shape in shapes.items() if name not in _OURS}, wanted)
    check_size(path, shapes[name])
    data, used = load(name), {name, *_OURS}

    def beside(name: str, count: int) -> np.ndarray | None:
        return load(name).ravel() if math.prod(shapes.get(name, (0,))) == count else None

    down, across = beside("nRow", 1), beside("nCol", 1)
    if data.ndim == 2 and down is not None and across is not None:
        height, width = int(down[0]), int(across[0])
        if height * width in data.shape:  # Bands x pixels, or its transpose, with the pixels in column-major order.
            data = (data.T if data.shape[1] == height * width else data).reshape(height, width, -1, order="F")
    nodata = beside(_NODATA, 1)
    wavelengths = beside(_WAVELENGTHS, channels(data))
    for other in (each for each in shapes if wavelengths is None and _USUAL_WAVELENGTHS.fullmatch(each)):
        wavelengths = in_nanometres(beside(other, channels(data)), None, None)[0]
    return Raster(
        np.ascontiguousarray(data),
        nodata=None if nodata is None else nodata.item(),
        wavelengths=wavelengths,
        bad_bands=beside(_BAD, channels(data)),
        metadata=Metadata(arrays=ArrayMetadata(name, tuple(sorted(set(names) - used)) or None)),
    )


def _choose(path: Path, shapes: Shapes, wanted: str | None) -> str:
    """The only cube; with no cube, the only matrix; with neither, the only variable."""
    shapes = {name: shape for name, shape in shapes.items() if len(shape) in (2, 3)}
    if not shapes:
        raise RankfillError(f"{path.name} holds no numeric array of two or three dimensions.")
    if wanted is not None:
        if wanted not in shapes:
            raise unknown_name("array", wanted, shapes)
        return wanted
    cubes = [name for name, shape in shapes.items() if len(shape) == 3]
    matrices = [name for name, shape in shapes.items() if len(shape) == 2 and min(shape) > 1]
    if {"nRow", "nCol"} <= set(shapes) and matrices:  # An unmixing scene, beside its smaller abundances.
        largest = max(math.prod(shapes[name]) for name in matrices)
        matrices = [name for name in matrices if math.prod(shapes[name]) == largest]
    candidates = cubes or matrices or list(shapes)
    if len(candidates) > 1:
        raise AmbiguousFileError(path.name, {name: describe_shape(shapes[name]) for name in candidates})
    return candidates[0]


def variables_of(raster: Raster, is_allowed: Callable[[str], object]) -> dict[str, np.ndarray]:
    name = raster.metadata.arrays.name
    extras = {_WAVELENGTHS: raster.wavelengths, _NODATA: raster.nodata, _BAD: raster.bad_bands}
    return {name if is_allowed(name) else "data": raster.data} | {
        key: np.asarray(value) for key, value in extras.items() if value is not None
    }


def lost(raster: Raster, copied: int) -> list[str]:
    return [FEATURES["variables"].words] * (copied < len(raster.metadata.arrays.others or ()))
