"""One undo history for everything that the user does to a document."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

from rankfill.model.events import Event


class Edit(Protocol):
    def undo(self) -> None: ...

    def redo(self) -> None: ...


class History:
    def __init__(self) -> None:
        self.changed = Event[[]]()
        self._undo: list[list[Edit]] = []
        self._redo: list[list[Edit]] = []
        self._depth = 0
        self.open_group: list[Edit] | None = None  # The one that a drag is still adding to.

    @property
    def can_undo(self) -> bool:
        return bool(self._undo)

    @property
    def can_redo(self) -> bool:
        return bool(self._redo)

    @property
    def position(self) -> object:
        """Identifies the present place in the history."""
        return self._undo[-1] if self._undo else None

    def begin(self) -> None:
        """All edits until `end` are undone together."""
        self._depth += 1

    def reopen(self) -> None:
        """After `begin`: the edits join the last group."""
        self.open_group = self._undo[-1]

    def end(self) -> None:
        self._depth = max(self._depth - 1, 0)
        if not self._depth:
            self.open_group = None

    @contextmanager
    def together(self) -> Iterator[None]:
        self.begin()
        try:
            yield
        finally:
            self.end()

    def record(self, edit: Edit) -> None:
        """Of something that has just been done."""
        if self.open_group is None:
            self._undo.append([])
        self._undo[-1].append(edit)
        self.open_group = self._undo[-1] if self._depth else None
        self._redo.clear()
        self.changed.emit()

    def forget(self) -> None:
        self._undo, self._redo, self.open_group = [], [], None

    def undo(self) -> None:
        if self._undo:
            self.open_group = None
            self._redo.append(self._undo.pop())
            for edit in reversed(self._redo[-1]):
                edit.undo()
            self.changed.emit()

    def redo(self) -> None:
        if self._redo:
            self.open_group = None
            self._undo.append(self._redo.pop())
            for edit in self._undo[-1]:
                edit.redo()
            self.changed.emit()
