"""`rankfill.compare`."""

import math
import os
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from rankfill.engine.arrays import units
from rankfill.engine.arrays.raster import Raster, channels
from rankfill.engine.damage.kinds import check_damage
from rankfill.engine.driver.settings import Settings
from rankfill.engine.errors import RankfillError, SlowRunWarning, UnusedArgumentWarning, unknown_name
from rankfill.engine.formats import files
from rankfill.engine.formats.given import raster_and_mask
from rankfill.engine.options import options_of, whole_number
from rankfill.model.comparisons.grid import DAMAGE, SETTINGS, Grid, option_key
from rankfill.model.experiments import subjects
from rankfill.model.experiments.subjects import ArraySubject, FileSubject, Material, Subject
from rankfill.model.experiments.trials import Bench, seed_range
from rankfill.model.runs.request import check_reference

_OF_THE_DATA = ("mask", "reference", "protect", "nodata")


def compare(
    rasters: Sequence[Any],
    methods: Sequence[str],
    *,
    damage: Mapping[str, Any] | None = None,
    options: Mapping[str, Any] | None = None,
    seeds: int = 1,
    **settings: Any,
) -> list[dict[str, Any]]:
    """Run every method on every input, at every combination of the swept values and every seed, and score the runs.

    Args:
        rasters: A list of clean inputs: arrays, Rasters, files, folders of them, or matrices as "matrix:150x300:10".
        methods: Their names.
        damage: The keywords of `damage.apply`. A list among the values is swept.
        options: Each goes to the methods that have it. A list is swept. `rank`, `layout` and `fix` may stand here too.
        seeds: How many seeds, counted from `seed`. Each draws its own damage, which all the methods share.
        **settings: As for `repair`: mask, rank, fix, layout, protect, nodata, fill_nodata, seed, threads and options.
            `reference` is the clean data, if the inputs are not.

    Returns:
        A dict for each run, with `input`, `method`, `seed`, `psnr`, `ssim`, `seconds` and whatever varied.
        A run that fails gives a warning, NaN for its scores, and its cause as `error`.

    Example:
        >>> runs = compare(["matrix:40x60:2"], ["als"], damage={"missing": [0.2, 0.4]}, rank=2, seeds=3)
        >>> len(runs), max(run["rmse"] for run in runs) < 1e-6
        (6, True)
    """
    for name, given in (("rasters", rasters), ("methods", methods)):
        if not isinstance(given, list | tuple) or not given:
            raise RankfillError(f"{name} must be a list with at least one item. Put a single one in brackets.")
    for name, mapping in (("damage", damage), ("options", options)):
        if mapping is not None and not isinstance(mapping, Mapping):
            raise RankfillError(f"{name} must be a dict of names and values, not {type(mapping).__name__}.")
    if twice := settings.keys() & (options or {}).keys():
        raise RankfillError(f"{min(twice)} is given both in options and as an argument. Give it once.")
    arrays = {name: settings.pop(name, None) for name in _OF_THE_DATA}
    inputs = [each for index, source in enumerate(rasters) for each in _subjects(source, index, arrays)]
    numbers, bench = seed_range(settings.pop("seed", 0), seeds, "seeds"), Bench()
    base = Settings(threads=settings.pop("threads", None), fill_nodata=settings.pop("fill_nodata", False))
    counts = {channels(bench.material(each, numbers[0]).raster.data) for each in inputs}
    grid = _grid(methods, base, damage or {}, {**(options or {}), **settings}, counts)
    trials, slow = bench.plan(inputs, grid, numbers)
    for note in trials[-1].point.damage.unused():
        warnings.warn(note, UnusedArgumentWarning, stacklevel=2)
    for note in slow:
        warnings.warn(note, SlowRunWarning, stacklevel=2)
    rows = [bench.attempt(trial)[0] for trial in trials]
    for failure in dict.fromkeys(f"{row['label']} failed: {row['error']}" for row in rows if row["error"]):
        warnings.warn(failure, stacklevel=2)
    return [row | {name: row.get(name) for name in grid.sweeps} | {"rank": _whole(row["rank"])} for row in rows]


