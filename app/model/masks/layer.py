"""A mask that the user edits: its values, the rules that made them, and what undoes each edit."""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field

import numpy as np
from msgspec import structs

from rankfill.engine.arrays import masks
from rankfill.engine.arrays.bits import pack, unpack
from rankfill.engine.arrays.boxes import WHOLE, Box, spans
from rankfill.engine.arrays.raster import Raster, as_cube
from rankfill.model.events import Event
from rankfill.model.history import History
from rankfill.model.passes.rules import GoOn, Invert, Marking, Pixels, Reshaping, Rule, Selection, Stroke

Slices = tuple[slice, ...]  # Along each of the three axes.
Shape = tuple[int, ...]
_ALL: Slices = (slice(None),) * 3
_NOWHERE = (slice(0, 0), slice(0, 0))
Edits = tuple[tuple[Rule, Hashable], ...]  # Each rule, with the version of the input that it read, or None.


@dataclass(frozen=True)
class _Flip:
    """The values that an edit flipped, as compressed bits. Flipping them again undoes it."""

    window: Slices
    shape: Shape
    bits: bytes


@dataclass(eq=False)
class _MaskEdit:
    layer: "MaskLayer"
    before: Edits
    after: Edits
    parts: list[_Flip | tuple[Shape, Shape]] = field(default_factory=list)

    def undo(self) -> None:
        self.layer.restore((part if isinstance(part, _Flip) else part[0] for part in reversed(self.parts)), self.before)

    def redo(self) -> None:
        self.layer.restore((part if isinstance(part, _Flip) else part[1] for part in self.parts), self.after)


