"""Values that lie in a file as they are, so that they can be mapped, and written a strip at a time."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rankfill.engine.arrays import memory
from rankfill.engine.arrays.raster import as_cube
from rankfill.engine.errors import RankfillError, describe_bytes, describe_shape
from rankfill.engine.formats.base import check_size

MAPPED_FROM = 16_000_000  # Bytes. A smaller file is read, which frees it for other programs to change.


@dataclass(frozen=True)
class RawLayout:
    path: Path
    offset: int
    dtype: np.dtype
    shape: tuple[int, ...]  # (H, W) or (H, W, C).
    axes: tuple[int, ...] = (0, 1, 2)  # The file's, slowest first, as those of (H, W, C).

    @property
    def end(self) -> int:
        return self.offset + math.prod(self.shape) * self.dtype.itemsize

    def check(self, describer: str) -> None:
        """Refuse a file that is too short or too large, before anything is allocated."""
        size = self.path.stat().st_size
        if size < self.end:
            raise RankfillError(
                f"{describer} describes {describe_shape(self.shape)} {self.dtype.name} values "
                f"({describe_bytes(self.end)}), but {self.path.name} holds {describe_bytes(size)}. "
                "Was the copy cut short?"
            )
        check_size(Path(describer), self.shape, memory.MOST_MAPPED_VALUES)

    def read(self) -> np.ndarray:
        if self.end - self.offset >= MAPPED_FROM:
            return self.arranged(np.asarray(np.memmap(self.path, self.dtype, "r", self.offset, math.prod(self.shape))))
        stored = np.fromfile(self.path, self.dtype, math.prod(self.shape), offset=self.offset)
        return np.ascontiguousarray(self.arranged(stored), self.dtype.newbyteorder("="))

    def arranged(self, flat: np.ndarray) -> np.ndarray:
        sides = (*self.shape, 1)
        cube = flat.reshape([sides[axis] for axis in self.axes]).transpose(np.argsort(self.axes))
        return cube if len(self.shape) == 3 else cube[..., 0]

    def write(self, data: np.ndarray) -> None:
        cube = as_cube(data)
        with self.path.open("r+b") as file:
            for rows in memory.strips(cube.shape):
                block = np.ascontiguousarray(cube[rows].transpose(self.axes), self.dtype)
                for index, run in enumerate(block[None] if self.axes[0] == 0 else block):
                    file.seek(self.offset + (index * len(cube) + rows.start) * run[0].nbytes)
                    file.write(run.data)
                memory.let_go(data)