def _whole(rank: float) -> int | None:
    return None if math.isnan(rank) else int(rank)


def _subjects(source: Any, index: int, arrays: Mapping[str, Any]) -> list[Subject]:
    if not isinstance(source, str | os.PathLike):
        return [ArraySubject(index, _material(source, arrays))]
    found: list[Subject] = []
    for each in subjects.named([Path(source)], FileSubject("", ())):
        if isinstance(each, FileSubject):
            path = Path(source, each.name) if files.is_folder(Path(source)) else source
            found.append(ArraySubject(str(path), _material(files.read(path), arrays)))
        elif given := [name for name, value in arrays.items() if value is not None]:
            raise RankfillError(f"A synthetic matrix takes no {given[0]}. Pass an array of your own in its place.")
        else:
            found.append(each)
    return found


def _material(source: Any, arrays: Mapping[str, Any]) -> Material:
    raster, mask = raster_and_mask(source, arrays["mask"])
    if arrays["nodata"] is not None:
        raster = replace(raster, nodata=units.check_nodata(arrays["nodata"]))
    protect = None if arrays["protect"] is None else raster_and_mask(source, arrays["protect"])[1]
    reference: Raster = raster
    if arrays["reference"] is not None:
        reference = check_reference(raster_and_mask(arrays["reference"])[0], raster)
    return Material(raster, mask, reference, protect)


def _grid(
    names: Sequence[str], base: Settings, damage: Mapping[str, Any], options: Mapping[str, Any], counts: set[int]
) -> Grid:
    """`counts` are the inputs' numbers of channels, on which `auto` depends."""
    if base.threads is not None:
        whole_number("threads", base.threads, 1)
    if strangers := [name for name in damage if name not in DAMAGE]:
        raise unknown_name("kind of damage", strangers[0], DAMAGE)
    kinds, sweeps = _parted(damage)
    fixed, swept = _parted(options)
    sweeps |= {name if name in SETTINGS else option_key(name): values for name, values in swept.items()}
    base = replace(base, **{name: fixed.pop(name) for name in SETTINGS if name in fixed})
    for name in names:
        Settings(name).check()
    unsorted = Grid(dict.fromkeys(names, fixed), base, check_damage(kinds, 0), sweeps)
    methods = {name: [unsorted.method(name, count) for count in counts] for name in names}
    takes = {name: set.intersection(*(set(options_of(m.options)) for m in own)) for name, own in methods.items()}
    known = sorted(set.union(*takes.values()))
    if strangers := [name for name in options if name not in (*SETTINGS, *known)]:
        raise unknown_name(f"{' or '.join(methods)} option", strangers[0], known)
    everyone = [method for own in methods.values() for method in own]
    for name, is_used in (
        ("rank", any(m.has_rank for m in everyone)),
        ("layout", any(m.on_matrices for m in everyone)),
    ):
        if options.get(name) is not None and not is_used:
            warnings.warn(f"The {name} is not used, since none of the methods has one.", UnusedArgumentWarning, 3)
    own_options = {name: {key: value for key, value in fixed.items() if key in takes[name]} for name in names}
    return replace(unsorted, methods=own_options)


def _parted(values: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, list[Any]]]:
    """Those that are fixed, and those that are swept."""
    fixed, swept = {}, {}
    for name, value in values.items():
        if isinstance(value, list | tuple | range) or (isinstance(value, np.ndarray) and value.ndim == 1):
            plain = [each.item() if isinstance(each, np.generic) else each for each in value]
            if not plain or not all(each is None or isinstance(each, int | float | str) for each in plain):
                raise RankfillError(f"To sweep {name}, give a list of one or more numbers or words.")
            swept[name] = list(dict.fromkeys(plain))
        else:
            fixed[name] = value
    return fixed, swept
