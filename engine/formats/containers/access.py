"""HDF5, netCDF 4 and classic netCDF behind one face: named arrays with dimensions and attributes."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

NOT_A_VARIABLE = "This is a netCDF dimension but not a netCDF variable"


@dataclass(frozen=True, eq=False)
class Variable:
    name: str  # With its groups.
    values: Any  # Sliced like an array. Nothing is read until then.
    dimensions: tuple[str, ...]  # An unnamed one is "".
    attributes: Any  # A mapping, which can be edited in a file that is open for that.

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
            if found := [each for each in self.variables.values() if each.short_name.lower() == name.lower()]:
                return max(found, key=lambda each: len(set(Path(each.name).parents) & set(Path(near).parents)))
        return None


def text(value: Any) -> str:
    """Of an attribute, or a small array, however its writer stored it."""
    first = np.ravel(value)[0] if np.size(value) == 1 else ""
    return (first.decode("utf-8", "replace") if isinstance(first, bytes) else str(first)).strip()


def number(attributes: Any, *names: str) -> float | None:
    for value in (attributes[name] for name in names if name in attributes):
        first = np.ravel(value)[:1]
        try:
            return first.item() if first.dtype.kind in "iuf" else float(text(value))
        except ValueError:
            continue
    return None


@contextmanager
def opened(path: Path, edit: bool = False) -> Iterator[Container]:
    with path.open("rb") as file:
        is_classic = file.read(3) == b"CDF"
    yield from (_classic if is_classic else _hdf5)(path, edit)


def _classic(path: Path, edit: bool) -> Iterator[Container]:
    from scipy.io import netcdf_file

    with netcdf_file(path, "a" if edit else "r", mmap=False) as file:
        found = {
            name: Variable(name, each.data, each.dimensions, vars(each)["_attributes"])
            for name, each in file.variables.items()
        }
        yield Container(found, vars(file)["_attributes"], {})


def _hdf5(path: Path, edit: bool) -> Iterator[Container]:
    import h5py

    variables, groups = {}, {}

    def visit(name: str, item: Any) -> None:  # Links to other files are not followed, nor values that are kept there.
        if isinstance(item, h5py.Group):
            groups[name] = item.attrs
        elif isinstance(item, h5py.Dataset) and item.shape is not None and not (item.external or item.is_virtual):
            is_variable = not text(item.attrs.get("NAME", "")).startswith(NOT_A_VARIABLE)
            variables.update({name: Variable(name, item, _dimensions(item), item.attrs)} if is_variable else {})

    with h5py.File(path, "r+" if edit else "r", locking=False) as file:
        file.visititems(visit)
        yield Container(variables, file.attrs, groups)


def _dimensions(dataset: Any) -> tuple[str, ...]:
    if dataset.ndim < 2:
        return ("",) * dataset.ndim
    return tuple(each[0].name.rpartition("/")[2] if len(each) else each.label for each in dataset.dims)
