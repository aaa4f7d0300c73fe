"""The mask that the user edits, with its undo history."""

import zlib
from dataclasses import dataclass

import numpy as np

from rankfill.engine import masks
from rankfill.engine.raster import as_cube
from rankfill.model.events import Event

Window = tuple[slice, slice]
Point = tuple[float, float]
WHOLE: Window = (slice(None), slice(None))


@dataclass(frozen=True)
class _Flip:
    """The values that an edit flipped, as compressed bits. Flipping them again undoes it."""

    window: Window
    shape: tuple[int, ...]
    bits: bytes

    def apply(self, mask: np.ndarray) -> None:
        packed = np.frombuffer(zlib.decompress(self.bits), np.uint8)
        mask[self.window] ^= np.unpackbits(packed, count=int(np.prod(self.shape))).view(bool).reshape(self.shape)


class MaskLayer:
    """`values` is (H, W, 1) until an edit treats the bands differently, and (H, W, C) from then on."""

    def __init__(self, shape: tuple[int, ...], initial: np.ndarray | None = None) -> None:
        self._shape = shape
        self.values = np.zeros((*shape[:2], 1), bool)
        self.changed = Event[[Window]]()
        self.revision = 0
        self._count = 0
        self._undo: list[list[_Flip]] = []
        self._redo: list[list[_Flip]] = []
        self._dragging = False
        self._step: list[_Flip] | None = None
        if initial is not None:
            self.replace(initial)
            self._undo.clear()
        self._saved: list[_Flip] | None = None

    @property
    def share(self) -> float:
        return self._count / self.values.size

    @property
    def can_undo(self) -> bool:
        return bool(self._undo)

    @property
    def can_redo(self) -> bool:
        return bool(self._redo)

    @property
    def unsaved(self) -> bool:
        """Whether there is work here that no file holds."""
        return self._count > 0 and self.position is not self._saved

    @property
    def position(self) -> list[_Flip] | None:
        """Identifies the present place in the history."""
        return self._undo[-1] if self._undo else None

    def mark_saved(self, position: list[_Flip] | None) -> None:
        self._saved = position

    def snapshot(self) -> np.ndarray | None:
        """A copy for a run; None when nothing is masked."""
        if not self._count:
            return None
        return self.values[..., 0].copy() if self.values.shape[2] == 1 else self.values.copy()

    def begin_drag(self) -> None:
        """All edits until `end_drag` are one undo step."""
        self._dragging, self._step = True, None

    def end_drag(self) -> None:
        self._dragging, self._step = False, None

    def paint(self, start: Point, end: Point, width: float, erase: bool = False) -> None:
        window, covered = masks.stroke(self._shape, start, end, width)
        old = self.values[window]
        self._set(window, old & ~covered[..., None] if erase else old | covered[..., None])

    def fill_box(self, corner: Point, opposite: Point) -> None:
        window = masks.box(self._shape, corner, opposite)
        self._set(window, np.ones_like(self.values[window]))

    def add(self, mask: np.ndarray) -> None:
        self._set(WHOLE, self.values | masks.check_mask(mask, self._shape))

    def replace(self, mask: np.ndarray) -> None:
        self._set(WHOLE, np.zeros_like(self.values) | masks.check_mask(mask, self._shape))

    def invert(self) -> None:
        self._set(WHOLE, ~self.values)

    def clear(self) -> None:
        self._set(WHOLE, np.zeros_like(self.values))

    def grow(self, pixels: int) -> None:
        self._set(WHOLE, masks.grown(self.values, pixels))

    def undo(self) -> None:
        self._travel(self._undo, self._redo)

    def redo(self) -> None:
        self._travel(self._redo, self._undo)

    def _set(self, window: Window, new: np.ndarray) -> None:
        flipped = self.values[window] ^ new
        if not flipped.any():
            return
        if new.shape[2] > self.values.shape[2]:
            self.values = self.values.repeat(new.shape[2], axis=2)
            self._count *= new.shape[2]
        self._count += int(np.count_nonzero(new)) - int(np.count_nonzero(self.values[window]))
        self.values[window] = new
        if self._step is None or not self._dragging:
            self._step = []
            self._undo.append(self._step)
        self._step.append(_Flip(window, flipped.shape, zlib.compress(np.packbits(flipped).tobytes(), 1)))
        self._redo.clear()
        self._announce(window)

    def _travel(self, source: list[list[_Flip]], target: list[list[_Flip]]) -> None:
        if not source:
            return
        self._step = None
        target.append(source.pop())
        for flip in target[-1]:
            flip.apply(self.values)
        self._count = int(np.count_nonzero(self.values))
        self._announce(WHOLE)

    def _announce(self, window: Window) -> None:
        self.revision += 1
        self.changed.emit(window)


def in_bands(mask: np.ndarray, bands: tuple[int, ...]) -> np.ndarray:
    """An (H, W) plane that is True where the mask is, in any of these bands."""
    planes = as_cube(mask)
    if planes.shape[2] == 1:
        return planes[..., 0]
    return np.logical_or.reduce([planes[..., band] for band in bands])
