"""What to run, apart from the data."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from rankfill.engine.forecast import forecast
from rankfill.engine.layout import choose_layout
from rankfill.engine.methods.registry import find_method


@dataclass(frozen=True)
class Settings:
    """The arguments of `repair` that are not arrays."""

    method: str = "auto"
    rank: int | None = None
    fix: str | None = None
    layout: str | None = None
    seed: int = 0
    threads: int | None = None
    fill_nodata: bool = False
    options: Mapping[str, Any] = field(default_factory=dict)

    def label(self) -> str:
        return self.method + ("" if self.rank is None else f", rank {self.rank}")

    def warning(self, shape: tuple[int, ...]) -> str | None:
        """What to say before a run that would take minutes or gigabytes."""
        bands = (*shape, 1)[2]
        method = find_method(self.method, bands, self.rank is not None, self.layout, self.options)
        return forecast(method, shape, choose_layout(self.layout, bands), self.rank)

    def arguments(self) -> dict[str, Any]:
        return {**{name: value for name, value in vars(self).items() if name != "options"}, **self.options}
