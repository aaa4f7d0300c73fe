"""NumPy's .npy and .npz. Nothing is ever unpickled."""

import math
import shutil
import zipfile
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy_format

from rankfill.engine.arrays.raster import Raster
from rankfill.engine.errors import RankfillError, describe_shape
from rankfill.engine.formats.arrays import variables
from rankfill.engine.formats.base import Format
from rankfill.engine.formats.raw import RawLayout


def _header(file: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    old = npy_format.read_magic(file) == (1, 0)
    return (npy_format.read_array_header_1_0 if old else npy_format.read_array_header_2_0)(file)


def read(path: Path, variable: str | None) -> Raster:
    with path.open("rb") as file:
        shape, column_major, dtype = _header(file)
        layout = RawLayout(path, file.tell(), dtype, shape, (2, 1, 0) if column_major else (0, 1, 2))
    if dtype.kind not in "biuf":
        raise RankfillError(f"{path.name} holds {dtype.name} values. Save it as an array of real numbers.")
    layout.check(path.name)
    if len(shape) not in (2, 3):
        raise RankfillError(f"{path.name} is {describe_shape(shape)}, but a picture or a cube has two or three sides.")
    return Raster(layout.read().astype(dtype, copy=False))


def write(paths: list[Path], raster: Raster) -> None:
    dtype, shape = raster.data.dtype, raster.data.shape
    with paths[0].open("wb") as file:
        npy_format.write_array_header_1_0(file, {"descr": dtype.str, "fortran_order": False, "shape": shape})
        layout = RawLayout(paths[0], file.tell(), dtype, shape)
    layout.write(raster.data)


def read_archive(path: Path, variable: str | None) -> Raster:
    with zipfile.ZipFile(path) as archive:
        shapes = {}
        for member in (member for member in archive.infolist() if member.filename.endswith(".npy")):
            with archive.open(member) as file:
                shape, _, dtype = _header(file)
            if dtype.kind in "biuf":
                if math.prod(shape) * dtype.itemsize > member.file_size:
                    raise RankfillError(f"{member.filename} describes {describe_shape(shape)} values, but holds fewer.")
                shapes[member.filename.removesuffix(".npy")] = shape

        def load(name: str) -> np.ndarray:
            with archive.open(f"{name}.npy") as file:
                return npy_format.read_array(file, allow_pickle=False)

        names = [name.removesuffix(".npy") for name in archive.namelist()]
        return variables.raster_of(path, shapes, load, variable, names)


def write_archive(paths: list[Path], raster: Raster) -> None:
    with zipfile.ZipFile(paths[0], "w") as archive:
        for name, array in variables.variables_of(raster, bool).items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as file:
                npy_format.write_array(file, array, allow_pickle=False)
        if others := _others(raster):
            with zipfile.ZipFile(raster.metadata.origin.files[0]) as source:
                for name in others:
                    with source.open(name) as old, archive.open(name, "w", force_zip64=True) as new:
                        shutil.copyfileobj(old, new)


def _others(raster: Raster) -> list[str]:
    """The members that can be copied from the archive that it was read from."""
    others, files = raster.metadata.arrays.others, raster.metadata.origin.files
    if not (others and files and zipfile.is_zipfile(files[0])):
        return []
    with zipfile.ZipFile(files[0]) as source:
        return [name for name in source.namelist() if name.removesuffix(".npy") in others]


NPY = Format("NumPy", (".npy",), read, write)
NPZ = Format(
    "NumPy archive",
    (".npz",),
    read_archive,
    write_archive,
    keeps=variables.KEEPS,
    loses=lambda raster: variables.lost(raster, len(_others(raster))),
)
