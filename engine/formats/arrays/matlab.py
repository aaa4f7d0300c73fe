"""MATLAB files: versions 4 to 7 through SciPy, and 7.3, which is HDF5 with the axes reversed."""

import re
import shutil
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from rankfill.engine.arrays.raster import Raster
from rankfill.engine.formats.arrays import variables
from rankfill.engine.formats.base import INTEGERS, Format

_PLAIN, _HDF5 = 1, 2  # SciPy's numbers for versions 5 to 7, and for 7.3.
_HEADER, _MOST_BYTES = 128, 2**31 - 1  # Of a file before 7.3, and of one of its variables.
_CLASSES = {"double": "float64", "single": "float32", "logical": "bool", **{name: name for name in INTEGERS}}


def read(path: Path, variable: str | None) -> Raster:
    import h5py
    from scipy.io import loadmat, whosmat

    if _version(path) == _HDF5:
        with h5py.File(path, "r") as file:
            own = {name: file[name] for name in file if isinstance(file.get(name, getlink=True), h5py.HardLink)}
            sets = {name: item for name, item in own.items() if isinstance(item, h5py.Dataset) and _is_numeric(item)}
            names = [name for name in file if not name.startswith("#")]
            shapes = {name: item.shape[::-1] for name, item in sets.items()}
            return variables.raster_of(path, shapes, lambda name: np.asarray(sets[name][()]).T, variable, names)
    everything = whosmat(path)
    listed = {name: (shape, _CLASSES[kind]) for name, shape, kind in everything if kind in _CLASSES}

    def load(name: str) -> np.ndarray:
        """MATLAB stores whole numbers in the smallest type that holds them; the variable's class is its real one."""
        stored = loadmat(path, variable_names=[name])[name]
        return stored if stored.dtype.kind == "c" else stored.astype(listed[name][1], copy=False)

    shapes = {name: shape for name, (shape, _) in listed.items()}
    return variables.raster_of(path, shapes, load, variable, [name for name, *_ in everything])


def _is_numeric(item: Any) -> bool:
    """Values kept in other files are not followed."""
    inside = not item.external and not item.is_virtual and item.shape is not None
    return inside and item.dtype.kind in "biuf" and item.attrs.get("MATLAB_class", b"double") not in (b"char", "char")


def _version(path: Path) -> int:
    from scipy.io.matlab import matfile_version

    with path.open("rb") as stream:
        return matfile_version(stream)[0]


def _source(raster: Raster) -> tuple[Path, int] | None:
    """The .mat file that it was read from and its version, if that can still lend its other variables."""
    for path in raster.metadata.origin.files[:1] if raster.metadata.arrays.others else ():
        with suppress(OSError), path.open("rb") as file:
            if (header := file.read(_HEADER)).startswith(b"MATLAB") and header.endswith(b"IM"):
                return (path, _HDF5) if _version(path) == _HDF5 else (path, _PLAIN)
    return None


def write(paths: list[Path], raster: Raster) -> None:
    """As version 5, with the source's other variables copied byte for byte. A source of 7.3 is copied and edited."""
    from scipy.io.matlab import savemat, varmats_from_mat

    arrays = variables.variables_of(raster, re.compile(r"[A-Za-z]\w{0,62}", re.ASCII).fullmatch)
    source, version = _source(raster) or (paths[0], None)
    if version == _HDF5:
        _replace_in_copy(shutil.copyfile(source, paths[0]), arrays)
        return
    with paths[0].open("wb") as file:
        savemat(file, arrays)
        if version == _PLAIN:
            with source.open("rb") as old:
                for name, single in varmats_from_mat(old):
                    if name in (raster.metadata.arrays.others or ()) and name not in arrays:
                        file.write(single.getbuffer()[_HEADER:])


def _replace_in_copy(path: Path, arrays: dict[str, np.ndarray]) -> None:
    import h5py

    with h5py.File(path, "r+") as file:
        for name, array in arrays.items():
            file.pop(name, None)
            file[name] = np.atleast_2d(array.view(np.uint8) if array.dtype == bool else array).T
            file[name].attrs["MATLAB_class"] = np.bytes_(next(k for k, v in _CLASSES.items() if v == array.dtype.name))


MATLAB = Format(
    "MATLAB",
    (".mat",),
    read,
    write,
    keeps=variables.KEEPS,
    dtypes=tuple(_CLASSES.values()),
    refuses=lambda raster: "more than 2 GB in one variable" if raster.data.nbytes > _MOST_BYTES else None,
    loses=lambda raster: [] if _source(raster) else variables.lost(raster, 0),
)
