"""What to run, apart from the data."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from rankfill.engine.driver.scene import FIX_LEVELS, FillNodata
from rankfill.engine.errors import unknown_name
from rankfill.engine.methods.base import Method
from rankfill.engine.methods.registry import METHODS, find_method
from rankfill.engine.options import build, options_of


@dataclass(frozen=True)
class Settings:
    """The arguments of `repair` that are not arrays."""

    method: str = "auto"
    rank: int | None = None
    fix: str | None = None
    layout: str | None = None
    seed: int = 0
    threads: int | None = None
    fill_nodata: FillNodata = False
    options: Mapping[str, Any] = field(default_factory=dict)

    def label(self) -> str:
        return self.method + ("" if self.rank is None else f", rank {self.rank}")

    def choose_method(self, channels: int, is_series: bool = False) -> Method:
        """The method that is named, or the one that `auto` means for data with this many channels."""
        fills_only = self.fix in (None, "holes") and self.rank is None and self.layout is None
        if (
            self.method == "auto"
            and is_series
            and fills_only
            and set(self.options) <= {*options_of(METHODS["series"].options)}
        ):
            return METHODS["series"]
        return find_method(self.method, channels, self.rank is not None, self.layout, self.options)

    def for_sparse_matrix(self) -> "Settings":
        """A sparse matrix is no photo: its neighbouring entries are unrelated, so `auto` fits it by low rank."""
        return replace(self, method="homt" if self.method == "auto" else self.method, fix=self.fix or "holes")

    def check(self) -> None:
        """Refuse what is wrong whatever the data."""
        method = find_method(self.method, 1, self.rank is not None)
        if self.method != "auto":
            build(method.options, self.options, f"{method.name} option")
        elif strangers := set(self.options) - {name for each in METHODS.values() for name in options_of(each.options)}:
            raise unknown_name("option", min(strangers), options_of(method.options))
        if self.fix not in (None, *FIX_LEVELS):
            raise unknown_name("fix level", self.fix, FIX_LEVELS)

    def arguments(self) -> dict[str, Any]:
        """As the keywords of `repair`."""
        return {**{name: value for name, value in vars(self).items() if name != "options"}, **self.options}
