"""Rules that belong to a place in one picture, as against those that look at any picture afresh."""

from collections.abc import Iterable

import numpy as np
from msgspec import structs

from rankfill.engine.arrays.boxes import spans
from rankfill.engine.arrays.raster import Raster
from rankfill.model.passes import rules

_DRAWN = (rules.Stroke, rules.Rectangle, rules.Lasso, rules.Pixels, rules.DropBlob)


def without_strokes(given: Iterable[rules.Rule]) -> tuple[rules.Rule, ...]:
    """Columns, rows and bands stay, since they belong to the sensor. So does the area of a picked colour."""
    kept = (rule for rule in given if not isinstance(rule, _DRAWN))
    kept = (structs.replace(rule, within=None) if isinstance(rule, rules.FoundDamage) else rule for rule in kept)
    found = tuple(kept)
    return found if any(isinstance(rule, rules.Marking) for rule in found) else ()


def misses(rule: rules.Rule, shape: tuple[int, ...]) -> bool:
    """Whether it marks a place that data of this shape does not have."""
    if not isinstance(rule, rules.Marking) or rule.erase:
        return False
    if rule.bands and min(rule.bands) >= (*shape, 1)[2]:
        return True
    if rule.reads_data or isinstance(rule, rules.Alpha | rules.Pixels):
        return False
    return not all(spans(rule.select(Raster(np.broadcast_to(np.uint8(0), shape)), lambda: True).box, shape))
