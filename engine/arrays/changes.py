"""What a repair filled and found, kept small and tile by tile. Whole arrays are built only when someone asks."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from rankfill.engine.arrays import memory
from rankfill.engine.arrays.bits import pack, unpack
from rankfill.engine.arrays.boxes import Box, spans
from rankfill.engine.arrays.masks import part_of
from rankfill.engine.arrays.raster import as_cube

FLAGS = ("untouched", "filled", "replaced", "destriped", "denoised", "destained")  # By their value in a flag cube.
LIMIT = "limit"  # The stage that empties fills which are too unsure.


@dataclass(frozen=True, eq=False)
class Piece:
    box: Box
    holes: bytes
    outliers: bytes
    destriped: bytes
    counts: np.ndarray  # Of the outliers, in each band.
    sizes: np.ndarray | None  # Data minus estimate at each outlier. None where the repair is that estimate.
    claims: Mapping[str, bytes] = field(default_factory=dict)  # The values that each named stage answers for.
    changed: Mapping[str, int] | None = None  # How many values each stage changed, if they were counted at the time.
    errors: np.ndarray | None = None  # The standard error at each hole, if the method kept one.

    @classmethod
    def of(
        cls,
        box: Box,
        holes: np.ndarray,
        outliers: np.ndarray,
        destriped: np.ndarray | None,
        sizes: np.ndarray | None,
        claims: Mapping[str, np.ndarray],
        changed: Mapping[str, np.ndarray],
    ) -> "Piece":
        return cls(
            box,
            pack(holes),
            pack(outliers),
            pack(destriped),
            _per_band(outliers),
            sizes,
            {stage: pack(marks) for stage, marks in claims.items()},
            {stage: int(np.count_nonzero(marks)) for stage, marks in changed.items()},
        )


def by_stage(
    before: np.ndarray, after: np.ndarray, holes: np.ndarray, outliers: np.ndarray, claims: Mapping[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """Each value that changed, under exactly one stage. What is neither a hole nor an outlier was denoised."""
    rest, found = (before != after) & (after == after), {}
    for stage, marks in (*claims.items(), ("holes", holes), ("corruptions", outliers)):
        found[stage] = rest & marks
        rest ^= found[stage]
    return found | {"noise": rest}


def put_back(data: np.ndarray, repaired: np.ndarray, protect: np.ndarray, in_place: bool = False) -> np.ndarray:
    """The repair with the (H, W, C) data's own values under a checked mask."""
    repaired = repaired if in_place and repaired.flags.writeable else memory.copy_of(repaired)
    for rows in memory.strips(data.shape):
        if (marks := part_of(protect, (rows, slice(None)))).any():
            np.copyto(as_cube(repaired)[rows], data[rows], where=marks)
    return repaired


def _per_band(marks: np.ndarray) -> np.ndarray:
    return np.bincount(np.flatnonzero(marks) % marks.shape[2], minlength=marks.shape[2])