class MaskLayer:
    """`values` has three axes. Each is 1 until an edit needs it full, so a mask of columns stays one row."""

    def __init__(self, shape: Shape, history: History | None = None) -> None:
        self._shape, self._history = (*shape, 1)[:3], history
        self._blank = Raster(np.broadcast_to(np.uint8(0), shape))  # For the rules that need only the size.
        self.values = np.zeros((1, 1, 1), bool)
        self.changed = Event[[Box]]()
        self.revision = self._count = 0
        self._made: Edits = ()
        self._edit: _MaskEdit | None = None

    @classmethod
    def from_rules(cls, rules: Iterable[Rule], raster: Raster, go_on: GoOn, notes: list[str]) -> "MaskLayer":
        layer = cls(raster.data.shape)
        for rule in rules:
            selection = rule.select(raster, go_on) if isinstance(rule, Marking) else None
            notes += [selection.note] if selection and selection.note else []
            layer.apply(rule, selection)
        return layer

    @property
    def share(self) -> float:
        return self._count / self.values.size

    def snapshot(self) -> np.ndarray | None:
        """A copy for a run; None when nothing is masked."""
        return self.as_argument(self.values.copy()) if self._count else None

    def as_argument(self, values: np.ndarray) -> np.ndarray:
        return np.broadcast_to(values[..., 0], self._shape[:2]) if values.shape[2] == 1 else values

    def within(self, box: Box) -> np.ndarray:
        """A view of its pixels in a box, with one plane or one for each band."""
        return np.broadcast_to(self.values, (*self._shape[:2], self.values.shape[2]))[box]

    @property
    def rules(self) -> tuple[Rule, ...]:
        """As the user gave them, to try on any picture. Those that changed nothing on this one are among them."""
        return tuple(rule for rule, _ in self._made)

    @property
    def edits(self) -> Edits:
        """Equal edits of one document give equal masks."""
        return self._made

    def is_current(self, version: Hashable) -> bool:
        """Whether every rule that read the data read this version of it."""
        return all(seen in (None, version) for _, seen in self._made)

    def exact_rules(self, version: Hashable) -> tuple[Rule, ...]:
        """What makes these very values on that version of the input: the pixels, if a rule has read another."""
        if self.is_current(version):
            return self.rules
        return (Pixels.of(self.values),) if self._count else ()

    def apply(self, rule: Rule, selection: Selection | None = None, version: Hashable = None) -> None:
        """A rule that needs the data comes with what it selected, and that input's version."""
        if (
            not self._made
            and not isinstance(rule, Invert)
            and (isinstance(rule, Reshaping) or getattr(rule, "erase", False))
        ):
            return  # On any picture, there would be nothing for it to work on.
        if isinstance(rule, Reshaping):
            self._set(_ALL, rule.change(self.values, self._shape), (*self._made, (rule, None)))
        elif isinstance(rule, Marking):
            selection = selection or rule.select(self._blank, lambda: True)
            self._mark(rule, selection, self._with(rule, version if rule.reads_data else None))

    def replace(self, mask: np.ndarray, rules: Iterable[Rule] = (), version: Hashable = None) -> None:
        """`rules` made that mask, if they are known."""
        marks = masks.check_mask(mask, self._shape[: max(mask.ndim, 2 + (self._shape[2] > 1))])
        made = tuple((rule, version if getattr(rule, "reads_data", False) else None) for rule in rules)
        self._set(_ALL, marks, made or (((Pixels.of(marks), None),) if marks.any() else ()), narrow=True)

    def clear(self) -> None:
        self._set(_ALL, np.zeros((1, 1, 1), bool), (), narrow=True)

    def _with(self, rule: Marking, version: Hashable) -> Edits:
        """The rules with one more. The dabs of a drag become one stroke."""
        last = self._made[-1][0] if self._made else None
        if (
            type(rule) is Stroke
            and type(last) is Stroke
            and structs.replace(last, points=last.points[-1:]) == structs.replace(rule, points=rule.points[:1])
        ):
            return (*self._made[:-1], (structs.replace(last, points=last.points + rule.points[1:]), None))
        return (*self._made, (rule, version))

    def _mark(self, rule: Marking, selection: Selection, made: Edits) -> None:
        bands = slice(None) if rule.bands is None else slice(min(rule.bands), max(rule.bands) + 1)
        marks = selection.marks[..., bands] if selection.marks.shape[2] > 1 else selection.marks
        taken = spans((*selection.box, bands), self._shape)
        if not all(taken):
            self._set(_ALL, self.values, made)
            return
        window = tuple(
            slice(None) if len(s) == n else slice(s.start, s.stop) for s, n in zip(taken, self._shape, strict=True)
        )
        old = masks.part_of(self.values, window)
        self._set(window, old & ~marks if rule.erase else old | marks, made)

    def _set(self, window: Slices, new: np.ndarray, made: Edits, narrow: bool = False) -> None:
        flipped = masks.part_of(self.values, window) ^ new
        parts: list[_Flip | tuple[Shape, Shape]] = []
        if flipped.any():
            before = self.values.shape
            sides = zip(window, before, new.shape, self._shape, strict=True)
            wide = tuple(full if part != slice(None) or given > 1 else now for part, now, given, full in sides)
            self._resize(wide)
            self._flip(window, flipped)
            self._resize(new.shape if narrow else wide)
            if self._history:
                parts = [(before, wide), _Flip(window, flipped.shape, pack(flipped)), (wide, self.values.shape)]
        elif made == self._made:
            return
        else:
            window = _NOWHERE
        if self._history:
            group = self._history.open_group
            is_new = self._edit is None or group is None or group[-1] is not self._edit
            edit = self._edit = _MaskEdit(self, self._made, made) if is_new or self._edit is None else self._edit
            edit.parts += parts
            edit.after = made
            if is_new:
                self._history.record(edit)
        self._announce(made, (window[0], window[1]))

    def _resize(self, shape: Shape) -> None:
        """Only axes that the mask is the same along are ever made 1."""
        if shape != self.values.shape:
            kept, count = self.values[tuple(slice(side) for side in shape)], self._count * int(np.prod(shape))
            self._count = count // self.values.size
            self.values = np.broadcast_to(kept, shape).copy() if count else np.zeros(shape, bool)

    def _flip(self, window: Slices, flipped: np.ndarray) -> None:
        part = self.values[window]
        self._count -= int(np.count_nonzero(part))
        part ^= flipped
        self._count += int(np.count_nonzero(part))

    def restore(self, parts: Iterable[_Flip | Shape], made: Edits) -> None:
        """Undo or redo an edit."""
        touched = []
        for part in parts:
            if isinstance(part, _Flip):
                self._flip(part.window, unpack(part.bits, part.shape))
                touched.append(spans(part.window, self._shape))
            else:
                self._resize(part)
        rows, columns = (
            slice(min((t[axis].start for t in touched), default=0), max((t[axis].stop for t in touched), default=0))
            for axis in (0, 1)
        )
        self._announce(made, (rows, columns))

    def _announce(self, made: Edits, box: Box = WHOLE) -> None:
        self._made = made
        self.revision += 1
        self.changed.emit(box)


def in_bands(mask: np.ndarray, bands: tuple[int, ...]) -> np.ndarray:
    """An (H, W) plane that is True where the mask is, in any of these bands."""
    planes = as_cube(mask)
    if planes.shape[2] == 1:
        return planes[..., 0]
    return np.logical_or.reduce([planes[..., band] for band in bands])
