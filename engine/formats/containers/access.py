"""HDF5, netCDF 4 and classic netCDF behind one face: named arrays with dimensions and attributes.

The netCDF library opens the files that it made, and h5py all other HDF5.
"""

import math
import os
import sys
import threading
import warnings
from collections.abc import Iterator, Mapping, MutableMapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from rankfill.engine.errors import RankfillError, describe_bytes, describe_shape

_NOT_A_VARIABLE = "This is a netCDF dimension but not a netCDF variable"
_LOCKING = "HDF5_USE_FILE_LOCKING"
_BUILT_IN_FILTERS = {1, 2, 3}  # HDF5's numbers for deflate, shuffle and Fletcher's checksum.
_one_at_a_time = threading.RLock()  # The netCDF library is not safe on several threads.


@dataclass(frozen=True, eq=False)
class Variable:
    name: str  # With its groups.
    values: Any  # Sliced like an array. Nothing is read until then.
    dimensions: tuple[str, ...]  # An unnamed one is "".
    attributes: Any  # A mapping, which can be edited in a file that is open for that.
    default_fill: float | None = None  # What netCDF puts where nothing was written.

    @property
    def short_name(self) -> str:
        return self.name.rpartition("/")[2]


@dataclass(frozen=True, eq=False)
class Container:
    variables: Mapping[str, Variable]
    attributes: Any
    groups: Mapping[str, Any]  # The attributes of each.

    def named(self, *names: str, near: str = "") -> Variable | None:
        """The first with one of these short names, in any case; of several, the one nearest to a variable."""
        for name in names:
            if found := [each for each in self.variables.values() if name and each.short_name.lower() == name.lower()]:
                return max(found, key=lambda each: len(set(Path(each.name).parents) & set(Path(near).parents)))
        return None


def text(value: Any) -> str:
    """Of an attribute, or a small array, however its writer stored it."""
    first = np.ravel(value)[0] if np.size(value) == 1 else ""
    return (first.decode("utf-8", "replace") if isinstance(first, bytes) else str(first)).strip()


def as_attribute(words: str) -> np.bytes_:
    """Text that every version of netCDF can hold."""
    return np.bytes_(words.encode("utf-8", "replace"))


def numbers(attributes: Any, name: str) -> np.ndarray:
    """Those of an attribute, which may be none, or one that is written as text."""
    values = np.ravel(attributes.get(name, ()))
    if values.dtype.kind in "biuf":
        return values
    with suppress(ValueError):
        return np.array([float(text(values))])
    return np.empty(0)


def number(attributes: Any, *names: str) -> float | None:
    return next((values[0].item() for name in names if (values := numbers(attributes, name)).size), None)


def unpacked(variable: Variable) -> np.ndarray:
    """All of a small one, in its physical units."""
    scale, offset = (number(variable.attributes, name) for name in ("scale_factor", "add_offset"))
    return np.array(variable.values[...], float) * (scale or 1) + (offset or 0)


@contextmanager
def opened(path: Path, edit: bool = False) -> Iterator[Container]:
    with path.open("rb") as file:
        is_classic = file.read(3) == b"CDF"
    yield from (_netcdf if is_classic or _is_for_netcdf(path, edit) else _hdf5)(path, edit)


def offset_of(path: Path, name: str, shape: tuple[int, ...]) -> int | None:
    """Where the values of a large array start, if they lie in one run in an HDF5 file. One with none is refused."""
    import h5py

    if not h5py.is_hdf5(path):
        return None
    with _h5py_file(path) as file:
        if not isinstance(stored := file.get(name), h5py.Dataset) or stored.shape != shape:
            return None
        if not stored.id.get_storage_size():
            raise RankfillError(f"{path.name} describes {describe_shape(shape)} values, but holds none.")
        return None if file.userblock_size else stored.id.get_offset()


@contextmanager
def netcdf_library() -> Iterator[Any]:
    """The module netCDF4, for this thread alone. Its HDF5 is loaded without file locks, which some shares lack."""
    with _one_at_a_time:
        was_set = _LOCKING in os.environ
        os.environ.setdefault(_LOCKING, "FALSE")
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "numpy.ndarray size changed")  # Harmless, as NumPy itself rules.
                import netCDF4
        finally:
            if not was_set:
                del os.environ[_LOCKING]
        yield netCDF4


def for_netcdf(path: Path) -> Path:
    """An absolute path to a file that exists, which the library cannot take for the address of a server.

    On Windows the library garbles any letter beyond ASCII, so it gets the short name that the file also has there.
    """
    path = path.absolute()
    if sys.platform == "win32" and not str(path).isascii():
        import win32api

        if not (short := win32api.GetShortPathName(str(path))).isascii():
            raise RankfillError(
                f"On Windows, the netCDF library cannot open {path}, since its path has letters beyond ASCII and its "
                "drive keeps no short names. Use a folder and a name with plain letters."
            )
        return Path(short)
    return path


