"""What all the passes together did to each value, as its place in FLAGS."""

from collections.abc import Sequence

import numpy as np

from rankfill.engine.arrays import memory
from rankfill.engine.arrays.bits import unpack
from rankfill.engine.arrays.changes import FLAGS, Changes
from rankfill.model.passes.passes import Accepted

_BY_FIX = {"holes": "filled", "defects": "replaced", "all": "denoised"}


def blank(shape: tuple[int, ...]) -> np.ndarray:
    flags = memory.scratch((*shape, 1)[:3], np.dtype(np.uint8))
    flags[:] = 0
    return flags


def stronger(old: np.ndarray, new: np.ndarray | int) -> np.ndarray:
    """A filled value stays filled when it is later denoised: the lower flag stands, but for 0."""
    return np.where((old == 0) | ((new > 0) & (new < old)), new, old).astype(np.uint8)


def add(flags: np.ndarray, changes: Changes) -> np.ndarray:
    """In place."""
    for box, new in changes.flag_parts():
        flags[box] = stronger(flags[box], new)
        memory.let_go(flags, changes.data, changes.repaired)
    return flags


def add_pass(flags: np.ndarray, accepted: Accepted) -> None:
    """In place."""
    by_fix = FLAGS.index(_BY_FIX[accepted.made_by.settings.fix or "holes"])
    for block in accepted.change if accepted.flags is None else accepted.flags:
        part = flags[block.box]
        where = unpack(block.bits, part.shape)
        new = by_fix if accepted.flags is None else block.values
        part[where] = 0 if accepted.made_by.restore else stronger(part[where], new)


def of_passes(passes: Sequence[Accepted], last: Changes | None, shape: tuple[int, ...]) -> np.ndarray:
    flags = blank(shape)
    for each in passes:
        add_pass(flags, each)
    return flags if last is None else add(flags, last)


def counts(flags: np.ndarray) -> dict[str, int]:
    strips = [flags[rows] for rows in memory.strips(flags.shape)]
    return {
        name: sum(int(np.count_nonzero(each == flag)) for each in strips) for flag, name in enumerate(FLAGS) if flag
    }
