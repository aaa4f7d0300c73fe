"""A typed way to make a Qt object with its properties set."""

from typing import Any, TypeVar

from PySide6.QtCore import QObject

Made = TypeVar("Made", bound=QObject)


def make(kind: type[Made], *arguments: Any, **properties: Any) -> Made:
    """Every Qt constructor takes properties as keywords, but PySide6's type stubs leave the inherited ones out."""
    return kind(*arguments, **properties)