@contextmanager
def netcdf(path: Path, mode: str) -> Iterator[Any]:
    if mode == "w":
        path.touch()
    with netcdf_library() as library, library.Dataset(for_netcdf(path), mode) as file:
        file.set_auto_maskandscale(False)
        yield file


class _NetcdfAttributes(MutableMapping):
    def __init__(self, owner: Any) -> None:
        self._owner = owner

    def __getitem__(self, name: str) -> Any:
        if name not in self._owner.ncattrs():
            raise KeyError(name)
        return self._owner.getncattr(name)

    def __setitem__(self, name: str, value: Any) -> None:
        self._owner.setncattr(name, value)

    def __delitem__(self, name: str) -> None:
        self._owner.delncattr(name)

    def __iter__(self) -> Iterator[str]:
        return iter(self._owner.ncattrs())

    def __len__(self) -> int:
        return len(self._owner.ncattrs())


def _netcdf(path: Path, edit: bool) -> Iterator[Container]:
    variables, groups = {}, {}
    with netcdf(path, "r+" if edit else "r") as file:
        waiting = [file]
        for group in waiting:
            waiting.extend(group.groups.values())
            groups[group.path.strip("/")] = _NetcdfAttributes(group)
            for each in group.variables.values():
                name = f"{group.path}/{each.name}".strip("/")
                is_plain = isinstance(each.datatype, np.dtype) and each.dtype.kind in "iuf"
                values = each if is_plain else _Text(each)
                fill = each.get_fill_value() if is_plain else None
                variables[name] = Variable(name, values, each.dimensions, _NetcdfAttributes(each), fill)
        if file.disk_format == "NETCDF3":
            _check_length(path, file)
        yield Container(variables, groups[""], groups)


class _Text:
    """A variable that is no array of numbers. The library gives such a one no NumPy type, or that of its parts."""

    dtype = np.dtype(object)

    def __init__(self, variable: Any) -> None:
        self._variable, self.shape = variable, variable.shape

    def __getitem__(self, key: Any) -> Any:
        return self._variable[key]


def _check_length(path: Path, file: Any) -> None:
    """The library reads zeros past the end of a classic file. The header's own size is counted from below."""
    arrays = file.variables.values()
    needed = sum(math.prod(each.shape) * each.dtype.itemsize for each in arrays)
    for name, value in (each for owner in (file, *arrays) for each in _NetcdfAttributes(owner).items()):
        needed += len(name) + (len(value) if isinstance(value, str) else np.asarray(value).nbytes)
    if needed > (size := path.stat().st_size):
        raise RankfillError(
            f"{path.name} needs {describe_bytes(needed)}, but holds {describe_bytes(size)}. Was the copy cut short?"
        )


def _h5py_file(path: Path, mode: str = "r") -> Any:
    import h5py

    try:
        return h5py.File(path, mode, locking=False)
    except OSError as error:
        if "locking" not in str(error):
            raise
        return h5py.File(path, mode)  # This process has it open, as xarray leaves a file, and the flags must agree.


def _is_for_netcdf(path: Path, edit: bool) -> bool:
    """Whether the netCDF library made this HDF5 file, and would follow no link and round no value in it."""
    import h5py

    def objection(name: str, link: Any) -> bool | None:
        if not isinstance(link, h5py.HardLink):
            return True
        if not isinstance(item := file[name], h5py.Dataset):
            return None
        storage = item.id.get_create_plist()
        filters = {storage.get_filter(index)[0] for index in range(storage.get_nfilters())}
        is_rounded = any(each.startswith(("_Quantize", "least_significant_digit")) for each in item.attrs)
        return bool(item.external or item.is_virtual or (edit and is_rounded and filters <= _BUILT_IN_FILTERS)) or None

    with _h5py_file(path) as file:
        maker = text(file.attrs.get("_NCProperties", ""))
        return "netcdf" in maker and "h5netcdf" not in maker and not file.visititems_links(objection)


def _hdf5(path: Path, edit: bool) -> Iterator[Container]:
    import h5py

    variables, groups = {}, {}

    def visit(name: str, item: Any) -> None:  # Links to other files are not followed, nor values that are kept there.
        if isinstance(item, h5py.Group):
            groups[name] = item.attrs
        elif isinstance(item, h5py.Dataset) and item.shape is not None and not (item.external or item.is_virtual):
            dimensions = _dimensions(item)
            fill = item.fillvalue if any(dimensions) and item.dtype.kind in "iuf" else None  # HDF5's own is zero.
            if not text(item.attrs.get("NAME", "")).startswith(_NOT_A_VARIABLE):
                variables[name] = Variable(name, item, dimensions, item.attrs, fill or None)

    with _h5py_file(path, "r+" if edit else "r") as file:
        file.visititems(visit)
        yield Container(variables, file.attrs, groups)


def _dimensions(dataset: Any) -> tuple[str, ...]:
    if dataset.ndim < 2:
        return ("",) * dataset.ndim
    return tuple(each[0].name.rpartition("/")[2] if len(each) else each.label for each in dataset.dims)
