"""MATLAB files: versions 4 to 7 through SciPy, and 7.3, which is HDF5 with the axes reversed. Version 5 is written."""

import math
from collections.abc import Callable
from pathlib import Path

import h5py
import numpy as np
from scipy.io import loadmat, savemat, whosmat
from scipy.io.matlab import matfile_version

from rankfill.engine.errors import RankfillError, describe_shape
from rankfill.engine.formats.base import Format, check_size
from rankfill.engine.raster import Raster, channels

_INTEGERS = tuple(f"{sign}int{bits}" for sign in ("u", "") for bits in (8, 16, 32, 64))
_CLASSES = {"double": "float64", "single": "float32", "logical": "bool", **{name: name for name in _INTEGERS}}
_WAVELENGTHS, _NODATA = "wavelengths_nm", "nodata"

Shapes = dict[str, tuple[int, ...]]


def read(path: Path) -> Raster:
    with path.open("rb") as stream:
        version = matfile_version(stream)[0]
    if version == 2:
        with h5py.File(path, "r") as file:
            sets = {name: item for name, item in file.items() if isinstance(item, h5py.Dataset) and _is_numeric(item)}
            return _raster(path, {name: item.shape[::-1] for name, item in sets.items()}, lambda name: sets[name][()].T)
    listed = {name: (shape, _CLASSES[kind]) for name, shape, kind in whosmat(path) if kind in _CLASSES}

    def load(name: str) -> np.ndarray:
        """MATLAB stores whole numbers in the smallest type that holds them; the variable's class is its real one."""
        stored = loadmat(path, variable_names=[name])[name]
        return stored if stored.dtype.kind == "c" else stored.astype(listed[name][1], copy=False)

    return _raster(path, {name: shape for name, (shape, _) in listed.items()}, load)


def _is_numeric(item: h5py.Dataset) -> bool:
    return item.dtype.kind in "biuf" and item.attrs.get("MATLAB_class", b"double") not in (b"char", "char")


def _raster(path: Path, shapes: Shapes, load: Callable[[str], np.ndarray]) -> Raster:
    name = _choose(path, {name: shape for name, shape in shapes.items() if name not in (_WAVELENGTHS, _NODATA)})
    check_size(path, shapes[name])
    data, used = load(name), {name, _WAVELENGTHS, _NODATA}
    if data.ndim == 2 and all(math.prod(shapes.get(side, (0,))) == 1 for side in ("nRow", "nCol")):
        height, width = (int(load(side).item()) for side in ("nRow", "nCol"))
        if height * width in data.shape:  # Bands x pixels, or its transpose, with the pixels in column-major order.
            data = (data.T if data.shape[1] == height * width else data).reshape(height, width, -1, order="F")
            used |= {"nRow", "nCol"}
    has_wavelengths = math.prod(shapes.get(_WAVELENGTHS, (0,))) == channels(data)
    return Raster(
        np.ascontiguousarray(data),
        nodata=load(_NODATA).item() if math.prod(shapes.get(_NODATA, (0,))) == 1 else None,
        wavelengths=load(_WAVELENGTHS).ravel() if has_wavelengths else None,
        _metadata={"variable": name, "variables": sorted(set(shapes) - used) or None},
    )


def _choose(path: Path, shapes: Shapes) -> str:
    """The only cube; with no cube, the only matrix; with neither, the only variable."""
    cubes = [name for name, shape in shapes.items() if len(shape) == 3]
    matrices = [name for name, shape in shapes.items() if len(shape) == 2 and min(shape) > 1]
    candidates = cubes or matrices or [name for name, shape in shapes.items() if len(shape) == 2]
    if len(candidates) == 1:
        return candidates[0]
    if not candidates:
        raise RankfillError(f"{path.name} holds no numeric array of two or three dimensions.")
    listing = ", ".join(f"{name} ({describe_shape(shapes[name])})" for name in candidates[:12])
    raise RankfillError(
        f"{path.name} holds several arrays: {listing}. Save the one that you want in a file of its own."
    )


def write(paths: list[Path], raster: Raster) -> None:
    variables = {raster._metadata.get("variable", "data"): raster.data}
    if raster.wavelengths is not None:
        variables[_WAVELENGTHS] = raster.wavelengths
    if raster.nodata is not None:
        variables[_NODATA] = np.array(raster.nodata)
    with paths[0].open("wb") as file:
        savemat(file, variables)


MATLAB = Format(
    "MATLAB", (".mat",), read, write, keeps=frozenset({"wavelengths", "nodata"}), dtypes=tuple(_CLASSES.values())
)
