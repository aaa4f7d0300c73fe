"""MATLAB files: versions 4 to 7 through SciPy, and 7.3, which is HDF5 with the axes reversed. Version 5 is written."""

import re
from pathlib import Path

import h5py
import numpy as np
from scipy.io import loadmat, savemat, whosmat
from scipy.io.matlab import matfile_version

from rankfill.engine.arrays.raster import Raster
from rankfill.engine.formats.arrays import variables
from rankfill.engine.formats.base import INTEGERS, Format

_CLASSES = {"double": "float64", "single": "float32", "logical": "bool", **{name: name for name in INTEGERS}}


def read(path: Path, variable: str | None) -> Raster:
    with path.open("rb") as stream:
        version = matfile_version(stream)[0]
    if version == 2:
        with h5py.File(path, "r") as file:
            own = {name: file[name] for name in file if isinstance(file.get(name, getlink=True), h5py.HardLink)}
            sets = {name: item for name, item in own.items() if isinstance(item, h5py.Dataset) and _is_numeric(item)}
            shapes = {name: item.shape[::-1] for name, item in sets.items()}
            return variables.raster_of(path, shapes, lambda name: np.asarray(sets[name][()]).T, variable)
    listed = {name: (shape, _CLASSES[kind]) for name, shape, kind in whosmat(path) if kind in _CLASSES}

    def load(name: str) -> np.ndarray:
        """MATLAB stores whole numbers in the smallest type that holds them; the variable's class is its real one."""
        stored = loadmat(path, variable_names=[name])[name]
        return stored if stored.dtype.kind == "c" else stored.astype(listed[name][1], copy=False)

    return variables.raster_of(path, {name: shape for name, (shape, _) in listed.items()}, load, variable)


def _is_numeric(item: h5py.Dataset) -> bool:
    """Values kept in other files are not followed."""
    inside = not item.external and not item.is_virtual and item.shape is not None
    return inside and item.dtype.kind in "biuf" and item.attrs.get("MATLAB_class", b"double") not in (b"char", "char")


def write(paths: list[Path], raster: Raster) -> None:
    with paths[0].open("wb") as file:
        savemat(file, variables.variables_of(raster, re.compile(r"[A-Za-z]\w{0,30}", re.ASCII).fullmatch))


MATLAB = Format("MATLAB", (".mat",), read, write, keeps=variables.KEEPS, dtypes=tuple(_CLASSES.values()))
