"""Repair photos and hyperspectral cubes by robust low-rank completion.

The names in `__all__` are the whole public interface; docs/library.md describes them.
Each loads on first use, so that `import rankfill` is instant.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rankfill import damage, metrics
    from rankfill.engine.arrays.raster import Raster
    from rankfill.engine.completion import complete
    from rankfill.engine.detection.marks.search import find_damage
    from rankfill.engine.errors import RankfillError
    from rankfill.engine.formats.files import losses, read, write
    from rankfill.engine.formats.quality_masks import quality_mask
    from rankfill.engine.plugins import register
    from rankfill.engine.quality.estimate import estimate_quality
    from rankfill.engine.repair import repair
    from rankfill.engine.result import Result, Step
    from rankfill.model.experiments.library import compare
    from rankfill.model.recipes.replay import replay

__version__ = "0.3.0"
__all__ = [
    "RankfillError",
    "Raster",
    "Result",
    "Step",
    "compare",
    "complete",
    "damage",
    "estimate_quality",
    "find_damage",
    "losses",
    "metrics",
    "quality_mask",
    "read",
    "register",
    "repair",
    "replay",
    "write",
]

_HOMES = {
    "RankfillError": "engine.errors",
    "Raster": "engine.arrays.raster",
    "Result": "engine.result",
    "Step": "engine.result",
    "compare": "model.experiments.library",
    "complete": "engine.completion",
    "estimate_quality": "engine.quality.estimate",
    "find_damage": "engine.detection.marks.search",
    "losses": "engine.formats.files",
    "quality_mask": "engine.formats.quality_masks",
    "read": "engine.formats.files",
    "register": "engine.plugins",
    "repair": "engine.repair",
    "replay": "model.recipes.replay",
    "write": "engine.formats.files",
}


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"rankfill.{_HOMES[name]}"), name)
    if name in __all__:
        return import_module(f"rankfill.{name}")
    raise AttributeError(f"module 'rankfill' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