@dataclass(frozen=True, eq=False)
class Changes:
    """The record of what a repair did to each value. Arrays are (H, W, C)."""

    pieces: tuple[Piece, ...]
    data: np.ndarray
    repaired: np.ndarray
    dtype: np.dtype  # Of the floats.
    fitted: np.ndarray | None = None  # The model's value everywhere. Tiles keep none.
    protect: np.ndarray | None = None  # Values that were put back after the repair.
    measure: Callable[[Piece], np.ndarray] | None = None  # Gives the errors that a piece lacks. It may be slow.
    _measured: dict[Piece, np.ndarray] = field(default_factory=dict, repr=False)

    @property
    def nbytes(self) -> int:
        """About the memory that it holds on to."""
        return self.data.nbytes + self.repaired.nbytes + (0 if self.fitted is None else self.fitted.nbytes)

    @cached_property
    def per_band(self) -> np.ndarray:
        """How many outliers each band has."""
        counts = (
            piece.counts if self.protect is None else _per_band(self._marks(piece, piece.outliers))
            for piece in self.pieces
        )
        return sum(counts, np.zeros(self.data.shape[2], np.int64))

    def outliers(self) -> np.ndarray:
        outliers = np.zeros(self.data.shape, bool)
        for piece in self.pieces:
            outliers[piece.box] = self._marks(piece, piece.outliers)
        return outliers

    def sparse(self, bands: Sequence[int] | None = None) -> np.ndarray:
        sparse = np.zeros((*self.data.shape[:2], self.data.shape[2] if bands is None else len(bands)), self.dtype)
        for box, part in self.sparse_parts(bands):
            sparse[box] = part
        return sparse

    def sparse_parts(self, bands: Sequence[int] | None = None) -> Iterator[tuple[Box, np.ndarray]]:
        """Data minus estimate at the outliers, for each piece that has any."""
        chosen = slice(None) if bands is None else list(bands)
        for piece in (piece for piece in self.pieces if piece.outliers):
            marks = self._marks(piece, piece.outliers)[..., chosen]
            if piece.sizes is None:
                part = np.zeros(marks.shape, self.dtype)
                before, after = (each[piece.box][..., chosen] for each in (self.data, self.repaired))
                np.subtract(before, after, out=part, where=marks, dtype=self.dtype)
            else:
                found = unpack(piece.outliers, self.data[piece.box].shape)
                part = np.zeros(found.shape, self.dtype)
                part[found] = piece.sizes
                part = np.where(marks, part[..., chosen], 0)
            yield piece.box, part

    @cached_property
    def largest(self) -> np.ndarray:
        """For each pixel, data minus estimate at its largest outlier in any band."""
        plane = np.zeros(self.data.shape[:2], self.dtype)
        for box, part in self.sparse_parts():
            high, low = part.max(2), part.min(2)
            plane[box] = np.where(high >= -low, high, low)
        return plane

    def estimate(self) -> np.ndarray:
        """What was fitted; or, if that was not kept, the repair as floats with the outliers that it left corrected."""
        if self.fitted is not None:
            return self.fitted
        estimate = self.repaired.astype(self.dtype)
        for box, part in self.sparse_parts():
            np.subtract(self.data[box], part, out=estimate[box], where=part != 0, dtype=self.dtype)
        return estimate

    @property
    def has_uncertainty(self) -> bool:
        return self.measure is not None or any(piece.errors is not None for piece in self.pieces)

    @property
    def is_measured(self) -> bool:
        """Whether the uncertainty can be had at once."""
        return all(piece.errors is not None or piece in self._measured or not piece.holes for piece in self.pieces)

    def errors_of(self, piece: Piece) -> np.ndarray:
        """The standard error at each of its holes."""
        if piece.errors is not None or self.measure is None or not piece.holes:
            return np.zeros(0, np.float32) if piece.errors is None else piece.errors
        if piece not in self._measured:
            self._measured[piece] = self.measure(piece)
        return self._measured[piece]

    def uncertainty(self, bands: Sequence[int] | None = None) -> np.ndarray:
        """Each fill's standard error, and zero elsewhere."""
        chosen = slice(None) if bands is None else list(bands)
        whole = memory.scratch(
            (*self.data.shape[:2], self.data.shape[2] if bands is None else len(bands)), np.dtype(np.float32)
        )
        whole[:] = 0
        for piece in (piece for piece in self.pieces if piece.holes):
            whole[piece.box] = self._errors_within(piece)[..., chosen]
        return whole

    def uncertainty_at(self, row: int, column: int) -> np.ndarray:
        for piece in self.pieces:
            rows, columns = spans(piece.box, self.data.shape)
            if piece.holes and row in rows and column in columns:
                return self._errors_within(piece)[row - rows[0], column - columns[0]]
        return np.zeros(self.data.shape[2], np.float32)

    def _errors_within(self, piece: Piece) -> np.ndarray:
        errors = np.zeros(self.data[piece.box].shape, np.float32)
        errors[unpack(piece.holes, errors.shape)] = self.errors_of(piece)
        return errors if self.protect is None else errors * ~part_of(self.protect, piece.box)

    def at(self, row: int, column: int) -> np.ndarray:
        """Which of a pixel's values are outliers."""
        for piece in self.pieces:
            rows, columns = spans(piece.box, self.data.shape)
            if row in rows and column in columns:
                return self._marks(piece, piece.outliers)[row - rows[0], column - columns[0]]
        return np.zeros(self.data.shape[2], bool)

    def flags(self) -> np.ndarray:
        """What happened to each value, as its place in FLAGS."""
        flags = memory.scratch(self.data.shape, np.dtype(np.uint8))
        flags[:] = 0
        for box, part in self.flag_parts():
            flags[box] = part
        return flags

    def flag_parts(self) -> Iterator[tuple[Box, np.ndarray]]:
        for piece in self.pieces:
            before, after = self.data[piece.box], self.repaired[piece.box]
            changed = (before != after) & (after == after)
            part = changed * np.uint8(FLAGS.index("denoised"))
            part[changed & self._marks(piece, piece.outliers)] = FLAGS.index("replaced")
            part[changed & self._marks(piece, piece.destriped)] = FLAGS.index("destriped")
            part[self._marks(piece, piece.holes)] = FLAGS.index("filled")
            if LIMIT in piece.claims:
                part[self._marks(piece, piece.claims[LIMIT])] = FLAGS.index("untouched")
            yield piece.box, part

    @cached_property
    def changed(self) -> Counter[str]:
        """How many values each stage changed."""
        counts = Counter[str]()
        for piece in self.pieces:
            if piece.changed is None or self.protect is not None:
                counts.update({stage: int(np.count_nonzero(marks)) for stage, marks in self._by_stage(piece).items()})
            else:
                counts.update(piece.changed)
        return counts

    def changed_by(self, stage: str, bands: Sequence[int] | None = None) -> np.ndarray:
        """Which values one stage changed, in these bands or in all."""
        chosen = list(range(self.data.shape[2]) if bands is None else bands)
        marks = np.zeros((*self.data.shape[:2], len(chosen)), bool)
        for piece in (piece for piece in self.pieces if piece.changed is None or piece.changed.get(stage)):
            if (own := self._by_stage(piece).get(stage)) is not None:
                marks[piece.box] = own[..., chosen]
        return marks

    def _by_stage(self, piece: Piece) -> dict[str, np.ndarray]:
        claims = {stage: self._marks(piece, bits) for stage, bits in piece.claims.items()}
        holes, outliers, destriped = (
            self._marks(piece, bits) for bits in (piece.holes, piece.outliers, piece.destriped)
        )
        return by_stage(self.data[piece.box], self.repaired[piece.box], holes, outliers & ~destriped, claims)

    @cached_property
    def filled(self) -> int:
        return sum(int(np.count_nonzero(self._marks(piece, piece.holes))) for piece in self.pieces if piece.holes)

    def _marks(self, piece: Piece, bits: bytes) -> np.ndarray:
        marks = unpack(bits, self.data[piece.box].shape)
        return marks if self.protect is None else marks & ~part_of(self.protect, piece.box)
