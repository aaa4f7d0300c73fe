"""What is asked of the repair of one file, and what came of it."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from rankfill.model.passes.passes import Recipe


@dataclass(frozen=True)
class TaskInputs:
    """The files to read, and how to read the source."""

    source: Path | list[Path]  # A list is a stack.
    variable: str | None = None
    nodata: float | None = None
    mask: Path | None = None
    protect: Path | None = None
    texture: Path | None = None  # A mask of where wide fills may take texture from.
    reference: Path | None = None

    @property
    def masks(self) -> tuple[Path | None, ...]:
        return self.mask, self.protect, self.texture


@dataclass(frozen=True)
class TaskOutputs:
    path: Path
    path_is: Literal["file", "stem", "folder of dates"] = "file"  # A stem gets the suffix that suits the source.
    flags: bool = False
    corruptions: Path | None = None
    report: Path | None = None
    force: bool = False
    uncertainty: Path | None = None


@dataclass(frozen=True)
class Resumption:
    """What a batch's summary knows of the files that a task may find in the place of its outputs."""

    objection: str | None = None  # Why a result there is not this task's, as the words that follow its name.
    was_begun: bool = False  # Whether an earlier run may have left a part of the outputs.
    doubt: str | None = None  # To be said if the task is skipped.


@dataclass(frozen=True)
class Task:
    inputs: TaskInputs
    outputs: TaskOutputs
    recipe: Recipe
    texts: tuple[str, ...] = ()  # Options as NAME=VALUE, read once the method is known.
    threads: int | None = None
    estimate: bool = False
    resumption: Resumption | None = None  # Only in a batch that skips what is finished.

    @property
    def name(self) -> str:
        source = self.inputs.source
        return str(source if isinstance(source, Path) else source[0].parent)


@dataclass(frozen=True)
class Outcome:
    input: str
    status: str  # "repaired", "skipped", "failed" or "stopped".
    output: str | None = None
    error: str | None = None
    notes: list[str] = field(default_factory=list)
    figures: dict[str, Any] = field(default_factory=dict)
    summary: list[str] = field(default_factory=list)
    report: str = ""  # Its part of one.
    account: list[str] = field(default_factory=list)  # The sentences of every pass.
    trace: str = ""  # If a plug-in failed: its traceback.

    @property
    def verdict(self) -> str:
        """The status for a person to read. Programs get "repaired" for any result that was written."""
        return "unchanged" if self.figures.get("changed") == 0 else self.status
