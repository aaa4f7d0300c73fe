"""The methods that installed packages offer by an entry point. Listing them imports none of those packages."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

GROUP = "rankfill.methods"


def offered() -> dict[str, "EntryPoint"]:
    """By the method's name."""
    from importlib.metadata import entry_points  # Only needed for a name that is not built in.

    return {entry.name: entry for entry in entry_points(group=GROUP)}
