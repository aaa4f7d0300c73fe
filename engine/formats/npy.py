"""NumPy's .npy. Nothing is ever unpickled."""

import math
from pathlib import Path

import numpy as np
from numpy.lib import format as npy_format

from rankfill.engine.errors import RankfillError, describe_bytes, describe_shape
from rankfill.engine.formats.base import Format, check_size
from rankfill.engine.raster import Raster


def read(path: Path) -> Raster:
    with path.open("rb") as file:
        old = npy_format.read_magic(file) == (1, 0)
        shape, _, dtype = (npy_format.read_array_header_1_0 if old else npy_format.read_array_header_2_0)(file)
        if dtype.kind not in "biuf":
            raise RankfillError(f"{path.name} holds {dtype.name} values. Save it as an array of real numbers.")
        needed, size = file.tell() + math.prod(shape) * dtype.itemsize, path.stat().st_size
        if size < needed:
            raise RankfillError(
                f"{path.name} describes {describe_shape(shape)} {dtype.name} values ({describe_bytes(needed)}), "
                f"but holds {describe_bytes(size)}. Was the copy cut short?"
            )
        check_size(path, shape)
    return Raster(np.load(path, allow_pickle=False))


def write(paths: list[Path], raster: Raster) -> None:
    with paths[0].open("wb") as file:
        np.save(file, raster.data, allow_pickle=False)


NPY = Format("NumPy", (".npy",), read, write)
